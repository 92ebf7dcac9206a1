"""A reaction-diffusion solution at any times, to a tolerance."""

from collections.abc import Callable
from typing import Any, get_args

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from .._checks import concrete, floating, nan_unless, non_negative, static_count
from .._operator import Operator, require_operator
from .._rates import Rate
from .closures import Closure, change_in
from .course import Course
from .differentiating import rows_of
from .equation import Equation, equation_of, largest
from .error_control import DEFAULT_RTOL, Tolerance
from .gears import Method, Plan
from .jets import Varied
from .jumps import Clock
from .march import Ending
from .outcomes import Outcome, raise_if_failed


def solve(
    op: Operator,
    u0: ArrayLike,
    D: ArrayLike,
    times: ArrayLike,
    rate: Rate | None = None,
    *,
    rtol: ArrayLike = DEFAULT_RTOL,
    atol: ArrayLike = 0.0,
    observe: Callable[[Array], Any] | None = None,
    jumps: ArrayLike | None = None,
    max_steps: int = 4096,
    method: Method = "auto",
    max_step: ArrayLike | None = None,
    follow_derivatives: bool = True,
) -> Any:
    """du/dt = D ∇·(m ∇u) - ∇·(v u) + rate(u), at `times`, with no time step to choose.

    The steps are chosen for the state and for each derivative that is asked for, so both meet
    the tolerance. Call it under `jax.jit` to compile it once for many runs.

    A run that cannot finish is an error that says why. Under `jit` or `vmap`, the rows that
    it did not reach are NaN, and so are the derivatives.

    Args:
        op: The operator, from `fdm` or `ufdm`.
        u0: The state at time 0.
        D: The diffusion coefficient in µm²/s: a number, or one for each species. An infinite
            one makes a well-mixed pool, whose start and rate are averaged by `mass_weights`.
        times: Seconds, none negative, in any order.
        rate: Maps the whole state, species first, to du/dt of the same shape. If it needs two
            arguments, it is called as `rate(u, t)`. Steps end at its jumps in time, such as
            those of `t < end` or `t % period`, and derivatives allow for moving them.
        rtol: The error allowed in a step, as a share of each species' greatest value.
        atol: An error that is allowed besides, in the unit of u: a number, or one for each species.
            It does not loosen a derivative, unless `rtol` is 0.
        observe: Maps a state to the array, or pytree of arrays, that is kept. By default
            the state is.
        jumps: More times at which a step must end, for a jump that is hidden in a callback.
        max_steps: The most steps to take. With "auto" on a large grid, four explicit steps count
            as one. The memory of reverse mode grows with its square root.
        method: "explicit" takes cheap steps, which fast diffusion or a fast reaction keeps short.
            "stiff" takes dear ones that only accuracy limits. "auto" changes between them as it
            goes. Under `jit` it compiles both, so naming one saves time there.
        max_step: The longest step in seconds, for a brief event that the steps might miss.
        follow_derivatives: If False, the state alone chooses the steps. A derivative is then
            quicker, but is held to no tolerance, and is wrong where the state is at rest.

    Returns:
        A row for each of `times`, of shape `(*times.shape, *u0.shape)` if nothing is observed.

    Example:
        Binding that is far faster than diffusion slows it, here a hundredfold.

        >>> ring = jufdm.Ring(12.0, 120)
        >>> u0 = np.outer([0.01, 0.99], np.exp(-ring.x**2))
        >>> binding = jufdm.binding(k_on=9900.0, k_off=100.0)
        >>> u = jufdm.solve(jufdm.ufdm(ring), u0, [10.0, 0.0], [0, 2.5, 10], binding)
        >>> [round(float(centre), 2) for centre in u[:, :, ring.centre].sum(axis=1)]
        [1.0, 0.5, 0.2]
    """
    require_operator(op)
    max_steps = static_count("max_steps", max_steps, least=1)
    if method not in get_args(Method):
        raise ValueError(f'method must be "auto", "explicit" or "stiff", but got {method!r}.')
    start = op._fold(u0)
    equation, y0 = equation_of(op, start, D, rate)
    with jax.ensure_compile_time_eval():
        given = non_negative("times", times).astype(y0.dtype)
    xp: Any = jnp if concrete(given) is None else np
    given = xp.asarray(given)
    order = xp.argsort(given.ravel())
    if not given.size:
        raise ValueError("times is empty. Give at least one.")

    def observed(y: Array, t: Array) -> Any:
        u = equation.whole(y if op._is_scaled_by_D else _without_dips(equation, y, tolerance), t)
        # Integers could not show a failure.
        return u if observe is None else jax.tree.map(floating, observe(u))

    tolerance = lax.stop_gradient(Tolerance.of(rtol, atol, y0))
    named = non_negative("jumps", np.zeros(0) if jumps is None else jumps)
    course = Course(
        equation,
        Clock.of(equation, lax.stop_gradient(y0), named.astype(y0.dtype).ravel()),
        Closure.of(observed, y0, jnp.zeros((), y0.dtype)),
        tolerance,
        _longest_step(max_step, y0),
        start,
        given.ravel()[order],
    )
    plan = Plan(method, max_steps, follows_derivatives=bool(follow_derivatives))
    (rows,), ending = rows_of(Varied.of(course), plan)
    ending = lax.stop_gradient(ending)
    if concrete(ending.outcome) is not None:
        _raise_unless_finished(ending, plan)
    places = xp.argsort(order).reshape(given.shape)
    return jax.tree.map(lambda part: _reached(part[places], places < ending.rows), rows)


def _longest_step(max_step: ArrayLike | None, y: Array) -> Array:
    length = floating(np.inf if max_step is None else max_step)
    if length.ndim or ((known := concrete(length)) is not None and not known > 0):
        raise ValueError(f"max_step must be a positive number of seconds, but got {max_step}.")
    return lax.stop_gradient(nan_unless(length > 0, length)).astype(y.dtype)


def _reached(rows: Array, is_reached: Array) -> Array:
    is_reached = is_reached.reshape(is_reached.shape + (1,) * (rows.ndim - is_reached.ndim))
    return nan_unless(is_reached, rows)


def _without_dips(equation: Equation, y: Array, tolerance: Tolerance) -> Array:
    """Ahead of a front, a step of high order may dip below 0 by its tolerance. Fill such dips
    from the rest of the species, which keeps its mass."""
    fixed = lax.stop_gradient(y)
    axes = tuple(range(1, y.ndim))
    size = largest(fixed)
    is_error = jnp.min(fixed, axes, keepdims=True) >= -tolerance.allowed(size, size)
    positive = jnp.maximum(fixed, 0)
    mass = equation.totals(fixed)
    surplus = equation.totals(positive)
    filled = positive * mass / jnp.where(surplus > 0, surplus, 1)
    return jnp.where(is_error & (mass > 0), filled, fixed) + change_in(y)


def _raise_unless_finished(ending: Ending, plan: Plan) -> None:
    outcome = int(ending.outcome)
    t = float(ending.t)
    raise_if_failed(outcome, t)
    if outcome == Outcome.OUT_OF_STEPS:
        stiffness = ' If it is stiff, use method="auto".' if plan.method == "explicit" else ""
        raise ValueError(
            f"solve ran out of steps at t = {t:.4g} s.{stiffness} Raise max_steps from "
            f"{plan.max_steps}, or loosen rtol or any max_step. Each jump in time takes some ten "
            "steps. If there are few, look for a rate that jumps with the state, or a state that "
            "grows without bound."
        )
