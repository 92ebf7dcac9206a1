"""Every scheme is du/dt = D (along + across) u. This is what all operators share."""

import abc
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from jax import Array
from jax.typing import ArrayLike

from ._checks import floating
from ._domain import Domain
from ._grids import Grid

Method = Literal["explicit", "semi_implicit"]
# A function of a folded state and the time.
StateMap = Callable[[Array, Array], Array]


@dataclass(frozen=True)
class Operator(abc.ABC):
    """A discrete ∇² in 1/µm², made by `fdm` or `ufdm`.

    It is a pytree, whose leaves are any mobility and the numbers of any rim.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> op = jufdm.ufdm(ring)
        >>> round(float(op(ring.x**2)[ring.centre]), 2)  # ∇²r² on a plane
        4.0
    """

    grid: Any  # A Ring, a Square or a Domain.

    def __call__(self, u: ArrayLike, t: ArrayLike = 0.0) -> Array:
        """Apply it to the state `u`. The time `t` matters only to a rim that changes."""
        return self._unfold(self._laplacian()(self._fold(u), floating(t)))

    def _fold(self, u: ArrayLike) -> Array:
        """Check a state and keep only the values that determine it."""
        u = floating(u)
        if u.shape[-self.grid.ndim :] != self.grid.shape:
            raise ValueError(
                f"A state on {self.grid} must end in axes of shape {self.grid.shape}, "
                f"but got shape {u.shape}. Put any species axis first."
            )
        for name, species in self._species().items():
            require_species(name, species, self.grid, u)
        return u

    def _unfold(self, u: Array) -> Array:
        return u

    def _species(self) -> dict[str, tuple[int, ...]]:
        """The leading axes of each field of the operator that may differ by species."""
        return {}

    def _explicit(self, spread: Array, dt: Array) -> StateMap:
        """The forward Euler step, where `spread` is D dt."""
        laplacian = self._laplacian()
        return lambda u, t: u + spread.astype(u.dtype) * laplacian(u, t)

    @abc.abstractmethod
    def _laplacian(self) -> StateMap:
        """(along + across) u. What a run can reuse is worked out here, before its loop."""

    @abc.abstractmethod
    def _semi_implicit(self, spread: Array, dt: Array) -> StateMap:
        """The step that is implicit along the grid, and explicit across it."""

    @abc.abstractmethod
    def _fastest_rate(self, method: Method) -> Any:
        """Gershgorin's bound on the decay rates of the part that `method` steps explicitly."""


def require_species(name: str, species: tuple[int, ...], grid: Grid | Domain, u: Array) -> None:
    """Refuse a state that lacks a row for each entry of the argument `name`."""
    if len(species) > 1:
        raise ValueError(
            f"{name} has leading axes of shape {species}, but may have one at most, for "
            "the species. Use jax.vmap for a batch."
        )
    if species and u.shape[: -grid.ndim][-1:] != species:
        raise ValueError(
            f"{name} has {species[0]} entries, one for each species, so the state must "
            f"have shape {species + grid.shape}, but its leading axes are {u.shape[: -grid.ndim]}."
        )
