"""Measure one normalised curve."""

import math
from typing import NamedTuple

import numpy as np

from .._optimise.noise import PLAUSIBLE, Noise, estimate_noise
from .._results.parts import Curve, Estimate, Levels, Measurement
from .account import Account, account_for
from .draws import FITTED, KnownLevels, drawn_curves
from .regained import end_of, most_averaged, regained_at
from .unfading import unfading

# Fewer frames after the bleach cannot show a start, a rise, a half time and their noise.
FEWEST_FRAMES = 6
# One draw in so many makes the smooth curve and its band.
_STRIDE = 16
# An interval that comes within this factor of the fastest half time tried has no lower end.
_NEAR_FASTEST = 2
_TINY = 1e-30


class Conditions(NamedTuple):
    """How a curve was recorded.

    Attributes:
        limits: What is known of its levels.
        delay: The seconds from the bleach to time 0.
        fading: The rate at which it fades, in 1/s.
        fits_fading: Whether that rate is only a first guess.
        at: The time of the share regained. The default is the end.
    """

    limits: KnownLevels = KnownLevels()
    delay: float = 0.0
    fading: float = 0.0
    fits_fading: bool = False
    at: float | None = None


class MeasuredCurve(NamedTuple):
    """A measurement, with what its warnings and its figure need.

    Attributes:
        measurement: The figures.
        band: The half width of its smooth curve's 95% band.
        early: The share of the recovery that is over by the second frame.
        wander: The rms of what is too slow for noise, as a share of the rise.
        least_squares: The weighted squares that the best shape leaves after the bleach.
        frame_variance: That of a frame's own error.
        noise: All that the best shape leaves, as a model's fit would judge it.
    """

    measurement: Measurement
    band: np.ndarray
    early: float
    wander: float
    least_squares: float
    frame_variance: float
    noise: Noise


def measure(curve: Curve, recording: Conditions) -> MeasuredCurve:
    """Of the observed values of `curve`. Its fit is only a first guess at any fading."""
    account, fading = _account_of(curve, recording)
    axis, draws, residuals = account.axis, account.draws, account.residuals
    faded = drawn_curves(axis, draws, _STRIDE) / unfading(fading, curve.times)
    smooth, levels = faded.mean(axis=0), _levels(account, fading, recording.fits_fading)
    start, baseline, limits = draws.levels[0], draws.baseline, recording.limits
    rise = _estimate(draws.rise).value or _TINY
    risen = (smooth * unfading(levels.fading, curve.times) - levels.start) / rise
    early, complete = risen[[axis.before + 1, -1]].clip(0, 1).tolist()
    with np.errstate(divide="ignore", invalid="ignore"):
        mobile = _estimate(draws.rise / (baseline - start) / limits.refill)
        depth = _estimate(start - baseline if limits.is_activation else 1 - start / baseline)

    t_half = _estimate(draws.t_half, "s")
    if t_half.low < _NEAR_FASTEST * axis.fastest:
        t_half = Estimate(high=t_half.high, unit="s")
    if t_half.high > axis.elapsed[-1]:  # Half way may lie beyond the last frame.
        t_half = Estimate(low=t_half.low, unit="s")
        mobile = Estimate(low=mobile.low if mobile.low > 0 else -math.inf)
    at = end_of(curve.times) if recording.at is None else recording.at
    regained = regained_at(at, curve, smooth, levels)

    squares, count = float(residuals @ residuals), len(residuals)
    slow_squares = max(squares - count * account.variance, 0) if account.wander.step_variance else 0
    return MeasuredCurve(
        Measurement(t_half, mobile, depth, regained, at, complete, levels, smooth),
        band=math.sqrt(PLAUSIBLE) * faded.std(axis=0),
        early=early,
        wander=math.sqrt(slow_squares / count) / abs(rise),
        least_squares=squares,
        frame_variance=account.variance,
        noise=estimate_noise(squares, float(residuals[1:] @ residuals[:-1]), count, FITTED, _TINY),
    )


def _account_of(curve: Curve, recording: Conditions) -> tuple[Account, float]:
    """That of the curve with its fading taken out, and the rate that was."""
    times = curve.times
    weights = np.ones(len(times)) if curve.weights is None else curve.weights
    weights = weights / weights[times >= 0].mean()

    def unfaded(rate: float, guess: np.ndarray | None = None) -> Account:
        factor = unfading(rate, times)
        drift = None if guess is None else -times * guess * factor
        signal, own_weights = curve.observed * factor, weights / factor**2
        return account_for(times, signal, own_weights, recording.limits, recording.delay, drift)

    if not recording.fits_fading:
        return unfaded(recording.fading), recording.fading
    # Fading enters as a straight correction to a guess, so a second pass improves on the first.
    rough = unfaded(recording.fading, curve.fitted)
    guess = drawn_curves(rough.axis, rough.draws, _STRIDE).mean(axis=0)
    rate = recording.fading + float(np.median(rough.draws.levels[-1]))
    return unfaded(rate, guess / unfading(recording.fading, times)), rate


def _levels(account: Account, fading: float, fits_fading: bool) -> Levels:
    draws, frames = account.draws, len(account.residuals)
    start, baseline = draws.levels[0], draws.baseline
    more_fading = draws.levels[-1] if fits_fading else np.zeros(1)
    # An error that both levels share is the wander's, and moves no share between them.
    covariance = np.cov(start, baseline)
    start_error, baseline_error = np.sqrt((covariance.diagonal() - covariance[0, 1]).clip(0))
    noise = math.sqrt(account.variance)
    return Levels(
        start=float(start.mean()),
        start_error=float(start_error),
        baseline=float(baseline.mean()),
        baseline_error=float(baseline_error),
        fading=fading + float(more_fading.mean()),
        fading_error=float(more_fading.std()),
        noise=noise,
        wander=noise * account.wander.spread_over(frames, most_averaged(frames)),
    )


def _estimate(values: np.ndarray, unit: str = "") -> Estimate:
    """The median and the middle 95% of the draws."""
    if not np.isfinite(values).all():
        return Estimate(unit=unit)
    ranks = np.array([0.025, 0.5, 0.975]) * len(values) - 0.5
    low, value, high = np.interp(ranks, np.arange(len(values)), np.sort(values)).tolist()
    return Estimate(value, low, high, unit, (high - low) / (2 * math.sqrt(PLAUSIBLE)))
