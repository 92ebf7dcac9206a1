"""The compiled loop that takes a start down to the nearest minimum."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import Array

from .optimisers import gauss_newton, inverse, movable, newton_step, whitened
from .space import named_values

# A gap is the fall in the sum of squares that Newton's step promises, in units of the
# noise variance: its root is the distance from the minimum in standard errors.
CONVERGED = 1e-2


class _Point(NamedTuple):
    x: Array
    terms: Array  # The derivative of the nodes by each coordinate, then the nodes.
    gram: Array  # [J r]ᵀ[J r]: the curvature, the gradient and the sum of squares.
    gap: Array
    noise: Array


@functools.lru_cache(maxsize=64)
def compiled_descent(
    predict: Callable[[dict[str, Array], Any], Array],
    names: tuple[str, ...],
    positive: tuple[bool, ...],
    probe: bool,
    optimizer: optax.GradientTransformation | None,
) -> Callable[..., Array]:
    """A function of (tasks, targets, mixing, data), with one row of each for a descent.

    Every argument and result of a compiled call costs time, so the small things travel
    in one vector each way. `descent` packs and unpacks them.
    """
    size = len(names)

    def run(task: Array, targets: Array, mixing: Array, data: Any) -> Array:
        start, low, high, scales = task[: 4 * size].reshape(4, size)
        rest, points, accuracy, tolerance = task[4 * size :]
        box = jnp.stack([low, high])

        def nodes(x: Array) -> Array:
            return predict(named_values(x, names, positive, scales), data)

        def mixed(values: Array) -> Array:
            blocks = values.reshape(-1, *mixing.shape[:2])
            return jnp.einsum("bij,kbj->kbi", mixing, blocks).reshape(values.shape)

        def loss(x: Array) -> Array:
            return (jnp.sum((mixed(nodes(x.clip(low, high))) - targets) ** 2) + rest) / 2

        def evaluate(x: Array) -> _Point:
            along = jax.vmap(lambda v: jax.jvp(nodes, (x,), (v,)), out_axes=(None, 0))
            values, jacobian = along(np.eye(size))
            terms, last = jnp.vstack([jacobian, values]), np.eye(size + 1)[:, -1:]
            rows = mixed(terms) - last * targets
            gram = rows @ rows.T + last * last.T * rest
            gradient, noise = gram[-1, :-1], gram[-1, -1] / points + accuracy**2
            # Damping by the noise ignores what only a huge step could gain.
            step = newton_step(gradient, gram[:-1, :-1], noise, movable(x, gradient, box))
            return _Point(x, terms, gram, -jnp.sum(gradient * step) / noise, noise)

        best = _iterate(evaluate, loss, start, box, tolerance, optimizer, len(targets))
        covariance = inverse(best.gram[:-1, :-1], 1e-6 * best.noise, low < high)
        probes = _probe(loss, best, covariance, box) if probe else np.full(2 * size, np.nan)
        summary = [best.gap, best.noise, best.gram[-1], best.x, probes, covariance]
        influence = covariance @ best.terms[:-1]
        variance = jnp.sum(influence * best.terms[:-1], axis=0)
        curves = [best.terms[-1], variance, influence]
        return jnp.hstack([jnp.ravel(part) for part in summary + curves])

    def run_rows(tasks: Array, targets: Array, mixing: Array, data: Any) -> Array:
        if len(tasks) > 1:
            return jax.vmap(run, (0, 0, None, None))(tasks, targets, mixing, data)
        return run(tasks[0], targets[0], mixing, data)[None]

    return jax.jit(run_rows)


def _iterate(
    evaluate: Callable[[Array], _Point],
    loss: Callable[[Array], Array],
    start: Array,
    box: Array,
    tolerance: Array,
    optimizer: optax.GradientTransformation | None,
    nodes: int,
) -> _Point:
    """The optax loop. It returns the best point that it met."""
    # After `patience` steps a descent settles for any gap that counts as converged.
    patience, most_steps = (25, 300) if optimizer is None else (1500, 3000)
    transformation = gauss_newton() if optimizer is None else whitened(optimizer)

    def advance(carry: tuple) -> tuple:
        count, x, state, best = carry
        here = evaluate(x)
        squares = here.gram[-1, -1]
        best = optax.tree.where((count == 0) | (squares <= best.gram[-1, -1]), here, best)
        update, state = transformation.update(
            here.gram[-1, :-1],
            state,
            x,
            value=squares / 2,
            curvature=here.gram[:-1, :-1],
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

    rows, zero = len(start) + 1, jnp.zeros(())
    nowhere = _Point(start, jnp.zeros((rows, nodes)), jnp.zeros((rows, rows)), zero, zero)
    return jax.lax.while_loop(unfinished, advance, (0, start, transformation.init(start), nowhere))[
        -1
    ]


def _probe(loss: Callable[[Array], Array], best: _Point, covariance: Array, box: Array) -> Array:
    """See `Minimum.probes`."""
    rise = 4 * best.noise
    spread = jnp.sum(covariance * np.eye(len(best.x)), axis=1, keepdims=True)
    moves = covariance * jnp.sqrt(rise / spread)
    points = best.x + jnp.vstack([-moves, moves])
    found = (2 * jax.vmap(loss)(points) - best.gram[-1, -1]) / rise
    inside = jnp.all((points >= box[0]) & (points <= box[1]), axis=-1)
    return jnp.where(inside, jnp.sqrt(found), jnp.nan)
