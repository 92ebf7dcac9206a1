"""From the raw intensities of a recording to a curve with the bleach at time 0."""

from dataclasses import dataclass, field, replace

import numpy as np

from .._arrays import check_times, is_saturated
from .._bleach import (
    Bleach,
    after_skipping,
    black_frames,
    flashes,
    frame_noise,
    locate,
)
from .._errors import InputError, flag
from .._events import Signals, Stretch, only_stretch, stretches_in
from .._labels import listed
from .._read.tables.trace import Trace
from .._results import catalogue
from .._results.parts import Notice, RawCurve

# The gap ratio compares this many frames either side of the bleach.
_GAP_FRAMES = 10
# easyFRAP compares this many frames after the bleach with all before it.
_EASYFRAP_FRAMES = 11
# The step in the reference is read from fewer, so that fading adds little to it.
_STEP_FRAMES = 3
# The reference holds the spot if it steps down by this many times its noise.
_STEP_IN_NOISE = 3
# The step must also be this share of the reference.
_LEAST_STEP = 0.005


@dataclass(frozen=True, eq=False)
class Corrected:
    """A curve that is ready to fit, and what was learnt on the way to it.

    `dims_with_bleach` says that the reference fell at the bleach, and so holds the spot.
    """

    stretch: Stretch
    signal: np.ndarray
    raw: RawCurve
    notes: tuple[str, ...]
    saturated: bool
    warnings: tuple[Notice, ...]
    dims_with_bleach: bool = False
    measured: dict[str, float] = field(default_factory=dict)
    other_half: np.ndarray | None = None

    @property
    def times(self) -> np.ndarray:
        return self.stretch.times

    @property
    def first_frame(self) -> int:
        """The index of the first after the bleach, among the rows of the table."""
        return int(self.stretch.kept[self.stretch.before])


def correct(
    trace: Trace, offset: float | None, bleach_frame: int | None, activation: bool, skip: int = 0
) -> list[Corrected]:
    """Subtract the background, divide by the reference, and give a curve for each bleach.

    The first `skip` frames are dropped.
    """
    before = (trace.bleach_row or 0) if bleach_frame is None else bleach_frame - 1
    notes = after_skipping(skip, before)
    frames, warnings = _complete_rows(trace, skip)

    dark = (offset or 0.0) if trace.background is None else trace.background
    signal = trace.bleached - dark
    reference = None if trace.reference is None else trace.reference - dark
    # With or without the dark level, a black frame may be the one that has no light.
    black = black_frames(trace.bleached[frames]) | black_frames(signal[frames])
    if not activation and black.any():
        notes.append(f"Left out, as black: frame {listed((frames[black] + 1).tolist())}.")
        frames = frames[~black]
    if reference is not None:
        frames = frames[~flashes(reference[frames])]
        if np.any(reference[frames] <= 0):
            raise InputError(
                "The reference region is no brighter than the background. Check "
                "--reference and --background."
            )
        signal[frames] /= reference[frames]

    # The dark level would hide that a frame is exactly zero.
    region = np.where(trace.bleached[frames] == 0, 0, signal[frames])
    elsewhere = [own[frames] for own in (trace.reference, trace.background) if own is not None]
    signals = Signals(frames, trace.times, region, elsewhere, is_activation=activation)
    if trace.is_loss:
        start, how = _start_of_loss(trace, frames, bleach_frame)
        warnings += [catalogue.LOSS_OR_FADING()] if not start.first and reference is None else []
        stretches = [only_stretch(signals, start, how, "loss")]
    else:
        searched = -region if activation else region
        bleach, how = locate(searched, trace.times[frames], frames, bleach_frame, trace.bleach_row)
        stretches = stretches_in(signals, bleach, how, is_named=bleach_frame is not None)
    has_offset = offset is not None and trace.background is None
    subtracted = [f"Offset: {offset:g} subtracted."] if has_offset else []

    def curve_of(stretch: Stretch) -> Corrected:
        kept = stretch.kept
        gains = np.ones(len(kept)) if reference is None else reference[kept]
        plain = Corrected(
            stretch,
            signal[kept],
            RawCurve(trace.bleached[kept], gains),
            notes=(*notes, *stretch.notes, *subtracted),
            saturated=any(is_saturated(own[kept]) for own in _series_of(trace)[:2]),
            warnings=(*warnings, *stretch.warnings),
            other_half=None
            if trace.other_half is None
            else (trace.other_half - dark)[kept] / gains,
        )
        has_gap = reference is not None and stretch.before and stretch.course == "recovery"
        return _with_gap(plain, gains, stretch.before) if has_gap else plain

    return list(map(curve_of, stretches))


def _series_of(trace: Trace) -> list[np.ndarray]:
    regions = trace.bleached, trace.reference, trace.other_half, trace.background
    return [series for series in regions if series is not None]


def _complete_rows(trace: Trace, skip: int) -> tuple[np.ndarray, list[Notice]]:
    """The rows with a value in every region, up to the last time, and a warning of any others."""
    is_complete = np.asarray(np.isfinite(_series_of(trace)).all(axis=0))
    frames = skip + np.flatnonzero(is_complete[skip:])
    warnings = []
    if frames.size and (timed := frames[np.isfinite(trace.times[frames])]).size:
        if untimed := np.count_nonzero(frames > timed[-1]):
            warnings.append(catalogue.ROWS_LEFT_OUT(count=untimed, missing="time"))
        frames = frames[frames <= timed[-1]]
    if alone := np.count_nonzero(np.isfinite(trace.bleached) & ~is_complete):
        warnings.append(catalogue.ROWS_LEFT_OUT(count=alone, missing="value in another region"))
    if frames.size < 3:
        raise InputError(f"Only {frames.size} rows have a time and an intensity: too few points.")
    check_times(trace.times[frames], frames)
    return frames, warnings


def _with_gap(plain: Corrected, steady: np.ndarray, first: int) -> Corrected:
    """The curve, with how far the `steady` reference falls from before the bleach to `first`."""
    before, after = steady[:first][-_GAP_FRAMES:], steady[first:][:_GAP_FRAMES]
    gap_ratio = float(after.mean() / before.mean())
    fading = max(before[0] - before[-1], after[0] - after[-1], 0) / len(before) * _STEP_FRAMES
    step = before[-_STEP_FRAMES:].mean() - after[:_STEP_FRAMES].mean() - fading
    dims = bool(step > max(_STEP_IN_NOISE * frame_noise(steady), _LEAST_STEP * before.mean()))
    undivided = plain.signal * steady
    measured = {
        "gap_ratio": gap_ratio,
        "easyfrap_depth": float(1 - undivided[first] / undivided[:first].mean()),
        "easyfrap_gap_ratio": float(
            steady[first:][:_EASYFRAP_FRAMES].mean() / steady[:first].mean()
        ),
    }
    return replace(plain, dims_with_bleach=dims, measured=measured)


def _start_of_loss(
    trace: Trace, frames: np.ndarray, bleach_frame: int | None
) -> tuple[Bleach, str]:
    declared = int(trace.times[frames].searchsorted(0))
    if bleach_frame is not None:
        first = int(frames.searchsorted(bleach_frame - 1))
        how = "from --bleach-frame"
    elif 0 < declared < frames.size:
        first = declared
        how = "where the times reach 0"
    else:
        first = int(frames.searchsorted(trace.bleach_row or 0))
        how = "where the loss begins"
    if first >= frames.size:
        raise InputError(f"{flag('bleach_frame')} is past the last frame, {frames[-1] + 1}.")
    return Bleach(first, first), how
