"""-2 log of likelihood times prior, and the compiled descent on it."""

import functools
import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from .._optimise.descent import Task
from .._optimise.kernel import Minimum, Route, Visit, iterate
from .._optimise.optimisers import movable, newton_step, on_squares
from .beliefs import Beliefs
from .datasets import ONLY, Dataset

# Past this many unknowns, a Jacobian at each step costs more than the steps that it saves.
MANY = 100
# Their Jacobian is taken this many columns at a time, which bounds its memory.
_COLUMNS = 32
# Its curvature is renewed after this many steps.
_STEPS_A_JACOBIAN = 25


class Weighing(NamedTuple):
    """All that is held during a descent, and may be revised after it.

    Attributes:
        targets: The data of all sets end to end, with 0 for a point that is skipped.
        weights: Of each of those.
        variances: For each set, that of a point of unit weight, or its least if it floats.
        inflations: For each set, how many of its points are worth one independent point.
        strengths: Of each field's smoothing.
    """

    targets: Any
    weights: Any
    variances: Any
    inflations: Any
    strengths: Any


class Tangent(NamedTuple):
    """The simulation at `x`, and its derivative, with a row for each coordinate."""

    x: np.ndarray
    prediction: np.ndarray
    jacobian: np.ndarray


class Objective:
    """A noise that is not given is no unknown, but `floats` to its most likely level.

    An array may be free enough to match every point, which would pass for no noise. So beside
    one the noise is held, and revised between descents.
    """

    def __init__(
        self, simulation: Callable[..., Any], datasets: Sequence[Dataset], beliefs: Beliefs
    ) -> None:
        self.simulation = simulation
        self.datasets = datasets
        self.beliefs = beliefs
        self.unknowns = beliefs.unknowns
        ends = np.cumsum([0, *(own.observed.size for own in datasets)]).tolist()
        self.parts = [slice(*pair) for pair in itertools.pairwise(ends)]
        self.has_many = self.unknowns.space.fitted > MANY
        self.floats = [own.is_noise_fitted and not self.unknowns.arrays for own in datasets]
        self._descent = jax.jit(self._descend, static_argnames="optimizer")
        self._jacobian = jax.jit(self._in_columns)

    def predict(self, vector: Array) -> Array:
        output = self.simulation(**self.unknowns.named(vector))
        output = output if isinstance(output, Mapping) else {ONLY: output}
        return jnp.concatenate([jnp.ravel(output[own.name]) for own in self.datasets])

    def __call__(self, vector: Array, weighing: Weighing) -> Array:
        misfit = self._misfit(self.predict(vector), weighing)
        return misfit + self.beliefs.penalty(vector, weighing.strengths)

    def variances(self, prediction: Any, weighing: Weighing) -> list[Any]:
        """For each set, of a point of unit weight."""
        return [
            weighing.variances[k] + (squares / own.points if self.floats[k] else 0)
            for k, (own, squares) in enumerate(self._squares(prediction, weighing))
        ]

    def precisions(self, prediction: Any, weighing: Weighing) -> Array:
        """How much each point counts."""
        variances = self.variances(prediction, weighing)
        return jnp.concatenate(
            [
                weighing.weights[part] / variances[k] / weighing.inflations[k]
                for k, part in enumerate(self.parts)
            ]
        )

    def curvature(self, tangent: Tangent, weighing: Weighing) -> Array:
        """Gauss and Newton's, of half the objective."""
        weighted = tangent.jacobian * self.precisions(tangent.prediction, weighing)
        return weighted @ tangent.jacobian.T + self.beliefs.curvature(tangent.x, weighing.strengths)

    def tangent(self, x: Sequence[float], weighing: Weighing) -> Tangent:
        if self.has_many:
            return Tangent(np.array(x), *map(np.asarray, self._jacobian(np.array(x))))
        terms = np.asarray(self._started(Task(0, x, most_steps=1), 0, weighing, None, None).terms)
        return Tangent(np.array(x), terms[-1], terms[:-1])

    def descend(
        self,
        tasks: Sequence[Task],
        tolerance: float,
        weighing: Weighing,
        near: Tangent | None = None,
        optimizer: optax.GradientTransformation | None = None,
    ) -> list[Minimum]:
        """With many unknowns, the gradient is in reverse mode, and the curvature that `near`."""
        held = self.curvature(near, weighing) if self.has_many and near else None
        # Every descent is started before any is waited for.
        calls = [self._started(task, tolerance, weighing, held, optimizer) for task in tasks]
        return [_minimum(call) for call in calls]

    def _started(
        self, task: Task, tolerance: float, weighing: Weighing, held: Any, optimizer: Any
    ) -> Visit:
        box = self.unknowns.space.box.copy()
        if task.pinned is not None:
            box[:, task.pinned] = task.start[task.pinned]
        is_brief = held is not None and optimizer is None
        steps = min(task.most_steps, _STEPS_A_JACOBIAN if is_brief else math.inf)
        route = Route(np.array(task.start, float), box, np.float64(tolerance), np.float64(steps))
        return self._descent(route, weighing, held, optimizer=optimizer)

    def _descend(self, route: Route, weighing: Weighing, held: Any, optimizer: Any) -> Visit:
        decoded = self.unknowns.decoded
        size = len(route.start)

        def of_beliefs(x: Array) -> Array:
            return self.beliefs.penalty(decoded(x), weighing.strengths) / 2

        def loss(x: Array) -> Array:
            return self(decoded(x), weighing) / 2

        def evaluate(x: Array) -> Visit:
            if held is None:
                prediction, jacobian = self._in_columns(x)
                pulls = self.precisions(prediction, weighing) * (prediction - weighing.targets)
                value, gradient = jax.value_and_grad(of_beliefs)(x)
                value += self._misfit(prediction, weighing) / 2
                gradient += jacobian @ pulls
                curvature = self.curvature(Tangent(x, prediction, jacobian), weighing)  # type: ignore[arg-type]
                terms = jnp.vstack([jacobian, prediction])
            else:
                value, gradient = jax.value_and_grad(loss)(x)
                curvature = held
                terms = jnp.zeros((size + 1, 0))
            gram = jnp.block([[curvature, gradient[:, None]], [gradient, 2 * value]])
            step = newton_step(gradient, curvature, jnp.ones(()), movable(x, gradient, route.box))
            return Visit(x, terms, gram, -gradient @ step, jnp.ones(()))

        if optimizer is not None:
            counts = np.array([own.points for own in self.datasets])
            points = jnp.sum(counts / weighing.inflations) if all(self.floats) else jnp.inf
            optimizer = on_squares(optimizer, points)
        nodes = len(weighing.targets) if held is None else 0
        return iterate(evaluate, lambda x: loss(x.clip(*route.box)), route, nodes, optimizer)

    def _in_columns(self, x: Array) -> tuple[Array, Array]:
        along = functools.partial(jax.jvp, lambda x: self.predict(self.unknowns.decoded(x)), (x,))
        several = jax.vmap(lambda direction: along((direction,)), out_axes=(None, 0))
        if not self.has_many:
            return several(jnp.eye(len(x)))
        blocks = math.ceil(len(x) / _COLUMNS)
        directions = jnp.eye(blocks * _COLUMNS, len(x)).reshape(blocks, _COLUMNS, len(x))
        predictions, columns = jax.lax.map(several, directions)
        return predictions[0], columns.reshape(blocks * _COLUMNS, -1)[: len(x)]

    def _squares(self, prediction: Any, weighing: Weighing) -> list[tuple[Dataset, Any]]:
        each = weighing.weights * (prediction - weighing.targets) ** 2
        return [
            (own, each[part].sum()) for own, part in zip(self.datasets, self.parts, strict=True)
        ]

    def _misfit(self, prediction: Array, weighing: Weighing) -> Array:
        variances = self.variances(prediction, weighing)
        terms = [
            own.points * jnp.log(variances[k]) if self.floats[k] else squares / variances[k]
            for k, (own, squares) in enumerate(self._squares(prediction, weighing))
        ]
        return jnp.sum(jnp.array(terms) / weighing.inflations)


def _minimum(visit: Visit) -> Minimum:
    """Its `squares` are the objective, in which a rise of 1 is one standard error."""
    gram = np.asarray(visit.gram)
    gap = float(visit.gap)
    is_sound = math.isfinite(gap) and math.isfinite(gram[-1, -1])
    return Minimum(
        x=np.asarray(visit.x).tolist(),
        squares=float(gram[-1, -1]) if is_sound else math.inf,
        gradient=gram[-1, :-1].copy(),
        gap=gap if is_sound else math.inf,
        noise=1.0,
    )
