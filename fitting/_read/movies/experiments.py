"""From the series in a file to its movies: one for each experiment and position."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ..._bleach import find_bleach
from ..._errors import InputError
from ..._labels import listed
from ..options import Reading
from .series import Index, Series
from .stack import Stack, check_size, choose_axes, decoding, grey, summed
from .stamps import times_from

Phase = Literal["pre", "bleach", "post", ""]
_PHASES: dict[Phase, str] = {
    "pre": r"pre(-?bleach)?|before",
    "post": r"pb|post(-?bleach)?|after|recovery",
    "bleach": r"bleach(ing)?",
}
# With no names to say so, a series carries on the last if it starts within this many times
# the length of both, on a clock that they share.
_LONGEST_PAUSE = 1.0
# A bleach is looked for in this many frames.
_FRAMES_SEARCHED = 200
# Each is cut into this many tiles a side.
_TILES = 12
# The bleach is a fall in one tile that is this many times any other.
_SUDDEN = 3
# An experiment has at least this many frames.
_FEWEST_FRAMES = 5
# The bleach itself has at most this many.
_LONGEST_BLEACH = 20


class Experiments(NamedTuple):
    """Each movie by its name, or why it cannot be read, and the series that are none."""

    stacks: list[tuple[str, Stack | InputError]]
    unused: list[str]


def experiments_in(series: Sequence[Series], reading: Reading) -> Experiments:
    if not series:
        raise InputError("The file holds no images. Check that it is the right one.")
    runs = _runs(series)
    movies = [run for run in runs if any(map(_is_movie, run))] or runs[:1]
    stacks: list[tuple[str, Stack | InputError]] = []
    for number, run in enumerate(movies, 1):
        folder = _folder(run[0])
        name = (folder if len(run) > 1 and folder else run[0].name) or f"series {number}"
        positions = max(s.sizes.get("P", 1) for s in run)
        for position in range(positions):
            label = ([name] if len(movies) > 1 else []) + (
                [f"position {position + 1}"] if positions > 1 else []
            )
            try:
                stacks.append((": ".join(label), _joined(run, reading, position)))
            except InputError as error:
                stacks.append((": ".join(label), error))
    return Experiments(
        stacks, [s.name or "a still" for run in runs if run not in movies for s in run]
    )


def _is_movie(series: Series) -> bool:
    axes = "T" if series.is_labelled else "TIQZC"
    return any(series.sizes.get(axis, 1) > 1 for axis in axes)


def _phase(series: Series) -> Phase:
    own = series.name.rpartition("/")[2].lower()
    found = (p for p, words in _PHASES.items() if re.search(rf"(?<![a-z])({words})(?![a-z])", own))
    return next(found, "")


def _runs(series: Sequence[Series]) -> list[list[Series]]:
    """The series of each experiment, in order."""
    runs: list[list[Series]] = []
    for one in _with_bleaches_in_place(series):
        if runs and _carries_on(runs[-1], one):
            runs[-1].append(one)
        else:
            runs.append([one])
    return runs


def _with_bleaches_in_place(series: Sequence[Series]) -> list[Series]:
    """Older Leica files list the frames of a bleach before those that came first."""
    ordered = list(series)
    for k in range(len(series) - 1):
        has_its_own = k > 0 and _phase(ordered[k - 1]) == "pre"
        if (_phase(series[k]), _phase(series[k + 1])) == ("bleach", "pre") and not has_its_own:
            bleach, pre = (own.stamps("T", {}) for own in series[k : k + 2])
            if _folder(series[k]) == _folder(series[k + 1]) and not np.any(bleach[:1] < pre[:1]):
                ordered[k : k + 2] = series[k + 1], series[k]
    return ordered


def _folder(series: Series) -> str:
    return series.name.rpartition("/")[0]


def _carries_on(run: list[Series], series: Series) -> bool:
    last = next((s for s in run[::-1] if _phase(s) != "bleach"), run[0])
    if _folder(last) != _folder(series) or _phase(series) == "pre":
        return False
    is_alike = (last.shape, last.pixel_size) == (series.shape, series.pixel_size)
    if _phase(series) == "bleach":
        # A whole experiment may be called so too, but is longer than any bleach.
        is_long = series.sizes.get("T", 1) > _LONGEST_BLEACH
        is_whole = is_alike and is_long and _shows_own_bleach(series, last)
        return _phase(run[-1]) == "pre" and not is_whole
    if not is_alike:
        return False
    if _phase(series) == "post" or _phase(run[-1]) in ("pre", "bleach"):
        # Names such as "before drug" and "after drug" are those of whole experiments.
        return _phase(run[0]) != "" and not _shows_own_bleach(series, last)
    earlier, later = (s.stamps("T", {}) for s in (last, series))
    if min(len(earlier), len(later)) < 2 or not np.isfinite([earlier[-1], later[0]]).all():
        return False
    pause = later[0] - earlier[-1]
    is_next = 0 < pause < _LONGEST_PAUSE * (np.ptp(earlier) + np.ptp(later))
    return bool(is_next and not _shows_own_bleach(series, last))


def _shows_own_bleach(series: Series, last: Series) -> bool:
    """Whether some part of it darkens suddenly, which makes it an experiment of its own."""
    if series.sizes.get("T", 1) < _FEWEST_FRAMES:
        return False
    with decoding():
        images = [series.read({"T": k}) for k in range(min(series.sizes["T"], _FRAMES_SEARCHED))]
        between = _tiles(last.read({"T": last.sizes.get("T", 1) - 1})) - _tiles(images[0])
    tiles = np.array([_tiles(image) for image in images]).T
    falls = tiles[:, :-1] - tiles[:, 1:]
    tile = falls.max(axis=1).argmax()
    # After a bleach between the two, lesser falls are its spreading, or noise.
    if between.max() > max(falls.max(), -_SUDDEN * between.min()):
        return False
    usual = max(np.sort(falls[tile])[:-1].max(initial=0), falls.std())
    return find_bleach(tiles[tile]) is not None and falls.max() > _SUDDEN * usual


def _tiles(image: np.ndarray) -> np.ndarray:
    image = image.reshape(*image.shape[:2], -1).mean(axis=2)
    bands = np.array_split(image, min(_TILES, len(image)))
    return np.array(
        [
            t.mean()
            for band in bands
            for t in np.array_split(band, min(_TILES, image.shape[1]), axis=1)
        ]
    )


def _joined(run: list[Series], reading: Reading, position: int) -> Stack:
    """The frames of the bleach itself are left out, and say when it was."""
    frames = [s for s in run if _phase(s) != "bleach" or len(run) == 1]
    stacks = [stack_of_series(s, reading, position) for s in frames]
    if len(run) == 1:
        return stacks[0]
    ends = np.cumsum([len(stack) for stack in stacks])

    def read(k: int) -> np.ndarray:
        part = int(ends.searchsorted(k, "right"))
        return stacks[part][k - ends[part] + len(stacks[part])]

    stamps = [_stamps(s, stack) for s, stack in zip(frames, stacks, strict=True)]
    is_one_clock = all(a[-1] < b[0] for a, b in pairwise(stamps))
    note = f"Joined: the series {listed([repr(s.name) for s in run])}."
    joined = replace(stacks[-1], count=int(ends[-1]), read=read, notes=(note, *stacks[-1].notes))
    if is_one_clock:
        during = [s.stamps("T", {}) for s in run if s not in frames]
        bleaches = [(t[0], t[-1] + np.diff(t).sum() / max(len(t) - 1, 1)) for t in during if len(t)]
        times = times_from(np.concatenate(stamps), len(joined), 0, frames[0].source)
        warnings = tuple(w for stack in stacks if stack.times for w in stack.times.warnings)
        times = times and times._replace(warnings=times.warnings + warnings)
        return replace(joined, times=times, bleach=bleaches[0] if bleaches else joined.bleach)
    # A pre-bleach series needs only to come first.
    return (
        replace(joined, before=len(stacks[0])) if len(stacks) == 2 else replace(joined, times=None)
    )


def _stamps(series: Series, stack: Stack) -> np.ndarray:
    """NaN unless they are the frames' own."""
    own = series.stamps("T", {})
    if len(own) == len(stack) == 1:
        return own
    return (
        stack.times.seconds
        if stack.times and len(own) == len(stack)
        else np.full(len(stack), np.nan)
    )


def stack_of_series(series: Series, reading: Reading, position: int = 0) -> Stack:
    sizes = {axis: size for axis, size in series.sizes.items() if axis != "P"}
    check_size(sizes.get("T", 1), *series.shape)
    rest = replace(reading, channel=None) if series.is_coloured else reading
    time, chosen, notes = choose_axes(sizes, rest, series.is_labelled, series.channels)
    chosen["P"] = position
    count = sizes.get(time, 1)

    def plane_at(index: Index) -> np.ndarray:
        return grey(series.read(index), reading.channel if series.is_coloured else None)

    def read(k: int) -> np.ndarray:
        index = {**chosen, time: k}
        if not reading.sum_planes or time == "Z" or sizes.get("Z", 1) == 1:
            return plane_at(index)
        return summed(plane_at(index | {"Z": z}) for z in range(sizes["Z"]))

    with decoding():
        stamps = series.stamps(time, chosen)
    return Stack(
        count,
        read,
        times_from(stamps, count, series.interval, series.source, series.states_unit),
        series.pixel_size and (*series.pixel_size, series.source),
        notes,
        bleach=series.bleaches[0] if series.bleaches and len(stamps) == count else None,
        bleached_regions=tuple(series.bleached_regions),
    )
