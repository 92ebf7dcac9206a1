"""All that decides whether a step of a march stands."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from . import run_up
from .course import ROWS_A_STEP, Course, Leg
from .equation import largest
from .error_control import (
    Scales,
    Verdict,
    is_instant,
    is_lopsided,
    noise_in,
    of_derivative,
    of_state,
    sparing_the_unborn,
    worst_of,
)
from .jets import Jet, Varied
from .progress import Progress
from .regrowth import Doubts, explicit_growth, stiff_growth
from .stride import Stride

# A derivative by the time is the slope within a step, whose error is set against its change.
_SLOPE_TOLERANCES = 10
# An error of this many tolerances halves the step.
_HALVES = 20


class Judged(NamedTuple):
    """
    Attributes:
        ends: The jet of the state, should the step stand. So too `scales` and `doubts`.
        longer: The most times as long that the next step may be.
    """

    verdict: Verdict
    ends: Jet
    scales: list[Scales]
    doubts: Doubts
    longer: Array | float
    is_lopsided: Array


def judged(varied: Varied[Course], now: Progress, leg: Leg, strides: Jet, is_stiff: bool) -> Judged:
    course = varied.tree
    y = now.ys[0]
    stride = strides[0]
    equation = course.equation
    tolerance = course.tolerance
    scales = [s.after(part.end, y.ndim - 1) for s, part in zip(now.scales, strides, strict=True)]
    peak = scales[0].peak
    usual = tolerance.allowed(jnp.maximum(now.scales[0].size, scales[0].size), peak)

    relative = tolerance.relative(peak)
    allowed = usual
    can_regrow = equation.reaction.reads(0)
    if can_regrow:
        greater = jnp.maximum(abs(y), abs(stride.end))
        allowed = now.doubts.allowed(usual, greater, course.y0, peak, relative)
    if varied.varies(lambda course: course.times):
        for_slope = _allowed_for_slope(y, stride, peak, tolerance.rtol)
        allowed = jnp.where(leg.passed > 0, jnp.minimum(allowed, for_slope), allowed)
    is_shortest = is_instant(leg.h, now.elapsed, course.finish)
    allowed = sparing_the_unborn(allowed, now.scales[0].peak, is_shortest)
    is_passed = jnp.arange(ROWS_A_STEP) < leg.passed
    is_read_inside = jnp.any(is_passed & (course.next_times(leg.first_row) > now.t))
    verdict = worst_of(
        [
            of_state(equation, y, stride, allowed, is_read_inside),
            *_of_derivatives(course, now, strides, scales, is_read_inside, is_shortest),
        ]
    )

    error = verdict.error
    if equation.only_decays and is_stiff:
        is_waived = now.runs_up & (now.t + leg.h < run_up.end_of(course)) & jnp.isfinite(error)
        error = jnp.where(is_waived, 0, error)
    end = equation.raised(stride.end)
    doubts = now.doubts
    longer: Array | float = jnp.inf
    if can_regrow:
        at = (equation, y, leg.piece.window.clamp(now.t + leg.h / 2), leg.h, doubts.at_nodes)
        growth, is_damped = stiff_growth(*at) if is_stiff else (explicit_growth(*at), False)
        error = jnp.where(is_damped, jnp.maximum(error, _HALVES), error)
        doubts, end, longer = doubts.after(growth, y, end, stride.error, now.t, relative)
    return Judged(
        verdict._replace(error=error),
        [end, *(part.end for part in strides[1:])],
        scales,
        doubts,
        longer,
        is_lopsided(equation, end, leg.piece.window.clamp(now.t + leg.h), leg.h, usual),
    )


def _of_derivatives(
    course: Course,
    now: Progress,
    strides: Jet,
    scales: list[Scales],
    is_read_inside: Array,
    is_shortest: Array,
) -> list[Verdict]:
    share = course.tolerance.share(scales[0].peak)
    negligible = course.tolerance.negligible(scales[0].peak)
    floor = jnp.where(now.doubts.is_strict, 0, jnp.finfo(share.dtype).eps)
    derivatives = list(zip(now.ys, strides, now.scales, scales, strict=True))[1:]
    common = (share, is_read_inside, is_shortest, floor, course.equation.is_pool, negligible)
    return [of_derivative(*one, *common) for one in derivatives]


def _allowed_for_slope(y: Array, stride: Stride, peak: Array, rtol: Array) -> Array:
    rounding = noise_in(stride, y.ndim - 1) + jnp.finfo(y.dtype).eps * peak.max()
    return _SLOPE_TOLERANCES * rtol * largest(stride.end - y) + rounding + jnp.finfo(y.dtype).tiny
