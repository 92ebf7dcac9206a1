"""The finite-difference operators, which need no symmetry."""

import math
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
from ._flow import VelocityLaw, checked_velocity, velocity_at, velocity_on_faces
from ._grids import Grid, Line, Point, Ring, Square
from ._implicit import fourier_filter, solve_ring
from ._mobility import MobilityLaw, checked_mobility, in_series, mobility_at, on_faces, open_part
from ._operator import Method, Operator, StateMap, StencilMap, species_of
from ._outlines import Ends, Opening, checked_rim, openings
from ._rims import Rim
from ._stencil import Stencil, faces_with, rolled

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

    def _stencil(self, D: Array) -> StencilMap:
        return FiniteVolumes(self.grid, None)._stencil(D)

    def _transport(self, D: Array) -> StateMap:
        def transport(u: Array, t: Array) -> Array:
            axes = range(-self.grid.ndim, 0)
            inflow = sum(rolled(u, by, axis) - u for axis in axes for by in (1, -1))
            return (D / self.grid.dx**2).astype(u.dtype) * inflow

        return transport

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


@register_static
@dataclass(frozen=True)
class WellMixed(Operator):
    """The operator of a `Point`, at which nothing moves."""

    grid: Point

    @property
    def _is_scaled_by_D(self) -> bool:
        return False  # It has no Laplacian, and so no modes.

    @property
    def _sizes(self) -> np.ndarray:
        return np.ones(())

    def _stencil(self, D: Array) -> StencilMap:
        return lambda u, t: Stencil([], is_periodic=False)

    def _laplacian(self) -> StateMap:
        return lambda u, t: jnp.zeros_like(u)

    def _semi_implicit(self, spread: Array, dt: Array) -> StateMap:
        return self._laplacian()

    def _fastest_rate(self, method: Method) -> float:
        return 0.0


@register_dataclass
@dataclass(frozen=True)
class FiniteVolumes(Operator):
    """∇·(ρ m ∇u)/ρ and any flow, from the flux through each face between two cells."""

    grid: Grid | Line | Domain = field(metadata={"static": True})
    mobility: Any  # An array, a function of the state, or None.
    velocity: Any = None  # An array, a function of the state and the time, or None.
    rim: Rim | Ends | None = None

    @property
    def _is_scaled_by_D(self) -> bool:
        return super()._is_scaled_by_D and self.rim is None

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
        of_rim = {} if self.rim is None else self.rim.species()
        return of_rim | species_of(self.mobility, self.velocity, self.grid.ndim)

    def _stencil(self, D: Array) -> StencilMap:
        law = self.mobility if callable(self.mobility) else None
        conductances = [D * face for face in self._faces(None if law else self.mobility)]

        def stencil(u: Array, t: Array) -> Stencil:
            faces = []
            flows = self._face_flows(u, t)
            for axis, conductance, flow in zip(self._axes, conductances, flows, strict=True):
                if law:
                    conductance *= on_faces(self._mobility_of, u, axis)
                faces.append(faces_with(conductance, flow, u.dtype))
            loss, _ = self._through_rim(D, u, t)
            return Stencil(faces, isinstance(self.grid, Grid), loss)

        return stencil

    def _transport(self, D: Array) -> StateMap:
        between_cells = super()._transport(D)
        if self.rim is None:
            return between_cells

        def transport(u: Array, t: Array) -> Array:
            u = jnp.where(self._density > 0, u, 0)
            loss, gain = self._through_rim(D, u, t)
            return between_cells(u, t) + (gain - loss * u) / jnp.asarray(self._capacity, u.dtype)

        return transport

    def _mobility_of(self, u: Array) -> Array:
        return mobility_at(self.mobility, u, self.grid)

    def _face_flows(self, u: Array, t: Array) -> list[Any]:
        """For each axis, the velocity from every cell to the next times the open area, or None."""
        if self.velocity is None:
            return [None] * self.grid.ndim
        velocities = velocity_on_faces(velocity_at(self.velocity, self.grid, u, t), self.grid.ndim)
        areas = [face * self.grid.dx for face in self._faces(None)]
        return [area * v for area, v in zip(areas, velocities, strict=True)]

    def _through_rim(self, D: Array, u: Array, t: Array) -> tuple[Array, Array]:
        """What each cell loses for each unit that it holds, and what it gains from outside."""
        loss = gain = jnp.zeros((), u.dtype)
        for opening in openings(self.grid, self.rim):
            outwards, inwards = self._exchange(opening, D, u, t)
            areas = self._density * opening.areas / self.grid.dx
            loss += (areas * outwards).astype(u.dtype)
            gain += (areas * inwards).astype(u.dtype)
        return loss, gain

    def _exchange(self, opening: Opening, D: Array, u: Array, t: Array) -> tuple[Any, Any]:
        """The flux out through an opening is the first of these times u, less the second."""
        rim = opening.rim
        ndim = self.grid.ndim
        value = rim.value_at(t)[(..., *[None] * (ndim - 1))].astype(u.dtype)
        if rim.is_flux:
            return 0.0, value
        mobility = 1.0 if self.mobility is None else self.mobility
        if callable(mobility):
            mobility = open_part(self._mobility_of, (u + value) / 2 if rim.leak is None else u)
        half_cell = 2 * mobility / self.grid.dx
        if rim.leak is not None:
            permeability = D * in_series(half_cell, rim.leak[(..., *[None] * ndim)]) / 2
            return permeability, permeability * value
        flow = None
        if self.velocity is not None:
            velocity = velocity_at(self.velocity, self.grid, u, t)
            flow = opening.direction * jnp.take(velocity, opening.axis, axis=-ndim - 1)
        onward, back = faces_with(D * half_cell, flow, u.dtype).both
        return onward, back * value

    def _faces(self, mobility: Any) -> list[Any]:
        """For each axis, the conductance in 1/µm² from every cell to the next one."""
        conductivity = self._density * (1.0 if mobility is None else mobility)
        xp = conductivity.__array_namespace__()
        faces = []
        for axis in self._axes:
            is_open = np.ones(self.grid.shape)
            if not isinstance(self.grid, Grid):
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
    grid: Point | Line | Ring | Square | Domain,
    *,
    mobility: ArrayLike | MobilityLaw | None = None,
    velocity: ArrayLike | VelocityLaw | None = None,
    rim: Rim | tuple[Rim | None, Rim | None] | None = None,
) -> Operator:
    """du/dt = D ∇·(m ∇u) - ∇·(v u) by finite volumes, for states of any symmetry.

    It conserves mass exactly, and is second order in the mesh where m is smooth. Where a flow
    crosses a cell faster than diffusion does, it is first order, and stays positive.

    Args:
        grid: A `Ring` gives the 1D-FDM and a `Square` the 2D-FDM. A `Domain` with the
            density ρ gives ∇·(ρ m ∇u)/ρ inside its outline. A `Line` has two ends, and a
            `Point` has no space.
        mobility: m, the local diffusion coefficient over D. It has no unit and is shaped
            like a state, with or without the species axis. It may be traced. 0 is a wall
            to diffusion. A function of the state may return it.
        velocity: v in µm/s, which may be traced. In one dimension it is a number or a field.
            Otherwise it is a vector (x, y) or (x, y, z), or a stack of such fields, with x
            along the last axis of a state. Put a species axis first, or all are carried.
            A function of `(u, t)` may return it.
        rim: A `fixed_rim`, `leaky_rim` or `flux_rim` for the outline of a `Domain` or both
            ends of a `Line`. A pair sets the ends at x = 0 and x = length, with None for a
            closed one. By default nothing crosses.

    Returns:
        The operator, for `solve`, `steady_state`, a stepper or `modal`.

    Example:
        >>> square = jufdm.Square(12.0, 120)
        >>> op = jufdm.fdm(square, mobility=np.where(square.r < 2, 0.25, 1.0))
        >>> round(float(op(square.r**2)[square.centre, square.centre]), 2)  # 0.25 ∇²r²
        1.0
    """
    if not isinstance(grid, Point | Line | Grid | Domain):
        raise TypeError(
            f"fdm needs a Ring, a Square, a Domain, a Line or a Point, but got {grid!r}."
        )
    if isinstance(grid, Point):
        if any(given is not None for given in (mobility, velocity, rim)):
            raise ValueError("A Point has no space, and so no mobility, velocity or rim.")
        return WellMixed(grid)
    ends_or_rim = None if rim is None else checked_rim(rim, grid)
    if mobility is None and velocity is None and isinstance(grid, Grid):
        return FDM(grid)
    return FiniteVolumes(
        grid,
        None if mobility is None else _mobility_inside(mobility, grid),
        None if velocity is None else checked_velocity(velocity, grid),
        ends_or_rim,
    )


def _mobility_inside(mobility: ArrayLike | MobilityLaw, grid: Grid | Line | Domain) -> Any:
    if callable(mobility):
        return as_pytree(mobility)
    mobility = floating(mobility)
    if isinstance(grid, Domain) and mobility.shape[-grid.ndim :] == grid.shape:
        with jax.ensure_compile_time_eval():  # A map of a cell is often NaN outside it.
            mobility = jnp.where(grid.inside, mobility, 0)
    return checked_mobility(mobility, grid)
