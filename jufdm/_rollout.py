"""Run a step many times, by nested `lax.scan`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ._checks import concrete, floating, nan_unless, non_negative, static_count
from ._loops import repeat, scan
from ._rates import takes_time
from ._steppers import Step
from ._tally import Tally
from ._trial import tried

# A run of no more values than this is cheaper to store than to recompute.
_SMALL_RUN = 2**18


class _Progress(NamedTuple):
    """A state, and the steps that led to it. Counting keeps the time from drifting."""

    state: Any
    done: Array


class _Run(NamedTuple):
    """How to `advance` from the `start`, what to keep of a state, and how to `unfold` that."""

    u0: Any
    start: Any
    advance: Callable[[_Progress], _Progress]
    kept: Callable[[Any], Any]
    unfold: Callable[[Any], Any]


def rollout(
    step: Callable[..., Any],
    u0: Any,
    steps: int,
    *,
    save_every: int = 1,
    observe: Callable[[Any], Any] | None = None,
    start_time: ArrayLike = 0.0,
    dt: ArrayLike | None = None,
) -> Any:
    """Apply `step` to `u0` `steps` times, and stack what is observed on the way.

    Only the rows are kept; in a long run, reverse mode recomputes the states between
    them. Call it under `jax.jit` to compile it once for many runs.

    Args:
        step: A `Step`, or any pure function from a state to the next. One that needs two
            arguments is called as `step(u, t)`, with the time of u in seconds.
        u0: The initial state. For a plain function it may be any pytree of arrays.
        steps: The number of steps, a multiple of `save_every`.
        save_every: The number of steps between rows.
        observe: Maps a state to the array, or pytree of arrays, that is kept. By default
            the state is.
        start_time: The time of `u0` in seconds, for rates and rims that depend on time.
        dt: The seconds that a plain function of the time advances by. By default it is as far as
            the `Step`s that the function calls do.

    Returns:
        `steps // save_every + 1` rows, where row k is observed after k × `save_every` steps.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> step = jufdm.explicit(jufdm.ufdm(ring), D=0.1, dt=0.01)
        >>> states = jufdm.rollout(step, np.exp(-ring.x**2), steps=1000, save_every=100)
        >>> states.shape, round(float(states[-1, ring.centre]), 3)
        ((11, 120), 0.2)
    """
    steps = static_count("steps", steps, least=0)
    save_every = static_count("save_every", save_every, least=1)
    if steps % save_every:
        raise ValueError(
            f"steps = {steps} is not a multiple of save_every = {save_every}, so the "
            f"last steps would be lost. Use steps={steps + -steps % save_every}."
        )
    start_time = floating(start_time)
    none_done = jnp.zeros((), jnp.int32)
    if isinstance(step, Step):
        if dt is not None:
            raise ValueError("A Step has its own dt. Give rollout one only for a plain function.")
        run = _run_of_step(step, u0, start_time)
    else:
        run = _run_of_function(step, u0, start_time, dt)

    def frame(now: _Progress) -> tuple[_Progress, Any]:
        now = repeat(run.advance, now, save_every)
        # Whole states are cheaper to unfold all at once, after the scan.
        kept = run.kept(now.state)
        return now, kept if observe is None else observe(run.unfold(kept))

    start = _Progress(run.start, none_done)
    is_small = isinstance(step, Step) and steps * run.start.u.size <= _SMALL_RUN
    end, rows = scan(frame if is_small else jax.checkpoint(frame), start, steps // save_every)
    if isinstance(step, Step) and step._can_fail:
        _explain_any_nan(step, run.advance, start, end, start_time)
        if (is_sound := step._check_end(start.state.u, end.state.u)) is not None:
            rows = jax.tree.map(lambda part: nan_unless(is_sound, floating(part)), rows)
    if observe is None:
        return jax.tree.map(_prepend, run.u0, run.unfold(rows))
    return jax.tree.map(_prepend, observe(run.u0), rows)


def _run_of_step(step: Step, u0: ArrayLike, start_time: Array) -> _Run:
    advancer = step._advancer(is_repeated=True)
    step._check_start(u0, start_time)

    def advance(now: _Progress) -> _Progress:
        return _Progress(advancer(now.state, start_time + now.done * step.dt), now.done + 1)

    start = Tally.of(step._fold(u0))
    return _Run(floating(u0), start, advance, lambda tally: tally.u, step.op._unfold)


def _run_of_function(
    function: Callable[..., Any], u0: Any, start_time: Array, dt: ArrayLike | None
) -> _Run:
    needs_time = takes_time(function)
    # Inside the scan the state is traced, and a bad one could only turn to NaN.
    start, dt_of_steps = tried(function, u0, start_time if needs_time else None)
    if needs_time and dt is None and dt_of_steps is None:
        raise ValueError(
            "This function asks for the time, so rollout must know how long its step is. "
            "Give dt, in seconds."
        )
    length = non_negative("dt", (dt_of_steps or 0.0) if dt is None else dt)

    def advance(now: _Progress) -> _Progress:
        time = [start_time + now.done * length] if needs_time else []
        return _Progress(function(now.state, *time), now.done + 1)

    return _Run(start, start, advance, lambda state: state, lambda state: state)


def _explain_any_nan(
    step: Step,
    advance: Callable[[_Progress], _Progress],
    start: _Progress,
    end: _Progress,
    start_time: ArrayLike,
) -> None:
    """If a concrete run turned to NaN, redo the step where it did, so that it can raise."""
    if (last := concrete(end.state.u)) is None:
        return
    was_nan = np.isnan(start.state.u)
    if not (np.isnan(last) & ~was_nan).any():
        return

    def is_sound(pair: tuple[_Progress, _Progress]) -> Array:
        return ~jnp.any(jnp.isnan(pair[1].state.u) & ~was_nan) & (pair[1].done < end.done)

    sound, _ = lax.while_loop(is_sound, lambda pair: (pair[1], advance(pair[1])), (start, start))
    step._check_start(step.op._unfold(sound.state.u), start_time + sound.done * step.dt)


def _prepend(first: ArrayLike, rest: Array) -> Array:
    return jnp.concatenate([jnp.asarray(first)[None], rest])
