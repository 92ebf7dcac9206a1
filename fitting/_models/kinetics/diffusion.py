"""u' = D ∇²u."""

import math
from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from ..kinetic_model import KineticModel, Values
from ..observation import Observation
from ..parameter import Parameter

D = Parameter("D", "µm²/s", description="The diffusion coefficient")


class Diffusion(KineticModel):
    name = "diffusion"
    description = "diffusion with an immobile share"
    parameters = (D,)
    _is_cheap = _is_plain = True

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        return jnp.exp(-values["D"] * eigenvalue * t)

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        return seen.diffused(values["D"], amounts)

    def _half_time(self, values: Mapping[str, float], half_area: float) -> float | None:
        return None if math.isnan(half_area) else half_area / values["D"]


MODEL = Diffusion()
