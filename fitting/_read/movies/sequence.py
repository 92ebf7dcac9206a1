"""Which files of a folder are frames, in what order, and at what times."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._labels import listed
from ..._results import catalogue
from ..source import natural_key
from ..suffixes import TIFF_SUFFIXES
from ..tables.clock import Times, steps_in_words
from .tiff_tags import date_tag

_BEFORE = re.compile(r"(?<![a-z])(pre|pre-?bleach|before|prima|vorher|avant)(?![a-z])")
_DURATION = re.compile(r"(?<![\d.])(?:(\d+)h)?(?:(\d+)m(?:in)?)?(?:(\d+(?:\.\d+)?)(ms|s|sec))?$")
_CLOCK = re.compile(r"(?<!\d)([01]\d|2[0-3])([-_.h])([0-5]\d)(?:\2|m)([0-5]\d)s?(?:[-_.](\d{3}))?$")
# An image with no number in its name is from before the bleach if it is called so.
_UNBLEACHED = re.compile(r"(?<![a-z])(ref|reference|baseline|unbleached)(?![a-z])")
_DAY = 86_400


class Ordered(NamedTuple):
    before: list[Path]
    frames: list[Path]
    times: Times | None
    notes: tuple[str, ...]


def in_order(paths: Sequence[Path]) -> Ordered:
    paths = sorted(paths, key=natural_key)
    before = list(filter(is_before, paths))
    before = before if len(before) < len(paths) else []
    rest = [path for path in paths if path not in set(before)]

    if timed := timed_by_names(rest):
        frames = sorted(timed, key=timed.__getitem__)
        seconds = np.array([timed[path] for path in frames], float)
        times: Times | None = Times(
            seconds, f"Times: from the names of the files, {steps_in_words(seconds)}."
        )
    else:
        numbered = [path for path in rest if re.search(r"\d", path.stem)]
        frames = numbered if len(numbered) > len(rest) / 2 else rest
        times = _dated(frames)

    notes = [f"{len(frames)} frames, from {frames[0].name} to {frames[-1].name}."]
    for label, named in (
        ("Pre-bleach, by name", before),
        ("Left out, as not named like a frame", sorted(set(rest) - set(frames))),
    ):
        if named:
            notes.append(f"{label}: {listed([path.name for path in named])}.")
    return Ordered(before, frames, times, tuple(notes))


def is_before(path: Path) -> bool:
    stem = path.stem.lower()
    return bool(_BEFORE.search(stem) or (_UNBLEACHED.search(stem) and not re.search(r"\d", stem)))


def timed_by_names(paths: Sequence[Path]) -> dict[Path, float]:
    """The seconds in names that end like 1m30s or 14-01-05, if most do and no two are alike."""
    for read in (_time_of_day, _duration):
        timed = {path: t for path in paths if (t := read(path.stem)) is not None}
        if len(set(timed.values())) == len(timed) > len(paths) / 2:
            if read is _time_of_day and np.ptp(list(timed.values())) > _DAY / 2:  # Past midnight.
                return {path: t + _DAY * (t < _DAY / 2) for path, t in timed.items()}
            return timed
    return {}


def _time_of_day(stem: str) -> float | None:
    found = _CLOCK.search(stem.lower())
    if not found:
        return None
    hours, _, minutes, seconds, milliseconds = found.groups("0")
    return 3600 * int(hours) + 60 * int(minutes) + int(seconds) + int(milliseconds) / 1000


def _duration(stem: str) -> float | None:
    """The seconds in a name that ends like 1m30s."""
    found = _DURATION.search(stem.lower())
    if not found or not found[0]:
        return None
    hours, minutes, seconds = (float(part or 0) for part in found.groups()[:3])
    return 3600 * hours + 60 * minutes + seconds / (1000 if found[4] == "ms" else 1)


def _dated(frames: Sequence[Path]) -> Times | None:
    """Date tags, if they are fine enough to time the frames by."""
    if not all(path.suffix.lower() in TIFF_SUFFIXES for path in frames):
        return None
    stamps = np.array([date_tag(path) for path in frames], float)
    shortest = 0 if np.any(stamps % 1) else 5
    if len(frames) < 2 or not np.all(np.diff(stamps) > shortest):
        return None
    doubt = catalogue.TIMES_FROM_DATES(duration=stamps[-1] - stamps[0])
    return Times(
        stamps - stamps[0], f"Times: from the files' date tags, {steps_in_words(stamps)}.", (doubt,)
    )
