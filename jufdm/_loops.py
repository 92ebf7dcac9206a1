"""`lax.scan`, arranged so that reverse mode stores little of a long run."""

from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax

Carry = TypeVar("Carry")

# Reverse mode stores this many states at a time, and one more for each such block.
_BLOCK = 1024
# Below this many values the loop itself is much of the cost, and unrolling pays.
_SMALL_STATE = 512


def repeat(function: Callable[[Carry], Carry], carry: Carry, times: int) -> Carry:
    """Apply `function` to `carry` a fixed number of `times`."""
    if times == 1:
        return function(carry)
    is_small = sum(leaf.size for leaf in jax.tree.leaves(carry)) < _SMALL_STATE
    return scan(lambda carry: (function(carry), None), carry, times, 2 if is_small else 1)[0]


def scan(
    body: Callable[[Carry], tuple[Carry, Any]], carry: Carry, length: int, unroll: int = 1
) -> tuple[Carry, Any]:
    """`lax.scan` without inputs, in checkpointed blocks when it is long."""
    if length < 2 * _BLOCK:
        return lax.scan(lambda carry, _: body(carry), carry, length=length, unroll=unroll)
    blocks, rest = divmod(length, _BLOCK)
    carry, head = scan(jax.checkpoint(lambda carry: scan(body, carry, _BLOCK)), carry, blocks)
    rows = jax.tree.map(lambda x: x.reshape(blocks * _BLOCK, *x.shape[2:]), head)
    if rest:
        carry, tail = scan(body, carry, rest)
        rows = jax.tree.map(lambda *parts: jnp.concatenate(parts), rows, tail)
    return carry, rows
