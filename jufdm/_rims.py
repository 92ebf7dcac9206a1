"""What happens at a rim that does not reflect: an end, an outline, or the edge of a disc."""

from collections.abc import Callable
from dataclasses import dataclass, field

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from ._checks import as_pytree, concrete, floating, non_negative

RimValue = ArrayLike | Callable[[Array], ArrayLike]


@register_dataclass
@dataclass(frozen=True, eq=False)
class Rim:
    """The `value` outside, and how readily the rim leaks to it. With no `leak` it is held.

    If it `is_flux`, it does not leak, and its `value` is the flux inwards.
    """

    value: Array | Callable[[Array], ArrayLike]
    leak: Array | None
    is_flux: bool = field(default=False, metadata={"static": True})

    @property
    def changes_in_time(self) -> bool:
        return callable(self.value)

    def value_at(self, t: ArrayLike) -> Array:
        """The value outside, with a last axis of length 1 to match the rim's node."""
        return floating(self.value(jnp.asarray(t)) if callable(self.value) else self.value)[
            ..., None
        ]

    def lets_through(self) -> Array:
        """For each species, whether any of it can cross."""
        if self.leak is None or (self.is_flux and self.changes_in_time):
            return jnp.array(True)
        return jnp.asarray(self.value) != 0 if self.is_flux else self.leak > 0

    def species(self) -> dict[str, tuple[int, ...]]:
        shapes = {"The rim's value": self.value_at(0.0).shape[:-1]}
        return shapes if self.leak is None else shapes | {"leak": self.leak.shape}


def fixed_rim(value: RimValue = 0.0) -> Rim:
    """u = value at the rim (Dirichlet), for the `rim` of `fdm` or `ufdm`.

    A species whose D is 0 is not held, as it cannot cross the rim.

    Args:
        value: A number, one for each species, or a function of the time in seconds that
            returns either.

    Returns:
        The rim, a pytree.

    Example:
        A disc of radius 2 µm that drains at its rim has a slowest rate of (2.405/2)².

        >>> op = jufdm.ufdm(jufdm.Ring(4.0, 120), rim=jufdm.fixed_rim(0.0))
        >>> round(float(jufdm.eigenmodes(op).rates[0]), 2)
        1.45
    """
    return Rim(_checked_value(value), None)


def leaky_rim(leak: ArrayLike, value: RimValue = 0.0) -> Rim:
    """-m ∂u/∂r = leak × (u - value) at the rim (Robin), for the `rim` of `fdm` or `ufdm`.

    Args:
        leak: κ/D in 1/µm, for a permeability κ in µm/s: a number, or one for each
            species. It may be traced. 0 reflects.
        value: The value outside, as for `fixed_rim`.

    Returns:
        The rim, a pytree.

    Example:
        A ball of radius R that leaks slowly empties at the rate 3κ/R.

        >>> D, permeability = 2.0, 0.01
        >>> rim = jufdm.leaky_rim(permeability / D)
        >>> op = jufdm.ufdm(jufdm.Ring(2.0, 120), geometry="ball", rim=rim)
        >>> round(D * float(jufdm.eigenmodes(op).rates[0]), 3)
        0.03
    """
    return Rim(_checked_value(value), non_negative("leak", leak))


def flux_rim(flux: RimValue) -> Rim:
    """A given flux inwards through the rim (Neumann), for the `rim` of `fdm` or `ufdm`.

    Args:
        flux: In the unit of u times µm/s, whatever D is: a number, one for each species, or a
            function of the time in seconds that returns either. A negative one leads out.

    Returns:
        The rim, a pytree.

    Example:
        What enters one end of a line stays in it.

        >>> op = jufdm.fdm(jufdm.Line(5.0, 50), rim=(jufdm.flux_rim(0.3), None))
        >>> u = jufdm.solve(op, np.zeros(50), D=1.0, times=10.0)
        >>> round(float(jufdm.mass_weights(op) @ u), 3)
        3.0
    """
    return Rim(_checked_value(flux), floating(0.0), is_flux=True)


def require_rim(rim: object) -> None:
    if not isinstance(rim, Rim):
        raise TypeError(f"rim must come from fixed_rim, leaky_rim or flux_rim, but got {rim!r}.")


def _checked_value(value: RimValue) -> Array | Callable[[Array], ArrayLike]:
    if callable(value):
        return as_pytree(value)
    if (known := concrete(value)) is not None and not np.isfinite(known).all():
        raise ValueError(f"The rim's value must be finite, but got {known}.")
    return floating(value)
