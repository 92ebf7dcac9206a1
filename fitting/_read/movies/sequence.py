"""Which files of a folder are frames, in what order, and at what times."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import InputError
from ..._results import catalogue
from ..sources import TIFF_SUFFIXES, natural_key
from ..tables.clock import Times
from .tiff_tags import date_tag

_BEFORE = re.compile(r"(?<![a-z])(pre|pre-?bleach|before|prima|vorher|avant)(?![a-z])")
_DURATION = re.compile(r"(?<![\d.])(?:(\d+)h)?(?:(\d+)m(?:in)?)?(?:(\d+(?:\.\d+)?)(ms|s|sec))?$")
_LAYER = re.compile(r"(?<![a-z])(?:c|ch|channel|w|z)[-_ ]?(\d+)")


class Ordered(NamedTuple):
    before: list[Path]
    frames: list[Path]
    times: Times | None
    notes: tuple[str, ...]


def in_order(paths: Sequence[Path]) -> Ordered:
    paths = sorted(paths, key=natural_key)
    before = [path for path in paths if _BEFORE.search(path.stem.lower())]
    before = before if len(before) < len(paths) else []
    rest = [path for path in paths if path not in set(before)]

    timed = {path: t for path in rest if (t := _duration(path.stem)) is not None}
    if len(set(timed.values())) == len(timed) > len(rest) / 2:
        frames = sorted(timed, key=timed.__getitem__)
        seconds = np.array([timed[path] for path in frames])
        times: Times | None = Times(seconds, "Times: from the names of the files.")
    else:
        numbered = [path for path in rest if re.search(r"\d", path.stem)]
        frames = numbered if len(numbered) > len(rest) / 2 else rest
        _require_one_layer(frames)
        times = _dated(frames)

    notes = [f"{len(frames)} frames, from {frames[0].name} to {frames[-1].name}."]
    for label, named in (
        ("Pre-bleach, by name", before),
        ("Left out, as not named like a frame", sorted(set(rest) - set(frames))),
    ):
        if named:
            more = f" and {len(named) - 4} more" * (len(named) > 4)
            notes.append(f"{label}: {', '.join(p.name for p in named[:4])}{more}.")
    return Ordered(before, frames, times, tuple(notes))


def _duration(stem: str) -> float | None:
    """The seconds in a name that ends like 1m30s."""
    found = _DURATION.search(stem.lower())
    if not found or not found[0]:
        return None
    hours, minutes, seconds = (float(part or 0) for part in found.groups()[:3])
    return 3600 * hours + 60 * minutes + seconds / (1000 if found[4] == "ms" else 1)


def _require_one_layer(frames: Sequence[Path]) -> None:
    layers = Counter(tuple(_LAYER.findall(path.stem.lower())) for path in frames)
    if 1 < len(layers) <= len(frames) / 2:
        raise InputError(
            "The names show several channels or planes in this folder. Pick one with a "
            'pattern such as "folder/*c1*".'
        )


def _dated(frames: Sequence[Path]) -> Times | None:
    """Date tags, if they are fine enough to time the frames by."""
    if not all(path.suffix.lower() in TIFF_SUFFIXES for path in frames):
        return None
    stamps = np.array([date_tag(path) for path in frames], float)
    shortest = 0 if np.any(stamps % 1) else 5
    if len(frames) < 2 or not np.all(np.diff(stamps) > shortest):
        return None
    doubt = catalogue.TIMES_FROM_DATES(duration=stamps[-1] - stamps[0])
    return Times(stamps - stamps[0], "Times: from the files' date tags.", (doubt,))
