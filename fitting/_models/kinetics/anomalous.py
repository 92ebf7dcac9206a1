"""Diffusion on a stretched clock: the mean squared step in each direction is 2 D_alpha t^alpha."""

from dataclasses import replace

import jax.numpy as jnp
from jax import Array

from ..kinetic_model import KineticModel, Values
from ..observation import Observation
from ..parameter import Parameter

# Below this exponent a recovery never ends.
_LEAST_ALPHA = 0.15
# Above this one it is too abrupt for the nodes to follow.
_MOST_ALPHA = 1.5


class Anomalous(KineticModel):
    name = "anomalous"
    description = "anomalous diffusion, as scaled Brownian motion"
    parameters = (
        Parameter("D_alpha", "µm²/s^α", description="The anomalous diffusion coefficient"),
        Parameter("alpha", low=_LEAST_ALPHA, high=_MOST_ALPHA, description="Its exponent"),
    )
    _is_cheap = True
    _is_empirical = True

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        return jnp.exp(-values["D_alpha"] * eigenvalue * t ** values["alpha"])

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        # Each has spread as far as plain diffusion by the time 1/rate.
        return [{"D_alpha": D * rate ** (alpha - 1), "alpha": alpha} for alpha in (1, 0.7, 0.4)]

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        stretched = replace(seen, log_elapsed=values["alpha"] * seen.log_elapsed)
        return stretched.diffused(values["D_alpha"], amounts)


MODEL = Anomalous()
