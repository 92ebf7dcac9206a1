"""The change in one step of a given length, for `rollout`."""

import jax.numpy as jnp
from jax import Array

from .._checks import concrete, nan_unless
from .._operator import Operator
from .._rates import Rate, off_centre
from .equation import Equation, equation_of, largest
from .jumps import window_of
from .linear import close_tolerance, effort_for, shifted_solver
from .rodas import change_in_step, rodas_step


def rosenbrock_change(
    op: Operator, D: Array, rate: Rate | None, u: Array, t: Array, dt: Array
) -> Array:
    equation, y = equation_of(op, u, D, rate)
    t = t.astype(y.dtype)
    dt = dt.astype(y.dtype)
    stride = rodas_step(
        equation, y, t, dt, window_of(t, dt), close_tolerance(y), effort_for(equation)
    )
    change = nan_unless(~_is_off_centre(equation, y, t, dt), change_in_step(stride.stages))
    return _as_change_of(op, u, y, change, t + dt, D)


def implicit_change(op: Operator, D: Array, u: Array, t: Array, dt: Array) -> Array:
    """Backward Euler, made linear about `u`."""
    equation, y = equation_of(op, u, D, None)
    end = (t + dt).astype(y.dtype)
    dt = dt.astype(y.dtype)
    solve = shifted_solver(equation, y, end, dt, close_tolerance(y), effort_for(equation))
    return _as_change_of(op, u, y, equation.levelled(solve(dt * equation(y, end))), end, D)


def check_rate(op: Operator, D: Array, rate: Rate | None, u: Array, t: Array, dt: Array) -> None:
    """Raise for whatever would make `rosenbrock_change` NaN, if it is known."""
    equation, y = equation_of(op, u, D, rate)
    if concrete(_is_off_centre(equation, y, t.astype(y.dtype), dt.astype(y.dtype))):
        raise off_centre(float(t))


def _is_off_centre(equation: Equation, y: Array, t: Array, dt: Array) -> Array:
    lost = dt * equation.asymmetry(y, t + dt / 2)
    return jnp.any(lost > close_tolerance(y) * largest(y).ravel())


def _as_change_of(op: Operator, u: Array, y: Array, change: Array, end: Array, D: Array) -> Array:
    """With the mixing of any pool, which made `y` from `u`, and the pull of any fixed rim."""
    mixing = jnp.where(op._sizes > 0, y.reshape(u.shape) - u, 0)
    return mixing + change.reshape(u.shape) + op._pull(u, end, D[..., None] > 0)
