"""Several problems as one. `names` has a row for each, with its parameters' joint names."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .jacobians import by_own_jacobian
from .problem import Predictor, Problem, Sampling
from .solve import Solution
from .space import Coordinate, Space


@dataclass(frozen=True)
class _EndToEnd:
    """The predictions of all the parts. Their data are a list, or one pytree to map over."""

    predicts: tuple[Callable[[dict[str, Array], Any], Array], ...]
    names: tuple[tuple[str, ...], ...]
    own_names: tuple[str, ...]

    def __call__(self, values: dict[str, Array], data: Any) -> Array:
        def of_part(predict: Callable[..., Array], x: Array, own: Any) -> Array:
            return by_own_jacobian(
                lambda x, own: predict(dict(zip(self.own_names, x, strict=True)), own), x, own
            )

        table = jnp.array([[values[name] for name in row] for row in self.names])
        if isinstance(data, list):
            return jnp.concatenate(list(map(of_part, self.predicts, table, data)))
        return jax.vmap(lambda x, own: of_part(self.predicts[0], x, own))(table, data).ravel()


def joint_problem(
    parts: Sequence[Problem],
    names: Sequence[tuple[str, ...]],
    scales: Sequence[float],
    *,
    may_stack: bool,
) -> Problem:
    """The problem of all the `parts`, whose residuals are multiplied by their `scales`.

    If it `may_stack`, parts of one form are mapped over, which compiles far faster for many.
    """
    predictors = [part.predictor for part in parts]
    predicts = tuple(predictor.predict for predictor in predictors)
    data = [predictor.data for predictor in predictors]
    samplings = [p.sampling.scaled(scale) for p, scale in zip(predictors, scales, strict=True)]
    joint = Predictor(
        _EndToEnd(predicts, tuple(names), parts[0].space.names),
        _stacked(data) if may_stack and len(set(predicts)) == 1 else data,
        _joint_space(parts, names),
        Sampling.joined(samplings),
        unscored=sum(predictor.unscored for predictor in predictors),
    )
    accuracy = max(part.accuracy[0] * scale for part, scale in zip(parts, scales, strict=True))
    return Problem(joint, np.hstack([part.observed for part in parts]), [accuracy])


def part_of(whole: Solution, columns: Sequence[int]) -> Solution:
    """The joint solution, in only the coordinates that one part reads."""
    best = whole.best._replace(
        x=[whole.best.x[k] for k in columns],
        covariance=[[whole.best.covariance[i][j] for j in columns] for i in columns],
    )
    return Solution(
        best,
        whole.noise,
        [whole.ends[k] for k in columns],
        [whole.errors[k] for k in columns],
        [[x[k] for k in columns] for x in whole.plausible],
    )


def _stacked(data: list[Any]) -> Any:
    """One pytree with a leading axis, or the list itself if the shapes differ."""
    data = jax.tree.map(np.asarray, data)
    shapes = {(jax.tree.structure(own), *map(np.shape, jax.tree.leaves(own))) for own in data}
    return jax.tree.map(lambda *leaves: np.array(leaves), *data) if len(shapes) == 1 else data


def _joint_space(parts: Sequence[Problem], names: Sequence[Sequence[str]]) -> Space:
    parameters: dict[str, Coordinate] = {}
    for part, row in zip(parts, names, strict=True):
        for p, name in zip(part.space.parameters, row, strict=True):
            known = parameters.get(name, p)
            parameters[name] = known._replace(
                name=name, low=min(known.low, p.low), high=max(known.high, p.high)
            )
    return Space(list(parameters.values()))


def joint_starts(
    each: Sequence[Sequence[Mapping[str, float]]], names: Sequence[Sequence[str]], space: Space
) -> list[list[float]]:
    """`each` problem's own starts, taken in step, with a shared parameter at their median."""
    starts = []
    for regime in zip(*each, strict=False):
        votes: dict[str, list[float]] = {name: [] for name in space.names}
        for start, row in zip(regime, names, strict=True):
            for name in row:
                votes[name].append(start[name.partition("[")[0]])
        starts.append(space.encode({name: float(np.median(v)) for name, v in votes.items()}))
    return starts
