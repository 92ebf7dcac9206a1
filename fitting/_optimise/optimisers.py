"""The default optimiser, and the wrapper that gives any other a fair chance.

Both are optax transformations that take `value`, `curvature` (JᵀJ), `noise` and `box`
as extra arguments, for the loss |r|²/2.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
import optax
from jax import Array
from jax.scipy.linalg import solve_triangular

# No coordinate moves further than this in one step: a factor of e² in a rate.
_LONGEST_STEP = 2.0
# Two points whose losses differ by less than this many variances share one quadratic bowl.
_NEAR = 2.0
# A curvature within this factor of the true one leaves a tenth of the error a step, and is kept.
_GOOD_ENOUGH = 1.1


def movable(x: Array, gradient: Array, box: Array) -> Array:
    """Which coordinates are neither fixed nor pressed against a bound."""
    return ((x > box[0]) | (gradient < 0)) & ((x < box[1]) | (gradient > 0))


def newton_step(gradient: Array, curvature: Array, damping: Array, free: Array) -> Array:
    """-(curvature + damping)⁻¹ gradient in the free coordinates, and 0 in the others."""
    pull = jnp.where(free, gradient, 0)[:, None]
    return -_solve(_damped(curvature, damping, free), pull)[:, 0]


def inverse(curvature: Any, damping: Any, free: Any) -> Array:
    """(curvature + damping)⁻¹ in the free coordinates, and 0 in the others."""
    return _solve(_damped(curvature, damping, free), np.eye(len(free)) * free)


def _damped(curvature: Array, damping: Array, free: Array) -> Array:
    # The second term keeps the matrix definite in the face of rounding.
    identity = np.eye(len(free))
    damped = curvature + identity * (damping + 1e-14 * curvature)
    return jnp.where(free & free[:, None], damped, identity)


def _solve(matrix: Array, columns: Array | np.ndarray) -> Array:
    """Solve a definite system. For a few unknowns, a LAPACK call is mostly overhead."""
    size = len(matrix)
    if size > 8:
        return jnp.linalg.solve(matrix, columns)
    rows = jnp.hstack([matrix, columns])
    for k in range(size):
        pivot = rows[k] / rows[k, k]
        rows = jnp.where(np.arange(size)[:, None] == k, pivot, rows - rows[:, k, None] * pivot)
    return rows[:, size:]


class _GaussNewtonState(NamedTuple):
    """The best point so far, and the damping in units of the noise variance."""

    x: Array
    value: Array
    gradient: Array
    curvature: Array
    caution: Array
    backoff: Array


def gauss_newton() -> optax.GradientTransformationExtraArgs:
    """Levenberg's damped Gauss-Newton method, at one evaluation a step.

    A step that made things worse is undone by the next update, which starts again from
    the best point with more damping.
    """

    def init(x: Array) -> _GaussNewtonState:
        zero = jnp.zeros_like(x)
        one = jnp.ones(())
        return _GaussNewtonState(x, jnp.inf * one, zero, jnp.diag(zero), 3 * one, 4 * one)

    def update(
        gradient: Array,
        state: _GaussNewtonState,
        x: Array,
        *,
        value: Array,
        curvature: Array,
        noise: Array,
        box: Array,
        **_: Any,
    ) -> tuple[Array, _GaussNewtonState]:
        accepted = _GaussNewtonState(
            x, value, gradient, curvature, state.caution / 3, jnp.asarray(4.0)
        )
        rejected = state._replace(caution=state.caution * state.backoff, backoff=2 * state.backoff)
        is_near = jnp.abs(value - state.value) < _NEAR * noise
        moved = x - state.x
        turned = gradient - state.gradient
        state = optax.tree.where(value < state.value, accepted, rejected)

        curvature = _with_secant(state.curvature, moved, turned, is_near)
        free = movable(state.x, state.gradient, box)
        step = newton_step(state.gradient, curvature, state.caution * noise, free)
        step /= jnp.maximum(1, jnp.abs(step).max() / _LONGEST_STEP)
        return state.x + step - x, state

    return optax.GradientTransformationExtraArgs(init, update)


def _with_secant(curvature: Array, moved: Array, turned: Array, is_near: Array) -> Array:
    """BFGS's update, if the gradient `turned` more over the last move than JᵀJ foretold.

    Where a model misses its data, JᵀJ is too flat, and steps swing across the minimum.
    """
    foretold = curvature @ moved
    seen = moved @ turned
    expected = moved @ foretold
    update = jnp.outer(turned, turned) / seen - jnp.outer(foretold, foretold) / expected
    is_too_flat = (seen > _GOOD_ENOUGH * expected) & (expected > 0)
    return curvature + jnp.where(is_near & is_too_flat, update, 0)


class _WhitenedState(NamedTuple):
    """Near the start, x moves by `basis` @ z and the loss is `unit` |z - z*|²/2."""

    started: Array
    basis: Array
    unit: Array
    z: Array
    inner: Any


def whitened(optimizer: optax.GradientTransformation) -> optax.GradientTransformationExtraArgs:
    """Run `optimizer` in coordinates where the loss is a round bowl of unit curvature.

    The minimum lies about 0.5 from the start there, so ordinary learning rates work
    whatever the scale of the data.
    """
    optimizer = optax.with_extra_args_support(optimizer)

    def init(x: Array) -> _WhitenedState:
        z = jnp.zeros_like(x)
        return _WhitenedState(jnp.array(False), jnp.diag(z), jnp.ones(()), z, optimizer.init(z))

    def update(
        gradient: Array,
        state: _WhitenedState,
        x: Array,
        *,
        value: Array,
        curvature: Array,
        noise: Array,
        box: Array,
        value_fn: Callable[[Array], Array],
    ) -> tuple[Array, _WhitenedState]:
        free = movable(x, gradient, box)
        factor = jnp.linalg.cholesky(_damped(curvature, noise, free))
        basis = solve_triangular(factor, jnp.diag(free.astype(x.dtype)), lower=True).T
        unit = 4 * jnp.sum((gradient @ basis) ** 2) + 1e-12 * noise
        basis, unit = optax.tree.where(
            state.started, (state.basis, state.unit), (basis * jnp.sqrt(unit), unit)
        )

        slope = gradient @ basis / unit
        step, inner = optimizer.update(
            slope,
            state.inner,
            state.z,
            value=value / unit,
            grad=slope,
            value_fn=lambda z: value_fn(x + basis @ (z - state.z)) / unit,
        )
        state = _WhitenedState(jnp.array(True), basis, unit, state.z + step, inner)
        return basis @ step, state

    return optax.GradientTransformationExtraArgs(init, update)


def on_squares(
    optimizer: optax.GradientTransformation, points: Any
) -> optax.GradientTransformationExtraArgs:
    """`whitened`, for a loss of `points`/2 × log |r|², which it is shown as a multiple of |r|².

    The log grows steeper towards its minimum, where a fixed learning rate would overshoot. With
    infinitely many `points`, the loss is shown as it is.
    """
    inner = whitened(optimizer)

    def update(
        gradient: Array, state: tuple, x: Array, *, value: Array, **extra: Any
    ) -> tuple[Array, tuple]:
        first = jnp.where(jnp.isnan(state[0]), value, state[0])

        def shown(loss: Array) -> Array:
            return jnp.where(
                points < jnp.inf, jnp.expm1(2 * (loss - first) / points) * finite / 2, loss
            )

        finite = jnp.where(points < jnp.inf, points, 1.0)
        slope = jnp.exp(2 * (value - first) / points)
        step, own = inner.update(
            slope * gradient,
            state[1],
            x,
            value=shown(value),
            curvature=slope * extra["curvature"],
            noise=slope * extra["noise"],
            box=extra["box"],
            value_fn=lambda x: shown(extra["value_fn"](x)),
        )
        return step, (first, own)

    return optax.GradientTransformationExtraArgs(lambda x: (jnp.nan * x[0], inner.init(x)), update)
