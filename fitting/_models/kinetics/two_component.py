"""Two species that diffuse apart. The slow one cannot overtake, so they cannot swap names."""

import jax.numpy as jnp
from jax import Array

from ..._results.catalogue import SINGLE_COMPONENT
from ..kinetic_model import Values
from ..observation import Observation
from ..parameter import Parameter
from ..two_pools import SLOW_FRACTION, TwoPools
from .diffusion import D


class TwoComponent(TwoPools):
    name = "two-component"
    description = "two diffusing species"
    parameters = (
        D,
        Parameter("D_slow", "µm²/s", description="The diffusion coefficient of the slow species"),
        SLOW_FRACTION,
    )
    _if_diffusion_fits = SINGLE_COMPONENT

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        D = values["D"]
        share = values["slow_fraction"]
        slow = jnp.exp(-jnp.minimum(values["D_slow"], D) * eigenvalue * t)
        return share * slow + (1 - share) * jnp.exp(-D * eigenvalue * t)

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        return self._starts_about(D)

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        D = values["D"]
        share = values["slow_fraction"]
        slow = seen.diffused(jnp.minimum(values["D_slow"], D), amounts)
        return share * slow + (1 - share) * seen.diffused(D, amounts)


MODEL = TwoComponent()
