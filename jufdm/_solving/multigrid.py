"""In two or three dimensions: one multigrid cycle, on cells merged in pairs along each axis."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .._stencil import Faces, Stencil
from .blocks import NearMatrix, at_each_node, inverted

# A dense inverse of this many unknowns costs less than the cycle's further levels.
_DENSE_UNKNOWNS = 256
# Jacobi's sweep damps the finest ripples best at about this share of its full length.
_DAMPING = 0.8


def multigrid_solver(matrix: NearMatrix) -> Callable[[Array], Array]:
    """A linear map that is near the inverse of `matrix`, however many nodes it has."""
    own = matrix.diagonal_blocks()
    shape = own.shape[2:]
    if own[0].size <= _DENSE_UNKNOWNS or max(shape) == 1:
        return _dense_solver(matrix, own)
    relax = _DAMPING * inverted(own)
    coarse_solve = multigrid_solver(_coarsened(matrix))

    def solve(b: Array) -> Array:
        x = at_each_node(relax, b)
        x += _spread(coarse_solve(_merged(b - matrix(x), range(-len(shape), 0))), shape)
        return x + at_each_node(relax, b - matrix(x))

    return solve


def _dense_solver(matrix: NearMatrix, own: Array) -> Callable[[Array], Array]:
    outflow = matrix.stencil.outflow()

    def column(unit: Array) -> Array:
        x = unit.reshape(own.shape[1:])
        return (at_each_node(own, x) - outflow * x - matrix.stencil.inflow(x)).ravel()

    inverse = jnp.linalg.inv(jax.vmap(column, out_axes=1)(jnp.eye(own[0].size, dtype=own.dtype)))
    return lambda b: jnp.matmul(inverse, b.ravel(), precision="highest").reshape(b.shape)


def _coarsened(matrix: NearMatrix) -> NearMatrix:
    axes = range(-len(matrix.stencil.faces), 0)
    coarse = []
    for axis, faces in zip(axes, matrix.stencil.faces, strict=True):
        cells = faces.onward.shape[axis]
        between = np.minimum(np.arange(1, cells + 1, 2), cells - 1)
        across = [other for other in axes if other != axis]
        onward, back = (_merged(jnp.take(side, between, axis), across) for side in faces.both)
        # The nodes are twice as far apart, which halves diffusion but not a flow.
        surplus = jnp.minimum(onward, back) / 2
        coarse.append(Faces(onward - surplus, None if faces.back is None else back - surplus))
    return NearMatrix(_merged(matrix.blocks, axes), Stencil(coarse, matrix.stencil.is_periodic))


def _merged(x: Array, axes: range | list[int]) -> Array:
    """The sum over each pair of cells along `axes`. A last cell may stay single."""
    for axis in axes:
        padding = [(0, 0)] * x.ndim
        padding[axis] = (0, x.shape[axis] % 2)
        x = jnp.pad(x, padding)
        x = lax.slice_in_dim(x, 0, None, 2, axis) + lax.slice_in_dim(x, 1, None, 2, axis)
    return x


def _spread(x: Array, shape: tuple[int, ...]) -> Array:
    """Each merged cell's value in all of its parts."""
    for axis in range(2, x.ndim):
        x = jnp.repeat(x, 2, axis)
    # A stack is stored. With repeats alone, XLA would redo all coarser levels for each cell.
    x = jnp.stack([x, x], axis=2).reshape(len(x), -1, *x.shape[2:])
    return x[(..., *map(slice, shape))]
