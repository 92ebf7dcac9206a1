"""`lax.scan`, arranged so that reverse mode stores little of a long run."""

import functools
import math
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.custom_batching import custom_vmap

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


def scan_while(
    goes_on: Callable[[Carry], Array],
    body: Callable[[Carry], Carry],
    carry: Carry,
    most: int,
    block: int,
) -> Carry:
    """A while loop that reverse mode can differentiate, as a scan of `most` rounds or a few more.

    Once it has ended it skips the rounds that are left, a `block` at a time. Reverse mode
    stores the start of each block and of each round in one block, and all that one round computes.
    """

    @functools.partial(jax.checkpoint, prevent_cse=False)
    def maybe_one(carry: Carry, _: None) -> tuple[Carry, None]:
        return lax.cond(goes_on(carry), body, lambda carry: carry, carry), None

    def run_block(carry: Carry) -> Carry:
        return lax.scan(maybe_one, carry, length=block)[0]

    @functools.partial(jax.checkpoint, prevent_cse=False)
    def maybe_block(carry: Carry, _: None) -> tuple[Carry, None]:
        return lax.cond(in_any_batch(goes_on(carry)), run_block, lambda carry: carry, carry), None

    return lax.scan(maybe_block, carry, length=math.ceil(most / block))[0]


@custom_vmap
def in_any_batch(is_true: Array) -> Array:
    """Under `vmap`, a condition that differs across the batch would run both of its branches."""
    return is_true


@in_any_batch.def_vmap
def _over_batch(size: int, is_batched: list[bool], is_true: Array) -> tuple[Array, bool]:
    return in_any_batch(is_true.any()), False
