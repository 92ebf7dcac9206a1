"""Files that describe the data: times and profiles."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError, flag
from .contents import STDIN, read_bytes
from .options import SECONDS, Reading
from .source import Source
from .tables.clock import Times
from .tables.names import words_of
from .tables.table import increases
from .tables.traces import read_profile, read_tables, read_times

_TIMES = re.compile(r"(?i)[-_ .]*time[-_ ]?(stamps?|s|points)?$")
_FOR_TIMES = {"time", "times", "stamps", "timestamp", "timestamps", "timepoints", "points"}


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
    """For each table, the file that is named like it and holds only times.

    It lies beside the table, or in a folder of such files alongside.
    """
    tables = [
        source.path
        for source in sources
        if source.kind == "table" and source.path != STDIN and not (source.parts or source.fault)
    ]
    stamps = [path for path in tables if _may_be_times(path) and _holds_only_times(path)]
    data = [path for path in tables if path not in stamps]
    with_data = {path.parent for path in data}
    pairs = {}
    for table in data:
        alike = [path for path in stamps if _is_named_like(table, path)]
        beside = [path for path in alike if path.parent == table.parent]
        alongside = [p for p in alike if p.parent not in with_data and _lies_alongside(table, p)]
        if beside or len(alongside) == 1:
            pairs[table] = (beside or alongside)[-1]
    return pairs


def _may_be_times(path: Path) -> bool:
    """By its own name or its folder's. One such as "lifetime" says nothing of the files in it."""
    folders = (words_of(name)[-1:] for name in path.absolute().parts[-3:-1])
    return bool(_TIMES.search(path.stem)) or any(_FOR_TIMES.intersection(own) for own in folders)


def _is_named_like(table: Path, stamps: Path) -> bool:
    stem = _TIMES.sub("", stamps.stem)
    return table.stem.startswith(stem) and not re.search(r"\d", table.stem.removeprefix(stem))


def _lies_alongside(table: Path, stamps: Path) -> bool:
    """Their folders differ in one name, or that of the stamps has one more."""
    own, other = (path.absolute().parent.parts for path in (table, stamps))
    shorter = {other[:k] + other[k + 1 :] for k in range(len(other))}
    if len(own) == len(other):
        return sum(a != b for a, b in zip(own, other, strict=True)) == 1
    return own in shorter


def times_in(source: Source) -> int:
    return (
        0 if source.path == STDIN or source.parts or source.fault else count_of_times(source.path)
    )


def count_of_times(path: Path) -> int:
    """How many times a table holds, if it has no column that does not rise, and otherwise 0."""
    try:
        content = read_bytes(path)
        columns = [c for c in read_tables(content, Reading())[0].columns if not c.is_text]
        is_rising = all(increases(column.values) for column in columns)
        is_alone = len(columns) == 1 or _holds_only_times(path)
        return len(read_times(content, path.name, None).seconds) if is_rising and is_alone else 0
    except InputError:
        return 0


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
