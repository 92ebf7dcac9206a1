"""A living cell's texture shifts all the time, which makes every mode wander.

That is modelled as a random walk beside the shot noise. The fit then leans on the quick
changes after the bleach, and not on slow ones that the cell would have made anyway.
"""

import numpy as np
from scipy import linalg

from ..._arrays import TINY
from ..._models.kinetics import DIFFUSION
from .mode_likelihood import ModeData, evaluated, less_line
from .rough_fit import RoughFit

# The walk and the fit are found in turn this often.
WANDER_ROUNDS = 2
# The variances of the walk that are tried, for one frame interval and over the shot noise's.
_STRENGTHS = np.geomspace(0.01, 1000, 11)
# The walk is real if it lowers the median mode's -2 log likelihood by this much.
_CLEAR_GAIN = 3
# A misfit is described by a polynomial in log λ with this many terms.
_MISFIT_TERMS = 4


def with_wander(plain: RoughFit, earlier: np.ndarray) -> np.ndarray | None:
    """The whitener for the likeliest walk, or None if shot noise explains the residuals."""
    data = plain.data
    fit = evaluated(DIFFUSION, plain.values, data)
    left = (data.observed - fit.fitted) * fit.totals
    # A wrong kinetic model leaves residuals in proportion to the bleach, and smooth in λ.
    counted = data.is_fitted > 0
    log_rates = np.log(data.eigenvalues[counted])
    misfits = fit.pattern[counted, None] * np.vander(log_rates - log_rates.mean(), _MISFIT_TERMS)
    left[:, counted] -= (misfits @ np.linalg.lstsq(misfits, left[:, counted].T)[0]).T
    rows = np.count_nonzero(data.weights) - 2

    def costs(whitener: np.ndarray) -> np.ndarray:
        """-2 log of each mode's restricted likelihood, with a variance of its own."""
        trial = data._replace(whitener=whitener)
        squares = np.sum(less_line(left, fit.shapes, trial, fit.totals) ** 2, axis=0)
        of_pattern = np.sum(less_line(fit.shapes, 0 * left, trial, fit.totals) ** 2, axis=0)
        of_level = np.sum((whitener @ (1 / fit.totals)) ** 2)
        volume = np.log(np.diag(whitener)[data.weights > 0]).sum()
        return (rows * np.log(squares + TINY) + np.log(of_pattern * of_level + TINY) - 2 * volume)[
            counted
        ]

    whiteners = [_whitener(data, earlier, strength) for strength in _STRENGTHS]
    gains = np.median(costs(np.diag(data.weights)) - [costs(w) for w in whiteners], axis=1)
    return whiteners[gains.argmax()] if gains.max() > _CLEAR_GAIN else None


def _whitener(data: ModeData, earlier: np.ndarray, strength: float) -> np.ndarray:
    after = data.elapsed[1:] - data.elapsed[1]
    used = data.weights > 0
    step = after[1] - after[0]
    # The mean of the pre-bleach frames has wandered as far as one a third of the way back.
    start = earlier[-1] - np.ptp(earlier) / 3 if earlier.size else after[0] - step
    since = (np.append(start, after) - start)[used] / step
    covariance = np.diag(data.weights[used] ** -2) + strength * np.minimum.outer(since, since)
    whitener = np.zeros((len(used), len(used)))
    whitener[np.ix_(used, used)] = linalg.inv(linalg.cholesky(covariance, lower=True))
    return whitener
