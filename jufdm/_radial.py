"""The 1D-uFDM as fluxes between shells, from the mass that it conserves.

Its spline reads nodes on both sides, with weights that fall by 0.268 a node. So each matrix
here is a band, stored with a row for each node and a column for each offset from it.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ._spline import DENSE_CELLS, REACH, product


class Shells(NamedTuple):
    """A folded ring as nested shells, with a face after each node but the last.

    Attributes:
        sizes: The weights that the operator conserves, with a mean of 1.
        band: The flux inwards through each face, from the differences across the faces near it.
        conductances: The same from the difference across the face alone, which is exact for
            the smoothest shape that a state can have about a pole.
    """

    sizes: np.ndarray
    band: np.ndarray
    conductances: np.ndarray


def shells_of(
    laplacian: Callable[[np.ndarray], np.ndarray], smooth: np.ndarray, spread: float
) -> Shells:
    """Take apart `laplacian`, whose phantom points lie at most `spread` nodes further out.

    `smooth` is r² on a plane, or its like on a sphere.
    """
    band = _probed(laplacian, len(smooth), REACH + math.ceil(spread))
    sizes = _left_null_vector(band)
    # Each row sums to 0, so it can act on the differences between nodes.
    fluxes = sizes[:, None] * (band.sum(axis=1, keepdims=True) - band.cumsum(axis=1))
    # The flux through a face is what all the shells within it gain.
    for offset in range(band.shape[1] - 2, -1, -1):
        fluxes[1:, offset] += fluxes[:-1, offset + 1]
    fluxes = fluxes[:-1] * _is_on_ring(len(smooth) - 1, band.shape[1])
    steps = np.diff(smooth)
    return Shells(sizes, fluxes, _as_sparse(fluxes) @ steps / steps)


def band_product(band: np.ndarray) -> Callable[[Array], Array]:
    """The band's matrix applied along the last axis, in a time that is linear in its rows."""
    rows = len(band)
    reach = band.shape[1] // 2
    if rows <= DENSE_CELLS:
        matrix = _as_sparse(band).toarray()
        return lambda u: product(matrix, u)

    def apply(u: Array) -> Array:
        padded = jnp.pad(u, [(0, 0)] * (u.ndim - 1) + [(reach, reach)])

        def add(total: Array, diagonal: tuple[Array, Array]) -> tuple[Array, None]:
            offset, weights = diagonal
            return total + weights * lax.dynamic_slice_in_dim(padded, offset, rows, -1), None

        diagonals = (jnp.arange(band.shape[1]), jnp.asarray(band.T, u.dtype))
        return lax.scan(add, jnp.zeros_like(u), diagonals)[0]

    return apply


def _probed(linear: Callable[[np.ndarray], np.ndarray], nodes: int, reach: int) -> np.ndarray:
    """The band of a linear map, from combs whose teeth are too far apart to share a row."""
    width = 2 * reach + 1
    combs = np.arange(nodes)[:, None] % width == np.arange(width)
    band = np.take_along_axis(linear(1.0 * combs), _columns(nodes, width) % width, axis=1)
    return band * _is_on_ring(nodes, width)


def _columns(rows: int, width: int) -> np.ndarray:
    return np.arange(rows)[:, None] + np.arange(width) - width // 2


def _is_on_ring(rows: int, width: int) -> np.ndarray:
    columns = _columns(rows, width)
    return (columns >= 0) & (columns < rows)


def _as_sparse(band: np.ndarray) -> Any:
    from scipy import sparse  # Slow to import, and `fdm` needs none.

    is_used = _is_on_ring(*band.shape)
    places = (np.nonzero(is_used)[0], _columns(*band.shape)[is_used])
    return sparse.csr_array((band[is_used], places), (len(band),) * 2)


def _left_null_vector(band: np.ndarray) -> np.ndarray:
    from scipy.sparse.linalg import spsolve

    # One equation follows from the others, so one weight is free. The middle one is large.
    matrix = _as_sparse(band)
    middle = len(band) // 2
    others = np.delete(np.arange(len(band)), middle)
    weights = np.ones(len(band))
    weights[others] = spsolve(matrix[others][:, others].T, -matrix[[middle]].toarray()[0, others])
    return weights / weights.mean()
