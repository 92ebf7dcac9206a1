"""Run a step many times, by nested `lax.scan`."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

from ._checks import floating, static_count
from ._steppers import Step

# Reverse mode stores this many states at a time, and one more for each such block.
_BLOCK = 1024
# A run of no more values than this is cheaper to store than to recompute.
_SMALL_RUN = 2**18


def rollout(
    step: Callable[[Array], Array],
    u0: ArrayLike,
    steps: int,
    *,
    save_every: int = 1,
    observe: Callable[[Array], Any] | None = None,
) -> Any:
    """Apply `step` to `u0` `steps` times, and stack what is observed on the way.

    Row k is the state after k × `save_every` steps, so row 0 is `u0` and there are
    `steps // save_every + 1` rows. Only these are kept; in a long run, reverse mode
    recomputes the states between them. Call it under `jax.jit` to compile it once for many runs.

    Args:
        step: Any pure function from a state to the next.
        u0: The initial state.
        steps: The number of steps, a multiple of `save_every`.
        save_every: The number of steps between rows.
        observe: Maps a state to the array, or pytree of arrays, that is kept.
    """
    steps = static_count("steps", steps, least=0)
    save_every = static_count("save_every", save_every, least=1)
    if steps % save_every:
        raise ValueError(
            f"steps = {steps} is not a multiple of save_every = {save_every}, so the "
            f"last steps would be lost. Use steps={steps + -steps % save_every}."
        )
    is_foreign = not isinstance(step, Step)
    if not isinstance(step, Step):
        # Inside the scan the state is traced, and a bad one could only turn to NaN.
        step(u0)  # type: ignore[arg-type]
        step = Step(jnp.asarray(jnp.nan), step)
    advance, unfold = step._advance, step._unfold

    def frame(u: Array) -> tuple[Array, Any]:
        u = repeat(advance, u, save_every)
        # Whole states are cheaper to unfold all at once, after the scan.
        return u, u if observe is None else observe(unfold(u))

    folded = step._fold(u0)
    is_small = steps * folded.size <= _SMALL_RUN and not is_foreign
    _, rows = _scan(frame if is_small else jax.checkpoint(frame), folded, steps // save_every)
    if observe is None:
        return _prepend(floating(u0), unfold(rows))
    return jax.tree.map(_prepend, observe(floating(u0)), rows)


def repeat(function: Callable[[Array], Array], u: Array, times: int) -> Array:
    """Apply `function` to `u` a fixed number of `times`."""
    if times == 1:
        return function(u)
    # On a small state the loop itself is much of the cost.
    return _scan(lambda u: (function(u), None), u, times, 2 if u.size < 512 else 1)[0]


def _scan(
    body: Callable[[Array], tuple[Array, Any]], u: Array, length: int, unroll: int = 1
) -> tuple[Array, Any]:
    """`lax.scan` without inputs, in checkpointed blocks when it is long."""
    if length < 2 * _BLOCK:
        return lax.scan(lambda u, _: body(u), u, length=length, unroll=unroll)
    blocks, rest = divmod(length, _BLOCK)
    u, head = _scan(jax.checkpoint(lambda u: _scan(body, u, _BLOCK)), u, blocks)
    rows = jax.tree.map(lambda x: x.reshape(blocks * _BLOCK, *x.shape[2:]), head)
    if rest:
        u, tail = _scan(body, u, rest)
        rows = jax.tree.map(lambda *parts: jnp.concatenate(parts), rows, tail)
    return u, rows


def _prepend(first: ArrayLike, rest: Array) -> Array:
    return jnp.concatenate([jnp.asarray(first)[None], rest])
