"""The 1D-uFDM: a ring that stands for a plane, a sphere or a ball."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from ._checks import concrete, floating, nan_unless
from ._flow import velocity_at, velocity_on_faces
from ._geometry import DIRECTIONS_ACROSS, Geometry, phantom_distance, size_within
from ._grids import Ring
from ._implicit import solve_folded, solve_held
from ._mobility import in_series, mobility_at, on_faces
from ._operator import Method, Operator, StateMap, StencilMap, species_of
from ._radial import Shells, band_product, shells_of
from ._rims import Rim
from ._spline import DENSE_CELLS, product, spline_reader, spline_values
from ._stencil import Stencil, faces_with, shifted
from ._symmetry import is_lopsided, outer_half, whole_ring

_STATIC = {"static": True}


@register_dataclass
@dataclass(frozen=True)
class UFDM(Operator):
    """A folded state runs from the centre to the node opposite it, which is the rim."""

    grid: Ring = field(metadata=_STATIC)
    dy: float = field(metadata=_STATIC)
    geometry: Geometry = field(metadata=_STATIC)
    clip: bool = field(default=False, metadata=_STATIC)
    sphere_radius: float = field(default=math.inf, metadata=_STATIC)
    mobility: Any = None  # An array, a function of the state, or None.
    rim: Rim | None = None
    velocity: Any = None  # An array, a function of the state and the time, or None.

    @property
    def _plain(self) -> "UFDM":
        """With no mobility, flow or rim. It has no leaves, so caches can key on it."""
        return replace(self, mobility=None, rim=None, velocity=None)

    @property
    def _is_plain(self) -> bool:
        return self.mobility is None and self.rim is None and self.velocity is None

    @property
    def _is_scaled_by_D(self) -> bool:
        return super()._is_scaled_by_D and not (self.rim is not None and self.rim.is_flux)

    @property
    def _is_held(self) -> bool:
        return self.rim is not None and self.rim.leak is None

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

    @property
    def _sizes(self) -> np.ndarray:
        return _shells(self._plain).sizes.view()  # See `floating`.

    def _species(self) -> dict[str, tuple[int, ...]]:
        of_rim = {} if self.rim is None else self.rim.species()
        return of_rim | species_of(self.mobility, self.velocity, 1)

    def _fold(self, u: ArrayLike) -> Array:
        known = concrete(u)
        u = Operator._fold(self, u)
        if known is None:
            u = nan_unless(~is_lopsided(u, u.dtype)[..., None], u)
        elif is_lopsided(known, u.dtype).any():
            raise not_symmetric("state", self.grid)
        return outer_half(u)

    def _unfold(self, u: Array) -> Array:
        return whole_ring(u)

    def _fold_any(self, whole: Array) -> Array:
        return outer_half(whole)

    def _along(self, u: Array) -> Array:
        padded = jnp.concatenate([u[..., 1:2], u, u[..., -2:-1]], axis=-1)
        return jnp.diff(padded, 2) / self.grid.dx**2

    def _across(self, u: Array) -> Array:
        phantom = _phantom_reader(self._plain)(u)
        if self.clip:
            phantom = jnp.maximum(phantom, 0)
        return self._coupling * (phantom - u)

    def _leak_rate(self) -> Array | None:
        """How fast the rim's node leaks, in 1/µm². It stands for half a cell."""
        if self.rim is None or self.rim.leak is None:
            return None
        return 2 / self.grid.dx * self.rim.leak[..., None]

    def _hold(self, u: Array, t: Array, moves: ArrayLike = True) -> Array:
        if self.rim is None or not self._is_held:
            return u
        value = jnp.where(moves, self.rim.value_at(t).astype(u.dtype), u[..., -1:])
        return u.at[..., -1:].set(value)

    def _pull(self, u: Array, t: Array, moves: ArrayLike) -> Array | float:
        return self._hold(u, t, moves) - u if self._is_held else 0.0

    def _free(self, rate: Array, moves: ArrayLike = True) -> Array:
        if not self._is_held:
            return rate
        return rate.at[..., -1:].set(jnp.where(moves, 0, rate[..., -1:]))

    def _face_mobility(self, u: Array) -> Any:
        if not callable(self.mobility):
            return 1.0 if self.mobility is None else faces_of(self.mobility)

        def law(u: Array) -> Array:
            return outer_half(mobility_at(self.mobility, whole_ring(u), self.grid))

        return on_faces(law, u, -1)[..., :-1]

    def _face_flow(self, u: Array, t: Array) -> Array | None:
        if self.velocity is None:
            return None
        velocity = velocity_at(self.velocity, self.grid, whole_ring(u), t)
        if callable(self.velocity):
            velocity = symmetric("radial velocity", velocity, self.grid)
        (outwards,) = velocity_on_faces(outer_half(velocity), 1)
        return np.append(_shells(self._plain).conductances * self.grid.dx, 0) * outwards

    @property
    def _rim_areas(self) -> np.ndarray:
        """For each node, in the unit of `_sizes` over µm. The rim's stands for half a cell."""
        return np.append(np.zeros(self._cells), 2 / self.grid.dx * self._sizes[-1])

    def _stencil(self, D: Array) -> StencilMap:
        conductances = D * floating(_shells(self._plain).conductances)
        loss = jnp.zeros(())
        if self.rim is not None and self.rim.leak is not None:
            loss = D * self.rim.leak[..., None] * self._rim_areas

        def stencil(u: Array, t: Array) -> Stencil:
            conductance = _closed_at_rim(conductances * self._face_mobility(u))
            faces = faces_with(conductance, self._face_flow(u, t), u.dtype)
            return Stencil([faces], False, loss.astype(u.dtype))

        return stencil

    def _transport(self, D: Array) -> StateMap:
        if self.clip:
            laplacian = self._laplacian()
            return lambda u, t: D.astype(u.dtype) * laplacian(u, t)
        stencil_at = self._stencil(D)
        spline_flux = _spline_flux(self._plain)

        def transport(u: Array, t: Array) -> Array:
            u = self._hold(u, t, D > 0)
            stencil = stencil_at(u, t)
            if self._is_scaled_by_D:
                steps = (D * self._face_mobility(u) * jnp.diff(u)).astype(u.dtype)
                inwards = _closed_at_rim(spline_flux(steps))
                inflow = inwards - shifted(inwards, 1)
            else:
                # At a front or in a fast flow, the spline would ripple below zero.
                inflow = stencil.inflow(u)
            if self.rim is not None and self.rim.is_flux:
                inflow += (self._rim_areas * self.rim.value_at(t)).astype(u.dtype)
            elif self.rim is not None:
                inflow += stencil.loss * (self.rim.value_at(t).astype(u.dtype) - u)
            return self._free(inflow / jnp.asarray(self._sizes, u.dtype), D > 0)

        return transport

    def _laplacian(self) -> StateMap:
        faces = faces_of(self.mobility)
        leak_rate = self._leak_rate()

        def laplacian(u: Array, t: Array) -> Array:
            w = potential(self._hold(u, t), faces)
            if self._is_dense:
                rate = product(folded_matrix(self._plain), w)
            else:
                rate = self._along(w) + self._across(w)
            if self.rim is None:
                return rate
            if leak_rate is None:
                return rate.at[..., -1].set(0)
            inflow = leak_rate * (self.rim.value_at(t) - u[..., -1:])
            return rate.at[..., -1:].add(inflow.astype(u.dtype))

        return laplacian

    def _explicit(self, spread: Array, dt: Array) -> StateMap:
        change = Operator._explicit(self, spread, dt)
        return lambda u, t: change(u, t) + self._pull(u, t + dt, spread > 0)

    def _semi_implicit(self, spread: Array, dt: Array) -> StateMap:
        all_faces = faces_of(self.mobility)
        leak_rate = self._leak_rate()
        laplacian = self._laplacian()

        def change(u: Array, t: Array) -> Array:
            a = spread.astype(u.dtype)
            d = a / self.grid.dx**2
            faces = None if all_faces is None else all_faces.astype(u.dtype)
            if not self._is_held:
                loss = None if leak_rate is None else a * leak_rate.astype(u.dtype)
                return solve_folded(d, a * laplacian(u, t + dt), faces, loss)
            before, after = self._pull(u, t, a > 0), self._pull(u, t + dt, a > 0)
            return before + solve_held(d, a * laplacian(u, t) + after - before, faces)

        return change

    def _fastest_rate(self, method: Method) -> Any:
        along = 4 / self.grid.dx**2 if method == "explicit" else 0.0
        return self._with_fields(self._coupling + along, method)

    def _with_fields(self, plain_rate: float, method: Method) -> Any:
        """A bound on the plain operator's rates, extended to this mobility and rim."""
        rate = plain_rate if self.mobility is None else plain_rate * self.mobility.max()
        if method == "explicit" and (leak_rate := self._leak_rate()) is not None:
            return rate + leak_rate.max()
        return rate


def _closed_at_rim(faces: Array) -> Array:
    """With one more face, which is closed, so that each node has one after it."""
    return jnp.pad(faces, [(0, 0)] * (faces.ndim - 1) + [(0, 1)])


def faces_of(mobility: Any) -> Any:
    """The mobility between neighbouring nodes of a folded state, or None if there is none."""
    if mobility is None:
        return None
    half = outer_half(mobility)
    return in_series(half[..., :-1], half[..., 1:])


def potential(u: Any, faces: Any) -> Any:
    """w with ∂w/∂r = m ∂u/∂r, so that ∇·(m ∇u) = ∇²w. In NumPy or JAX.

    The flux is continuous where m jumps, so the spline can read w there though not u.
    The plain operator then also conserves the same mass for every m.
    """
    if faces is None:
        return u
    xp = u.__array_namespace__()
    steps = faces.astype(u.dtype) * xp.diff(u, axis=-1)
    return xp.cumulative_sum(steps, axis=-1, include_initial=True)


def symmetric(name: str, values: Array, ring: Ring) -> Array:
    """Refuse a field that is not symmetric: an error if concrete, NaN if traced."""
    known = concrete(values)
    if known is None:
        return nan_unless(~is_lopsided(values, values.dtype, abs(values).max()).any(), values)
    if is_lopsided(known, values.dtype, abs(known).max()).any():
        raise not_symmetric(name, ring)
    return values


def not_symmetric(what: str, ring: Ring) -> ValueError:
    return ValueError(
        f"The 1D-uFDM needs a {what} that is symmetric about x = 0 (index {ring.centre}). "
        f"Build the {what} from `ring.r`, or use `fdm` on a Square or a Domain for a "
        "pattern without radial symmetry."
    )


def _phantom_targets(op: UFDM) -> np.ndarray:
    x = op.grid.x[op.grid.centre :]
    return phantom_distance(op.geometry, x, op.dy, op.sphere_radius) / op.grid.dx


@functools.lru_cache(maxsize=32)
def _phantom_reader(op: UFDM) -> Callable[[Array], Array]:
    return spline_reader(op._cells, _phantom_targets(op))


def _applied(op: UFDM, columns: np.ndarray) -> np.ndarray:
    """The plain, unclipped operator on each column, which is a folded state, in float64."""
    along = np.diff(np.pad(columns, [(1, 1), (0, 0)], "reflect"), 2, axis=0)
    phantom = spline_values(columns, _phantom_targets(op))
    return along / op.grid.dx**2 + op._coupling * (phantom - columns)


@functools.lru_cache(maxsize=32)
def folded_matrix(op: UFDM) -> np.ndarray:
    """The unclipped operator on a folded state, as a dense float64 matrix."""
    return _applied(op, np.eye(op._cells + 1))


@functools.lru_cache(maxsize=32)
def _shells(op: UFDM) -> Shells:
    r = op.grid.x[op.grid.centre :]
    smooth = size_within("plane" if op.geometry == "ball" else op.geometry, r, op.sphere_radius)
    return shells_of(functools.partial(_applied, op), smooth, op.dy / op.grid.dx)


@functools.lru_cache(maxsize=32)
def _spline_flux(op: UFDM) -> Callable[[Array], Array]:
    return band_product(_shells(op).band)
