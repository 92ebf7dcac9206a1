"""From several starts to the best fit and its intervals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import optax

from .._errors import InputError
from .descent import CONVERGED, Descent, Problem, descend
from .noise import Noise, estimate_noise
from .profile import profile_ends
from .space import Space

_SIDES = np.array([[-1.0], [1.0]])


class Solution(NamedTuple):
    """The fit to each data set of a problem.

    Attributes:
        best: The minimum.
        noise: The noise about it.
        covariance: Of the coordinates, per unit of noise variance.
        ends: The interval in coordinates, with shape (data sets, 2, parameters).
        errors: The standard error of each coordinate.
    """

    best: Descent
    noise: Noise
    covariance: np.ndarray
    ends: np.ndarray
    errors: np.ndarray

    @property
    def converged(self) -> np.ndarray:
        return self.best.gap <= CONVERGED

    @property
    def fitted(self) -> np.ndarray:
        return self.best.terms[:, -1]

    @property
    def band(self) -> np.ndarray:
        """The half width of the 95% band about the fitted curve, to first order."""
        jacobian = self.best.terms[:, :-1]
        spread = np.sum((self.covariance @ jacobian) * jacobian, axis=1)
        return np.sqrt(np.abs(spread) * self.noise.threshold[:, None])

    def widened(self, space: Space, variance: np.ndarray) -> "Solution":
        """With a further, independent `variance` of each coordinate."""
        x = self.best.x[:, None]
        reach = np.hypot(self.ends - x, 1.96 * np.sqrt(variance)[:, None])
        ends = x + _SIDES * reach
        ends = np.where(space.hard, ends.clip(*space.box), ends)
        return self._replace(ends=ends, errors=np.sqrt(self.errors**2 + variance))


def solve(
    problem: Problem,
    starts: np.ndarray,
    *,
    profiled: Sequence[str],
    unscored: int = 0,
    optimizer: optax.GradientTransformation | None = None,
) -> Solution:
    """Fit each data set from each of its starts, and keep the best.

    Args:
        problem: What to fit.
        starts: Coordinates, with shape (data sets, starts, parameters).
        profiled: The parameters that get a profile interval; the rest get a linear one.
        unscored: How many parameters are set by points that are not scored.
        optimizer: Finds the minimum. Intervals always use the default.
    """
    if optimizer is not None and not isinstance(optimizer, optax.GradientTransformation):
        raise InputError(
            f"optimizer must be an optax optimiser, such as optax.adam(0.05), but got "
            f"{optimizer!r}."
        )
    space = problem.space
    columns = np.array([k for k, name in enumerate(space.names) if name in profiled], int)
    columns = columns[space.free[columns]]
    solution, better = _solve_once(problem, starts, columns, unscored, optimizer)

    # A profile can stumble on a deeper minimum than any start led to.
    for _ in range(3):
        again = np.flatnonzero(solution.converged & np.isfinite(better[:, 0]))
        if not again.size:
            break
        starts = np.concatenate([solution.best.x[:, None], starts], axis=1)
        starts[again, 0] = better[again]
        solution, better = _solve_once(problem, starts, columns, unscored, optimizer)
    return solution


def minimise(
    problem: Problem, starts: np.ndarray, optimizer: optax.GradientTransformation | None = None
) -> tuple[Descent, Descent]:
    """The best minimum for each data set, and the one from every start."""
    sets, each, size = starts.shape
    rows = np.repeat(np.arange(sets), each)
    found = descend(problem, rows, starts.reshape(-1, size), optimizer=optimizer)
    # A fresh start renews the damping, or the whitening, which may have gone stale.
    for _ in range(2):
        chosen = np.fmin(found.squares, np.inf).reshape(sets, each).argmin(axis=1)
        chosen += each * np.arange(sets)
        stuck = chosen[found.gap[chosen] > CONVERGED]
        if not stuck.size:
            break
        retried = descend(problem, rows[stuck], found.x[stuck], optimizer=optimizer)
        found = Descent(*(np.array(part) for part in found))
        for part, new in zip(found, retried, strict=True):
            part[stuck] = new
    return found if each == 1 else found.take(chosen), found


def _solve_once(
    problem: Problem,
    starts: np.ndarray,
    columns: np.ndarray,
    unscored: int,
    optimizer: optax.GradientTransformation | None,
) -> tuple[Solution, np.ndarray]:
    space = problem.space
    best, found = minimise(problem, starts, optimizer)
    if not np.isfinite(best.gram).all():
        best = Descent(*(np.nan_to_num(part, nan=1.0, posinf=1.0, neginf=1.0) for part in best))
    residuals = (problem.weights * (problem.observed - best.terms[:, -1]))[:, problem.scored]
    noise = estimate_noise(residuals, int(space.free.sum()) - unscored, problem.accuracy)

    pairs = space.free & space.free[:, None]
    ridge = 1e-6 * best.noise[:, None] + 1e-14 * np.diagonal(best.curvature, 0, 1, 2)
    damped = best.curvature * pairs + ridge[:, None] * np.eye(len(pairs))
    covariance = np.linalg.inv(damped) * pairs

    spread = np.abs(np.diagonal(covariance, 0, 1, 2))
    errors = np.sqrt(spread * (noise.variance * noise.inflation)[:, None])
    half = np.sqrt(spread * noise.threshold[:, None])
    ends = (best.x[:, None] + _SIDES * half[:, None]).clip(*space.box)
    ends = np.where((ends == space.box) & ~space.hard, _SIDES * np.inf, ends)
    rise = found.squares.reshape(starts.shape[:2]) - best.squares[:, None]
    near = (rise < noise.threshold[:, None])[..., None]
    rivals = np.where(near, found.x.reshape(starts.shape), best.x[:, None])
    ends[:, :, columns], better = profile_ends(
        problem, best, rivals, covariance, noise.threshold, columns
    )
    return Solution(best, noise, covariance, ends, errors), better
