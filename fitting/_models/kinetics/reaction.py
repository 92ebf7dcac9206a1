"""Exchange at the rate k_off with a pool that the bleach does not deplete."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from ..kinetic_model import KineticModel, Values
from ..observation import Observation, mixed
from ..parameter import Parameter

K_OFF = Parameter("k_off", "1/s", description="The unbinding rate")


class Reaction(KineticModel):
    name = "reaction"
    description = "exchange with no diffusion"
    parameters = (K_OFF,)
    _is_cheap = True

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        return jnp.exp(-values["k_off"] * t)

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        return [{"k_off": rate * factor} for factor in (0.3, 1, 3)]

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        exchanged = -jnp.expm1(-values["k_off"] * jnp.exp(seen.log_elapsed))
        return mixed(amounts, seen.response.start)[..., None] * exchanged

    def _half_time(self, values: Mapping[str, float], half_area: float) -> float | None:
        return math.log(2) / values["k_off"]


MODEL = Reaction()
