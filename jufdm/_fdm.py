"""The finite-difference operators, which need no symmetry."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.sparse.linalg import cg
from jax.tree_util import register_dataclass, register_static
from jax.typing import ArrayLike

from ._checks import as_pytree, floating
from ._domain import Domain
from ._flow import velocity_field, velocity_on_faces
from ._grids import Grid, Ring, Square
from ._implicit import fourier_filter, solve_ring
from ._mobility import MobilityLaw, checked_mobility, in_series, mobility_at, on_faces
from ._operator import Method, Operator, StateMap, species_of
from ._stencil import Stencil, faces_with

# Conjugate gradients stop at this many roundings of the right-hand side, so that the
# step is smooth enough to differentiate twice.
_SOLVER_ROUNDINGS = 10


@register_static
@dataclass(frozen=True)
class FDM(Operator):
    """Second differences along each axis of a periodic grid, and no flux across it."""

    grid: Grid

    @property
    def _sizes(self) -> np.ndarray:
        return np.ones(self.grid.shape)

    def _stencil(self, D: Array) -> Callable[[Array], Stencil]:
        return FiniteVolumes(self.grid, None)._stencil(D)

    def _laplacian(self) -> StateMap:
        def laplacian(u: Array, t: Array) -> Array:
            axes = range(-self.grid.ndim, 0)
            along = sum(jnp.roll(u, 1, axis) - 2 * u + jnp.roll(u, -1, axis) for axis in axes)
            return jnp.asarray(along) / self.grid.dx**2

        return laplacian

    def _semi_implicit(self, spread: Array, dt: Array) -> StateMap:
        laplacian = self._laplacian()

        def change(u: Array, t: Array) -> Array:
            a = spread.astype(u.dtype)
            if self.grid.ndim == 1:
                return solve_ring(a / self.grid.dx**2, a * laplacian(u, t))
            return fourier_filter(self.grid, lambda rates: -a * rates / (1 + a * rates), u)

        return change

    def _fastest_rate(self, method: Method) -> float:
        return 4 * self.grid.ndim / self.grid.dx**2 if method == "explicit" else 0.0


@register_dataclass
@dataclass(frozen=True)
class FiniteVolumes(Operator):
    """∇·(ρ m ∇u)/ρ and any flow, from the flux through each face between two cells."""

    grid: Grid | Domain = field(metadata={"static": True})
    mobility: Any  # An array, a function of the state, or None.
    velocity: Array | None = None

    @property
    def _axes(self) -> range:
        return range(-self.grid.ndim, 0)

    @property
    def _density(self) -> np.ndarray:
        """ρ, scaled to a greatest value of 1."""
        if isinstance(self.grid, Domain):
            return self.grid.density / self.grid.density.max()
        return np.ones(self.grid.shape)

    @property
    def _capacity(self) -> np.ndarray:
        """ρ, with 1 outside so that it can divide."""
        return np.where(self._density > 0, self._density, 1.0)

    @property
    def _sizes(self) -> np.ndarray:
        return self._density

    def _species(self) -> dict[str, tuple[int, ...]]:
        return species_of(self.mobility, self.velocity, self.grid.ndim)

    def _stencil(self, D: Array) -> Callable[[Array], Stencil]:
        law = self.mobility if callable(self.mobility) else None
        conductances = [D * face for face in self._faces(None if law else self.mobility)]
        flows: list[Any] = [None] * self.grid.ndim
        if self.velocity is not None:
            velocities = velocity_on_faces(self.velocity, self.grid.ndim)
            areas = [face * self.grid.dx for face in self._faces(None)]
            flows = [area * v for area, v in zip(areas, velocities, strict=True)]

        def stencil(u: Array) -> Stencil:
            faces = []
            for axis, conductance, flow in zip(self._axes, conductances, flows, strict=True):
                if law:
                    conductance *= on_faces(lambda u: mobility_at(law, u, self.grid), u, axis)
                faces.append(faces_with(conductance, flow, u.dtype))
            return Stencil(faces, is_periodic=isinstance(self.grid, Grid))

        return stencil

    def _faces(self, mobility: Any) -> list[Any]:
        """For each axis, the conductance in 1/µm² from every cell to the next one."""
        conductivity = self._density * (1.0 if mobility is None else mobility)
        xp = conductivity.__array_namespace__()
        faces = []
        for axis in self._axes:
            is_open = np.ones(self.grid.shape)
            if isinstance(self.grid, Domain):
                np.moveaxis(is_open, axis, 0)[-1] = 0  # It is not periodic.
            face = in_series(conductivity, xp.roll(conductivity, -1, axis))
            faces.append(face * is_open / self.grid.dx**2)
        return faces

    def _stiffness(self, mobility: Any) -> Any:
        """L = -∇·(ρ m ∇) as a sparse matrix over every node of the grid."""
        from scipy import sparse  # Slow to import, and the steppers need none.

        index = np.arange(math.prod(self.grid.shape)).reshape(self.grid.shape)
        faces = self._faces(None if mobility is None else np.asarray(mobility, float))
        neighbours = np.ravel([np.roll(index, -1, axis) for axis in self._axes])
        own = np.tile(index.ravel(), len(faces))
        links = sparse.coo_array((np.ravel(faces), (own, neighbours)), (index.size,) * 2).tocsr()
        links = links + links.T
        return (sparse.diags_array(links.sum(axis=1)) - links).tocsr()

    def _inflow(self, faces: list[Any], u: Array) -> Array:
        """∇·(ρ m ∇u)."""
        u = jnp.where(self._density > 0, u, 0)  # A state may be NaN outside.
        inflow = jnp.zeros_like(u)
        for axis, face in zip(self._axes, faces, strict=True):
            flux = jnp.asarray(face, u.dtype) * (jnp.roll(u, -1, axis) - u)
            inflow += flux - jnp.roll(flux, 1, axis)
        return inflow

    def _total_conductance(self, faces: list[Any]) -> Any:
        xp = faces[0].__array_namespace__()
        return sum(f + xp.roll(f, 1, axis) for axis, f in zip(self._axes, faces, strict=True))

    def _laplacian(self) -> StateMap:
        faces = self._faces(self.mobility)
        return lambda u, t: self._inflow(faces, u) / jnp.asarray(self._capacity, u.dtype)

    def _semi_implicit(self, spread: Array, dt: Array) -> StateMap:
        all_faces = [spread * face for face in self._faces(self.mobility)]

        def solve(u: Array, faces: list[Array]) -> Array:
            capacity = jnp.asarray(self._capacity, u.dtype)
            diagonal = capacity + self._total_conductance(faces)
            change, _ = cg(
                lambda v: capacity * v - self._inflow(faces, v),
                self._inflow(faces, u),
                tol=_SOLVER_ROUNDINGS * float(jnp.finfo(u.dtype).eps),
                M=lambda v: v / diagonal,
            )
            # The solver gives up at once on a NaN, and would leave the state unchanged.
            return change + 0 * jnp.sum(diagonal)

        def change(u: Array, t: Array) -> Array:
            # Each species alone, as the tolerance must suit the scarcest.
            rows = (math.prod(u.shape[: -self.grid.ndim]), *self.grid.shape)
            faces = [jnp.broadcast_to(f.astype(u.dtype), u.shape).reshape(rows) for f in all_faces]
            return jax.vmap(solve)(u.reshape(rows), faces).reshape(u.shape)

        return change

    def _fastest_rate(self, method: Method) -> Any:
        if method != "explicit":
            return 0.0
        return 2 * (self._total_conductance(self._faces(self.mobility)) / self._capacity).max()


def fdm(
    grid: Ring | Square | Domain,
    *,
    mobility: ArrayLike | MobilityLaw | None = None,
    velocity: ArrayLike | None = None,
) -> Operator:
    """du/dt = D ∇·(m ∇u) - ∇·(v u) by finite volumes, for states of any symmetry.

    It conserves mass exactly, and is second order in the mesh where m is smooth. Where a flow
    crosses a cell faster than diffusion does, it is first order, and stays positive.

    Args:
        grid: A `Ring` gives the 1D-FDM and a `Square` the 2D-FDM. A `Domain` with the
            density ρ gives ∇·(ρ m ∇u)/ρ inside its outline.
        mobility: m, the local diffusion coefficient over D. It has no unit and is shaped
            like a state, with or without the species axis. It may be traced. 0 is a wall
            to diffusion. A function of the state may return it.
        velocity: v in µm/s, which may be traced. On a `Ring` it is a number or a field.
            Otherwise it is a vector (x, y) or (x, y, z), or a stack of such fields, with x
            along the last axis of a state. Put a species axis first, or all are carried.

    Returns:
        The operator, for `solve`, `steady_state`, a stepper or `modal`.

    Example:
        >>> square = jufdm.Square(12.0, 120)
        >>> op = jufdm.fdm(square, mobility=np.where(square.r < 2, 0.25, 1.0))
        >>> round(float(op(square.r**2)[square.centre, square.centre]), 2)  # 0.25 ∇²r²
        1.0
    """
    if not isinstance(grid, Grid | Domain):
        raise TypeError(f"fdm needs a Ring, a Square or a Domain, but got {grid!r}.")
    if mobility is None and velocity is None and isinstance(grid, Grid):
        return FDM(grid)
    return FiniteVolumes(
        grid,
        None if mobility is None else _mobility_inside(mobility, grid),
        None if velocity is None else velocity_field(velocity, grid),
    )


def _mobility_inside(mobility: ArrayLike | MobilityLaw, grid: Grid | Domain) -> Any:
    if callable(mobility):
        return as_pytree(mobility)
    mobility = floating(mobility)
    if isinstance(grid, Domain) and mobility.shape[-grid.ndim :] == grid.shape:
        with jax.ensure_compile_time_eval():  # A map of a cell is often NaN outside it.
            mobility = jnp.where(grid.inside, mobility, 0)
    return checked_mobility(mobility, grid)
