"""From a state to its mass, its mean over a region, and its picture."""

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import floating, static_length
from ._domain import Domain
from ._geometry import size_within
from ._grids import Grid, Line, Point, Ring, Square, shells
from ._operator import Operator
from ._ufdm import UFDM

# This many discs in each plane of voxels give a ball's volume exactly, and a voxel's share to 1%.
_DISCS = 8


def mass_weights(op: Operator) -> np.ndarray:
    """The length, area or volume that each node stands for: mass = sum(weights × u).

    Every operator conserves this mass to rounding, but for what crosses a rim. On a `Domain`
    each size is multiplied by the density. The 1D-uFDM's weights add up to the size of its
    surface or ball, but within a few nodes of a pole they are not the sizes of the shells.

    Args:
        op: The operator.

    Returns:
        The weights in µm, µm² or µm³, shaped like a state of one species.

    Example:
        >>> disc = jufdm.ufdm(jufdm.Ring(2.0, 120))
        >>> round(float(jufdm.mass_weights(disc).sum()), 4)
        3.1416
    """
    if isinstance(op, UFDM):
        shell, share = shells(op.grid)
        whole = size_within(op.geometry, np.array(op.grid.length / 2), op.sphere_radius)
        return whole * (op._sizes / op._sizes.sum())[shell] * share
    if isinstance(op.grid, Point):
        return np.ones(())
    if isinstance(op.grid, Domain):
        return op.grid.density * op.grid.dx**op.grid.ndim
    return np.full(op.grid.shape, op.grid.dx**op.grid.ndim)


def region_weights(
    op: Operator, radius: float, *, centre: tuple[float, ...] | None = None
) -> np.ndarray:
    """Weights for the mean within a radius: mean = sum(weights × u).

    The region is a segment for the 1D-FDM, a disc on a plane, a cap on a sphere and a
    ball in a ball. A cell that its edge cuts counts by the part inside. On a `Domain`
    the mean is weighted by the density, as a microscope's would be.

    Args:
        op: The operator.
        radius: In µm.
        centre: On a `Domain`, the region's (x, y) or (x, y, z) in µm from the middle of the
            array. On a `Line`, its (x,), which by default is the middle.

    Returns:
        The weights, which add up to 1, shaped like a state of one species.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> region = jufdm.region_weights(jufdm.ufdm(ring), radius=2.0)
        >>> round(float(region @ ring.r**2), 2)  # The mean of r² over a disc is R²/2.
        2.0
    """
    radius = static_length("radius", radius)
    if isinstance(op.grid, Point):
        raise ValueError("A Point has no regions.")
    if isinstance(op.grid, Line):
        return _segment_weights(op.grid, radius, centre)
    if isinstance(op.grid, Domain):
        centre = (0.0,) * op.grid.ndim if centre is None else tuple(centre)
        if len(centre) != op.grid.ndim:
            raise ValueError(f"A centre on {op.grid} needs {op.grid.ndim} coordinates: {centre}.")
        within = _areas_within if op.grid.ndim == 2 else _volumes_within
        sizes = op.grid.density * within(op.grid, radius, centre)
        if not sizes.any():
            raise ValueError(f"The region lies outside the outline of {op.grid}. Move its centre.")
        return sizes / sizes.sum()
    if centre is not None:
        raise ValueError("Only a region on a Domain or a Line can be given a centre.")
    if radius > op.grid.length / 2:
        raise ValueError(
            f"A region of radius {radius:g} µm does not fit on {op.grid}. The largest "
            f"radius is {op.grid.length / 2:g}."
        )
    sizes = _sizes_within(op, op.grid, radius)
    return sizes / sizes.sum()


def lift(ring: Ring, u: ArrayLike, square: Square | None = None) -> Array:
    """Turn a profile about the centre into the 2D picture that it stands for.

    Beyond the ring's reach, as in the corners, it holds the value at the ring's edge.

    Args:
        ring: The mesh of the profile.
        u: The profile, with any leading axes.
        square: The mesh of the picture. By default it has the ring's own axis.

    Returns:
        The picture, of shape `(*u.shape[:-1], *square.shape)`.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> jufdm.lift(ring, np.exp(-ring.x**2)).shape
        (120, 120)
    """
    u = floating(u)
    if u.shape[-1:] != ring.shape:
        raise ValueError(f"A profile on {ring} must end in {ring.shape}, not {u.shape}.")
    r = (square or Square(ring.length, ring.points)).r
    position = np.minimum(ring.centre + r / ring.dx, ring.points - 1)
    inner = np.minimum(position.astype(int), ring.points - 2)
    share = jnp.asarray(position - inner, u.dtype)
    return (1 - share) * u[..., inner] + share * u[..., inner + 1]


def _segment_weights(line: Line, radius: float, centre: tuple[float, ...] | None) -> np.ndarray:
    middle = line.length / 2 if centre is None else np.asarray(centre, float).item()
    edges = np.arange(line.points + 1) * line.dx
    lengths = np.diff(np.clip(edges, middle - radius, middle + radius))
    if not lengths.any():
        raise ValueError(f"The region lies beyond the ends of {line}. Move its centre.")
    return lengths / lengths.sum()


def _sizes_within(op: Operator, grid: Grid, radius: float) -> np.ndarray:
    """How much of each node's cell lies within `radius` of the centre."""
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


def _areas_within(domain: Domain, radius: float, centre: tuple[float, ...]) -> np.ndarray:
    """The area of each pixel of a plane that lies within `radius` of `centre`."""
    y, x = (
        np.clip((np.arange(side + 1) - side / 2) * domain.dx - middle, -radius, radius)
        for side, middle in zip(domain.shape[-2:], centre[::-1], strict=True)
    )
    signed = np.outer(np.sign(y), np.sign(x)) * _corner_area(abs(y)[:, None], abs(x), radius)
    areas = np.diff(np.diff(signed, axis=0), axis=1)
    # Differencing leaves rounding in the pixels that the circle misses.
    return np.where(areas > 1e-12 * radius**2, areas, 0)


def _volumes_within(domain: Domain, radius: float, centre: tuple[float, ...]) -> np.ndarray:
    """The volume of each voxel that lies within `radius` of `centre`, summed over thin discs."""
    planes = domain.shape[0]
    edges = np.clip((np.arange(planes + 1) - planes / 2) * domain.dx - centre[2], -radius, radius)
    places, shares = np.polynomial.legendre.leggauss(_DISCS)
    volumes = np.zeros(domain.shape)
    for plane in np.flatnonzero(np.diff(edges)):
        low, high = edges[plane : plane + 2]
        heights = low + (high - low) * (1 + places) / 2
        for z, thickness in zip(heights, (high - low) * shares / 2, strict=True):
            disc = np.sqrt(radius**2 - z**2)
            volumes[plane] += thickness * _areas_within(domain, disc, centre[:2])
    return volumes


def _corner_area(x: np.ndarray, y: np.ndarray, radius: float) -> np.ndarray:
    """The area of the rectangle [0, x] × [0, y] that lies inside the circle."""

    def under_arc(s: np.ndarray) -> np.ndarray:
        return (s * np.sqrt(radius**2 - s * s) + radius**2 * np.arcsin(s / radius)) / 2

    crossing = np.minimum(x, np.sqrt(radius**2 - y * y))
    return y * crossing + under_arc(x) - under_arc(crossing)
