"""Two species that diffuse apart. The slow one cannot overtake, so they cannot swap names."""

from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from ..._errors import InputError
from ..._results.catalogue import SINGLE_COMPONENT
from ..kinetic_model import KineticModel, Values
from ..observation import Observation
from ..parameter import Parameter
from .diffusion import D

# The starts: how many times faster the one species is than plain diffusion's D, and how
# many times slower the other.
_FASTER_AND_SLOWER = ((1.3, 10), (1.3, 100), (3, 3), (8, 8), (10, 1.3), (100, 1.3))


class TwoComponent(KineticModel):
    name = "two-component"
    description = "two diffusing species"
    parameters = (
        D,
        Parameter("D_slow", "µm²/s", description="The diffusion coefficient of the slow species"),
        Parameter("slow_fraction", low=0, high=1, description="Its share of the mobile molecules"),
    )
    _if_diffusion_fits = SINGLE_COMPONENT
    _is_cheap = True

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        D, share = values["D"], values["slow_fraction"]
        slow = jnp.exp(-jnp.minimum(values["D_slow"], D) * eigenvalue * t)
        return share * slow + (1 - share) * jnp.exp(-D * eigenvalue * t)

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        return [
            {"D": D * fast, "D_slow": D / slow, "slow_fraction": fast / (fast + slow)}
            for fast, slow in _FASTER_AND_SLOWER
        ]

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        D, share = values["D"], values["slow_fraction"]
        slow = seen.diffused(jnp.minimum(values["D_slow"], D), amounts)
        return share * slow + (1 - share) * seen.diffused(D, amounts)

    def _checked_values(self, values: Mapping[str, float]) -> dict[str, float]:
        checked = super()._checked_values(values)
        if checked["D_slow"] > checked["D"]:
            raise InputError(
                f"D_slow can be at most {checked['D']:g}, but got {checked['D_slow']:g}."
            )
        return checked


MODEL = TwoComponent()
