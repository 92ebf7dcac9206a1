"""Part curves into their recovery and their noise. Each is judged by what the other leaves."""

import functools
from typing import NamedTuple

import numpy as np

from .._arrays import TINY
from .._optimise.noise import PLAUSIBLE, f_point
from .draws import Draws, KnownLevels, draw, with_unsure_baseline
from .matches import FITTED, Matches, best_fits, match
from .slow_noise import Wander, noise_in
from .templates import TimeAxis

# The nearest shape of the table misses a true one by about this share of the rise, as an rms.
_SHAPE_ERROR = 5e-4
# Most of that is gone once the rise and the half time are fitted, and this share of it stays.
_LEFT_IN_FIT = 1 / 3
# Sound curves stay below this quantile of the bins' scatter. One that exceeds it sets the noise.
_USUAL = 0.99
# In ten frames of pure noise, the variance is seldom this many times what their steps show.
_BEYOND_CHANCE = 2
# The time axis of a longer curve takes many megabytes.
_LONGEST_CACHED = 5000


class Account(NamedTuple):
    """Curves with the same kind of noise, as recoveries and that noise.

    Attributes:
        rows: Which curves they are.
        axis: Their frames, in bins that undo any wander.
        draws: The recoveries.
        residuals: Of the least-squares fit of the best shape, weighted, after the bleach.
        variances: Of a frame's own error, with the doubt that few frames leave of it.
        wander: What is slower.
    """

    rows: list[int]
    axis: TimeAxis
    draws: Draws
    residuals: np.ndarray
    variances: list[float]
    wander: Wander


def accounts_for(
    times: np.ndarray,
    signals: np.ndarray,
    weights: np.ndarray,
    limits: KnownLevels,
    delay: float,
    drift: np.ndarray | None = None,
    is_bounded: bool = False,
) -> list[Account]:
    """Account for each row of `signals` by shapes. The other arguments are those of `TimeAxis`."""

    def fitted(signals: np.ndarray, wander: Wander) -> tuple[Matches, np.ndarray]:
        if drift is None and len(times) <= _LONGEST_CACHED:
            axis = _cached_axis(times.tobytes(), weights.tobytes(), delay, wander, is_bounded)
        else:
            axis = TimeAxis(times, weights, delay, wander, drift, is_bounded)
        matches = match(axis, signals, towards=-1 if limits.is_activation else 1)
        return matches, signals - best_fits(matches)

    after = times >= 0
    accounts = []
    plain_matches, plain_residuals = fitted(signals, Wander())
    weighted = (plain_residuals * np.sqrt(weights))[:, after]
    table_errors = (_SHAPE_ERROR * np.ptp(signals[:, after], axis=1)) ** 2 * len(times) + TINY
    noises = noise_in(weighted)
    for wander in dict.fromkeys(wander for _, wander in noises):
        rows = [row for row, (_, own) in enumerate(noises) if own == wander]
        if wander.step_variance:
            matches, residuals = fitted(signals[rows], wander)
        else:
            matches = plain_matches.of(rows)
            residuals = plain_residuals[rows]
        axis = matches.axis
        # A bright spot wanders more than a bleached one, which says nothing of the recovery.
        bins = axis.binned(residuals)[:, axis.bins_before if drift is None else 0 :]
        variances = [_with_doubt(noises[row][0], bins[k], axis) for k, row in enumerate(rows)]
        # The table's error is smooth, so bins that undo a wander shrink it too.
        errors = table_errors[rows] * axis.gain_on_level**2
        draws = draw(matches, limits, variances + _LEFT_IN_FIT**2 * errors, variances + errors)
        if drift is None and axis.before > 1:
            earlier = signals[rows][:, ~after]
            draws = with_unsure_baseline(draws, _slow_scatter(earlier))
        accounts.append(Account(rows, axis, draws, weighted[rows], variances, wander))
    return accounts


def _slow_scatter(frames: np.ndarray) -> np.ndarray:
    """For each row, the standard deviation of what changes too slowly to average out."""
    from_frame_to_frame = np.mean(np.diff(frames) ** 2, axis=1) / 2
    return np.sqrt((frames.var(axis=1, ddof=1) - _BEYOND_CHANCE * from_frame_to_frame).clip(0))


def _with_doubt(variance: float, bins: np.ndarray, axis: TimeAxis) -> float:
    """Widened as Student's t is, or to the scatter of the `bins` if that is clearly more."""
    freedom = max(len(axis.times) - axis.before - FITTED, 1)
    # The level before the bleach, and any fading, are fitted to the bins from then.
    between = len(bins) - FITTED - (len(axis.levels) - 1) * (len(bins) == axis.bins)
    scatter = float(bins @ bins)
    if between > 1 and scatter > variance * f_point(between, freedom, _USUAL):
        variance = scatter / between
        freedom = between
    return variance * f_point(1, freedom, 0.95) / PLAUSIBLE


@functools.lru_cache(maxsize=8)
def _cached_axis(
    times: bytes, weights: bytes, delay: float, wander: Wander, is_bounded: bool
) -> TimeAxis:
    return TimeAxis(np.frombuffer(times), np.frombuffer(weights), delay, wander, None, is_bounded)
