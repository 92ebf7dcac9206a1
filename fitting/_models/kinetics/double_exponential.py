"""Two pools that exchange at their own rates. The slow one cannot overtake the fast."""

from collections.abc import Mapping

import jax.numpy as jnp
from jax import Array

from ..._errors import InputError
from ..kinetic_model import KineticModel, Values
from ..observation import Observation, mixed
from ..parameter import Parameter

# The starts: how many times faster the one pool is than the whole recovery, and how many
# times slower the other.
_FASTER_AND_SLOWER = ((1.3, 10), (1.3, 100), (3, 3), (8, 8), (10, 1.3), (100, 1.3))


class DoubleExponential(KineticModel):
    name = "double-exponential"
    description = "two pools that exchange, with no diffusion"
    parameters = (
        Parameter("k_fast", "1/s", description="The rate of the fast pool"),
        Parameter("k_slow", "1/s", description="The rate of the slow pool"),
        Parameter("slow_fraction", low=0, high=1, description="Its share of the mobile molecules"),
    )
    _is_cheap, _is_empirical = True, True

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        fast, share = values["k_fast"], values["slow_fraction"]
        slow = jnp.minimum(values["k_slow"], fast)
        return share * jnp.exp(-slow * t) + (1 - share) * jnp.exp(-fast * t)

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        return [
            {"k_fast": rate * fast, "k_slow": rate / slow, "slow_fraction": fast / (fast + slow)}
            for fast, slow in _FASTER_AND_SLOWER
        ]

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        left = self.decay(values, jnp.zeros(()), jnp.exp(seen.log_elapsed))
        return mixed(amounts, seen.response.start)[..., None] * (1 - left)

    def _checked_values(self, values: Mapping[str, float]) -> dict[str, float]:
        checked = super()._checked_values(values)
        if checked["k_slow"] > checked["k_fast"]:
            raise InputError(
                f"k_slow can be at most {checked['k_fast']:g}, but got {checked['k_slow']:g}."
            )
        return checked


MODEL = DoubleExponential()
