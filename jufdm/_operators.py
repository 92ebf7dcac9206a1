"""Every scheme is du/dt = D (along + across) u. These are the operators."""

import abc
import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_static
from jax.typing import ArrayLike

from ._checks import concrete, floating, nan_unless, static_length
from ._geometry import DIRECTIONS_ACROSS, Geometry, phantom_distance
from ._grids import Grid, Ring, Square
from ._spline import DENSE_CELLS, product, spline_matrix, spline_reader

# The share of a state's range by which its two halves may differ.
_SYMMETRY_TOLERANCE = 1e-3


@dataclass(frozen=True)
class Operator(abc.ABC):
    """A discrete Laplacian in 1/µm², made by `fdm` or `ufdm`. `op(u)` applies it."""

    grid: Grid

    def __call__(self, u: ArrayLike) -> Array:
        return self._unfold(self._apply(self._fold(u)))

    def _fold(self, u: ArrayLike) -> Array:
        """Check a state and keep only the values that determine it."""
        u = floating(u)
        if u.shape[-self.grid.ndim :] != self.grid.shape:
            raise ValueError(
                f"A state on {self.grid} must end in axes of shape {self.grid.shape}, "
                f"but got shape {u.shape}. Put any species axis first."
            )
        return u

    def _unfold(self, u: Array) -> Array:
        return u

    @abc.abstractmethod
    def _apply(self, u: Array) -> Array:
        """(along + across) u, on a folded state."""


@register_static
@dataclass(frozen=True)
class FDM(Operator):
    """Second differences along each axis of the grid, and no flux across it."""

    def _apply(self, u: Array) -> Array:
        axes = range(-self.grid.ndim, 0)
        along = sum(jnp.roll(u, 1, axis) - 2 * u + jnp.roll(u, -1, axis) for axis in axes)
        return jnp.asarray(along) / self.grid.dx**2


@register_static
@dataclass(frozen=True)
class UFDM(Operator):
    """The 1D-uFDM. A folded state runs from the centre to the node opposite it."""

    dy: float
    geometry: Geometry
    clip: bool = False
    sphere_radius: float = math.inf

    @property
    def _cells(self) -> int:
        return self.grid.points // 2

    @property
    def _is_dense(self) -> bool:
        """Whether the operator is best applied as one matrix."""
        return self._cells <= DENSE_CELLS and not self.clip

    @property
    def _coupling(self) -> float:
        """across u = coupling × (phantom value - u)."""
        return 2 * DIRECTIONS_ACROSS[self.geometry] / self.dy**2

    def _fold(self, u: ArrayLike) -> Array:
        known = concrete(u)
        u = super()._fold(u)
        rounding = float(jnp.finfo(u.dtype).eps)
        if known is None:
            u = nan_unless(~_is_lopsided(u, rounding)[..., None], u)
        elif _is_lopsided(known, rounding).any():
            raise ValueError(
                "The 1D-uFDM needs a state that is symmetric about x = 0 (index "
                f"{self.grid.centre}). Build the state from `ring.x`, or use "
                "`fdm(Square(...))` for a pattern without radial symmetry."
            )
        # The mean of both halves, so that gradients are symmetric too.
        return ((u + _mirror(u)) / 2)[..., self.grid.centre :]

    def _unfold(self, u: Array) -> Array:
        return jnp.concatenate([u[..., -2:0:-1], u], axis=-1)

    def _apply(self, u: Array) -> Array:
        if self._is_dense:
            return product(folded_matrix(self), u)
        return self._along(u) + self._across(u)

    def _along(self, u: Array) -> Array:
        padded = jnp.concatenate([u[..., 1:2], u, u[..., -2:-1]], axis=-1)
        return jnp.diff(padded, 2) / self.grid.dx**2

    def _across(self, u: Array) -> Array:
        phantom = _phantom_reader(self)(u)
        if self.clip:
            phantom = jnp.maximum(phantom, 0)
        return self._coupling * (phantom - u)


def _mirror(u: np.ndarray | Array) -> np.ndarray | Array:
    """u(-x). The last node lies opposite the centre and is its own image."""
    return u.__array_namespace__().roll(u[..., ::-1], -1, axis=-1)


def _is_lopsided(u: Any, rounding: float) -> Any:
    spread = u.max(axis=-1) - u.min(axis=-1)
    allowed = _SYMMETRY_TOLERANCE * spread + 16 * rounding * abs(u).max(axis=-1)
    return abs(u - _mirror(u)).max(axis=-1) > allowed


def _phantom_targets(op: UFDM) -> np.ndarray:
    x = op.grid.x[op.grid.centre :]
    return phantom_distance(op.geometry, x, op.dy, op.sphere_radius) / op.grid.dx


@functools.lru_cache(maxsize=32)
def _phantom_reader(op: UFDM) -> Callable[[Array], Array]:
    return spline_reader(op._cells, _phantom_targets(op))


@functools.lru_cache(maxsize=32)
def folded_matrix(op: UFDM) -> np.ndarray:
    """The unclipped operator on a folded state, as a dense float64 matrix."""
    size = op._cells + 1
    identity = np.eye(size)
    along = np.diff(np.pad(identity, [(1, 1), (0, 0)], "reflect"), 2, axis=0)
    phantom = spline_matrix(op._cells, _phantom_targets(op))
    return along / op.grid.dx**2 + op._coupling * (phantom - identity)


def fdm(grid: Ring | Square) -> Operator:
    """∇²u by second differences: the 1D-FDM on a `Ring`, the 2D-FDM on a `Square`."""
    if not isinstance(grid, Grid):
        raise TypeError(f"fdm needs a Ring or a Square, but got {grid!r}.")
    return FDM(grid)


def ufdm(
    ring: Ring,
    dy: float | None = None,
    *,
    geometry: Geometry = "plane",
    sphere_radius: float | None = None,
    clip: bool = False,
) -> Operator:
    """∇²u = (u[i-1] - 2u[i] + u[i+1])/dx² + 2(ũ[i] - u[i])/dy², the 1D-uFDM.

    ũ is the value `dy` µm off the ring, which radial symmetry lets a spline read from
    the ring itself. States must be symmetric about x = 0.

    Args:
        ring: The mesh.
        dy: The distance to the phantom points in µm. Defaults to `ring.dx`.
        geometry: `"plane"` is a reflecting disc of radius length/2, `"sphere"` the
            surface with the ring as a great circle, and `"ball"` a reflecting ball of
            radius length/2, with twice the flux across.
        sphere_radius: For part of a sphere: the cap of this curvature that reaches
            length/2 from its pole, with a reflecting rim.
        clip: Set negative phantom values to zero, as the paper does. This makes the
            operator non-linear, and wrong for states that may be negative.
    """
    if not isinstance(ring, Ring):
        raise TypeError(f"ufdm needs a Ring, but got {ring!r}. A Square takes fdm.")
    if geometry not in DIRECTIONS_ACROSS:
        raise ValueError(
            f"geometry must be 'plane', 'sphere' or 'ball', not {geometry!r}. "
            "For diffusion along a line, use fdm(ring)."
        )
    dy = ring.dx if dy is None else static_length("dy", dy)
    if dy > ring.length / 4:
        raise ValueError(
            f"dy = {dy:g} µm puts the phantom points too far from a ring of "
            f"{ring.length:g} µm. Use at most {ring.length / 4:g}, or leave dy out."
        )
    return UFDM(ring, dy, geometry, bool(clip), _curvature(ring, geometry, sphere_radius))


def _curvature(ring: Ring, geometry: Geometry, sphere_radius: float | None) -> float:
    """The radius of curvature of the surface, checked."""
    whole = ring.length / (2 * math.pi)
    if sphere_radius is None:
        return whole if geometry == "sphere" else math.inf
    if geometry != "sphere":
        raise ValueError("sphere_radius needs geometry='sphere'.")
    sphere_radius = static_length("sphere_radius", sphere_radius)
    if sphere_radius < whole * (1 - 1e-12):
        raise ValueError(
            f"A ring of {ring.length:g} µm is longer than a great circle of that "
            f"sphere. sphere_radius must be at least {whole:g}."
        )
    return sphere_radius
