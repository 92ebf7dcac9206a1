"""Intervals from refitting resampled data, with the noise's correlation kept."""

import numpy as np

from .descent import CONVERGED, Problem, descend
from .solve import Solution


def resampled_fits(
    problem: Problem, solution: Solution, row: int, count: int, seed: int
) -> np.ndarray:
    """The coordinates fitted to `count` new copies of one data set.

    The correlation between neighbours is taken out of the residuals, what is left is
    resampled in blocks, which keep any longer memory, and the correlation is put back.
    """
    rng = np.random.default_rng(seed)
    weights, fitted = problem.weights[row], solution.fitted[row]
    residuals = (weights * (problem.observed[row] - fitted))[problem.scored]
    rho, used = solution.noise.correlation[row], np.flatnonzero(weights)

    shocks = residuals[1:] - rho * residuals[:-1]
    shocks = (shocks - shocks.mean()) * np.sqrt(residuals.size / solution.noise.freedom)
    length = round(shocks.size ** (1 / 3))
    firsts = rng.integers(shocks.size, size=(count, used.size // length + 1, 1))
    noise = shocks[(firsts + np.arange(length)) % shocks.size].reshape(count, -1)
    noise[:, 0] /= np.sqrt(1 - rho**2)
    for k in range(1, used.size):
        noise[:, k] += rho * noise[:, k - 1]

    observed = np.tile(fitted, (count, 1))
    observed[:, used] += noise[:, : used.size] / weights[used]
    copies = problem._replace(
        observed=observed,
        weights=np.broadcast_to(weights, observed.shape),
        accuracy=np.full(count, problem.accuracy[row]),
    )
    found = descend(copies, np.arange(count), solution.best.x[[row] * count], tolerance=CONVERGED)
    return found.x
