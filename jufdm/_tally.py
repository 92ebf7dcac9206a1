"""A state that keeps the changes that are too small for its precision."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import Array


class Tally(NamedTuple):
    """`u`, and what rounding has `lost` from the changes to it so far (Kahan's sum).

    In float32 a change below 6e-8 of the state would otherwise vanish, in every step.
    """

    u: Array
    lost: Array | None = None

    @classmethod
    def of(cls, u: Array) -> "Tally":
        return cls(u, None if u.dtype == jnp.float64 else jnp.zeros_like(u))

    def plus(self, change: Array) -> "Tally":
        if self.lost is None:
            return Tally(self.u + change)
        change += self.lost
        u = self.u + change
        return Tally(u, change - (u - self.u))
