"""From several starts to the best fit and its intervals."""

import functools
import math
from collections.abc import Collection, Sequence
from operator import itemgetter
from typing import NamedTuple, TypeAlias

import numpy as np
import optax

from .._errors import InputError
from .descent import Task, descend
from .kernel import Minimum
from .noise import Noise, estimate_noise
from .problem import Problem
from .profile import Search, nearly_quadratic, run_together, search_end
from .space import Space

_NORMAL_95 = 1.96
# The gap to which a fit descends: a thousandth of a standard error.
TOLERANCE = 1e-6
# How often a fit starts afresh, where it has not converged or has met a deeper minimum.
RESTARTS = 3

Starts = Sequence[Sequence[Sequence[float]]]
Optimizer: TypeAlias = optax.GradientTransformation | None


class Solution(NamedTuple):
    """The fit to one data set, in coordinates.

    Attributes:
        best: The minimum.
        noise: The noise about it.
        ends: The two ends of each 95% interval.
        errors: The standard error of each coordinate.
        plausible: Other coordinates that the search for the ends found to fit about as well.
    """

    best: Minimum
    noise: Noise
    ends: list[list[float]]
    errors: list[float]
    plausible: Sequence[Sequence[float]] = ()

    def widened(self, space: Space, variances: Sequence[float]) -> "Solution":
        """With a further, independent variance of each coordinate."""
        ends = []
        for k, (x, (low, high)) in enumerate(zip(self.best.x, self.ends, strict=True)):
            more = _NORMAL_95 * math.sqrt(variances[k])
            ends.append(
                within(space, k, x - math.hypot(x - low, more), x + math.hypot(high - x, more))
            )
        errors = [math.sqrt(e**2 + v) for e, v in zip(self.errors, variances, strict=True)]
        return self._replace(ends=ends, errors=errors)


class Solutions(NamedTuple):
    """The fit to each data set, and at its points the curve, the residuals times their
    weights, and the half width of the 95% band (to first order)."""

    each: list[Solution]
    fitted: np.ndarray
    residuals: np.ndarray
    band: np.ndarray


def solve(
    problem: Problem, starts: Starts, profiled: Collection[str], optimizer: Optimizer = None
) -> Solutions:
    """Fit each data set from each of its starts, and keep the best.

    Args:
        problem: What to fit.
        starts: For each data set, a list of coordinates.
        profiled: The parameters that get a profile interval; the rest get a linear one.
        optimizer: Finds the minimum. Intervals always use the default.
    """
    require_optimizer(optimizer)
    minima = minimise(problem, dict(enumerate(starts)), optimizer)
    solutions, better = _with_intervals(problem, minima, profiled)
    # A profile can stumble on a deeper minimum than any start led to.
    for _ in range(RESTARTS):
        if not better:
            break
        for row, found in minimise(problem, {r: [x] for r, x in better.items()}, optimizer).items():
            minima[row] = sorted(found + minima[row], key=lambda m: m.squares)
        solutions, better = _with_intervals(problem, minima, profiled)
    return solutions


def require_optimizer(optimizer: Optimizer) -> None:
    if optimizer is not None and not isinstance(optimizer, optax.GradientTransformation):
        raise InputError(
            "optimizer must be an optax optimiser, such as optax.adam(0.05), but got "
            f"{optimizer!r}."
        )


def minimise(
    problem: Problem, starts: dict[int, Sequence[Sequence[float]]], optimizer: Optimizer = None
) -> dict[int, list[Minimum]]:
    """For each data set, the minimum from each of its starts, best first."""
    minima: dict[int, list[Minimum]] = {row: [] for row in starts}
    tasks = [Task(row, x) for row, several in starts.items() for x in several]
    for _ in range(RESTARTS):
        for task, found in zip(tasks, descend(problem, tasks, TOLERANCE, optimizer), strict=True):
            minima[task.row].insert(0, found)
        for several in minima.values():
            several.sort(key=lambda m: m.squares)
        # A fresh start renews the damping, or the whitening, which may have gone stale.
        tasks = [Task(row, m[0].x) for row, m in minima.items() if not m[0].converged]
        if not tasks:
            break
    return minima


def _with_intervals(
    problem: Problem, minima: dict[int, list[Minimum]], profiled: Collection[str]
) -> tuple[Solutions, dict[int, list[float]]]:
    space = problem.space
    sampling = problem.predictor.sampling
    fitted = sampling.expand(np.array([best.nodes for best, *_ in minima.values()]))
    variance = sampling.expand(np.array([best.variance for best, *_ in minima.values()]))
    residuals = (problem.observed - fitted) * sampling.weights
    scored = residuals[:, sampling.scored] * problem.predictor.inflation**0.5
    squares = np.vecdot(scored, scored).tolist()
    lagged = np.vecdot(scored[:, 1:], scored[:, :-1]).tolist()
    count = scored.shape[1]
    spent = space.fitted - problem.predictor.unscored

    each: list[Solution] = []
    searches: dict[tuple[int, int, int], Search] = {}
    better: dict[int, list[float]] = {}
    is_profiled = [name in profiled for name in space.names]
    for row, (best, *others) in minima.items():
        own_noise = noise = estimate_noise(
            squares[row], lagged[row], count, spent, problem.accuracy[row]
        )
        ends = []
        errors = []
        converged = best.converged
        plausible = [m.x for m in others if m.squares < best.squares + noise.threshold]
        for k, (x, spread) in enumerate(zip(best.x, best.spreads, strict=True)):
            if noise.inflation > 1:
                own_noise = noise.along(sampling.weights * sampling.expand(best.influence[k]))
            errors.append(math.sqrt(spread * own_noise.variance * own_noise.inflation))
            half = math.sqrt(spread * own_noise.threshold)
            interval = (x - half, x + half)
            if is_profiled[k] and spread and converged:
                quick = nearly_quadratic(best, k, half, own_noise.threshold)
                if others or quick is None:
                    rivals = [m.x for m in others if m.squares < best.squares + own_noise.threshold]
                    if quick is None or not all(quick[0] < r[k] < quick[1] for r in rivals):
                        for side, furthest in enumerate((min, max)):
                            task = Task(row, furthest([best.x, *rivals], key=itemgetter(k)), k)
                            searches[row, k, side] = search_end(
                                space, task, best, side, own_noise.threshold, better, plausible
                            )
                interval = quick or interval
            ends.append(within(space, k, *interval))
        each.append(Solution(best, noise, ends, errors, plausible))

    for (row, k, side), end in run_together(functools.partial(descend, problem), searches).items():
        each[row].ends[k][side] = end
    band = np.sqrt(np.abs(variance * np.array([[s.noise.threshold] for s in each])))
    return Solutions(each, fitted, residuals, band), better


def within(space: Space, column: int, low: float, high: float) -> list[float]:
    """An interval that stops at a hard bound, and is open past a limit of the search."""
    least, most = space.limits[column]
    if low < least:
        low = least if space.hard[0, column] else -math.inf
    if high > most:
        high = most if space.hard[1, column] else math.inf
    return [low, high]
