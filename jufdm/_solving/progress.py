"""How far a march has got, and how it starts, at time 0 and again after each jump."""

from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._loops import in_any_batch
from . import run_up
from .amounts import amounts_among, trial_states
from .course import ROWS_A_STEP, Course, Leg, Span
from .error_control import Scales, first_length
from .gears import Gears, Plan, stable_lengths
from .jets import Jet, Varied
from .jumps import Piece
from .outcomes import Outcome
from .regrowth import Doubts

# A state at rest gives no hint of what is to come, so a first step is at most this share of a run.
_FIRST_SHARE = 1e-3


class Progress(NamedTuple):
    """
    Attributes:
        scales: For each entry of the jet `ys`.
        runs_up: Whether it starts with the even steps of `run_up`.
        spent: How many of `max_steps` are used, which is fewer than the steps `taken`.
        done: How many of the rows are reached.
        kept: As the `Plan` says, the jet of the rows or else the legs. Each has a spare entry at
            the end, for what a member of a batch writes while it waits for the others.
    """

    ys: Jet
    scales: list[Scales]
    spans: Jet
    piece: Piece
    elapsed: Array
    gears: Gears
    runs_up: Array
    is_amount: Array
    doubts: Doubts
    outcome: Array
    spent: Array
    taken: Array
    done: Array
    kept: Any

    @property
    def t(self) -> Array:
        return self.piece.start + self.elapsed

    @property
    def is_running(self) -> Array:
        return self.outcome == Outcome.RUNNING


def chosen(condition: Array, first: Any, second: Any) -> Any:
    """`jnp.where` for pytrees."""
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), first, second)


def with_amounts(varied: Varied[Course], is_amount: Array) -> Varied[Course]:
    return replace(varied, tree=varied.tree.with_amounts(is_amount))


def beginning(varied: Varied[Course], plan: Plan) -> Progress:
    course = varied.tree
    y0 = varied.tree.y0
    zero = jnp.zeros((), y0.dtype)
    count = jnp.zeros((), jnp.int32)
    piece = course.clock.piece_from(zero, course.finish)
    is_amount = _amounts(varied, piece.window.first)
    course = course.with_amounts(is_amount)

    limits = stable_lengths(course.equation, y0, piece.window.first)
    runs_up = run_up.pays(course, plan, limits)
    length = jnp.where(runs_up, run_up.first_length(course), _first_length(course, y0, piece))
    ys = varied.lift(lambda course: course.y0)
    if plan.keeps_rows:
        kept = varied.lift(lambda course: course.blank_rows(spare=1))
    else:
        most = plan.max_steps * plan.explicit_steps_in_one(y0) + len(course.times) // ROWS_A_STEP
        blank = Leg(piece, zero, zero, jnp.array(False), count, count, count)
        kept = jax.tree.map(lambda part: jnp.full(most + 1, part), blank)
    return Progress(
        ys=ys,
        scales=[Scales.of(y, y0.ndim - 1) for y in ys],
        spans=varied.lift(lambda course: course.span_of(piece, zero)),
        piece=piece,
        elapsed=zero,
        gears=Gears.first(plan, length, limits, runs_up | (plan.method == "stiff")),
        runs_up=runs_up,
        is_amount=is_amount,
        doubts=Doubts.none(y0, jnp.zeros_like(is_amount)),
        outcome=count + Outcome.RUNNING,
        spent=zero,
        taken=count,
        done=count,
        kept=kept,
    )


def past_any_jump(varied: Varied[Course], now: Progress, is_at_jump: Array) -> Progress:
    course = varied.tree
    if not course.clock.has_jumps:
        return now
    before = (now.piece, now.spans, now.elapsed, now.gears.proposals)

    def restart() -> Any:
        piece = course.clock.piece_from(now.piece.end, course.finish)

        def following(course: Course, span: Span) -> Span:
            return course.span_of(piece, span.end)

        proposals = jnp.minimum(now.gears.proposals, _first_length(course, now.ys[0], piece))
        after = (piece, varied.lift(following, now.spans), 0 * now.elapsed, proposals)
        return chosen(is_at_jump, after, before)

    piece, spans, elapsed, proposals = lax.cond(in_any_batch(is_at_jump), restart, lambda: before)
    gears = now.gears._replace(proposals=proposals)
    return now._replace(piece=piece, spans=spans, elapsed=elapsed, gears=gears)


def _first_length(course: Course, y: Array, piece: Piece) -> Array:
    hinted = first_length(course.equation, y, piece.window.first)
    return jnp.minimum(hinted, _FIRST_SHARE * course.finish)


def _amounts(varied: Varied[Course], t: Array) -> Array:
    equation = varied.tree.equation
    y0 = varied.tree.y0
    if not equation.may_have_amounts:
        return equation.is_amount

    def rates(course: Course) -> Array:
        return jax.vmap(lambda y: course.equation.reaction(y, t))(trial_states(y0))

    return amounts_among(y0, varied.lift(rates))
