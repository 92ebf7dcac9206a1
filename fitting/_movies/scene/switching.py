"""Reversible bleaching: a share of what the bleach turned off comes back by itself.

A share r that returns at the rate k multiplies the whole bleach, mobile or not, by
1 - r + r exp(-kt). Diffusion keeps a closed cell's total light, so the total shows both.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..._bleach import frame_noise
from ..._optimise.noise import estimate_noise
from .binned import BinnedMovie

# The return is real if it lowers χ² by this much, which chance does once in 1000.
_CLEAR_RETURN = 12
# The return and the fading have five unknowns, which take this many rows.
_FEWEST_ROWS = 12
# More than this share is exchange with the outside, as no fluorophore returns so fully.
_MOST_RETURNED = 0.4
# A lamp or a focus drifts unevenly by about this share of the light over a movie.
_LAMP_DRIFT = 0.002


class Switching(NamedTuple):
    """The `share` that returns, with its standard `error`, and its `rate` in 1/s.

    Attributes:
        still_dark: For each row, the share of the bleach that has not returned.
        doubts: A row for each independent error: the share by which one standard deviation
            moves that.
        gains: How bright each row would be with no bleach.
    """

    share: float
    error: float
    rate: float
    still_dark: np.ndarray
    doubts: np.ndarray
    gains: np.ndarray

    def undone(self, binned: BinnedMovie, light: np.ndarray) -> BinnedMovie:
        """The movie as if nothing returned."""
        unbleached = self.gains[:, None, None] * light
        images = unbleached - (unbleached - binned.images) / self.still_dark[:, None, None]
        return binned._replace(images=images.astype(np.float32))


def find_switching(binned: BinnedMovie, inside: np.ndarray, bleached: float) -> Switching | None:
    """Any reversible bleaching in a closed cell that lost the share `bleached` of its light."""
    first = binned.before
    totals = binned.mean_in(inside)
    if not first or len(totals) - first < _FEWEST_ROWS or totals.min() <= 0 or not 0 < bleached < 1:
        return None
    since = (binned.times - binned.times[first]).clip(0)
    is_after = binned.times >= 0
    without_trend = _without_fading(binned, np.log(totals))

    def still_dark(x: np.ndarray) -> np.ndarray:
        return 1 - x[0] + x[0] * np.exp(-math.exp(x[1]) * since)

    def residuals(x: np.ndarray) -> np.ndarray:
        return without_trend @ np.log(totals / (1 - bleached * is_after * still_dark(x)))

    slowest, fastest = np.log([1 / since[-1], 2 / since[first + 1]])
    starts = [np.array([0.1, log_rate]) for log_rate in np.linspace(slowest, fastest, 6)[1:-1]]
    bounds = ([0, slowest], [1, fastest])
    found = min((least_squares(residuals, x, bounds=bounds) for x in starts), key=lambda f: f.cost)
    noise = estimate_noise(2 * found.cost, found.fun[1:] @ found.fun[:-1], len(totals), 5, 1e-14)
    variance = noise.variance * noise.inflation
    gained = np.sum(residuals(np.zeros(2)) ** 2) - 2 * found.cost
    share = float(found.x[0])
    rate = math.exp(found.x[1])
    if gained < _CLEAR_RETURN * variance or share > _MOST_RETURNED:
        return None

    covariance = variance * np.linalg.pinv(found.jac.T @ found.jac)
    variances, directions = np.linalg.eigh(covariance)
    best = still_dark(found.x)
    doubts = [still_dark(found.x + step) / best - 1 for step in (directions * np.sqrt(variances)).T]
    gains = totals / (1 - bleached * is_after * best)
    gains /= np.average(totals[:first], weights=binned.counts[:first])
    return Switching(share, math.sqrt(covariance[0, 0]), rate, best, np.array(doubts), gains)


def _without_fading(binned: BinnedMovie, logs: np.ndarray) -> np.ndarray:
    """The matrix that takes from `logs` what fading explains, and evens out their noise."""
    # Fading goes by the frame, and the step at the bleach is free, as the light may flicker.
    exposures = np.array([frames.mean() for frames in binned.frames])
    exposures = (exposures - exposures[0]) / np.ptp(exposures)
    trend = np.column_stack([np.ones(len(logs)), exposures, binned.times >= 0])
    # It need not be exponential: one that is straight bends by half the square of what it takes.
    bend = exposures**2 * ((logs[binned.before] - logs[-1]) ** 2 / 2 + _LAMP_DRIFT)
    noise = frame_noise(logs[binned.before :]) ** 2 * np.median(binned.counts) / binned.counts
    whitener = np.linalg.inv(np.linalg.cholesky(np.diag(noise + 1e-12) + np.outer(bend, bend)))
    trend = whitener @ trend
    return whitener - trend @ np.linalg.pinv(trend) @ whitener
