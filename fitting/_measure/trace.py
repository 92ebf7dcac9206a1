"""From the raw intensities of a recording to a curve with the bleach at time 0."""

from dataclasses import dataclass, field

import numpy as np

from .._errors import InputError, flag
from .._result.types import Notice
from .batch import check_times, is_saturated
from .bleach import Bleach, find_bleach, flashes, frame_noise, rises_throughout


@dataclass(frozen=True, eq=False)
class Trace:
    """Mean intensities of the regions of one recording. NaN is an empty frame."""

    name: str
    times: np.ndarray
    bleached: np.ndarray
    reference: np.ndarray | None = None
    background: np.ndarray | None = None
    group: str = ""
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()


@dataclass(frozen=True, eq=False)
class Measurement:
    """A curve that is ready to fit, and what was learnt on the way to it.

    `dims_with_bleach` says that the reference fell at the bleach, and so holds the spot.
    """

    times: np.ndarray
    signal: np.ndarray
    notes: tuple[str, ...]
    saturated: bool
    dims_with_bleach: bool = False
    measured: dict[str, float] = field(default_factory=dict)


class NoBleachError(InputError):
    """The recording holds no FRAP experiment."""


def measure(
    trace: Trace, offset: float | None, bleach_frame: int | None, activation: bool
) -> Measurement:
    """Subtract the background, divide by the reference, and find the bleach."""
    series = [s for s in (trace.bleached, trace.reference, trace.background) if s is not None]
    frames = np.flatnonzero(np.isfinite(series).all(axis=0))
    notes = []
    if frames.size and (timed := frames[np.isfinite(trace.times[frames])]).size:
        if untimed := np.count_nonzero(frames > timed[-1]):
            notes.append(f"Left out: {untimed} rows at the end with no time.")
        frames = frames[frames <= timed[-1]]
    if frames.size < 3:
        raise InputError(f"Only {frames.size} rows have a time and an intensity: too few points.")
    check_times(trace.times[frames], frames)

    dark = (offset or 0.0) if trace.background is None else trace.background
    signal = trace.bleached - dark
    reference = None if trace.reference is None else trace.reference - dark
    if reference is not None:
        frames = frames[~flashes(reference[frames])]
        if np.any(reference[frames] <= 0):
            raise InputError(
                "The reference region is no brighter than the background. Check "
                "--reference and --background."
            )
        signal[frames] /= reference[frames]

    # The dark level would hide that a frame is exactly zero.
    blank = trace.bleached[frames] == 0
    searched = np.where(blank, 0, signal[frames]) * (-1 if activation else 1)
    bleach, how = locate(searched, trace.times[frames], frames, bleach_frame)
    kept, times, found = from_bleach(trace.times, frames, bleach, how)
    notes += found
    if offset is not None and trace.background is None:
        notes.append(f"Offset: {offset:g} subtracted.")
    saturated = any(is_saturated(s[kept]) for s in series[:2])
    if reference is None or not bleach.before:
        return Measurement(times, signal[kept], tuple(notes), saturated)

    steady = reference[kept]
    before, after = steady[: bleach.before][-10:], steady[bleach.before :][:10]
    gap_ratio = float(after.mean() / before.mean())
    fading = max(before[0] - before[-1], after[0] - after[-1], 0) / len(before) * 3
    step = before[-3:].mean() - after[:3].mean() - fading
    dims = bool(step > max(3 * frame_noise(steady), 0.005 * before.mean()))
    return Measurement(times, signal[kept], tuple(notes), saturated, dims, {"gap_ratio": gap_ratio})


def from_bleach(
    clock: np.ndarray, frames: np.ndarray, bleach: Bleach, how: str
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Which of the usable `frames` to keep, their times from the bleach, and notes."""
    first = frames[bleach.first]
    kept = np.concatenate([frames[: bleach.before], frames[bleach.first :]])
    # An axis that is already negative up to the bleach keeps its own zero.
    adjacent = 0 < bleach.before == bleach.first
    own_zero = adjacent and clock[kept[bleach.before - 1]] < 0 <= clock[first]
    times = clock[kept] - (0 if own_zero else clock[first])

    dropped = kept[-1] - kept[0] + 1 - kept.size
    notes = [
        f"First post-bleach frame: {first + 1}, at {clock[first]:g} s ({how}), after "
        f"{bleach.before} pre-bleach frames"
        + (f"; {dropped} empty or flash frames dropped." if dropped else ".")
    ]
    if not bleach.before and times.size > 1 and clock[first] > 3 * times[1]:
        notes.append("The times start late. If they count from the bleach, that is the --delay.")
    return kept, times, notes


def locate(
    signal: np.ndarray, times: np.ndarray, frames: np.ndarray, bleach_frame: int | None
) -> tuple[Bleach, str]:
    """The bleach among the usable `frames`, and how it was found."""
    found = find_bleach(signal)
    if bleach_frame is not None:
        first = int(frames.searchsorted(bleach_frame - 1))
        if first >= frames.size:
            raise InputError(f"{flag('bleach_frame')} is past the last frame, {frames[-1] + 1}.")
        # Frames between the fall and the one named were taken during the bleach.
        during = found is not None and 0 < first - found.before <= 10
        return Bleach(found.before if found and during else first, first), "from --bleach-frame"
    declared = int(times.searchsorted(-1e-9 * abs(times[-1])))
    if found is not None:
        return found, "found from the jump in the signal"
    if 0 < declared < times.size:
        return Bleach(declared, declared), "where the times reach 0"
    if rises_throughout(signal):
        return Bleach(0, 0), "the curve recovers from its start"
    raise NoBleachError
