"""Spreadsheets (xls, xlsx, xlsb, ods) as rows of cells."""

import datetime as dt
import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..._errors import InputError
from .cells import Cell, Seconds
from .workbook_size import check_workbook_size

# A spreadsheet shows a duration of over a day as a date in the weeks after this one.
_DAY_ZERO = dt.datetime(1899, 12, 31)
_UNIX_EPOCH = dt.datetime(1970, 1, 1)


def is_workbook(content: bytes) -> bool:
    """By its first bytes: instruments often give plain text the ending .xls."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(content: bytes) -> dict[str, Iterator[list[Cell]]]:
    """A sheet is read when its rows are asked for."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    with _opening():
        if content.startswith(b"PK"):
            check_workbook_size(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(name: str) -> Iterator[list[Cell]]:
        with _opening():
            values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for row in values:
            yield [_cell(value) for value in row]

    return {s.name: rows(s.name) for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet}


@contextmanager
def _opening() -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # A panic in the reader's Rust is no Exception, and would end the whole batch.
    except BaseException as error:
        raise InputError(
            f"The workbook cannot be opened ({str(error)[:100]}). Save it with no password."
        ) from None


def _cell(value: Any) -> Cell:
    if isinstance(value, dt.date):  # At midnight a date and time comes as a date alone.
        moment = value if isinstance(value, dt.datetime) else dt.datetime.combine(value, dt.time())
        value = moment - (_DAY_ZERO if moment.year <= _DAY_ZERO.year + 1 else _UNIX_EPOCH)
    elif isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return Seconds(value.total_seconds())
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()
