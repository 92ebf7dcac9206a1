"""From the start to the last of the times, in phases of explicit and of stiff steps.

Outside `jit` each kind of phase is compiled only once it is needed.
"""

import functools
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._checks import concrete
from .._loops import in_any_batch
from .attempt import Slopes, explicit_attempt, is_active, stiff_attempt
from .course import Course
from .gears import Plan
from .jets import Varied
from .outcomes import Outcome
from .progress import Progress, beginning, chosen, with_amounts


class Ending(NamedTuple):
    """How a march ended, when, and with how many of the rows."""

    outcome: Array
    t: Array
    rows: Array


class Marched(NamedTuple):
    """What the `Plan` said to keep. Of the legs, only those that were `taken` have a meaning."""

    kept: Any
    taken: Array
    is_amount: Array
    ending: Ending


def march(varied: Varied[Course], plan: Plan) -> Marched:
    """With steps that suit the state, and its derivatives in all the directions of `varied`."""
    now = _beginning(varied, plan)
    first = now._replace(kept=None)

    def round_of_phases(now: Progress) -> Progress:
        for is_stiff in plan.phases:
            if concrete(is_active(now, is_stiff)) != 0:
                now = _phase(varied, plan, is_stiff, now)
        return _reviewed(varied.tree, first, now._replace(kept=None))._replace(kept=now.kept)

    if concrete(now.outcome) is not None and not _holds_tracers(varied):
        while now.is_running:
            now = round_of_phases(now)
    else:
        now = lax.while_loop(lambda now: in_any_batch(now.is_running), round_of_phases, now)
    return _marched(varied, plan, now)


def _holds_tracers(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


_beginning = jax.jit(beginning, static_argnums=1)


@functools.partial(jax.jit, static_argnums=(1, 2))
def _phase(varied: Varied[Course], plan: Plan, is_stiff: bool, now: Progress) -> Progress:
    varied = with_amounts(varied, now.is_amount)

    def goes_on(now: Progress) -> Array:
        return in_any_batch(is_active(now, is_stiff))

    if is_stiff:
        return lax.while_loop(goes_on, functools.partial(stiff_attempt, varied, plan), now)
    return lax.while_loop(
        lambda both: goes_on(both[0]),
        lambda both: explicit_attempt(varied, plan, *both),
        (now, Slopes(now.ys, is_known=jnp.array(False))),
    )[0]


@jax.jit
def _reviewed(course: Course, first: Progress, now: Progress) -> Progress:
    """If a run has ended with doubts that matter, start it again and hold more species strictly."""
    if not course.equation.reaction.reads(0):
        return now
    matter = now.doubts.that_matter(course.tolerance, now.scales[0])
    is_strict = now.doubts.is_strict
    is_in_doubt = ~now.is_running & matter.any()
    stricter = jnp.where((matter & ~is_strict).any(), matter | is_strict, True)
    again = first._replace(doubts=first.doubts._replace(is_strict=stricter))

    has_failed = is_in_doubt & (now.outcome == Outcome.FINISHED)
    worst_at = jnp.where(matter, now.doubts.worst_at, jnp.inf).min()
    failed = now._replace(
        outcome=jnp.int32(Outcome.REGREW), elapsed=worst_at - now.piece.start, done=0 * now.done
    )
    return chosen(is_in_doubt & ~is_strict.all(), again, chosen(has_failed, failed, now))


@functools.partial(jax.jit, static_argnums=1)
def _marched(varied: Varied[Course], plan: Plan, now: Progress) -> Marched:
    kept = varied.lift(Course.trimmed, now.kept) if plan.keeps_rows else now.kept
    return Marched(kept, now.taken, now.is_amount, Ending(now.outcome, now.t, now.done))
