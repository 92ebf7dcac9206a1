"""Measure normalised curves."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._arrays import TINY
from .._optimise.noise import PLAUSIBLE, Noise, estimate_noise
from .._results.parts import Curve, Estimate, Levels, Measurement
from .account import Account, accounts_for
from .draws import Draws, KnownLevels, drawn_curves
from .matches import FITTED
from .regained import each_regained_at, end_of, most_averaged
from .templates import fastest_half_time
from .unfading import unfading

# Fewer frames after the bleach cannot show a start, a rise, a half time and their noise.
FEWEST_FRAMES = 6
# One draw in so many makes the smooth curve and its band.
_STRIDE = 16
# An interval that comes within this factor of the fastest half time tried has no lower end.
_NEAR_FASTEST = 2
# More curves than this at a time would outgrow the processor's cache.
_TOGETHER = 32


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
    """Measure the observed values of a `curve`. Its fit is only a first guess at any fading."""
    return measure_each([curve], [recording])[0]


def measure_each(curves: Sequence[Curve], recordings: Sequence[Conditions]) -> list[MeasuredCurve]:
    """Measure `curves` with the same times and weights, faster than one by one."""
    measured = _each_by_shapes(curves, recordings, is_bounded=False)
    # Where the shapes agree that half way lies within the recording, no bound would matter.
    rows = [
        k
        for k, own in enumerate(measured)
        if own.measurement.t_half.high > _length_of(curves[k], recordings[k])
    ]
    bounded = _each_by_shapes([curves[k] for k in rows], [recordings[k] for k in rows], True)
    for k, own in zip(rows, bounded, strict=True):
        measured[k] = _of_what_is_mobile(measured[k], own, _length_of(curves[k], recordings[k]))
    return [_within_reach(own, curves[k], recordings[k]) for k, own in enumerate(measured)]


def _length_of(curve: Curve, recording: Conditions) -> float:
    return float(curve.times[-1]) + recording.delay


def _of_what_is_mobile(free: MeasuredCurve, bounded: MeasuredCurve, length: float) -> MeasuredCurve:
    """Mobile is what comes back with a half time no longer than the `length` of the recording.

    Where the shapes that are `free` to be slower mostly are, the interval of t½ holds them too.
    """
    figures = bounded.measurement
    t_half = figures.t_half
    unbounded = free.measurement.t_half
    if figures.mobile_fraction.low <= 0:
        t_half = Estimate(unit="s")
    elif unbounded.low > length:
        t_half = Estimate(low=unbounded.low, unit="s")
    elif unbounded.value > length or math.isfinite(unbounded.high):
        t_half = replace(t_half, high=unbounded.high)
    own = replace(
        free.measurement,
        t_half=t_half,
        mobile_fraction=figures.mobile_fraction,
        complete=figures.complete,
    )
    return free._replace(measurement=own, early=bounded.early)


def _each_by_shapes(
    curves: Sequence[Curve], recordings: Sequence[Conditions], is_bounded: bool
) -> list[MeasuredCurve]:
    alike = defaultdict(list)
    for k, recording in enumerate(recordings):
        # A fading that is fitted gives a curve its own weights. A repr equates unknown baselines.
        alike[k if recording.fits_fading else repr(recording)].append(k)
    measured: dict[int, MeasuredCurve] = {}
    for members in alike.values():
        for start in range(0, len(members), _TOGETHER):
            rows = members[start : start + _TOGETHER]
            recording = recordings[rows[0]]
            accounts, fading = _accounts_of([curves[k] for k in rows], recording, is_bounded)
            for account in accounts:
                own = [rows[row] for row in account.rows]
                found = _measured([curves[k] for k in own], account, recording, fading)
                measured.update(zip(own, found, strict=True))
    return [measured[k] for k in range(len(curves))]


def _measured(
    curves: Sequence[Curve], account: Account, recording: Conditions, fading: float
) -> list[MeasuredCurve]:
    axis = account.axis
    draws = account.draws
    times = curves[0].times
    drawn = drawn_curves(axis, draws, _STRIDE)
    kept = 1 / unfading(fading, times)
    smooth = drawn.mean(axis=1) * kept
    bands = math.sqrt(PLAUSIBLE) * drawn.std(axis=1) * kept

    levels = _levels(account, fading, recording.fits_fading)
    at = end_of(times) if recording.at is None else recording.at
    regained = each_regained_at(at, curves, smooth, levels)
    ends = [axis.before + 1, -1]
    unfaded_ends = smooth[:, ends] * unfading([own.fading for own in levels], times[ends])

    measured = []
    for k, (rise, t_half, mobile, depth) in enumerate(_figures(draws, recording.limits)):
        rise_or_tiny = rise.value or TINY
        early, complete = ((unfaded_ends[k] - levels[k].start) / rise_or_tiny).clip(0, 1).tolist()
        own = Measurement(t_half, mobile, depth, regained[k], at, complete, levels[k], smooth[k])
        measured.append(_with_noise(own, bands[k], early, account, k, rise_or_tiny))
    return measured


def _accounts_of(
    curves: Sequence[Curve], recording: Conditions, is_bounded: bool
) -> tuple[list[Account], float]:
    """The accounts of the curves with their fading taken out, and the rate of that fading."""
    times = curves[0].times
    signals = np.array([curve.observed for curve in curves])
    weights = np.ones(len(times)) if curves[0].weights is None else curves[0].weights
    weights = weights / weights[times >= 0].mean()

    def unfaded(rate: float, guess: np.ndarray | None = None) -> list[Account]:
        factor = unfading(rate, times)
        drift = None if guess is None else -times * guess * factor
        limits = recording.limits
        delay = recording.delay
        return accounts_for(
            times, signals * factor, weights / factor**2, limits, delay, drift, is_bounded
        )

    if not recording.fits_fading:
        return unfaded(recording.fading), recording.fading
    # Fading enters as a straight correction to a guess, so a second pass improves on the first.
    (rough,) = unfaded(recording.fading, curves[0].fitted)
    guess = drawn_curves(rough.axis, rough.draws, _STRIDE)[0].mean(axis=0)
    rate = recording.fading + float(np.median(rough.draws.levels[0, -1]))
    return unfaded(rate, guess / unfading(recording.fading, times)), rate


def _figures(draws: Draws, limits: KnownLevels) -> list[list[Estimate]]:
    """The rise, t½, mobile fraction and depth of each curve: the median and the middle 95%."""
    start = draws.levels[:, 0]
    baseline = draws.baseline
    with np.errstate(divide="ignore", invalid="ignore"):
        mobile = draws.rise / (baseline - start) / limits.refill
        depth = start - baseline if limits.is_activation else 1 - start / baseline
        ordered = np.sort(np.stack([draws.rise, draws.t_half, mobile, depth], axis=1))
        below, beyond = np.divmod(np.array([0.025, 0.5, 0.975]) * ordered.shape[-1] - 0.5, 1)
        ranks = below.astype(int)
        points = (1 - beyond) * ordered[..., ranks] + beyond * ordered[..., ranks + 1]
    points[~np.isfinite(ordered[..., [0, -1]]).all(axis=-1)] = np.nan
    return [list(map(_estimate, own, ("", "s", "", ""))) for own in points.tolist()]


def _estimate(points: list[float], unit: str) -> Estimate:
    low, value, high = points
    if math.isnan(value):
        return Estimate(unit=unit)
    return Estimate(value, low, high, unit, (high - low) / (2 * math.sqrt(PLAUSIBLE)))


def _within_reach(measured: MeasuredCurve, curve: Curve, recording: Conditions) -> MeasuredCurve:
    """t½ has no lower limit where half way may lie before the first frames."""
    t_half = measured.measurement.t_half
    if not t_half.low < _NEAR_FASTEST * fastest_half_time(curve.times, recording.delay):
        return measured
    limit = Estimate(high=t_half.high, unit="s")
    return measured._replace(measurement=replace(measured.measurement, t_half=limit))


def _levels(account: Account, fading: float, fits_fading: bool) -> list[Levels]:
    draws = account.draws
    frames = account.residuals.shape[1]
    start = draws.levels[:, 0]
    baseline = draws.baseline
    more_fading = draws.levels[:, -1] if fits_fading else np.zeros_like(start)
    drawn = np.stack([start, baseline, more_fading], axis=1)
    means = drawn.mean(axis=2)
    deviations = drawn - means[..., None]
    variances = np.vecdot(deviations, deviations)
    # An error that both levels share is the wander's, and moves no share between them.
    variances[:, :2] -= np.vecdot(deviations[:, 0], deviations[:, 1])[:, None]
    errors = np.sqrt(variances.clip(0) / (start.shape[1] - 1))

    wander = account.wander.spread_over(frames, most_averaged(frames))
    noises = map(math.sqrt, account.variances)
    return [
        Levels(
            start=mean[0],
            start_error=error[0],
            baseline=mean[1],
            baseline_error=error[1],
            fading=fading + mean[2],
            fading_error=error[2],
            noise=noise,
            wander=noise * wander,
        )
        for mean, error, noise in zip(means.tolist(), errors.tolist(), noises, strict=True)
    ]


def _with_noise(
    measurement: Measurement,
    band: np.ndarray,
    early: float,
    account: Account,
    row: int,
    rise: float,
) -> MeasuredCurve:
    residuals = account.residuals[row]
    variance = account.variances[row]
    squares = float(residuals @ residuals)
    count = len(residuals)
    slow_squares = max(squares - count * variance, 0) if account.wander.step_variance else 0
    return MeasuredCurve(
        measurement,
        band,
        early,
        wander=math.sqrt(slow_squares / count) / abs(rise),
        least_squares=squares,
        frame_variance=variance,
        noise=estimate_noise(squares, float(residuals[1:] @ residuals[:-1]), count, FITTED, TINY),
    )
