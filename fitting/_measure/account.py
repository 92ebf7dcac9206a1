"""Part a curve into its recovery and its noise. Each is judged by what the other leaves."""

import functools
from typing import NamedTuple

import numpy as np

from .._optimise.noise import PLAUSIBLE, f_point
from .draws import FITTED, Draws, KnownLevels, Matches, best_residuals, draw, match
from .slow_noise import Wander, noise_in
from .templates import TimeAxis

# The nearest shape of the table misses a true one by about this share of the rise, as an rms.
_SHAPE_ERROR = 5e-4
# Most of that is gone once the rise and the half time are fitted, and this share of it stays.
_LEFT_IN_FIT = 1 / 3
# Sound curves stay below this quantile of the bins' scatter. One that exceeds it sets the noise.
_USUAL = 0.99
# The time axis of a longer curve takes many megabytes.
_LONGEST_CACHED = 5000
_TINY = 1e-30


class Account(NamedTuple):
    """A curve as recoveries and noise.

    Attributes:
        axis: Its frames, in bins that undo any wander.
        draws: The recoveries.
        residuals: Of the least-squares fit of the best shape, weighted, after the bleach.
        variance: Of a frame's own error, with the doubt that few frames leave of it.
        wander: What is slower.
    """

    axis: TimeAxis
    draws: Draws
    residuals: np.ndarray
    variance: float
    wander: Wander


def account_for(
    times: np.ndarray,
    signal: np.ndarray,
    weights: np.ndarray,
    limits: KnownLevels,
    delay: float,
    drift: np.ndarray | None = None,
) -> Account:
    """The arguments are those of `TimeAxis`."""

    def fitted(wander: Wander) -> tuple[Matches, np.ndarray]:
        if drift is None and len(times) <= _LONGEST_CACHED:
            axis = _cached_axis(times.tobytes(), weights.tobytes(), delay, wander)
        else:
            axis = TimeAxis(times, weights, delay, wander, drift)
        matches = match(axis, signal, limits)
        return matches, best_residuals(matches, signal)

    after = times >= 0
    matches, residuals = fitted(Wander())
    plain_residuals = (residuals * np.sqrt(weights))[after]
    variance, wander = noise_in(plain_residuals)
    if wander.step_variance:
        matches, residuals = fitted(wander)

    variance = _with_doubt(variance, matches.axis.binned(residuals), matches.axis)
    table_error = (_SHAPE_ERROR * np.ptp(signal[after])) ** 2 * len(times) + _TINY
    # The table's error is smooth, so bins that undo a wander shrink it too.
    table_error *= matches.axis.gain_on_level**2
    draws = draw(matches, limits, variance + _LEFT_IN_FIT**2 * table_error, variance + table_error)
    return Account(matches.axis, draws, plain_residuals, variance, wander)


def _with_doubt(variance: float, bins: np.ndarray, axis: TimeAxis) -> float:
    """Widened as Student's t is, or to the scatter of the `bins` if that is clearly more."""
    freedom = max(len(axis.times) - axis.before - FITTED, 1)
    between = len(bins) - FITTED - (len(axis.levels) - 1)
    scatter = float(bins @ bins)
    if between > 1 and scatter > variance * f_point(between, freedom, _USUAL):
        variance, freedom = scatter / between, between
    return variance * f_point(1, freedom, 0.95) / PLAUSIBLE


@functools.lru_cache(maxsize=4)
def _cached_axis(times: bytes, weights: bytes, delay: float, wander: Wander) -> TimeAxis:
    return TimeAxis(np.frombuffer(times), np.frombuffer(weights), delay, wander)
