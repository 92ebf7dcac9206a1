"""Take chosen steps again with their lengths held, in a loop that reverse mode can go back through.

Going back stores the state at the start of each block of steps, and within one block. So its
memory goes with the square root of `max_steps`.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._checks import concrete
from .._loops import in_any_batch, scan_while
from .course import ROWS_A_STEP, Course, Leg, Span
from .explicit import explicit_step
from .gears import STIFF, Plan
from .linear import effort_for
from .march import Marched
from .rodas import rodas_step
from .stride import Stride


def gears_used(plan: Plan, route: Marched) -> tuple[bool, ...]:
    """The `phases` of the plan, less any that is known not to be needed."""
    if (gears := concrete(route.kept.gear)) is None or concrete(route.taken) is None:
        return plan.phases
    is_stiff = gears[: int(route.taken)] == STIFF
    return tuple(phase for phase in plan.phases if phase in is_stiff)


@functools.partial(jax.jit, static_argnums=2)
def retrace(course: Course, route: Marched, phases: tuple[bool, ...]) -> Any:
    course = course.with_amounts(route.is_amount)
    legs = route.kept
    width = min(ROWS_A_STEP, len(course.times))

    def step(now: tuple[Array, Array, Array, Any]) -> tuple[Array, Array, Array, Any]:
        number, y, start, rows = now
        leg = jax.tree.map(lambda part: part[number], legs)
        span = course.span_of(leg.piece, start)
        found = (y, jax.tree.map(lambda part: jnp.zeros_like(part[:width]), rows))
        for is_stiff in phases:
            take = functools.partial(_taken, course, leg, span, is_stiff)
            found = _done_if((leg.gear == STIFF) == is_stiff, take, found)
        # Rows past the end of the step will be written again.
        rows = jax.tree.map(
            lambda old, new: lax.dynamic_update_slice_in_dim(old, new, leg.first_row, 0),
            rows,
            found[1],
        )
        return number + 1, found[0], jnp.where(leg.closes, span.end, start), rows

    first = (0 * route.taken, course.y0, 0 * course.finish, course.blank_rows(width))
    most = len(legs.h)
    *_, rows = scan_while(lambda now: now[0] < route.taken, step, first, most, math.isqrt(most))
    return course.trimmed(rows)


def _taken(course: Course, leg: Leg, span: Span, is_stiff: bool, before: Any) -> tuple[Array, Any]:
    """The state after a step, and the next rows."""
    y, blank = before
    equation = course.equation
    given = (equation, y, *leg.timed(span), leg.piece.window)
    if is_stiff:
        stride = rodas_step(*given, course.tolerance.linear, effort_for(equation))
    else:
        stride = explicit_step(*given, leg.gear)
    rows = _done_if(leg.passed > 0, lambda _: _rows(course, leg, span, y, stride), blank)
    return equation.raised(stride.end), rows


def _rows(course: Course, leg: Leg, span: Span, y: Array, stride: Stride) -> Any:
    times = course.next_times(leg.first_row)[: len(course.times)]
    return jax.vmap(lambda t: leg.row_at(course, t, span, y, stride))(times)


def _done_if(condition: Array, function: Callable[[Any], Any], value: Any) -> Any:
    """Under `vmap` it is skipped if no member needs it, and the inner `cond` keeps what it does
    for the others, even a NaN, out of their derivatives."""

    def where_needed(value: Any) -> Any:
        return lax.cond(condition, function, lambda value: value, value)

    return lax.cond(in_any_batch(condition), where_needed, lambda value: value, value)
