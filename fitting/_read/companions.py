"""Files that describe the data: times, sample sheets and profiles."""

import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from .._errors import InputError, flag
from .options import SECONDS, Reading
from .sources import STDIN, Source, read_bytes
from .tables.cells import parse_rows
from .tables.clock import Times
from .tables.table import text_of
from .tables.text import text_rows
from .tables.traces import read_profile, read_times
from .tables.workbook import is_workbook, workbook_rows

# What a sample sheet can give, and the headings that it may stand under.
_HEADINGS = {
    "name": "name file filename filenames path sample curve id",
    "group": "group condition treatment",
    "radius": "radius rn",
    "effective_radius": "effectiveradius re",
    "cell_radius": "cellradius",
    "frame_interval": "frameinterval",
    "pixel_size": "pixelsize",
}
_FIELD_OF = {heading: field for field, words in _HEADINGS.items() for heading in words.split()}


@contextmanager
def about(path: Any) -> Iterator[None]:
    """Say which file an error concerns."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def times_file(reading: Reading) -> Path | None:
    """The file that `times` names, if it is not a list."""
    if isinstance(reading.times, str) and not re.fullmatch(
        r"[-+\d.eE\s]*(,[-+\d.eE\s]*)+", reading.times
    ):
        return Path(reading.times)
    return None


def given_times(reading: Reading) -> Times | None:
    if reading.times is None:
        return None
    if path := times_file(reading):
        with about(path):
            return read_times(read_bytes(path), path.name, reading.time_unit)
    listed = (
        reading.times.strip(", ").split(",") if isinstance(reading.times, str) else reading.times
    )
    try:
        seconds = np.array([float(time) for time in listed]) * SECONDS[reading.time_unit or "s"]
    except ValueError:
        raise InputError(f"{flag('times')} must be a file, or numbers between commas.") from None
    return Times(seconds, "Times: the list given as --times.")


def pair_time_files(sources: Sequence[Source]) -> dict[Path, Path]:
    """For each table, the file beside it that is named like it and holds only times."""
    pairs = {}
    tables = [source.path for source in sources if source.kind == "table" and source.path != STDIN]
    for path in tables:
        stem = re.sub(r"(?i)[-_ .]*time[-_ ]?(stamps?|s|points)?$", "", path.stem)
        if stem == path.stem or not _holds_only_times(path):
            continue
        for other in tables:
            rest = other.stem.removeprefix(stem)
            alike = other.stem.startswith(stem) and not re.search(r"\d", rest)
            if other != path and other.parent == path.parent and alike:
                pairs[other] = path
    return pairs


def _holds_only_times(path: Path) -> bool:
    try:
        read_times(read_bytes(path), path.name, None, only_times=True)
    except InputError:
        return False
    return True


def profile_table(path: str | os.PathLike[str]) -> np.ndarray:
    if not Path(path).is_file():
        raise InputError(
            f"{flag('profile')} must be disc, gaussian, axelrod or a table of radius and "
            f"intensity, and there is no file {os.fspath(path)!r}."
        )
    with about(path):
        return read_profile(read_bytes(Path(path)))


def _fields_of(row: Sequence[Any]) -> dict[str, int]:
    """The first column under each heading that is known."""
    headings = [re.sub(r"\(.*|\[.*|[^a-z]|_[uµ]m$|_s$", "", text_of(c).lower()) for c in row]
    return {_FIELD_OF[h]: k for k, h in reversed(list(enumerate(headings))) if h in _FIELD_OF}


def read_sample_sheet(path: Path, encoding: str | None) -> dict[str, dict[str, Any]]:
    """What the sheet says of each file or curve that it names."""
    with about(path):
        content = read_bytes(path)
        raw: list[Any] = (
            next(iter(workbook_rows(content).values()))
            if is_workbook(content)
            else text_rows(content, Reading(encoding=encoding), of_words=True)
        )
        raw = [row for row in raw if any(cell != "" for cell in row)]
        top = next((k for k, row in enumerate(raw) if len(_fields_of(row)) > 1), 0)
        raw, fields = raw[top:], _fields_of(raw[top] if raw else [])
        if "name" not in fields or len(fields) < 2:
            raise InputError(
                "A sample sheet needs a column headed file, and one or more of: "
                f"{', '.join(list(_HEADINGS)[1:])}."
            )
        cells = {
            field: [row[k] if k < len(row) else "" for row in raw[1:]]
            for field, k in fields.items()
        }
        names = [text_of(cell).replace("\\", "/") for cell in cells.pop("name")]
        groups = cells.pop("group", None)
        numbers = dict(zip(cells, parse_rows(list(cells.values()), None), strict=True))

        sheet: dict[str, dict[str, Any]] = {}
        for k, name in enumerate(names):
            entry: dict[str, Any] = {
                field: column[k] for field, column in numbers.items() if column[k] != ""
            }
            for field, value in entry.items():
                if isinstance(value, str) or not 0 < value < math.inf:
                    raise InputError(
                        f"The {field} of {name} must be a positive number, not {value!r}."
                    )
            if name in sheet:
                raise InputError(f"{name} is listed twice. Give its folder too, or remove one.")
            sheet[name] = entry | (
                {"group": " ".join(text_of(groups[k]).split())}
                if groups and groups[k] != ""
                else {}
            )
    return sheet


def sheet_entry(
    sheet: dict[str, dict[str, Any]], source: Source, curve: str = ""
) -> dict[str, Any] | None:
    """The row for a curve, else for its file by the longest path that matches."""
    parts = PurePosixPath(source.path.absolute().as_posix()).parts
    tails = ["/".join(parts[k:]).replace("//", "/") for k in range(len(parts))]
    keys = [key for tail in tails for key in (tail, tail.removesuffix(source.path.suffix))]
    rows = [
        sheet[key]
        for key in ([f"{source.name}: {curve}", curve] if curve else []) + keys
        if key in sheet
    ]
    return (
        {field: value for row in reversed(rows) for field, value in row.items()} if rows else None
    )
