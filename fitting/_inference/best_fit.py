"""Descend, revise the weights and the smoothing by what is left, and descend again."""

from collections.abc import Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from .._optimise.descent import Task
from .._optimise.kernel import Minimum
from .._optimise.solve import RESTARTS, TOLERANCE, Optimizer
from .correlated_noise import Correlation
from .objective import Objective, Weighing
from .smoothing import best_strengths
from .uncertainty import LinearFit

_ROUNDS = 20
# Weights that change by less than this share move no estimate by much of its error.
_SETTLED_WEIGHTS = 0.01
# The evidence is flat about its best strength, so this share of it is close enough.
_SETTLED_STRENGTHS = 0.25


class BestFit(NamedTuple):
    """`minima` has one for each start, the best first. With no `linear` fit, it failed."""

    minima: list[Minimum]
    weighing: Weighing
    linear: LinearFit | None = None
    correlations: Sequence[Correlation] = ()


def best_fit(
    objective: Objective, starts: Sequence[Sequence[float]], optimizer: Optimizer
) -> BestFit:
    weighing = _first_weighing(objective)
    found = _settled(objective, starts, weighing, optimizer)
    if found.linear is None:
        return found
    # Only once. Smoothing that is eased for correlation would leave more of it in the residuals.
    correlations = found.linear.correlations()
    if any(own.by_axis for own in correlations):
        weighing = found.weighing._replace(inflations=found.linear.inflations(correlations))
        found = _settled(objective, [own.x for own in found.minima], weighing, optimizer)
    return found._replace(correlations=correlations)


def _first_weighing(objective: Objective) -> Weighing:
    """Until there is a fit to go by, a proportional noise is even."""
    sets = objective.datasets
    return Weighing(
        targets=np.concatenate([np.where(own.used, own.observed, 0).ravel() for own in sets]),
        weights=np.concatenate([own.weights_at(own.size).ravel() for own in sets]),
        variances=np.where(objective.floats, [own.least_variance for own in sets], 1.0),
        inflations=np.ones(len(sets)),
        strengths=np.zeros(len(objective.beliefs.smooth)),
    )


def _settled(
    objective: Objective,
    starts: Sequence[Sequence[float]],
    weighing: Weighing,
    optimizer: Optimizer,
) -> BestFit:
    near = None
    if objective.unknowns.arrays:
        near = objective.tangent(starts[0], weighing)
        if np.isfinite(near.jacobian).all():
            weighing = weighing._replace(variances=_held(LinearFit(objective, near, weighing)))
            strengths = best_strengths(LinearFit(objective, near, weighing))
            weighing = weighing._replace(strengths=strengths)

    others: list[Minimum] = []
    stalls = 0
    for round_number in range(_ROUNDS):
        tasks = [Task(0, x) for x in starts]
        found = objective.descend(tasks, TOLERANCE, weighing, near, optimizer)
        best, *others = sorted(found + others, key=attrgetter("squares"))
        near = objective.tangent(best.x, weighing)
        if not np.isfinite([best.squares, near.jacobian.sum()]).all():
            break
        linear = LinearFit(objective, near, weighing)
        revised = _revised(linear)
        is_settled = _is_close(revised, weighing) or round_number == _ROUNDS - 1
        if is_settled and best.converged:
            return BestFit([best, *others], weighing, linear)
        # A fresh start renews the damping, or the whitening, which may have gone stale.
        starts = [best.x]
        if not is_settled:
            starts += [own.x for own in others]
            others = []
            weighing = revised
        elif not objective.has_many and (stalls := stalls + 1) == RESTARTS:
            break
    return BestFit([best, *others], weighing)


def _revised(linear: LinearFit) -> Weighing:
    objective = linear.objective
    weights = [
        own.weights_at(linear.tangent.prediction[part].reshape(own.observed.shape)).ravel()
        for own, part in zip(objective.datasets, objective.parts, strict=True)
    ]
    revised = linear.weighing._replace(weights=np.concatenate(weights))
    if not objective.unknowns.arrays:
        return revised
    return revised._replace(variances=_held(linear), strengths=best_strengths(linear))


def _held(linear: LinearFit) -> np.ndarray:
    is_fitted = [own.is_noise_fitted for own in linear.objective.datasets]
    return np.where(is_fitted, linear.variances(), 1.0)


def _is_close(a: Weighing, b: Weighing) -> bool:
    return (
        np.allclose(a.weights, b.weights, rtol=_SETTLED_WEIGHTS, atol=0)
        and np.allclose(a.variances, b.variances, rtol=_SETTLED_WEIGHTS, atol=0)
        and np.allclose(a.strengths, b.strengths, rtol=_SETTLED_STRENGTHS, atol=0)
    )
