"""The part of a step's matrix that couples species at a node, and each node to its neighbours."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from .._stencil import Stencil

# Without this much more on the diagonal, a very long step would round to a singular matrix.
_ROUNDINGS = 8


class NearMatrix(NamedTuple):
    """x → blocks x - the stencil's inflow. `blocks` is (species, species, *grid)."""

    blocks: Array
    stencil: Stencil

    def __call__(self, x: Array) -> Array:
        return at_each_node(self.blocks, x) - self.stencil.inflow(x)

    def diagonal_blocks(self) -> Array:
        """How each node acts on itself. Where it does not at all, as outside a Domain, it is 1."""
        identity = identity_like(self.blocks)
        own = self.blocks + identity * self.stencil.outflow()
        own *= 1 + identity * _ROUNDINGS * jnp.finfo(own.dtype).eps
        return jnp.where(own == 0, identity, own)


def identity_like(blocks: Array) -> Array:
    return jnp.eye(len(blocks), dtype=blocks.dtype).reshape(
        blocks.shape[:2] + (1,) * (blocks.ndim - 2)
    )


def at_each_node(blocks: Array, x: Array) -> Array:
    """The product of each node's block with its species."""
    return jnp.asarray(sum(blocks[:, k] * x[k] for k in range(len(x))))


def inverted(blocks: Array) -> Array:
    """The inverse of each block, by Gauss-Jordan elimination.

    A call to LAPACK for each of these small matrices would cost many times the arithmetic.
    """
    identity = identity_like(blocks)

    def eliminate(k: Array, blocks: Array) -> Array:
        is_pivot_row = identity[:, k][:, None] == 1
        is_pivot_column = identity[k][None] == 1
        row = jnp.where(is_pivot_column, 1, blocks[k][None]) / blocks[k, k]
        others = jnp.where(is_pivot_column, 0, blocks) - blocks[:, k][:, None] * row
        return jnp.where(is_pivot_row, row, others)

    return lax.fori_loop(0, len(blocks), eliminate, blocks)
