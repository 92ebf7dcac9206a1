"""What happens at the rim of the 1D-uFDM's disc, cap or ball, if it does not reflect."""

from collections.abc import Callable
from dataclasses import dataclass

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
    """The `value` outside, and how readily the rim leaks to it. With no `leak` it is held."""

    value: Array | Callable[[Array], ArrayLike]
    leak: Array | None

    def value_at(self, t: ArrayLike) -> Array:
        """The value outside, with a last axis of length 1 to match the rim's node."""
        return floating(self.value(jnp.asarray(t)) if callable(self.value) else self.value)[
            ..., None
        ]

    def species(self) -> dict[str, tuple[int, ...]]:
        shapes = {"The rim's value": self.value_at(0.0).shape[:-1]}
        return shapes if self.leak is None else shapes | {"leak": self.leak.shape}


def fixed_rim(value: RimValue = 0.0) -> Rim:
    """u = value at the rim (Dirichlet), for `ufdm(ring, rim=...)`.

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
    """-m ∂u/∂r = leak × (u - value) at the rim (Robin), for `ufdm(ring, rim=...)`.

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


def _checked_value(value: RimValue) -> Array | Callable[[Array], ArrayLike]:
    if callable(value):
        return as_pytree(value)
    if (known := concrete(value)) is not None and not np.isfinite(known).all():
        raise ValueError(f"The rim's value must be finite, but got {known}.")
    return floating(value)
