"""A solution in coordinates, as named estimates."""

from collections.abc import Collection, Mapping

import numpy as np

from .._optimise.solve import Solution
from .._optimise.space import Space
from .._result.types import Estimate


def estimates_of(space: Space, solution: Solution, units: Mapping[str, str]) -> list[dict[str, Estimate]]:
    """Every parameter, for each data set."""
    x = solution.best.x
    errors = space.slope(x) * solution.errors
    ends = np.where(np.isinf(solution.ends), solution.ends, space.decode(solution.ends))
    table = np.stack([space.decode(x), ends[:, 0], ends[:, 1], errors], axis=-1)
    # A fixed value is given back as it came, not as it returns from its logarithm.
    for k in np.flatnonzero(~space.free):
        table[:, k, :3] = space.parameters[k].low

    labels = [
        (name, units.get(name, ""), not free)
        for name, free in zip(space.names, space.free.tolist(), strict=True)
    ]
    return [
        {
            name: Estimate(value, low, high, unit, error, fixed)
            for (name, unit, fixed), (value, low, high, error) in zip(labels, row, strict=True)
        }
        for row in table.tolist()
    ]


def correlations_of(
    space: Space, solution: Solution, shown: Collection[str]
) -> list[dict[str, dict[str, float]]]:
    """The correlations among the `shown` parameters that were fitted."""
    kept = [k for k, name in enumerate(space.names) if name in shown and space.free[k]]
    names = [space.names[k] for k in kept]
    covariance = solution.covariance[:, kept][:, :, kept]
    scale = np.sqrt(np.abs(np.diagonal(covariance, 0, 1, 2)))
    matrices = (covariance / scale[:, None] / scale[..., None]).clip(-1, 1).tolist()
    return [
        {name: dict(zip(names, row, strict=True)) for name, row in zip(names, matrix, strict=True)}
        for matrix in matrices
    ]


def percentile_estimates(
    space: Space, resampled: np.ndarray, fitted: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """The `fitted` estimates, with the intervals of a bootstrap in their place."""
    ends = np.quantile(resampled, [0.025, 0.975], axis=0)
    is_open = np.isclose(ends, space.box) & ~space.hard
    low, high = np.where(is_open, [[-np.inf], [np.inf]], space.decode(ends)).tolist()
    errors = space.decode(resampled).std(axis=0, ddof=1).tolist()
    return {
        name: Estimate(fitted[name].value, low[k], high[k], fitted[name].unit, errors[k])
        for k, name in enumerate(space.names)
        if name in fitted and space.free[k] and not np.isnan(fitted[name].value)
    }
