"""How far the parts of a movie disagree about its parameters."""

import numpy as np

from ..scene.thresholds import UNUSUAL

# The frames make this many stretches, which lengthen as the recovery slows.
_STRETCHES = 4
# A part that holds more than this share of the information is not scaled up any further.
_MOST_LEVERAGE = 0.8
# A misfit is worth a warning if it gives D this standard error, and so could move it by a fifth.
# The interval holds a lesser one in silence, as even a good bilayer has that much.
MATTERS = 0.1


def disagreement(influence: np.ndarray, residuals: np.ndarray) -> float:
    """The variance of a coordinate, if whole columns or else whole stretches of time err together.

    Both arrays have a row for each time, from before the bleach on, and a column for each
    mode or ring. `influence` is how far each weighted residual moves the coordinate.
    """
    pulls = influence * residuals
    information = influence**2
    starts = np.unique(np.geomspace(1, len(pulls), _STRETCHES, endpoint=False).astype(int))
    return max(
        clustered_variance(pulls.sum(axis=0), information.sum(axis=0)),
        clustered_variance(*(np.add.reduceat(a.sum(axis=1), starts) for a in (pulls, information))),
    )


def clustered_variance(pulls: np.ndarray, information: np.ndarray) -> float:
    """The sandwich estimate of a coordinate's variance, if whole clusters of points err together.

    Args:
        pulls: How far the residuals of each cluster move the coordinate.
        information: How much each cluster says of it, in any unit.
    """
    leverage = information / (information.sum() or 1)
    # The fit has already moved towards a cluster by its leverage.
    return float(np.sum(pulls**2 / (1 - leverage.clip(max=_MOST_LEVERAGE))))


def misfit_matters(between: float, by_noise: float) -> bool:
    """Whether clusters put far more variance on the log of the main parameter than noise does."""
    return between > max(MATTERS**2, UNUSUAL**2 * by_noise)
