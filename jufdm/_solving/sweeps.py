"""On a ring: block elimination from one end to the other, and back."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._stencil import Faces, Stencil, shifted
from .blocks import NearMatrix, at_each_node, inverted


def sweep_solver(matrix: NearMatrix) -> Callable[[Array], Array]:
    """The exact inverse of `matrix`, but for the one face that closes a periodic ring."""
    is_open = np.arange(matrix.blocks.shape[-1], 0, -1) > 1
    onward, back = (side * is_open for side in matrix.stencil.faces[0].both)
    own = matrix._replace(stencil=Stencil([Faces(onward, back)], False)).diagonal_blocks()
    # Each node's coefficients of the node before it, and that node's of it.
    from_before = shifted(onward, 1).T
    to_before = shifted(back, 1).T

    def eliminate(previous: Array, node: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        block, gained, given = node
        inverse = inverted(block - gained[:, None] * previous * given)
        return inverse, inverse

    nodes = (jnp.moveaxis(own, -1, 0), from_before, to_before)
    _, inverses = lax.scan(eliminate, jnp.zeros_like(own[..., 0]), nodes)

    lower, upper = inverses * from_before[:, None], inverses * back.T[:, None]

    def down(last: Array, node: tuple[Array, Array, Array]) -> tuple[Array, Array]:
        inverse, coupling, b = node
        x = at_each_node(inverse, b) + at_each_node(coupling, last)
        return x, x

    def up(last: Array, node: tuple[Array, Array]) -> tuple[Array, Array]:
        coupling, partial = node
        x = partial + at_each_node(coupling, last)
        return x, x

    def solve(b: Array) -> Array:
        none = jnp.zeros_like(b[:, 0])
        _, partial = lax.scan(down, none, (inverses, lower, b.T))
        return lax.scan(up, none, (upper, partial), reverse=True)[1].T

    return solve
