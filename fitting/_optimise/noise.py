"""How noisy the data are, judged by the residuals."""

from typing import NamedTuple

import numpy as np
from scipy import special

# The one-sided 0.1% point of the normal distribution.
_SIGNIFICANT = 3.09


class Noise(NamedTuple):
    """For each data set.

    Attributes:
        variance: Of one point of unit weight.
        correlation: Between neighbouring residuals, or 0 if not significant.
        inflation: The factor by which that correlation inflates a variance.
        freedom: The degrees of freedom left.
        threshold: The rise in the sum of squares that marks the end of a 95% interval.
    """

    variance: np.ndarray
    correlation: np.ndarray
    inflation: np.ndarray
    freedom: int
    threshold: np.ndarray


def estimate_noise(residuals: np.ndarray, fitted: int, accuracy: np.ndarray) -> Noise:
    """From weighted residuals, one data set a row, after `fitted` parameters."""
    count = residuals.shape[-1]
    freedom = max(count - fitted, 1)
    squares = np.vecdot(residuals, residuals)
    # An error of the model that follows the curve does not average out.
    systematic = count * accuracy**2

    lagged = np.vecdot(residuals[:, 1:], residuals[:, :-1]) / (squares + 10 * systematic)
    # A fit absorbs the slow part of the noise, and so hides some of the correlation.
    unbiased = np.minimum(lagged + (fitted * (1 + lagged) + 2 * lagged) / count, 0.99)
    correlation = np.where(lagged > _SIGNIFICANT / count**0.5, unbiased, 0)
    inflation = np.minimum((1 + correlation) / (1 - correlation), max(count / 4, 1))

    variance = squares / freedom
    quantile = special.stdtrit(np.maximum(count / inflation - fitted, min(freedom, 3)), 0.975)
    threshold = quantile**2 * variance * inflation + systematic
    return Noise(variance, correlation, inflation, freedom, threshold)
