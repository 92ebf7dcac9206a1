"""Two pools that exchange at their own rates. The slow one cannot overtake the fast."""

import jax.numpy as jnp
from jax import Array

from ..kinetic_model import Values
from ..observation import Observation, mixed
from ..parameter import Parameter
from ..two_pools import SLOW_FRACTION, TwoPools


class DoubleExponential(TwoPools):
    name = "double-exponential"
    description = "two pools that exchange, with no diffusion"
    parameters = (
        Parameter("k_fast", "1/s", description="The rate of the fast pool"),
        Parameter("k_slow", "1/s", description="The rate of the slow pool"),
        SLOW_FRACTION,
    )
    _is_empirical = True

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        fast = values["k_fast"]
        share = values["slow_fraction"]
        slow = jnp.minimum(values["k_slow"], fast)
        return share * jnp.exp(-slow * t) + (1 - share) * jnp.exp(-fast * t)

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        return self._starts_about(rate)

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        left = self.decay(values, jnp.zeros(()), jnp.exp(seen.log_elapsed))
        return mixed(amounts, seen.response.start)[..., None] * (1 - left)


MODEL = DoubleExponential()
