"""The share of the bleach that has come back by a given time. It needs no plateau."""

import math
from collections.abc import Sequence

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
    """The share regained, from the frames about `time`. `smooth` only takes out their trend."""
    return each_regained_at(time, [curve], smooth[None], [levels])[0]


def each_regained_at(
    time: float, curves: Sequence[Curve], smooth: np.ndarray, levels: Sequence[Levels]
) -> list[Estimate]:
    """The share regained by each of `curves` with the same times and weights."""
    first = curves[0]
    before = int(first.times.searchsorted(0))
    times = first.times[before:]
    smooth = smooth[:, before:]
    if not is_recorded(time, times[-1]):
        return [Estimate()] * len(curves)
    # Early on the curve bends, so the window stays short beside the time itself.
    count = min(most_averaged(len(times)), 1 + int(times.searchsorted(time)) // 2)
    near = np.argsort(np.abs(times - time), kind="stable")[:count]
    weights = np.ones(len(times)) if first.weights is None else first.weights[before:]
    weights = weights[near] / weights.mean()
    excess = np.array([curve.observed[before:] for curve in curves])[:, near] - smooth[:, near]
    total = float(weights.sum())
    signals = [np.interp(time, times, row) for row in smooth] + excess @ weights / total
    return [_share(time, *own, total) for own in zip(signals.tolist(), levels, strict=True)]


def _share(time: float, signal: float, levels: Levels, weight: float) -> Estimate:
    """The share regained, from a `signal` that is a mean with this total `weight`."""
    bleached = levels.baseline - levels.start
    unfading = math.exp(levels.fading * time)
    if not abs(bleached) > 0:
        return Estimate()
    level = signal * unfading
    share = (level - levels.start) / bleached
    errors = (
        levels.noise * unfading / math.sqrt(weight),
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
