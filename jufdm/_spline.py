"""The paper's interpolation, as a fixed linear map on half the ring."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

# Spline weights fall by 0.268 a node, so this many nodes away they reach rounding error.
REACH = 32
# Up to here one dense product is cheaper than several small operations.
DENSE_CELLS = 128


def spline_values(u: np.ndarray, targets: np.ndarray, first: int = 0) -> np.ndarray:
    """Interpolate each column of `u`, which is a symmetric ring from its node `first` outwards.

    The spline is the not-a-knot cubic through the whole ring; `targets` are distances
    from the centre in units of dx.
    """
    from scipy.interpolate import CubicSpline  # Slow to import, and `fdm` needs none.

    cells = first + len(u) - 1
    nodes = np.arange(first or 1 - cells, cells + 1)
    return CubicSpline(nodes, u[np.abs(nodes) - first])(targets)


def spline_matrix(cells: int, targets: np.ndarray, first: int = 0) -> np.ndarray:
    """The weights of `spline_values` on the nodes `first`...`cells`."""
    return spline_values(np.eye(cells + 1 - first), targets, first)


def spline_reader(cells: int, targets: np.ndarray) -> Callable[[Array], Array]:
    """`spline_matrix` as a function whose time and memory are linear in `cells`."""
    if cells <= DENSE_CELLS:
        matrix = spline_matrix(cells, targets)
        return lambda u: product(matrix, u)

    # Only near the end of the ring does the spline differ from an endless one.
    inner = int(np.sum(targets <= cells - REACH))
    first = cells - 2 * REACH
    corner = spline_matrix(cells, targets[inner:], first)
    below, s = np.divmod(targets[:inner], 1)
    basis = np.array([(1 - s) ** 3, 4 + 3 * s**2 * (s - 2), 4 - 3 * (1 - s) ** 2 * (1 + s), s**3])
    # Past the first few rows a target lies in its own cell, and a slice beats a gather.
    far = 1 + int(np.flatnonzero(below != np.arange(inner)).max(initial=0))

    def read(u: Array) -> Array:
        knots = _knots(u)
        weights = jnp.asarray(basis / 6, u.dtype)
        gathered = knots[..., below[:far].astype(int) + np.arange(4)[:, None]]
        sliced = sum(weights[k, far:] * knots[..., far + k : inner + k] for k in range(4))
        parts = [jnp.sum(weights[:, :far] * gathered, axis=-2), sliced]
        return jnp.concatenate([*parts, product(corner, u[..., first:])], axis=-1)

    return read


def product(matrix: np.ndarray, u: Array) -> Array:
    """`matrix` applied along the last axis, in the precision of `u`."""
    return jnp.einsum("ij,...j->...i", jnp.asarray(matrix, u.dtype), u, precision="highest")


def _knots(u: Array) -> Array:
    """The B-spline coefficients c from node -1 on: (c[i-1] + 4 c[i] + c[i+1])/6 = u[i].

    Each round of cyclic reduction doubles the distance to the neighbours and squares
    their weight, so five leave none.
    """
    u = jnp.concatenate([u[..., REACH:0:-1], u, u[..., -2:-6:-1]], axis=-1)
    neighbour = 1 / 4
    scale = 6 / 4
    for stride in (1, 2, 4, 8, 16):
        u = u[..., stride:-stride] - neighbour * (u[..., : -2 * stride] + u[..., 2 * stride :])
        # Fused into one loop, each round would recompute all those before it.
        u = lax.optimization_barrier(u)
        scale /= 1 - 2 * neighbour**2
        neighbour = -(neighbour**2) / (1 - 2 * neighbour**2)
    return scale * u
