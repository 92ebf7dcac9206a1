"""Why one D may not describe a movie."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..._models.kinetic_model import KineticModel, Values
from ..._models.parameter import Parameter
from ..._optimise.noise import PLAUSIBLE
from ..._results import catalogue
from ..._results.parts import Notice
from .rough_fit import Edge, RoughFit, rough_fit

# Another explanation counts if it lowers χ² by this much, which chance does once in 10⁴,
# after allowing for correlated residuals.
CLEARLY_BETTER = 18
# It is named if it would also move D by this factor.
FACTOR_THAT_MATTERS = 1.15
# The usual reading of uneven brightness is given up only for a χ² that is lower by this much.
_PREFERRED_BY = 6
# The bleached amount is not conserved if this share of the lost light comes back.
_REFILLED = 0.25


class Cause(NamedTuple):
    """A warning, and the least and greatest factor by which its cause could move D."""

    warning: Notice
    factors: tuple[float, float]


class _WithExchange(KineticModel):
    name = description = "diffusion with exchange"
    parameters = (Parameter("D", "µm²/s"), Parameter("k", "1/s"))

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        return jnp.exp(-(values["D"] * eigenvalue + values["k"]) * t)


def exchange(
    plain: RoughFit, edge: Edge | None, spread: float, is_refilled: bool, inflation: float
) -> Cause | None:
    """Whether the modes' rates level off, and do not fall to 0 with their eigenvalues."""
    data = plain.data
    D = plain.values["D"]
    typical = D / spread**2
    found = rough_fit(_WithExchange(), plain.values | {"D": D / 2, "k": typical}, data, edge)
    factor = found.values["D"] / D
    if (
        plain.squares - found.squares < CLEARLY_BETTER * inflation * found.variance
        or factor > 1 / FACTOR_THAT_MATTERS
    ):
        return None
    entry = catalogue.REFILLING if is_refilled else catalogue.EXCHANGE
    return Cause(entry(D=found.values["D"], rate=found.values["k"]), (factor, 1.0))


def likeliest_reading(
    misfits: np.ndarray, D: np.ndarray, usual: int
) -> tuple[int, tuple[float, float]]:
    """Which reading to take, by each one's χ², and how far the plausible others would move D."""
    chosen = int(misfits.argmin()) if misfits[usual] - misfits.min() > _PREFERRED_BY else usual
    factors = np.append(D[misfits <= misfits.min() + PLAUSIBLE] / D[chosen], 1)
    return chosen, (float(factors.min()), float(factors.max()))


def regains_light(totals: np.ndarray, times: np.ndarray) -> bool:
    """Whether `totals` get back much of what the bleach took, once any late fading is undone."""
    first = int(times.searchsorted(0))
    late = slice(-max(len(times) // 3, 2), None)
    if not first:
        return False
    totals = totals - times * min(np.polyfit(times[late], totals[late], 1)[0], 0)
    lost = totals[:first].mean() - totals[first]
    return bool(totals[late].mean() - totals[first] > _REFILLED * lost)
