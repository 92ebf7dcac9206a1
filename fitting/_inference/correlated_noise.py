"""Correlation of the noise along each axis of an array, and what it does to sums over it.

The correlation between two points is taken to be the product of those along the axes.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._optimise.noise import MOST_CORRELATION, SIGNIFICANT

# However slow the noise, a fit is not taken to have absorbed more of it than this.
_MOST_HIDDEN = 0.5


class Correlation(NamedTuple):
    """For each axis that has any, the correlation at every lag from 0."""

    by_axis: Mapping[int, np.ndarray]

    def times(self, array: np.ndarray) -> np.ndarray:
        """The correlation matrix times an array of the data's shape."""
        return self._filtered(array, 1.0)

    def drawn(self, residuals: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """New noise of unit variance, from standardised `residuals` with NaN where skipped."""
        shape = [size * (1 + (axis in self.by_axis)) for axis, size in enumerate(residuals.shape)]
        known = residuals[np.isfinite(residuals)]
        shocks = rng.choice((known - known.mean()) / (known.std() or 1), shape)
        return self._filtered(shocks, 0.5)

    def _filtered(self, array: np.ndarray, power: float) -> np.ndarray:
        """On a circle of twice the length, so that the ends do not meet."""
        for axis, lags in self.by_axis.items():
            spectrum = np.fft.rfft(np.concatenate([lags, [0], lags[:0:-1]])).real
            gain = spectrum if power == 1 else spectrum.clip(0) ** power
            transform = np.fft.rfft(np.moveaxis(array, axis, -1), 2 * len(lags))
            array = np.moveaxis(np.fft.irfft(transform * gain)[..., : len(lags)], -1, axis)
        return array


def correlation_in(
    residuals: np.ndarray, used: np.ndarray, fitted: float, least_variance: float
) -> Correlation:
    """From weighted residuals, to which `fitted` parameters were fitted."""
    count = used.sum()
    # The solver's own error is smooth, and is no noise.
    variance = np.sum(residuals**2) / count + 10 * least_variance
    measured = {}
    for axis in range(residuals.ndim):
        pairs = _lagged_sums(used.astype(float), axis).round()
        lags = _lagged_sums(residuals, axis) / pairs.clip(1) / variance
        if len(lags) > 1 and lags[1] * math.sqrt(abs(pairs[1])) > SIGNIFICANT:
            measured[axis] = (lags, pairs[1])

    # A fit absorbs the slow part of the noise, and so hides some of the correlation.
    inflation = math.prod(2 * _modelled(*own, 0).sum() - 1 for own in measured.values())
    hidden = min(fitted * max(inflation, 1) / count, _MOST_HIDDEN)
    return Correlation({axis: _modelled(*own, hidden) for axis, own in measured.items()})


def _lagged_sums(array: np.ndarray, axis: int) -> np.ndarray:
    rows = np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)
    power = np.abs(np.fft.rfft(rows, 2 * len(rows), axis=0)) ** 2
    return np.fft.irfft(power.sum(axis=1))[: len(rows)]


def _modelled(measured: np.ndarray, pairs: float, hidden: float) -> np.ndarray:
    """A geometric fall, unless the second lag shows otherwise. Then as measured, down to 0."""
    restored = measured + hidden * (1 - measured)
    first = min(measured[1], MOST_CORRELATION)
    partial = (measured[2] - first**2) / (1 - first**2) if len(measured) > 2 else 0
    if pairs * partial**2 < SIGNIFICANT**2:
        return min(restored[1], MOST_CORRELATION) ** np.arange(len(measured))
    kept = restored.clip(max=1) * np.logical_and.accumulate(measured > 0)
    return np.concatenate([[1], kept[1:]])
