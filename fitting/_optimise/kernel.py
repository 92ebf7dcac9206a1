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

# A descent whose `Minimum.gap` is below this lies within a tenth of a standard error.
CONVERGED = 1e-2
# After 25 steps a descent accepts any point that has converged, and after 300 it stops.
_GAUSS_NEWTON_STEPS = (25, 300)
# An optimiser of the user's has no curvature to go by, and needs far more.
_OTHER_STEPS = (1500, 3000)
# The covariance is damped by this share of the noise, so that a flat direction stays finite.
COVARIANCE_DAMPING = 1e-6
# A coordinate this close to its bound is on it, but for rounding in the update.
_ON_BOUND = 1e-12


class Route(NamedTuple):
    """Where a descent starts and may go, and when it stops. See `Descent`."""

    start: Any
    box: Any
    tolerance: Any
    most_steps: Any


class Descent(NamedTuple):
    """One descent, or with a leading axis several.

    Attributes:
        start: The coordinates to start from.
        box: Their lower limits, then their upper ones.
        targets: What the mixed nodes should be.
        rest: The squares that no nodes can remove.
        points: The number of data points.
        accuracy: The rms error of the prediction itself.
        tolerance: The gap at which to stop.
        most_steps: A limit of the caller's own, which may be infinite.
    """

    start: Any
    box: Any
    targets: Any
    rest: Any
    points: Any
    accuracy: Any
    tolerance: Any
    most_steps: Any


class Minimum(NamedTuple):
    """Where a descent ended.

    Attributes:
        x: The coordinates.
        squares: The sum of squares, or infinity where it cannot be computed.
        gradient: The gradient of half the sum of squares.
        gap: The fall in the squares that Newton's step still promises, over `noise`. Its
            root is the distance from the true minimum in standard errors.
        noise: The variance of one point.
        covariance: The inverse of the curvature, which is zero for a fixed coordinate.
        probes: For two standard errors down and up each coordinate, the distance that the
            squares show there, over what a quadratic bowl would. NaN where unknown.
        nodes: The prediction.
        variance: The variance of each node for unit noise.
        influence: The covariance of each coordinate with each node.
    """

    x: Any
    squares: Any
    gradient: Any
    gap: Any
    noise: Any
    covariance: Any = None
    probes: Any = None
    nodes: Any = None
    variance: Any = None
    influence: Any = None

    @property
    def converged(self) -> bool:
        return self.gap <= CONVERGED

    @property
    def spreads(self) -> list[float]:
        """The diagonal of `covariance`."""
        return [abs(row[k]) for k, row in enumerate(self.covariance)]


class Visit(NamedTuple):
    """One point of a descent."""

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
) -> Callable[..., Minimum]:
    """A function of several `Descent`s, and the scales, mixing and data that they share."""
    size = len(names)

    def run(descent: Descent, scales: Array, mixing: Array, data: Any) -> Minimum:
        _, box, targets, rest, points, accuracy, *_ = descent
        low, high = box

        def nodes(x: Array) -> Array:
            return predict(named_values(x, names, positive, scales), data)

        def mixed(values: Array) -> Array:
            blocks = values.reshape(-1, *mixing.shape[:2])
            return jnp.einsum("bij,kbj->kbi", mixing, blocks).reshape(values.shape)

        def loss(x: Array) -> Array:
            return (jnp.sum((mixed(nodes(x.clip(low, high))) - targets) ** 2) + rest) / 2

        def evaluate(x: Array) -> Visit:
            along = jax.vmap(lambda v: jax.jvp(nodes, (x,), (v,)), out_axes=(None, 0))
            values, jacobian = along(np.eye(size))
            terms = jnp.vstack([jacobian, values])
            last = np.eye(size + 1)[:, -1:]
            rows = mixed(terms) - last * targets
            gram = rows @ rows.T + last * last.T * rest
            gradient = gram[-1, :-1]
            noise = gram[-1, -1] / points + accuracy**2
            # Damping by the noise ignores what only a huge step could gain.
            step = newton_step(gradient, gram[:-1, :-1], noise, movable(x, gradient, box))
            return Visit(x, terms, gram, -jnp.sum(gradient * step) / noise, noise)

        route = Route(descent.start, box, descent.tolerance, descent.most_steps)
        best = iterate(evaluate, loss, route, len(targets), optimizer and whitened(optimizer))
        covariance = inverse(best.gram[:-1, :-1], COVARIANCE_DAMPING * best.noise, low < high)
        influence = covariance @ best.terms[:-1]
        return Minimum(
            x=best.x,
            squares=best.gram[-1, -1],
            gradient=best.gram[-1, :-1],
            gap=best.gap,
            noise=best.noise,
            covariance=covariance,
            probes=_probe(loss, best, covariance, box) if probe else jnp.full((size, 2), np.nan),
            nodes=best.terms[-1],
            variance=jnp.sum(influence * best.terms[:-1], axis=0),
            influence=influence,
        )

    def run_several(descents: Descent, *shared: Any) -> Minimum:
        if len(descents.start) > 1:
            return jax.vmap(lambda descent: run(descent, *shared))(descents)
        # A mapped loop of one lane is slower than a plain one.
        found = run(jax.tree.map(lambda field: field[0], descents), *shared)
        return jax.tree.map(lambda field: field[None], found)

    return jax.jit(run_several)


def iterate(
    evaluate: Callable[[Array], Visit],
    loss: Callable[[Array], Array],
    route: Route,
    nodes: int,
    optimizer: optax.GradientTransformationExtraArgs | None,
) -> Visit:
    """The optax loop. It returns the best point that it met."""
    start, box, tolerance, most_steps = route
    patience, limit = _GAUSS_NEWTON_STEPS if optimizer is None else _OTHER_STEPS
    most_steps = jnp.minimum(most_steps, limit)
    transformation = optimizer or gauss_newton()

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
        x = optax.apply_updates(x, update)
        x = jnp.where(x < box[0] + _ON_BOUND, box[0], jnp.where(x > box[1] - _ON_BOUND, box[1], x))
        return count + 1, x, state, best

    def unfinished(carry: tuple) -> Array:
        count, _, _, best = carry
        wanted = jnp.where(count < patience, tolerance, jnp.maximum(tolerance, CONVERGED))
        return (count == 0) | ((best.gap > wanted) & (count < most_steps))

    rows = len(start) + 1
    zero = jnp.zeros(())
    nowhere = Visit(start, jnp.zeros((rows, nodes)), jnp.zeros((rows, rows)), zero, zero)
    *_, best = jax.lax.while_loop(
        unfinished, advance, (0, start, transformation.init(start), nowhere)
    )
    return best


def _probe(loss: Callable[[Array], Array], best: Visit, covariance: Array, box: Array) -> Array:
    """How far from quadratic the squares are, two standard errors either side of `best`."""
    rise = 4 * best.noise
    spread = jnp.sum(covariance * np.eye(len(best.x)), axis=1, keepdims=True)
    moves = covariance * jnp.sqrt(rise / spread)
    points = best.x + jnp.vstack([-moves, moves])
    found = (2 * jax.vmap(loss)(points) - best.gram[-1, -1]) / rise
    inside = jnp.all((points >= box[0]) & (points <= box[1]), axis=-1)
    return jnp.where(inside, jnp.sqrt(found), jnp.nan).reshape(2, -1).T
