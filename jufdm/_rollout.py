"""Run a step many times, by nested `lax.scan`."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ._checks import concrete, floating, static_count
from ._loops import repeat, scan
from ._steppers import Step

# A run of no more values than this is cheaper to store than to recompute.
_SMALL_RUN = 2**18


class _Progress(NamedTuple):
    """A folded state, and the steps that led to it. Counting keeps the time from drifting."""

    u: Array
    done: Array


def rollout(
    step: Callable[[Array], Array],
    u0: ArrayLike,
    steps: int,
    *,
    save_every: int = 1,
    observe: Callable[[Array], Any] | None = None,
    start_time: ArrayLike = 0.0,
) -> Any:
    """Apply `step` to `u0` `steps` times, and stack what is observed on the way.

    Only the rows are kept; in a long run, reverse mode recomputes the states between
    them. Call it under `jax.jit` to compile it once for many runs.

    Args:
        step: A `Step`, or any pure function from a state to the next. Only a `Step` is
            told the time.
        u0: The initial state.
        steps: The number of steps, a multiple of `save_every`.
        save_every: The number of steps between rows.
        observe: Maps a state to the array, or pytree of arrays, that is kept. By default
            the state is.
        start_time: The time of `u0` in seconds, for rates and rims that depend on time.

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
    advance, unfold, start = _prepared(step, u0, floating(start_time))

    def frame(now: _Progress) -> tuple[_Progress, Any]:
        now = repeat(advance, now, save_every)
        # Whole states are cheaper to unfold all at once, after the scan.
        return now, now.u if observe is None else observe(unfold(now.u))

    is_small = isinstance(step, Step) and steps * start.u.size <= _SMALL_RUN
    end, rows = scan(frame if is_small else jax.checkpoint(frame), start, steps // save_every)
    if isinstance(step, Step) and step._reactions:
        _explain_any_nan(step, advance, start, end, start_time)
    if observe is None:
        return _prepend(floating(u0), unfold(rows))
    return jax.tree.map(_prepend, observe(floating(u0)), rows)


def _prepared(
    step: Callable[[Array], Array], u0: ArrayLike, start_time: Array
) -> tuple[Callable[[_Progress], _Progress], Callable[[Array], Array], _Progress]:
    """How to advance, how to unfold a state, and where to start."""
    none_done = jnp.zeros((), jnp.int32)
    if not isinstance(step, Step):
        # Inside the scan the state is traced, and a bad one could only turn to NaN.
        step(u0)  # type: ignore[arg-type]
        return (
            lambda now: _Progress(step(now.u), now.done),
            lambda u: u,
            _Progress(floating(u0), none_done),
        )
    advancer = step._advancer(is_repeated=True)
    step._check_start(u0, start_time)

    def advance(now: _Progress) -> _Progress:
        return _Progress(advancer(now.u, start_time + now.done * step.dt), now.done + 1)

    return advance, step.op._unfold, _Progress(step._fold(u0), none_done)


def _explain_any_nan(
    step: Step,
    advance: Callable[[_Progress], _Progress],
    start: _Progress,
    end: _Progress,
    start_time: ArrayLike,
) -> None:
    """If a concrete run turned to NaN, redo the step where it did, so that it can raise."""
    if (last := concrete(end.u)) is None:
        return
    was_nan = np.isnan(start.u)
    if not (np.isnan(last) & ~was_nan).any():
        return

    def is_sound(pair: tuple[_Progress, _Progress]) -> Array:
        return ~jnp.any(jnp.isnan(pair[1].u) & ~was_nan) & (pair[1].done < end.done)

    sound, _ = lax.while_loop(is_sound, lambda pair: (pair[1], advance(pair[1])), (start, start))
    step._check_start(step.op._unfold(sound.u), start_time + sound.done * step.dt)


def _prepend(first: ArrayLike, rest: Array) -> Array:
    return jnp.concatenate([jnp.asarray(first)[None], rest])
