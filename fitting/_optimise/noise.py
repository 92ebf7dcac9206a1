"""How noisy the data are, judged by the residuals."""

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy import special

# The one-sided 0.1% point of the normal distribution.
SIGNIFICANT = 3.09
# The confidence asked of a test before a result is failed or doubted by it.
SURE = 0.999
# The 95% point of χ² for one parameter.
PLAUSIBLE = 3.84
# The solver's error can reach this many times its rms, and need not average out.
_WORST_OVER_RMS = 5
# Residuals as correlated as this are a misfit more than they are noise.
MOST_CORRELATION = 0.99
# However strong the correlation, the points count as at least this many independent ones.
FEWEST_INDEPENDENT = 4


class Noise(NamedTuple):
    """The noise of one data set.

    Attributes:
        variance: Of one point of unit weight.
        correlation: Between neighbouring residuals, or 0 if not significant.
        inflation: The factor by which that correlation inflates the variance of a mean.
        freedom: The degrees of freedom left.
        threshold: The rise in the sum of squares that marks the end of a 95% interval.
    """

    variance: float
    correlation: float
    inflation: float
    freedom: int
    threshold: float

    def along(self, influence: np.ndarray) -> "Noise":
        """The AR(1) noise of an estimate that sums the points with these weights.

        One that rests on a few neighbouring frames, as D does in a fast recovery, has its
        variance inflated less than the mean of them all.
        """
        power = np.abs(np.fft.rfft(influence, 2 * influence.size)) ** 2
        lagged = np.fft.irfft(power)[: influence.size]
        memory = lagged @ self.correlation ** np.arange(influence.size)
        inflation = min(max(2 * memory / (lagged[0] or 1) - 1, 1), self.inflation)
        threshold = self.threshold * inflation / self.inflation
        return self._replace(inflation=inflation, threshold=threshold)


def estimate_noise(
    squares: float, lagged: float, count: int, fitted: int, accuracy: float
) -> Noise:
    """From the sums of r[i]² and r[i] r[i+1] over `count` weighted residuals."""
    freedom = max(count - fitted, 1)
    # An error of the model follows the curve, so it does not average out.
    systematic = count * accuracy**2
    correlation = lagged / (squares + 10 * systematic)
    inflation = 1.0
    if correlation > SIGNIFICANT / math.sqrt(count):
        # A fit absorbs the slow part of the noise, and so hides some of the correlation.
        hidden = (fitted * (1 + correlation) + 2 * correlation) / count
        correlation = min(correlation + hidden, MOST_CORRELATION)
        inflation = min((1 + correlation) / (1 - correlation), max(count / FEWEST_INDEPENDENT, 1))
    else:
        correlation = 0.0

    variance = squares / freedom
    independent = max(round(count / inflation) - fitted, min(freedom, 3))
    threshold = f_point(1, independent, 0.95) * variance * inflation + systematic
    return Noise(variance, correlation, inflation, freedom, threshold)


def solver_variance(accuracy: float) -> float:
    """The squared residual of a point that a solver with this rms error could cause alone."""
    return (_WORST_OVER_RMS * accuracy) ** 2


@functools.lru_cache(maxsize=4096)
def f_point(added: int, freedom: float, level: float) -> float:
    """The fall in the sum of squares, in variances, that `added` parameters reach by
    chance no more than 1 - `level` of the time."""
    return added * float(special.fdtri(added, freedom, level))
