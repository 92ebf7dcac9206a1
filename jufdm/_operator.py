"""Every scheme is du/dt = D (along + across) u. This is what all operators share."""

import abc
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, cast

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import concrete, floating, non_negative
from ._grids import leading_axes
from ._rates import reads_time
from ._stencil import Stencil

Method = Literal["explicit", "semi_implicit"]
# A function of a folded state and the time.
StateMap = Callable[[Array, Array], Array]
StencilMap = Callable[[Array, Array], Stencil]


@dataclass(frozen=True)
class Operator(abc.ABC):
    """A discrete ∇² in 1/µm², made by `fdm` or `ufdm`.

    It is a pytree, whose leaves are any mobility and velocity, and the numbers of any rim. Its
    `mobility`, `velocity` and `rim` are None where it has none.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> op = jufdm.ufdm(ring)
        >>> round(float(op(ring.x**2)[ring.centre]), 2)  # ∇²r² on a plane
        4.0
    """

    grid: Any  # A Point, a Line, a Ring, a Square or a Domain.
    # An operator that can have one of these makes it a field.
    mobility = velocity = rim = cast(Any, None)

    def __call__(self, u: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """du/dt at the state `u`, for D = 1. The time `t` is for a rim or a flow."""
        apply = self._laplacian() if self._is_scaled_by_D else self._transport(jnp.ones(()))
        return self._unfold(apply(self._fold(u), floating(t)))

    @property
    def _is_scaled_by_D(self) -> bool:
        """Whether du/dt is D times a Laplacian that is the same for every state."""
        return self.velocity is None and not callable(self.mobility)

    def _reads_time(self, u: Array) -> bool:
        """Whether a rim or a flow changes in time, for whole states like `u`."""
        if self.rim is not None and self.rim.changes_in_time:
            return True
        return callable(self.velocity) and reads_time(self.velocity, u)

    def _fold(self, u: ArrayLike) -> Array:
        """Check a state and keep only the values that determine it."""
        if isinstance(u, Mapping):
            raise TypeError(
                "A state must be one array with a row for each species, not a dict. Stack its "
                "values, as in jnp.stack(list(state.values())), and unpack them in the rate."
            )
        u = floating(u)
        if u.shape != leading_axes(u.shape, self.grid.ndim) + self.grid.shape:
            raise ValueError(
                f"A state on {self.grid} must end in axes of shape {self.grid.shape}, "
                f"but got shape {u.shape}. Put any species axis first."
            )
        for name, species in self._species().items():
            require_species(name, species, self.grid, u)
        return u

    def _unfold(self, u: Array) -> Array:
        return u

    def _fold_any(self, whole: Array) -> Array:
        """`_fold` with no checks, for a rate or a mobility."""
        return whole

    def _hold(self, u: Array, t: Array, moves: ArrayLike = True) -> Array:
        """Set a fixed rim to its value, for each species that `moves`."""
        return u

    def _pull(self, u: Array, t: Array, moves: ArrayLike) -> Array | float:
        """The change that `_hold` makes."""
        return 0.0

    def _free(self, rate: Array, moves: ArrayLike = True) -> Array:
        """`rate`, with 0 wherever the state is not solved for."""
        return rate

    def _species(self) -> dict[str, tuple[int, ...]]:
        """The leading axes of each field of the operator that may differ by species."""
        return {}

    def _explicit(self, spread: Array, dt: Array) -> StateMap:
        """The change in a forward Euler step, where `spread` is D dt."""
        laplacian = self._laplacian()
        return lambda u, t: spread.astype(u.dtype) * laplacian(u, t)

    def _transport(self, D: Array) -> StateMap:
        """du/dt from diffusion and flow, in a form that conserves mass to rounding."""
        stencil_at = self._stencil(D)
        sizes = np.where(self._sizes > 0, self._sizes, 1)

        def transport(u: Array, t: Array) -> Array:
            if np.all(self._sizes == 1):
                return stencil_at(u, t).inflow(u)
            u = jnp.where(self._sizes > 0, u, 0)  # A state may be NaN outside a Domain.
            return stencil_at(u, t).inflow(u) / jnp.asarray(sizes, u.dtype)

        return transport

    @property
    @abc.abstractmethod
    def _sizes(self) -> np.ndarray:
        """`mass_weights` for a folded state, in a unit that makes them about 1."""

    @abc.abstractmethod
    def _stencil(self, D: Array) -> StencilMap:
        """The fluxes between nearest neighbours, given a folded state and the time."""

    @abc.abstractmethod
    def _laplacian(self) -> StateMap:
        """(along + across) u. What a run can reuse is worked out here, before its loop."""

    @abc.abstractmethod
    def _semi_implicit(self, spread: Array, dt: Array) -> StateMap:
        """The change in a step that is implicit along the grid, and explicit across it."""

    @abc.abstractmethod
    def _fastest_rate(self, method: Method) -> Any:
        """Gershgorin's bound on the decay rates of the part that `method` steps explicitly."""


def require_operator(op: Any) -> None:
    if not isinstance(op, Operator):
        raise TypeError(f"Expected an operator from fdm or ufdm, but got {op!r}.")


def require_species(name: str, species: tuple[int, ...], grid: Any, u: Array) -> None:
    """Refuse a state that lacks a row for each entry of the argument `name`."""
    if len(species) > 1:
        raise ValueError(
            f"{name} has leading axes of shape {species}, but may have one at most, for "
            "the species. Use jax.vmap for a batch."
        )
    leading = leading_axes(u.shape, grid.ndim)
    if species and leading[-1:] != species:
        raise ValueError(
            f"{name} has {species[0]} entries, one for each species, so the state must "
            f"have shape {species + grid.shape}, but its leading axes are {leading}."
        )


def species_of(mobility: Any, velocity: Any, ndim: int) -> dict[str, tuple[int, ...]]:
    """The leading axes of whichever of the two is an array."""
    species = {}
    if mobility is not None and not callable(mobility):
        species["mobility"] = mobility.shape[:-ndim]
    if velocity is not None and not callable(velocity):
        species["velocity"] = velocity.shape[: -ndim - 1]
    return species


def diffusivity(op: Operator, D: ArrayLike) -> Array:
    """D, checked, with an axis of length one for each axis of the grid."""
    require_operator(op)
    if (known := concrete(D)) is not None and np.isposinf(known).any():
        raise ValueError(
            "D must be finite here. An infinite one is a well-mixed pool, which `solve`, "
            "`steady_state` and `rosenbrock` take."
        )
    D = non_negative("D", D)
    if D.ndim > 1:
        raise ValueError(
            f"D must be a number, or one for each species, but got shape {D.shape}. "
            "Use jax.vmap for a batch."
        )
    return D.reshape(D.shape + (1,) * op.grid.ndim)
