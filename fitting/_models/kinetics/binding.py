"""Free molecules f bind to fixed sites c, in equilibrium at the bleach (Sprague 2004).

f' = D ∇²f - k_on f + k_off c, and c' = k_on f - k_off c.
"""

from collections.abc import Collection
from itertools import product

import jax.numpy as jnp
from jax import Array

from ..._results.catalogue import EFFECTIVE_DIFFUSION
from ..kinetic_model import KineticModel, Values
from ..parameter import Parameter
from .diffusion import D
from .reaction import K_OFF

# The starts: bound molecules for each free one, and the regimes from slow to fast exchange.
_BOUND_OVER_FREE = (0.2, 2, 20)
_K_OFF_AND_D_FACTORS = ((0.03, 1), (0.3, 3), (3, 1))


class Binding(KineticModel):
    name = "binding"
    description = "diffusion with binding to fixed sites"
    parameters = (D, Parameter("k_on", "1/s", description="The binding rate"), K_OFF)
    _if_diffusion_fits = EFFECTIVE_DIFFUSION

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        """Binding splits the decay of a mode into a fast and a slow exponential."""
        free_rate = values["D"] * eigenvalue
        k_on = values["k_on"]
        k_off = values["k_off"]
        gap = jnp.sqrt((free_rate + k_on - k_off) ** 2 + 4 * k_on * k_off)
        fast = (free_rate + k_on + k_off + gap) / 2
        slow = free_rate * k_off / fast
        fast_share = (free_rate * k_off / (k_on + k_off) - slow) / gap
        return fast_share * jnp.exp(-t * fast) + (1 - fast_share) * jnp.exp(-t * slow)

    def starts(self, D: float, rate: float) -> list[dict[str, float]]:
        return [
            {"D": D * (1 + bound) * fast, "k_on": rate * off * bound, "k_off": rate * off}
            for bound, (off, fast) in product(_BOUND_OVER_FREE, _K_OFF_AND_D_FACTORS)
        ]

    def _targets(self, fixed: Collection[str]) -> list[str]:
        return [name for name in ("k_on", "k_off") if name not in fixed] or super()._targets(fixed)


MODEL = Binding()
