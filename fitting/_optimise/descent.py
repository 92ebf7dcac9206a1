"""Run descents, many to a call."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
import optax

from .kernel import Descent, Minimum, compiled_descent
from .problem import Problem

# Cheap descents run this many at a time, if there are data sets to fill half of the lanes.
_LANES = 64


class Task(NamedTuple):
    """Descend from `start` on the data set `row`, with one coordinate perhaps held."""

    row: int
    start: Sequence[float]
    pinned: int | None = None
    most_steps: float = math.inf


def descend(
    problem: Problem,
    tasks: Sequence[Task],
    tolerance: float,
    optimizer: optax.GradientTransformation | None = None,
) -> list[Minimum]:
    """Do each task until its `Minimum.gap` is below `tolerance`."""
    predictor = problem.predictor
    space = problem.space
    side_by_side = predictor.cheap and optimizer is None and len(problem.observed) >= _LANES // 2
    lanes = _LANES if side_by_side else 1
    run = compiled_descent(
        predictor.predict, space.names, space.positive, predictor.cheap, optimizer
    )

    padded = [*tasks, *[tasks[-1]] * (-len(tasks) % lanes)]
    with jax.enable_x64(True):
        # Every call is started before any is waited for.
        calls = [
            run(
                _descents(problem, padded[k : k + lanes], tolerance),
                space.scales,
                predictor.sampling.mixing,
                predictor.data,
            )
            for k in range(0, len(padded), lanes)
        ]
    return [found for call in calls for found in _one_by_one(call)][: len(tasks)]


def _descents(problem: Problem, tasks: Sequence[Task], tolerance: float) -> Descent:
    rows = [task.row for task in tasks]
    boxes = np.repeat(problem.space.box[None], len(tasks), axis=0)
    for box, task in zip(boxes, tasks, strict=True):
        if task.pinned is not None:
            box[:, task.pinned] = task.start[task.pinned]
    return Descent(
        start=np.array([task.start for task in tasks], float),
        box=boxes,
        targets=problem.targets[rows],
        rest=problem.rest[rows],
        points=np.full(len(rows), float(problem.points)),
        accuracy=np.array([problem.accuracy[row] for row in rows]),
        tolerance=np.full(len(rows), float(tolerance)),
        most_steps=np.array([task.most_steps for task in tasks], float),
    )


def _one_by_one(stacked: Minimum) -> list[Minimum]:
    """The minima of one call, with Python's own numbers in all but the fields about the nodes."""
    fields = {name: np.asarray(field) for name, field in stacked._asdict().items()}
    fields["squares"] = np.where(np.isfinite(fields["gap"]), fields["squares"], math.inf)
    about_nodes = ("nodes", "variance", "influence")
    columns = [field if name in about_nodes else field.tolist() for name, field in fields.items()]
    return [Minimum(*row) for row in zip(*columns, strict=True)]
