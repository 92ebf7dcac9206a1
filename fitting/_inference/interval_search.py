"""The intervals of a best fit: by profile for each number, and to first order for an array."""

import math
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from .._optimise.descent import Task
from .._optimise.kernel import Minimum
from .._optimise.noise import Noise
from .._optimise.profile import run_together, search_end
from .._optimise.solve import RESTARTS, TOLERANCE, Optimizer, Solution, within
from .best_fit import BestFit
from .objective import Objective
from .uncertainty import LinearFit, Spread


class Inferred(NamedTuple):
    """`thresholds` has the rise in the objective that ends each fitted number's interval."""

    found: BestFit
    linear: LinearFit
    spread: Spread
    solution: Solution
    thresholds: dict[str, float]

    def descend(self, tasks: list[Task], tolerance: float) -> list[Minimum]:
        linear = self.linear
        return linear.objective.descend(tasks, tolerance, linear.weighing, linear.tangent)


def with_intervals(found: BestFit, linear: LinearFit, optimizer: Optimizer) -> Inferred:
    """A profile can stumble on a deeper minimum than any start led to, and that is then taken."""
    objective = linear.objective
    for _ in range(RESTARTS):
        inferred, better = _searched(objective, found, linear)
        if better is None:
            break
        task = Task(0, better)
        (deeper,) = objective.descend([task], TOLERANCE, found.weighing, linear.tangent, optimizer)
        if not deeper.converged:
            break
        linear = LinearFit(objective, objective.tangent(deeper.x, found.weighing), found.weighing)
        found = found._replace(minima=[deeper, *found.minima[1:]], linear=linear)
    return inferred


def _searched(
    objective: Objective, found: BestFit, linear: LinearFit
) -> tuple[Inferred, list[float] | None]:
    space = objective.unknowns.space
    spread = linear.spread(found.correlations)
    best = found.minima[0]._replace(covariance=spread.inverse)
    halves = np.sqrt(np.abs(spread.reach.diagonal()))
    ends = [within(space, k, x - halves[k], x + halves[k]) for k, x in enumerate(best.x)]
    errors = np.sqrt(np.abs(spread.covariance.diagonal())).tolist()

    columns = {name: k for name, k in objective.unknowns.scalars.items() if space.free[k]}
    thresholds = {name: linear.threshold(spread, k) for name, k in columns.items()}
    better: dict[int, list[float]] = {}
    plausible: list[list[float]] = []
    searches = {}
    for name, k in columns.items():
        rivals = [own.x for own in found.minima if own.squares <= best.squares + thresholds[name]]
        for side, furthest in enumerate((min, max)):
            task = Task(0, furthest(rivals, key=itemgetter(k)), k)
            searches[k, side] = search_end(
                space, task, best, side, thresholds[name], better, plausible
            )

    # The objective is in units of the noise already.
    unit = Noise(variance=1.0, correlation=0.0, inflation=1.0, freedom=0, threshold=math.nan)
    solution = Solution(
        best._replace(covariance=spread.covariance.tolist()), unit, ends, errors, plausible
    )
    inferred = Inferred(found, linear, spread, solution, thresholds)
    for (k, side), end in run_together(inferred.descend, searches).items():
        ends[k][side] = end
    return inferred, better.get(0)
