"""Take the noise out of a picture of the sample, and keep its edges.

scikit-image has this too, and the tests compare the two. Importing it there loads all of SciPy's
statistics, which takes a tenth of a small movie's whole run.
"""

import numpy as np

# The search ends when a round changes the cost by this share of the first, or after so many.
_SETTLED, _MOST_ROUNDS = 2e-4, 200


def denoised(light: np.ndarray, weight: float) -> np.ndarray:
    """By total variation, after Chambolle (2004). The `weight` is about the noise."""
    axes = range(light.ndim)
    step = 1 / (2 * light.ndim)
    flux = np.zeros((light.ndim, *light.shape))
    costs = []
    for _ in range(_MOST_ROUNDS):
        change = -sum(np.diff(flux[axis], axis=axis, prepend=0) for axis in axes)
        clean = light + change
        slopes = np.array([np.diff(clean, axis=k, append=clean.take([-1], k)) for k in axes])
        steepness = np.sqrt(np.sum(slopes**2, axis=0))
        costs.append(np.sum(change**2 + weight * steepness))
        if len(costs) > 1 and abs(costs[-1] - costs[-2]) <= _SETTLED * costs[0]:
            break
        flux = (flux - step * slopes) / (1 + step / weight * steepness)
    return clean
