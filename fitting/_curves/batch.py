"""Curves that share a time axis, checked and put on the scale that the models use."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import FULL_SCALES, is_saturated
from .._settings import Settings

# Times that agree to this share differ only by rounding.
SAME_TIME = 1e-9
# A curve whose brightest frame is in this range has been normalised already.
_NORMALISED = (0.05, 1.3)


class Batch(NamedTuple):
    """Normalised curves, one a row.

    Attributes:
        times: Seconds, negative before the bleach.
        signals: 1 before a bleach; for photoactivation, 1 at the peak.
        weights: The weight of each frame, or None if they are equal.
        before: The number of pre-bleach frames.
        baselines: The signal before the bleach, or NaN where nothing shows it.
        saturated: Whether a curve sits at a detector's full scale.
    """

    times: np.ndarray
    signals: np.ndarray
    weights: np.ndarray | None
    before: int
    baselines: list[float]
    saturated: list[bool]


def normalise(
    times: np.ndarray, raw: np.ndarray, weights: np.ndarray | None, settings: Settings
) -> Batch:
    """Cut at `until`, and scale. A curve that has no positive level is made flat."""
    if settings.until is not None:
        # The margin keeps a frame that is at `until` but for rounding.
        end = times.searchsorted(settings.until * (1 + SAME_TIME), side="right")
        times = times[:end]
        raw = raw[:, :end]
        weights = None if weights is None else weights[:end]
    before = int(times.searchsorted(0))
    # A time like -2e-16, which `arange` makes, is meant to be 0.
    for k in (before - 1, before):
        if 0 <= k < len(times) - 1 and 0 < abs(times[k]) < SAME_TIME * times[k + 1]:
            times = np.where(times == times[k], 0.0, times)
            before = k

    peaks = raw.max(axis=1, initial=-math.inf).tolist()
    saturated = [peak in FULL_SCALES and is_saturated(raw[row]) for row, peak in enumerate(peaks)]
    if before:
        levels = (raw[:, :before].sum(axis=1) / before).tolist()
    elif settings.baseline is None:
        levels = [math.nan] * len(raw)
    elif settings.photoactivation:
        raw, levels = raw - settings.baseline, [0.0] * len(raw)
        peaks = [peak - settings.baseline for peak in peaks]
    else:
        levels = [settings.baseline] * len(raw)

    scales = [_scale(level, peak, settings) for level, peak in zip(levels, peaks, strict=True)]
    baselines = [level / scale for level, scale in zip(levels, scales, strict=True)]
    return Batch(times, raw / np.array(scales)[:, None], weights, before, baselines, saturated)


def _scale(level: float, peak: float, settings: Settings) -> float:
    if not (settings.photoactivation or math.isnan(level)):
        scale = level
    elif settings.profile == "axelrod" and _NORMALISED[0] < peak < _NORMALISED[1]:
        scale = 1.0  # Already normalised, it seems, and this profile's shape needs that.
    else:
        scale = peak
    return scale if scale > 0 else math.inf
