"""How a droplet would fade if it had not been bleached. Fading mimics a lower permeability."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import TINY
from ..._bleach import frame_noise
from ..._optimise.noise import estimate_noise
from .binned import BinnedMovie
from .thresholds import CERTAIN

# Droplets fade alike, but only to about this share of the rate: they lie in other light.
_UNLIKE = 0.05
# With nothing to go by, the signal is taken to change by about a factor of e over the movie.
_UNKNOWN = 1.0


class Fading(NamedTuple):
    """A `rate` in 1/s with its standard `error`.

    `source` says mainly where it was seen, and is empty if nowhere.
    """

    rate: float
    error: float
    source: str


def measure_fading(
    binned: BinnedMovie,
    used: np.ndarray,
    neighbours: list[np.ndarray],
    dilute: np.ndarray | None,
    activation: bool,
) -> Fading:
    """The fading of the body with the `used` pixels, from all that shows it.

    That is its own first rows, the light of any unbleached `neighbours`, and the `dilute` phase.
    """
    times = binned.times
    counts = binned.counts
    found = [Fading(0.0, _UNKNOWN / np.ptp(times), "")]
    if neighbours:
        each = [_trend(times, light[: len(times)], counts, binned.before) for light in neighbours]
        pooled = _pooled(each)
        scatter = np.std([f.rate for f in each], ddof=1) if len(each) > 1 else 0.0
        error = math.hypot(pooled.error, scatter, _UNLIKE * pooled.rate)
        source = f"{len(each)} unbleached droplet{'s' * (len(each) > 1)}"
        found.append(pooled._replace(error=error, source=source))
    if dilute is not None:
        dilute = dilute[: len(times)]
        if dilute.min() > CERTAIN * frame_noise(dilute):
            trend = _trend(times, dilute, counts, binned.before)
            error = math.hypot(trend.error, _UNLIKE * trend.rate)
            found.append(trend._replace(error=error, source="the dilute phase"))
    if binned.before > 1 and not activation:
        found.append(_before_bleach(binned, used))
    return _pooled(found)


def _pooled(estimates: list[Fading]) -> Fading:
    """The weighted mean of estimates, whose error also holds any disagreement between them."""
    rates, weights = np.array([(f.rate, (f.error + TINY) ** -2) for f in estimates]).T
    rate = float(np.average(rates, weights=weights))
    disagreement = weights @ (rates - rate) ** 2 / max(len(rates) - 1, 1)
    error = math.sqrt(max(disagreement, 1) / weights.sum())
    return estimates[int(weights.argmax())]._replace(rate=rate, error=error)


def _trend(times: np.ndarray, light: np.ndarray, counts: np.ndarray, before: int) -> Fading:
    """The fading of a reference after the bleach, which may have grazed it."""
    logs = np.log(light[before:])
    after = times[before:]
    weights = np.sqrt(counts[before:])
    terms, covariance = np.polyfit(after, logs, 1, w=weights, cov=True)
    left = logs - np.polyval(terms, after)
    inflation = estimate_noise(left @ left, left[1:] @ left[:-1], len(left), 2, 1e-12).inflation
    return Fading(-terms[0], math.sqrt(covariance[0, 0] * inflation), "")


def _before_bleach(binned: BinnedMovie, used: np.ndarray) -> Fading:
    """A few rows say little of their own scatter, so the noise of the pixels sets its least."""
    times = binned.times[: binned.before]
    images = binned.images[: binned.before]
    light = images[:, used].mean(axis=1)
    noise = np.std((images[1] - images[0])[used]) / math.sqrt(2 * used.sum()) / light.mean()
    terms = np.polyfit(times, np.log(light), 1)
    squares = np.sum((np.log(light) - np.polyval(terms, times)) ** 2)
    after = binned.images[binned.before :, used].mean(axis=1)
    flicker = frame_noise(after[len(after) // 2 :]) / light.mean()
    variance = max(noise**2, flicker**2, squares / max(len(times) - 2, 1))
    error = math.sqrt(variance / np.sum((times - times.mean()) ** 2))
    return Fading(-terms[0], error, "the frames before the bleach")
