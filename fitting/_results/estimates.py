"""A solution in coordinates, as named estimates."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from .._optimise.solve import Solution
from .._optimise.space import Space
from .parts import Estimate


def estimates_of(
    space: Space, solution: Solution, shown: Collection[str], units: Mapping[str, str]
) -> dict[str, Estimate]:
    estimates = {}
    for p, x, (low, high), error in zip(
        space.parameters, solution.best.x, solution.ends, solution.errors, strict=True
    ):
        if p.name not in shown:
            continue
        unit = units.get(p.name, "")
        if p.low == p.high:
            estimates[p.name] = Estimate(p.low, p.low, p.low, unit, 0.0, fixed=True)
        else:
            estimates[p.name] = Estimate(
                p.decode(x), p.decode(low), p.decode(high), unit, p.slope(x) * error
            )
    return estimates


def correlations_of(
    space: Space, solution: Solution, shown: Collection[str]
) -> dict[str, dict[str, float]]:
    """The correlations among the `shown` parameters that were fitted."""
    covariance, size = solution.best.covariance, len(space.names)
    kept = [
        (name, k, math.sqrt(covariance[k * size + k]))
        for k, name in enumerate(space.names)
        if name in shown and covariance[k * size + k] > 0
    ]
    return {a: {b: covariance[i * size + j] / (s * t) for b, j, t in kept} for a, i, s in kept}


def percentile_estimates(
    space: Space, resampled: np.ndarray, fitted: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """The `fitted` estimates, with the intervals of a bootstrap in their place."""
    ends = np.quantile(resampled, [0.025, 0.975], axis=0)
    ends = np.where(np.isclose(ends, space.box) & ~space.hard, [[-np.inf], [np.inf]], ends)
    estimates = {}
    for p, (low, high), column in zip(space.parameters, ends.T, resampled.T, strict=True):
        e = fitted.get(p.name)
        if e is not None and not e.fixed and not math.isnan(e.value):
            error = float(np.std([p.decode(x) for x in column], ddof=1))
            estimates[p.name] = Estimate(e.value, p.decode(low), p.decode(high), e.unit, error)
    return estimates
