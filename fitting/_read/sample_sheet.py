"""A sample sheet: the group, the lengths and the reading of each file or curve, by its name."""

import functools
import math
import re
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from .._errors import InputError, flag
from .._labels import folded, listed
from .._options import OPTIONS
from .._results import catalogue
from .._results.parts import Notice
from .companions import about
from .contents import read_bytes
from .options import MICRONS, SECONDS, Reading
from .tables import names
from .tables.cells import Cell, Seconds, decimal_mark, looks_numeric, parse
from .tables.decoding import decoded
from .tables.grid import typed_text
from .tables.headers import units_in
from .tables.text import text_rows
from .tables.workbook import is_workbook, workbook_rows

# What a sample sheet can give, and the headings that it may stand under, without their spaces.
_HEADINGS = {
    "name": "name file filename filenames path sample curve id cell",
    "group": "group condition treatment",
    "replicate": "replicate rep day dish",
    "excluded_because": "excludedbecause",
    "radius": "radius rn spotradius bleachradius nominalradius roiradius",
    "effective_radius": "effectiveradius re",
    "cell_radius": "cellradius dropletradius",
    "frame_interval": "frameinterval interval",
    "pixel_size": "pixelsize",
}
OPTION_HEADINGS = {name: option.heading for name, option in OPTIONS.items() if option.heading}
# These label a result, and change nothing in how a file is read or fitted.
LABELS = ("group", "replicate", "excluded_because")
FILE_OPTIONS = tuple(name for name in OPTION_HEADINGS if OPTIONS[name].names_files)
SHEET_FIELDS = (_HEADINGS.keys() | OPTION_HEADINGS.keys()) - {"name"}
FOR_READING = tuple(name for name in Reading.__dataclass_fields__ if name in SHEET_FIELDS)
_KNOWN = ", ".join([*list(_HEADINGS)[1:], *OPTION_HEADINGS.values()])
_YES_OR_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
_FIELD_OF = {heading: field for field, words in _HEADINGS.items() for heading in words.split()}
_FIELD_OF |= {heading.replace("_", ""): field for field, heading in OPTION_HEADINGS.items()}
# The words that leave a cell empty on purpose. An error such as #DIV/0! is none of them.
_NOT_GIVEN = re.compile(r"(?i)|n/?a|none|-+|[–—]")

SheetRow = dict[str, Any]


class SampleSheet(NamedTuple):
    """A sample sheet.

    Attributes:
        entries: What each row sets, by its folded name.
        typed: Those names as they were typed.
        labels: Each row's cells under the headings that are not known.
        warnings: Of such columns that may be misspelt settings.
    """

    entries: dict[str, SheetRow]
    typed: dict[str, str]
    labels: dict[str, dict[str, str]]
    warnings: tuple[Notice, ...]

    @property
    def files(self) -> list[Path]:
        """Those that it names for regions, times and pre-bleach images."""
        named = [entry[f] for entry in self.entries.values() for f in FILE_OPTIONS if f in entry]
        return [Path(path if isinstance(path, str) else path[0]) for path in named]

    def rows_for(self, path: PurePath, source: str, curve: str = "") -> list[str]:
        """The rows for a curve, and then for its file by ever shorter ends of its path."""
        parts = [part.strip("\\/") for part in path.parts]
        tails = ["/".join(parts[k:]) for k in range(len(parts))]
        keys = [k for tail in tails for k in (tail, tail.removesuffix(path.suffix))]
        keys.append(source)
        own = [*(f"{key}: {curve}" for key in keys), curve] if curve else []
        return [key for key in dict.fromkeys(map(_key, [*own, *keys])) if key in self.entries]

    def entry_for(self, path: PurePath, source: str, curve: str = "") -> SheetRow | None:
        rows = [self.entries[key] for key in self.rows_for(path, source, curve)]
        return {k: value for row in reversed(rows) for k, value in row.items()} if rows else None

    def labels_for(self, path: PurePath, source: str, curve: str = "") -> dict[str, str]:
        """A curve's own row overrides its file's, where it is filled in."""
        labels: dict[str, str] = {}
        for row in self.rows_for(path, source, curve):
            labels = self.labels[row] | {name: text for name, text in labels.items() if text}
        return labels


@functools.lru_cache(4096)
def _key(name: str) -> str:
    return folded(name).replace("\\", "/").removeprefix("./")


def _field_and_unit(heading: str) -> tuple[str | None, str]:
    """Such as radius and nm, for "Radius (nm)" or radius_nm."""
    bracketed = re.search(r"[(\[]([^)\]]*)", heading)
    words = names.words_of(heading[: bracketed.start()] if bracketed else heading)
    unit = bracketed[1].strip() if bracketed else ""
    if len(words) > 1 and not unit and (names.length_unit(words[-1]) or names.time_unit(words[-1])):
        unit = words.pop()
    return _FIELD_OF.get("".join(words).removesuffix("in" if unit else "")), unit


def read_sample_sheet(path: Path, encoding: str | None) -> SampleSheet:
    with about(path):
        content = read_bytes(path)
        if is_workbook(content):
            rows: list[Any] = list(next(iter(workbook_rows(content).values()), ()))
        else:
            text = decoded(content, encoding).text
            rows = list(text_rows(text, Reading(), of_words=True))
        known = [{_field_and_unit(typed_text(cell))[0] for cell in row} - {None} for row in rows]
        widths = [sum(cell != "" for cell in row) for row in rows]
        named = [k for k, fields in enumerate(known) if "name" in fields and widths[k] > 1]
        top = max(named, key=lambda k: len(known[k]) > 1, default=None)
        if top is None:
            raise InputError(
                f"A sample sheet needs a column headed file, and a label or one of: {_KNOWN}. "
                f"If it has them, name its {flag('encoding')}."
            )
        body = [row for row in rows[top + 1 :] if any(cell != "" for cell in row)]
        header = list(map(typed_text, rows[top]))
        if body and (units := units_in(list(map(typed_text, body[0])))) is not None:
            header = list(map("".join, zip_longest(header, units, fillvalue="")))
            body = body[1:]
        columns = [
            [row[k] if k < len(row) else "" for row in [header, *body]]
            for k in range(max(map(len, rows[top:])))
        ]
        return _sheet_of([(typed_text(heading), cells) for heading, *cells in columns], path.parent)


def _sheet_of(columns: Sequence[tuple[str, list[Cell]]], folder: Path) -> SampleSheet:
    fields: dict[str, tuple[str, list[Cell]]] = {}
    others: dict[str, list[str]] = {}
    # A column headed "cell" or "id" names the rows only if there is no other that does.
    for heading, cells in sorted(columns, key=lambda column: folded(column[0]) in ("cell", "id")):
        field = _field_and_unit(heading)[0]
        if field is not None and field not in fields:
            fields[field] = heading, cells
        elif any(cell != "" for cell in cells):
            others[heading] = list(map(typed_text, cells))
    labels = list(map(typed_text, fields.pop("name")[1]))
    texts = {field: fields.pop(field)[1] for field in LABELS if field in fields}
    options = {field: fields.pop(field)[1] for field in OPTION_HEADINGS if field in fields}
    mark = decimal_mark(c for _, cells in fields.values() for c in cells if isinstance(c, str))

    entries: dict[str, SheetRow] = {}
    for k, label in enumerate(labels):
        if _key(label) in entries:
            raise InputError(f"{label} is listed twice. Give its folder too, or remove one.")
        entry = {
            field: _amount(field, heading, cells[k], mark, label)
            for field, (heading, cells) in fields.items()
            if not _NOT_GIVEN.fullmatch(typed_text(cells[k]))
        }
        entry |= {
            field: _option(field, text, label, folder)
            for field, cells in options.items()
            if not _NOT_GIVEN.fullmatch(text := typed_text(cells[k]))
            or (field in ("reference", "background") and text.lower() == "none")
        }
        entries[_key(label)] = entry | {
            f: text for f, cells in texts.items() if (text := typed_text(cells[k]))
        }

    numeric = [
        repr(heading)
        for heading, cells in others.items()
        if any(map(looks_numeric, cells)) and _field_and_unit(heading)[0] != "name"
    ]
    warning = catalogue.UNKNOWN_SHEET_COLUMN(columns=listed(numeric), known=_KNOWN)
    typed = {_key(label): label for label in labels}
    by_row = {
        key: {heading: cells[k] for heading, cells in others.items() if heading}
        for k, key in enumerate(typed)
    }
    return SampleSheet(entries, typed, by_row, (warning,) if numeric else ())


def _option(field: str, text: str, label: str, folder: Path) -> Any:
    """As its flag would take it. A file is found from the sheet's `folder`."""
    option = OPTIONS[field]
    if option.names_files:
        path = str((folder / text.replace("\\", "/")).absolute())
        return [path] if option.is_list else path
    if option.is_list:
        return [name.strip() for name in text.split(",")]
    if option.kind is bool:
        if text.lower() not in _YES_OR_NO:
            raise InputError(f"The {field} of {label} must be yes or no, not {text!r}.")
        return _YES_OR_NO[text.lower()]
    if option.kind not in (int, float):
        return text
    value = parse(text, "," if "," in text else ".")
    is_count = option.kind is int
    if isinstance(value, str) or not math.isfinite(value) or (is_count and value % 1):
        raise InputError(
            f"The {OPTION_HEADINGS[field]} of {label} must be a {'whole ' * is_count}number, "
            f"not {text!r}."
        )
    return int(value) if is_count else float(value)


def _amount(field: str, heading: str, cell: Cell, mark: str, label: str) -> float:
    """In µm or seconds, from the unit of the cell or else of its heading."""
    unit = _field_and_unit(heading)[1]
    text = typed_text(cell)
    if isinstance(cell, str) and (own := re.fullmatch(r"(.*[\d.,])\s*([^\W\d]+)", text)):
        cell = own[1]
        unit = own[2]
    value = parse(cell, mark) if isinstance(cell, str) else cell
    if isinstance(value, str) or not 0 < value < math.inf:
        raise InputError(f"The {field} of {label} must be a positive number, not {text!r}.")
    if not unit or isinstance(value, Seconds):
        return float(value)
    unit = (
        re.sub(r"\s*(/|per)\s*(px|pixel|frame)$", "", unit)
        if field in ("pixel_size", "frame_interval")
        else unit
    )
    is_time = field == "frame_interval"
    scale = SECONDS.get(names.time_unit(unit) or "") if is_time else MICRONS.get(unit.lower())
    if scale is None:
        raise InputError(
            f"The {field} of {label} is in {unit!r}, which is not known. Give it in "
            f"{'s or ms' if is_time else 'µm or nm'}."
        )
    return float(value) * scale
