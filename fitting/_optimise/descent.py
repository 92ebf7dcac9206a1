"""The compiled loop that takes a start down to the nearest minimum."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from .optimisers import gauss_newton, movable, newton_step, whitened
from .space import Space, named_values

# A gap is the fall in the sum of squares that Newton's step promises, in units of the
# noise variance: its root is the distance from the minimum in standard errors.
CONVERGED = 1e-2


class Problem(NamedTuple):
    """Several data sets, each to be matched by `predict(values, data)`.

    Attributes:
        predict: Takes the parameters by name. Equal ones share a compilation.
        data: Its other argument, a pytree that all the data sets share.
        space: The parameters.
        observed: One data set a row.
        weights: What multiplies each residual, for each row. Zero marks padding.
        accuracy: For each row, the rms error of `predict` itself.
        scored: The points whose residuals measure the noise, in order of time.
        lanes: How many descents run side by side.
    """

    predict: Callable[[dict[str, Array], Any], Array]
    data: Any
    space: Space
    observed: np.ndarray
    weights: np.ndarray
    accuracy: np.ndarray
    scored: slice | np.ndarray
    lanes: int = 1


class Descent(NamedTuple):
    """Where each descent ended.

    Attributes:
        x: The coordinates.
        terms: The derivative of the prediction by each coordinate, then the prediction.
        gram: [J r]ᵀ[J r], weighted: it holds the curvature, gradient and sum of squares.
        gap: See CONVERGED.
        noise: The variance in which the gap is measured.
    """

    x: Any
    terms: Any
    gram: Any
    gap: Any
    noise: Any

    @property
    def squares(self) -> Any:
        return self.gram[..., -1, -1]

    @property
    def gradient(self) -> Any:
        return self.gram[..., -1, :-1]

    @property
    def curvature(self) -> Any:
        return self.gram[..., :-1, :-1]

    def take(self, rows: Any) -> "Descent":
        return Descent(*(part[rows] for part in self))


def descend(
    problem: Problem,
    rows: np.ndarray,
    starts: np.ndarray,
    *,
    boxes: np.ndarray | None = None,
    tolerance: float = 1e-6,
    optimizer: optax.GradientTransformation | None = None,
) -> Descent:
    """Descend from each start, on the data set in the same place of `rows`."""
    space, count = problem.space, len(rows)
    lanes = problem.lanes if optimizer is None else 1
    # One array of small things: each argument of a compiled call has a cost.
    setup = np.empty((count, 6, len(space.names)))
    setup[:, 0], setup[:, 1:3] = starts, space.box if boxes is None else boxes
    setup[:, 3], setup[:, 4], setup[:, 5] = space.scales, problem.accuracy[rows, None], tolerance

    kernel = _kernel(problem.predict, space.names, space.positive, optimizer)
    parts = []
    with jax.enable_x64(True):
        for first in range(0, count, lanes):
            chunk = np.minimum(np.arange(first, first + lanes), count - 1)
            mine = rows[chunk]
            parts.append(
                kernel(setup[chunk], problem.observed[mine], problem.weights[mine], problem.data)
            )
    if len(parts) == 1:
        return Descent(*(np.asarray(part)[:count] for part in parts[0]))
    return Descent(*(np.concatenate(part)[:count] for part in zip(*parts, strict=True)))


@functools.lru_cache(maxsize=64)
def _kernel(
    predict: Callable[[dict[str, Array], Any], Array],
    names: tuple[str, ...],
    positive: tuple[bool, ...],
    optimizer: optax.GradientTransformation | None,
) -> Callable[..., Descent]:
    # After `patience` steps a descent settles for any gap that counts as converged.
    patience, most_steps = (25, 300) if optimizer is None else (1500, 3000)
    transformation = gauss_newton() if optimizer is None else whitened(optimizer)

    def run(setup: Array, observed: Array, weights: Array, data: Any) -> Descent:
        start, box, scales = setup[0], setup[1:3], setup[3]
        accuracy, tolerance = setup[4, 0], setup[5, 0]
        points = jnp.count_nonzero(weights)

        def prediction(x: Array) -> Array:
            return predict(named_values(x, names, positive, scales), data)

        def loss(x: Array) -> Array:
            return jnp.sum((weights * (prediction(x.clip(*box)) - observed)) ** 2) / 2

        def evaluate(x: Array) -> Descent:
            along = jax.vmap(lambda v: jax.jvp(prediction, (x,), (v,)), out_axes=(None, 0))
            predicted, jacobian = along(jnp.eye(len(x)))
            weighted = weights * jnp.vstack([jacobian, predicted - observed])
            gram = weighted @ weighted.T
            gradient, noise = gram[-1, :-1], gram[-1, -1] / points + accuracy**2
            # Damping by the noise ignores what only a huge step could gain.
            step = newton_step(gradient, gram[:-1, :-1], noise, movable(x, gradient, box))
            terms = jnp.vstack([jacobian, predicted])
            return Descent(x, terms, gram, -jnp.sum(gradient * step) / noise, noise)

        def advance(carry: tuple) -> tuple:
            count, x, state, best = carry
            here = evaluate(x)
            best = optax.tree.where((count == 0) | (here.squares <= best.squares), here, best)
            update, state = transformation.update(
                here.gradient,
                state,
                x,
                value=here.squares / 2,
                curvature=here.curvature,
                noise=best.noise,
                box=box,
                value_fn=loss,
            )
            # Rounding in the update must not leave a coordinate just short of its bound.
            x = optax.apply_updates(x, update)
            x = jnp.where(x < box[0] + 1e-12, box[0], jnp.where(x > box[1] - 1e-12, box[1], x))
            return count + 1, x, state, best

        def unfinished(carry: tuple) -> Array:
            count, _, _, best = carry
            wanted = jnp.where(count < patience, tolerance, jnp.maximum(tolerance, CONVERGED))
            return (count == 0) | ((best.gap > wanted) & (count < most_steps))

        size, zero = len(start), jnp.zeros(())
        terms, gram = jnp.zeros((size + 1, len(observed))), jnp.zeros((size + 1, size + 1))
        carry = (0, start, transformation.init(start), Descent(start, terms, gram, zero, zero))
        return jax.lax.while_loop(unfinished, advance, carry)[-1]

    def run_lanes(setup: Array, observed: Array, weights: Array, data: Any) -> Descent:
        if len(setup) > 1:
            return jax.vmap(run, (0, 0, 0, None))(setup, observed, weights, data)
        return Descent(*(part[None] for part in run(setup[0], observed[0], weights[0], data)))

    return jax.jit(run_lanes)
