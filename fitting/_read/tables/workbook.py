"""Spreadsheets (xls, xlsx, xlsb, ods) as rows of cells."""

import datetime as dt
import io
import re
import zipfile
from typing import Any

from ..._errors import InputError
from .cells import MOST_CELLS, Cell, Seconds, too_large

_MOST_UNPACKED = 400 * 2**20


def is_workbook(content: bytes) -> bool:
    """By its first bytes: instruments often give plain text the ending .xls."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def workbook_rows(content: bytes) -> dict[str, list[list[Cell]]]:
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        if content.startswith(b"PK"):
            _check_size(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        return {
            sheet.name: [
                [_cell(value) for value in row]
                for row in book.get_sheet_by_name(sheet.name).to_python(skip_empty_area=False)
            ]
            for sheet in book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }
    except (CalamineError, zipfile.BadZipFile, OSError, EOFError) as error:
        raise InputError(
            f"The workbook cannot be opened ({error}). Save it again, without a password."
        ) from None


def _check_size(archive: zipfile.ZipFile) -> None:
    """A small file can unpack to a huge one, or hold one cell in a far corner."""
    if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED:
        raise too_large()
    for name in archive.namelist():
        if name.startswith("xl/worksheets/") and name.endswith(".xml"):
            filled = re.findall(rb'<c r="([A-Z]+)(\d+)"[^>/]*>', archive.read(name))
            letters = max((column for column, _ in filled), key=lambda c: (len(c), c), default=b"")
            width = sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1]))
            if filled and width * int(filled[-1][1]) > MOST_CELLS:
                raise too_large()


def _cell(value: Any) -> Cell:
    if isinstance(value, dt.datetime):
        value -= dt.datetime(1970, 1, 1)
    elif isinstance(value, dt.time):
        value = dt.datetime.combine(dt.date.min, value) - dt.datetime.min
    if isinstance(value, dt.timedelta):
        return Seconds(value.total_seconds())
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()
