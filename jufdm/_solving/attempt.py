"""One try at a step: plan it, take it, and move on if it stands.

Under `vmap` all members of a batch try together. One that is not active takes a step of no
length, and keeps nothing of it.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._loops import in_any_batch
from . import run_up
from .course import ROWS_A_STEP, Course, Leg, Span
from .error_control import next_length
from .explicit import STAGES, explicit_step
from .gears import ORDERS, Gears, Plan, is_running_short, stable_lengths, stiff_cost, stiff_guess
from .jets import Jet, Varied
from .judging import Judged, judged
from .jumps import just_after
from .linear import effort_for
from .outcomes import Outcome
from .progress import Progress, chosen, past_any_jump
from .rodas import rodas_step
from .stride import Stride

# No step of less than this share of the run could get anywhere.
_LEAST_SHARE = 1e-32


class Slopes(NamedTuple):
    """The jet of dy/dt, which one explicit step hands to the next if it `is_known`."""

    jet: Jet
    is_known: Array


def is_active(now: Progress, is_stiff: bool) -> Array:
    return now.is_running & (now.gears.is_stiff == is_stiff)


def stiff_attempt(varied: Varied[Course], plan: Plan, now: Progress) -> Progress:
    leg = _planned(varied.tree, now, is_stiff=True)

    def step(course: Course, y: Array, span: Span) -> Stride:
        return rodas_step(
            course.equation,
            y,
            *leg.timed(span),
            leg.piece.window,
            course.tolerance.linear,
            effort_for(course.equation, may_shorten=True),
            checks_inside=True,
            measures_noise=bool(varied.levels),
        )

    return _moved_on(varied, plan, now, leg, varied.lift(step, now.ys, now.spans), True)[0]


def explicit_attempt(
    varied: Varied[Course], plan: Plan, now: Progress, slopes: Slopes
) -> tuple[Progress, Slopes]:
    leg = _planned(varied.tree, now, is_stiff=False)

    def step(course: Course, y: Array, span: Span, slope: Array) -> Stride:
        return explicit_step(
            course.equation,
            y,
            *leg.timed(span),
            leg.piece.window,
            leg.gear,
            slope,
            slopes.is_known,
            measures_noise=bool(varied.levels),
        )

    strides = varied.lift(step, now.ys, now.spans, slopes.jet)
    now, stands = _moved_on(varied, plan, now, leg, strides, False)
    number = jnp.where(stands, STAGES - 1, 0)
    axis = -1 - now.ys[0].ndim
    jet = [lax.dynamic_index_in_dim(s.stages, number, s.stages.ndim + axis, False) for s in strides]
    return now, Slopes(jet, ~in_any_batch(stands & leg.closes))


def _planned(course: Course, now: Progress, is_stiff: bool) -> Leg:
    piece = now.piece
    times = course.next_times(now.done)
    gear = now.gears.chosen(is_stiff)
    ahead = times - piece.start - now.elapsed
    left = piece.end - piece.start - now.elapsed
    h = jnp.minimum(now.gears.offers[gear], jnp.minimum(ahead[-1], course.max_step))
    if course.equation.only_decays and is_stiff:
        h = jnp.where(_is_running_up(course, now), jnp.minimum(h, run_up.length(course)), h)
    closes = h >= left
    h = jnp.where(is_active(now, is_stiff), jnp.maximum(jnp.where(closes, left, h), 0), 0)
    is_passed = jnp.where(closes, times <= just_after(piece.end, course.finish), ahead <= h)
    passed = jnp.minimum(is_passed.sum(dtype=jnp.int32), len(course.times) - now.done)
    return Leg(piece, now.elapsed, h, closes, gear, now.done, passed)


def _is_running_up(course: Course, now: Progress) -> Array:
    return now.runs_up & (now.t < run_up.end_of(course))


def _moved_on(
    varied: Varied[Course], plan: Plan, now: Progress, leg: Leg, strides: Jet, is_stiff: bool
) -> tuple[Progress, Array]:
    """The progress after a step, and whether that stands."""
    course = varied.tree
    active = is_active(now, is_stiff)
    found = judged(varied, now, leg, strides, is_stiff)
    is_good = active & (found.verdict.error <= 1)
    stands = is_good & ~found.is_lopsided

    # Steps that only pass times do not count against the user's limit.
    weight = 1 if is_stiff else 1 / plan.explicit_steps_in_one(now.ys[0])
    moved = now._replace(
        ys=found.ends,
        scales=found.scales,
        doubts=found.doubts,
        elapsed=now.elapsed + leg.h,
        spent=jnp.where(leg.passed < ROWS_A_STEP, now.spent + weight, now.spent),
        taken=now.taken + 1,
        done=now.done + leg.passed,
        kept=None,
    )
    if plan.keeps_rows:
        kept = _with_rows(varied, now, leg, strides, jnp.where(stands, leg.passed, 0))
    else:
        kept = _written(now.kept, leg, jnp.where(stands, now.taken, len(now.kept.h) - 1), 0)
    after = chosen(stands, moved, now._replace(kept=None))._replace(kept=kept)

    gears, is_stuck = _next_gears(course, plan, after, leg, found, is_stiff)
    outcome = jnp.int32(Outcome.RUNNING)
    for condition, result in (
        (after.spent >= plan.max_steps, Outcome.OUT_OF_STEPS),
        (after.done == len(course.times), Outcome.FINISHED),
        (is_good & found.is_lopsided, Outcome.LOPSIDED),
        (is_stuck, found.verdict.fault),
    ):
        outcome = jnp.where(condition, jnp.int32(result), outcome)
    gears, outcome = chosen(active, (gears, outcome), (now.gears, now.outcome))
    after = after._replace(gears=gears, outcome=outcome)
    return past_any_jump(varied, after, stands & leg.closes & after.is_running), stands


def _next_gears(
    course: Course, plan: Plan, now: Progress, leg: Leg, found: Judged, is_stiff: bool
) -> tuple[Gears, Array]:
    """The gears once the step is over, and whether none has a step that is short enough."""
    y = now.ys[0]
    error = found.verdict.error
    gears = now.gears
    is_good = error <= 1
    earlier = gears.proposals[leg.gear]
    proposal = next_length(leg.h, error, jnp.asarray(ORDERS, y.dtype)[leg.gear])
    # A step that was cut short says little about how long the next can be.
    is_cut = (leg.h < earlier) & (proposal >= leg.h)
    proposal = jnp.where(is_cut, jnp.maximum(proposal, earlier), proposal)
    proposal = jnp.where(is_good & (leg.h > 0), jnp.fmin(proposal, found.longer * leg.h), proposal)
    can_go_on = (now.elapsed + proposal > now.elapsed) & (proposal > _LEAST_SHARE * course.finish)
    is_stuck = ~is_good & ~can_go_on

    gears = gears.after(leg.gear, leg.h, is_good, proposal)
    if not course.equation.has_steady_stencil and plan.method != "stiff":
        limits = stable_lengths(course.equation, y, leg.piece.window.clamp(now.t))
        gears = gears._replace(limits=limits)
    if plan.method != "auto":
        return gears, is_stuck
    left = course.finish - now.t
    is_short = is_running_short(plan, gears, y, now.spent, left)
    cost = jnp.where(is_short, 1, stiff_cost(y)).astype(y.dtype)
    if is_stiff:
        return gears.toward_explicit(cost, is_good & ~_is_running_up(course, now)), is_stuck
    guess = stiff_guess(leg.h, found.verdict.change, course.tolerance.rtol, left)
    gears = gears.toward_stiff(jnp.where(is_good, guess, 0), cost)
    return gears.rescued(is_stuck, left), jnp.array(False)


def _with_rows(varied: Varied[Course], now: Progress, leg: Leg, strides: Jet, count: Array) -> Jet:
    spare = len(varied.tree.times)

    def write(so_far: tuple[Array, Jet]) -> tuple[Array, Jet]:
        k, rows = so_far

        def row(course: Course, *step: Any) -> Any:
            return leg.row_at(course, course.times.at[leg.first_row + k].get(mode="clip"), *step)

        found = varied.lift(row, now.spans, now.ys, strides)
        place = jnp.where(k < count, leg.first_row + k, spare)
        # Each level of a derivative puts an axis in front.
        axes = [entry.bit_count() for entry in range(len(rows))]
        return k + 1, [
            _written(old, new, place, axis)
            for old, new, axis in zip(rows, found, axes, strict=True)
        ]

    start = (jnp.int32(0), now.kept)
    return lax.while_loop(lambda so_far: in_any_batch(so_far[0] < count), write, start)[1]


def _written(buffers: Any, entries: Any, place: Array, axis: int) -> Any:
    def write(buffer: Array, entry: Array) -> Array:
        return lax.dynamic_update_index_in_dim(buffer, entry, place, axis)

    return jax.tree.map(write, buffers, entries)
