"""Run descents, many to a call."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
import optax

from .kernel import CONVERGED, compiled_descent
from .problem import Problem

_LANES = 64


class Task(NamedTuple):
    """Descend from `start` on the data set `row`, with one coordinate perhaps held."""

    row: int
    start: Sequence[float]
    pinned: int | None = None


class Minimum(NamedTuple):
    """Where a descent ended.

    Attributes:
        gap: See CONVERGED.
        noise: The variance in which the gap is measured.
        gradient: Of half the sum of squares.
        squares: The sum of squares, or infinity where it cannot be computed.
        x: The coordinates.
        probes: The distance that the sum of squares shows two standard errors down each
            coordinate, then up each, as a share of what a quadratic bowl would show.
            NaN where unknown.
        covariance: The inverse of the curvature, row by row; zero for a fixed coordinate.
        curves: The nodes, their variance for unit noise, and then for each coordinate
            its covariance with them.
    """

    gap: float
    noise: float
    gradient: list[float]
    squares: float
    x: list[float]
    probes: list[float]
    covariance: list[float]
    curves: np.ndarray

    @property
    def converged(self) -> bool:
        return self.gap <= CONVERGED

    @property
    def spreads(self) -> list[float]:
        """The diagonal of `covariance`."""
        return list(map(abs, self.covariance[:: len(self.x) + 1]))

    def covariances(self, column: int) -> list[float]:
        size = len(self.x)
        return self.covariance[column * size : (column + 1) * size]


def descend(
    problem: Problem,
    tasks: Sequence[Task],
    tolerance: float,
    optimizer: optax.GradientTransformation | None = None,
) -> list[Minimum]:
    """Do each task until its gap is below `tolerance`."""
    model, space = problem.model, problem.space
    size, (low, high), scales = (len(space.names), space.box.tolist(), space.scales.tolist())
    side_by_side = model.cheap and optimizer is None and len(problem.observed) >= _LANES // 2
    lanes = _LANES if side_by_side else 1

    packed, rows = [], []
    for row, start, pinned in [*tasks, *[tasks[-1]] * (-len(tasks) % lanes)]:
        numbers = [*start, *low, *high, *scales]
        if pinned is not None:
            numbers[size + pinned] = numbers[2 * size + pinned] = start[pinned]
        packed.append(
            [*numbers, problem.rest[row], problem.points, problem.accuracy[row], tolerance]
        )
        rows.append(row)
    vectors, targets = np.array(packed), problem.targets.take(rows, axis=0)

    run = compiled_descent(model.predict, space.names, space.positive, model.cheap, optimizer)
    with jax.enable_x64(True):
        calls = [
            run(vectors[k : k + lanes], targets[k : k + lanes], model.sampling.mixing, model.data)
            for k in range(0, len(rows), lanes)
        ]
    found, split = np.concatenate(list(map(np.asarray, calls)))[: len(tasks)], 3 + size * (4 + size)
    curves = found[:, split:].reshape(len(tasks), 2 + size, -1)
    return [_unpack(*both, size) for both in zip(found[:, :split].tolist(), curves, strict=True)]


def _unpack(summary: list[float], curves: np.ndarray, size: int) -> Minimum:
    squares, k = summary[2 + size], 3 + size
    return Minimum(
        summary[0],
        summary[1],
        summary[2 : 2 + size],
        squares if math.isfinite(summary[0]) else math.inf,
        summary[k : k + size],
        summary[k + size : k + 3 * size],
        summary[k + 3 * size :],
        curves,
    )
