"""Free molecules that bind where the pre-bleach image is bright.

That image is free × (1 + k_on/k_off), and the free molecules are even. So beside the level
between the sites, it gives k_on at every place, and leaves D and k_off.
"""

import itertools

import jax.numpy as jnp
from jax import Array

from ..kinetics.diffusion import D
from ..kinetics.reaction import K_OFF
from .network import Network

# The starts have these multiples of the D that plain diffusion would give.
_D_FACTORS = (1, 10, 300)
# They have these multiples of its rate.
_RATE_FACTORS = (0.1, 1)


def binding_rate(k_off: Array, brightness: Array) -> Array:
    return k_off * jnp.maximum(brightness - 1, 0)


class Sites(Network):
    def __init__(self) -> None:
        super().__init__(
            species={"free": D.name, "bound": 0},
            reactions={"free -> bound": binding_rate, "bound -> free": K_OFF.name},
            parameters=(D, K_OFF),
            name="sites",
        )

    def _described(self) -> str:
        return "diffusion, with binding sites wherever the pre-bleach image is bright"

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        return [
            {"D": D * a, "k_off": rate * b} for a, b in itertools.product(_D_FACTORS, _RATE_FACTORS)
        ]


SITES = Sites()
