"""The share of the bleach that has come back by a given time. It needs no plateau."""

import math

import numpy as np

from .._optimise.noise import PLAUSIBLE
from .._results.parts import Curve, Estimate, Levels

# The level at a time is the mean of at most this share of the frames.
_WINDOW = 0.1


def end_of(times: np.ndarray) -> float:
    """The middle of the last tenth of the frames after the bleach."""
    after = times[times >= 0]
    return float(after[-most_averaged(len(after)) :].mean())


def is_recorded(time: float, last_time: float) -> bool:
    return time <= last_time or math.isclose(time, last_time)


def regained_at(time: float, curve: Curve, smooth: np.ndarray, levels: Levels) -> Estimate:
    """From the frames about `time`. The `smooth` curve only takes out their trend."""
    after = curve.times >= 0
    times, bleached = curve.times[after], levels.baseline - levels.start
    if not is_recorded(time, times[-1]) or not abs(bleached) > 0:
        return Estimate()
    # Early on the curve bends, so the window stays short beside the time itself.
    count = min(most_averaged(len(times)), 1 + int(times.searchsorted(time)) // 2)
    near = np.argsort(np.abs(times - time), kind="stable")[:count]
    weights = np.ones(len(times)) if curve.weights is None else curve.weights[after]
    weights = weights[near] / weights.mean()
    excess = np.average((curve.observed - smooth)[after][near], weights=weights)
    unfading = math.exp(levels.fading * time)
    level = (np.interp(time, times, smooth[after]) + excess) * unfading

    share = float((level - levels.start) / bleached)
    errors = (
        levels.noise * unfading / math.sqrt(weights.sum()),
        levels.wander,
        levels.fading_error * time * level,
        levels.start_error * (1 - share),
        levels.baseline_error * share,
    )
    error = math.hypot(*errors) / abs(bleached)
    half = math.sqrt(PLAUSIBLE) * error
    return Estimate(share, share - half, share + half, standard_error=error)


def most_averaged(frames: int) -> int:
    return max(int(frames * _WINDOW), 1)
