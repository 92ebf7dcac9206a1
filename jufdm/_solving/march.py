"""From the start to the last of the times, in steps that meet a tolerance.

The steps are chosen in one pass, which is all that a value needs. For a derivative they are
taken again with their lengths held, so that it never passes through a rejected step.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from .._loops import scan_while
from .closures import Closure, change_in, jvp_by_moved
from .equation import Equation, largest
from .error_control import Outcome, Tolerance, Trial, effort_for, first_length, trial_step
from .jumps import Clock, Piece, just_after
from .rodas import ORDER, Stride, rodas_step

# Each step reads this many of the times at once, and passes no more than those.
_ROWS_A_STEP = 16
# A state at rest could reach a time in one step, but its derivative may be far from rest. So
# the first time after the start or a jump takes this many, and no step outlasts those before it.
_LEAST_STEPS = 6
# Reverse mode keeps all that this many steps compute, which is some 100 states for each. For a
# state of more values than `_LARGE_STATE` that nears a gigabyte, and each step is redone instead.
_BLOCK, _LARGE_STATE = 16, 2**15


class Course(NamedTuple):
    """What is to be solved. `observe` takes y and t, and `times` are in order."""

    equation: Equation
    clock: Clock
    observe: Closure
    tolerance: Tolerance
    start: Array
    times: Array


class Ending(NamedTuple):
    """How a march ended, when, and with how many of the rows."""

    outcome: Array
    t: Array
    rows: Array


class _Leg(NamedTuple):
    """A step that starts `elapsed` into its piece, and `closes` it or not.

    Time within a piece has digits that the time itself lacks, for what follows a late jump.
    """

    piece: Piece
    elapsed: Array
    h: Array
    closes: Array
    first_row: Array


class _Choosing(NamedTuple):
    y: Array
    piece: Piece
    elapsed: Array
    proposal: Array
    peak: Array
    outcome: Array
    taken: Array
    legs: _Leg
    done: Array
    rows: Any


@functools.partial(jax.custom_jvp, nondiff_argnums=(1,))
def march(course: Course, max_steps: int) -> tuple[Any, Array]:
    """The rows, and the `Ending` as an array. Rows that were not reached are meaningless."""
    end = _choose(course, max_steps)
    return _trimmed(course, end.rows), _ending(end)


@functools.partial(march.defjvp, symbolic_zeros=True)
def _march_derivative(max_steps: int, primals: tuple[Course], tangents: tuple[Course]) -> Any:
    (course,), (changes,) = primals, tangents
    end = _choose(lax.stop_gradient(course), max_steps)
    rows, slopes = jvp_by_moved(lambda c: _retrace(c, end.legs, end.taken), course, changes)
    ending = _ending(end)
    return (rows, ending), (slopes, jnp.zeros_like(ending))


def _ending(end: _Choosing) -> Array:
    parts = Ending(end.outcome, end.piece.start + end.elapsed, end.done)
    return jnp.array(parts, end.y.dtype)


@functools.partial(jax.jit, static_argnums=1)
def _choose(course: Course, max_steps: int) -> _Choosing:
    zero, count = jnp.zeros((), course.start.dtype), jnp.zeros((), jnp.int32)
    piece = course.clock.piece_from(zero, course.times[-1])
    # Steps that only pass times do not count against the user's limit.
    most = max_steps + len(course.times) // _ROWS_A_STEP
    blank = _Leg(piece, zero, zero, jnp.array(False), count)
    proposal = first_length(course.equation, course.start, piece.window.first)
    if course.equation.only_decays:  # Then only its rounding limits the first step.
        proposal *= course.tolerance.rtol / jnp.finfo(zero.dtype).eps
    start = _Choosing(
        y=course.start,
        piece=piece,
        elapsed=zero,
        proposal=proposal,
        peak=largest(course.start),
        outcome=count + Outcome.RUNNING,
        taken=count,
        legs=jax.tree.map(lambda part: jnp.full(most, part), blank),
        done=count,
        rows=_blank_rows(course),
    )
    return scan_while(
        lambda now: (now.outcome == Outcome.RUNNING) & (now.taken < most),
        functools.partial(_attempt, course),
        start,
        most,
        math.isqrt(most),
    )


def _tried(course: Course, now: _Choosing, leg: _Leg, passed: Array) -> Trial:
    equation, t, window = course.equation, leg.piece.start + leg.elapsed, leg.piece.window
    is_inside = (_next_times(course, now.done) > t) & (jnp.arange(_ROWS_A_STEP) < passed)
    trial = trial_step(
        equation, now.y, t, leg.h, window, now.peak, course.tolerance, is_inside.any()
    )
    if not equation.only_decays:
        return trial
    is_in_run_up = (t + leg.h < _first_time(course)) & jnp.isfinite(trial.error)
    return trial._replace(error=jnp.where(is_in_run_up, 0, trial.error))


def _attempt(course: Course, now: _Choosing) -> _Choosing:
    leg, passed = _planned(course, now)
    trial = _tried(course, now, leg, passed)

    def if_good(moved: Array, stayed: Array) -> Array:
        return jnp.where(trial.is_good, moved, stayed)

    proposal = trial.next_length(leg.h)
    # A step that was cut short says little about how long the next can be.
    is_cut = (leg.h < now.proposal) & (proposal >= leg.h) & jnp.isfinite(now.proposal)
    proposal = jnp.where(is_cut, jnp.maximum(proposal, now.proposal), proposal)
    done = if_good(now.done + passed, now.done)
    outcome = trial.outcome(leg.elapsed, leg.h)
    done = jnp.where(outcome == Outcome.RUNNING, done, now.done)
    following = _Choosing(
        y=if_good(now.y + trial.stride.change, now.y),
        piece=now.piece,
        elapsed=if_good(now.elapsed + leg.h, now.elapsed),
        proposal=proposal,
        peak=if_good(trial.peak, now.peak),
        outcome=jnp.where(done == len(course.times), jnp.int32(Outcome.FINISHED), outcome),
        taken=now.taken + trial.is_good,
        legs=jax.tree.map(lambda legs, part: legs.at[now.taken].set(part), now.legs, leg),
        done=done,
        rows=_with_rows(course, now.rows, now.y, trial.stride, leg),
    )
    return _past_any_jump(course, following, trial.is_good & leg.closes)


def _planned(course: Course, now: _Choosing) -> tuple[_Leg, Array]:
    """The next step, and how many of the times it passes."""
    piece, times = now.piece, _next_times(course, now.done)
    ahead, left = times - piece.start - now.elapsed, piece.end - piece.start - now.elapsed
    next_stop = jnp.where(ahead > 0, jnp.minimum(times, piece.end), piece.end).min() - piece.start
    longest = jnp.maximum(next_stop / _LEAST_STEPS, now.elapsed)
    if course.equation.only_decays:
        first = _first_time(course)
        longest = jnp.where(piece.start + now.elapsed < first, first / _run_up(course), longest)
    h = jnp.minimum(now.proposal, jnp.minimum(ahead[-1], longest))
    closes = h >= left
    h = jnp.maximum(jnp.where(closes, left, h), 0)
    reach = just_after(piece.end, course.times[-1])
    is_passed = jnp.where(closes, times <= reach, ahead <= h)
    passed = jnp.minimum(is_passed.sum(dtype=jnp.int32), len(course.times) - now.done)
    return _Leg(piece, now.elapsed, h, closes, now.done), passed


def _first_time(course: Course) -> Array:
    return jnp.where(course.times > 0, course.times, course.times[-1]).min()


def _run_up(course: Course) -> Array:
    """How many even steps take linear diffusion to its first time.

    They need not follow a sharp start, as each damps sevenfold whatever it cannot resolve.
    Then the error is small in every mode, so only the last step is checked.
    """
    return jnp.maximum(_LEAST_STEPS + 1.5, course.tolerance.rtol ** (-1 / (ORDER + 1)))


def _past_any_jump(course: Course, now: _Choosing, is_at_jump: Array) -> _Choosing:
    if not course.clock.has_jumps:
        return now

    def restart() -> tuple[Piece, Array, Array]:
        piece = course.clock.piece_from(now.piece.end, course.times[-1])
        length = first_length(course.equation, now.y, piece.window.first)
        return piece, jnp.zeros_like(now.elapsed), jnp.minimum(now.proposal, length)

    piece, elapsed, proposal = lax.cond(
        is_at_jump, restart, lambda: (now.piece, now.elapsed, now.proposal)
    )
    return now._replace(piece=piece, elapsed=elapsed, proposal=proposal)


@jax.jit
def _retrace(course: Course, legs: _Leg, taken: Array) -> Any:
    equation, finish = course.equation, lax.stop_gradient(course.times[-1])
    linear_tolerance = lax.stop_gradient(course.tolerance.linear)

    def step(now: tuple[Array, Array, Array, Any]) -> tuple[Array, Array, Array, Any]:
        number, y, start, rows = now
        leg = jax.tree.map(lambda part: part[number], legs)
        # If a parameter moves a jump, the last step before the jump stretches with it.
        end = course.clock.moving(leg.piece.end, finish)
        h = leg.h + jnp.where(leg.closes, change_in(end - start), 0)
        leg = leg._replace(piece=leg.piece._replace(start=start), h=h)
        t, window = start + leg.elapsed, leg.piece.window
        stride = rodas_step(equation, y, t, h, window, linear_tolerance, effort_for(equation))
        rows = _with_rows(course, rows, y, stride, leg)
        return number + 1, y + stride.change, jnp.where(leg.closes, end, start), rows

    first = (jnp.zeros_like(taken), course.start, jnp.zeros_like(finish), _blank_rows(course))
    most, is_large = len(legs.h), course.start.size > _LARGE_STATE
    body, block = (jax.checkpoint(step), math.isqrt(most)) if is_large else (step, _BLOCK)
    *_, rows = scan_while(lambda now: now[0] < taken, body, first, most, block)
    return _trimmed(course, rows)


def _next_times(course: Course, first: Array) -> Array:
    return course.times.at[first + jnp.arange(_ROWS_A_STEP)].get(mode="clip")


def _with_rows(course: Course, rows: Any, y: Array, stride: Stride, leg: _Leg) -> Any:
    """Write the next rows. Those past the end of the step will be written again."""
    times = _next_times(course, leg.first_row)[: len(course.times)]
    shares = (times - leg.piece.start - leg.elapsed) / jnp.where(leg.h > 0, leg.h, 1)
    shares = jnp.clip(lax.stop_gradient(shares), 0, 1) + change_in(shares)
    found = jax.vmap(lambda share, t: course.observe(y + stride.change_by(share), t))(shares, times)
    return jax.tree.map(
        lambda old, new: lax.dynamic_update_slice_in_dim(old, new, leg.first_row, 0), rows, found
    )


def _blank_rows(course: Course) -> Any:
    shapes = jax.eval_shape(course.observe, course.start, course.times[0])
    count = len(course.times) + min(len(course.times), _ROWS_A_STEP)
    return jax.tree.map(lambda row: jnp.zeros((count, *row.shape), row.dtype), shapes)


def _trimmed(course: Course, rows: Any) -> Any:
    return jax.tree.map(lambda part: part[: len(course.times)], rows)
