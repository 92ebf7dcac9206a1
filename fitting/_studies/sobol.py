"""Sobol' indices of a model whose output may be a whole curve or picture."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

# The errors come from the scatter of this many independent scramblings of the points.
_SCRAMBLINGS = 8


class SobolIndices(NamedTuple):
    """Each is an array over the parameters."""

    first_order: np.ndarray
    total: np.ndarray
    first_order_errors: np.ndarray
    total_errors: np.ndarray


def sobol_indices(
    evaluate: Callable[[np.ndarray], np.ndarray], parameters: int, samples: int, seed: int
) -> SobolIndices:
    """`evaluate` takes points of the unit cube as rows, and gives a row of outputs for each.

    The index of several outputs is the mean of their own, weighted by their variances.
    """
    from scipy import stats

    rng = np.random.default_rng(seed)
    # Sobol' points are even only in runs whose length is a power of 2.
    power = max(2, math.ceil(math.log2(samples / 2)))
    parts = []
    wholes = []
    for _ in range(_SCRAMBLINGS):
        a, b = np.hsplit(stats.qmc.Sobol(2 * parameters, seed=rng).random_base2(power), 2)
        crossed = [np.where(is_taken, b, a) for is_taken in np.eye(parameters, dtype=bool)]
        outputs = evaluate(np.vstack([a, b, *crossed])).reshape(parameters + 2, len(a), -1)
        outputs = outputs.swapaxes(1, 2)
        variances = outputs[:2].var(axis=(0, 2))
        # SciPy squeezes its results, which fails for one output of one parameter.
        outputs = np.concatenate([outputs, outputs[:, :1]], axis=1)
        given = {"f_A": outputs[0], "f_B": outputs[1], "f_AB": outputs[2:]}
        found = stats.sobol_indices(func=given, n=len(a))
        indices = np.reshape([found.first_order, found.total_order], (2, -1, parameters))
        parts.append(variances @ indices[:, :-1])
        wholes.append(variances.sum())

    whole = np.mean(wholes) or math.inf
    estimates = np.mean(parts, axis=0) / whole
    departures = (np.array(parts) - np.multiply.outer(wholes, estimates)) / whole
    errors = departures.std(axis=0, ddof=1) / math.sqrt(_SCRAMBLINGS)
    return SobolIndices(*estimates, *errors)
