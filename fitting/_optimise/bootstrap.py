"""Refit resampled data, with the noise's correlation kept."""

import numpy as np

from .descent import Task, descend
from .problem import Problem
from .solve import Solutions

# So many copies are held at once.
_AT_ONCE = 256
# Each descends to this gap.
_TOLERANCE = 1e-3


def resampled_fits(
    problem: Problem, solutions: Solutions, row: int, count: int, seed: int
) -> np.ndarray:
    """The coordinates fitted to `count` new copies of one data set.

    The correlation between neighbours is taken out of the residuals, what is left is
    resampled in blocks, which keep any longer memory, and the correlation is put back.
    """
    rng = np.random.default_rng(seed)
    sampling = problem.predictor.sampling
    best, noise = solutions.each[row][:2]
    residuals = solutions.residuals[row, sampling.scored]
    rho = noise.correlation
    used = np.flatnonzero(sampling.weights)
    shocks = residuals[1:] - rho * residuals[:-1]
    shocks = (shocks - shocks.mean()) * np.sqrt(residuals.size / noise.freedom)
    length = round(shocks.size ** (1 / 3))

    fits = []
    for done in range(0, count, _AT_ONCE):
        copies = min(_AT_ONCE, count - done)
        firsts = rng.integers(shocks.size, size=(copies, used.size // length + 1, 1))
        drawn = shocks[(firsts + np.arange(length)) % shocks.size].reshape(copies, -1)
        drawn[:, 0] /= np.sqrt(1 - rho**2)
        for k in range(1, used.size):
            drawn[:, k] += rho * drawn[:, k - 1]

        observed = np.tile(solutions.fitted[row], (copies, 1))
        observed[:, used] += drawn[:, : used.size] / sampling.weights[used]
        again = Problem(problem.predictor, observed, [problem.accuracy[row]] * copies)
        fits += descend(again, [Task(k, best.x) for k in range(copies)], _TOLERANCE)
    return np.array([found.x for found in fits])
