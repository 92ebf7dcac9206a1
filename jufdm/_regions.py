"""From a state to its mass, its mean over a region, and its picture."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import floating, static_length
from ._geometry import size_within
from ._grids import Ring, Square, shells
from ._operators import UFDM, Operator


def mass_weights(op: Operator) -> np.ndarray:
    """The length, area or volume that each node stands for: mass = sum(weights × u).

    The FDM conserves this mass exactly, and the 1D-uFDM to second order in the mesh.
    """
    if isinstance(op, UFDM):
        return _sizes_within(op, op.grid.length / 2)
    return np.full(op.grid.shape, op.grid.dx**op.grid.ndim)


def region_weights(op: Operator, radius: float) -> np.ndarray:
    """Weights for the mean within `radius` µm of the centre: mean = sum(weights × u).

    The region is a segment for the 1D-FDM, a disc on a plane or `Square`, a cap on a
    sphere and a ball in a ball. A cell that its edge cuts counts by the part inside.
    """
    radius = static_length("radius", radius)
    if radius > op.grid.length / 2:
        raise ValueError(
            f"A region of radius {radius:g} µm does not fit on {op.grid}. The largest "
            f"radius is {op.grid.length / 2:g}."
        )
    sizes = _sizes_within(op, radius)
    return sizes / sizes.sum()


def lift(ring: Ring, u: ArrayLike, square: Square | None = None) -> Array:
    """Turn a profile about the centre into the 2D picture that it stands for.

    The picture lies on `square`, by default the one with the ring's own axis. Beyond
    the ring's reach, as in the corners, it holds the value at the ring's edge.
    """
    u = floating(u)
    if u.shape[-1:] != ring.shape:
        raise ValueError(f"A profile on {ring} must end in {ring.shape}, not {u.shape}.")
    r = (square or Square(ring.length, ring.points)).r
    position = np.minimum(ring.centre + r / ring.dx, ring.points - 1)
    inner = np.minimum(position.astype(int), ring.points - 2)
    share = jnp.asarray(position - inner, u.dtype)
    return (1 - share) * u[..., inner] + share * u[..., inner + 1]


def _sizes_within(op: Operator, radius: float) -> np.ndarray:
    """How much of each node's cell lies within `radius` of the centre."""
    grid = op.grid
    nodes = np.arange(grid.points // 2 + 1)
    edges = np.clip((np.append(nodes, nodes.size) - 0.5) * grid.dx, 0, radius)
    if isinstance(op, UFDM):
        folded = np.diff(size_within(op.geometry, edges, op.sphere_radius))
    elif grid.ndim == 1:
        folded = 2 * np.diff(edges)
    else:
        quadrant = _corner_area(edges[:, None], edges, radius)
        folded = 4 * np.maximum(np.diff(np.diff(quadrant, axis=0), axis=1), 0)

    shell, share = shells(grid)
    if grid.ndim == 1:
        return folded[shell] * share
    return folded[np.ix_(shell, shell)] * np.outer(share, share)


def _corner_area(x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """The area of the rectangle [0, x] × [0, y] that lies inside the circle."""

    def under_arc(s: np.ndarray) -> np.ndarray:
        return (s * np.sqrt(radius**2 - s * s) + radius**2 * np.arcsin(s / radius)) / 2

    crossing = np.minimum(x, np.sqrt(radius**2 - y * y))
    return y * crossing + under_arc(x) - under_arc(crossing)
