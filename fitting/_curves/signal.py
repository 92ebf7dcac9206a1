"""The curve that a microscope records, from the settings and the parameters."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from .._models.bleach_profiles import AXELROD_DEEPEST, mix
from .._models.kinetic_model import KineticModel, Values
from .._models.observation import Observation
from .._models.parameter import Scales
from .._optimise.space import Coordinate
from .._settings import Settings

# The levels of a normalised curve are about 1, so a search that gets this far has failed.
_LEVEL_LIMIT, _DEPTH_LIMIT = 1e3, 1e4
MOBILE_FRACTION = Coordinate("mobile_fraction", -_LEVEL_LIMIT, _LEVEL_LIMIT)
# Over the whole recording, the signal may brighten by a factor of e or fade by e¹⁰.
_FADING_RANGE = (-1, 10)


@dataclass(frozen=True)
class Signal:
    """F = baseline exp(-fading t) (1 - depth (mobile left(t) + (1 - mobile) left(0))).

    It holds only what changes the computation, so equal ones share a compilation.
    """

    model: KineticModel
    fades: bool = False
    photoactivation: bool = False
    whole_cell: bool = False

    @classmethod
    def of(cls, settings: Settings, model: KineticModel) -> "Signal":
        whole_cell = settings.whole_cell and settings.cell_radius is not None
        return cls(model, settings.fading is not None, settings.photoactivation, whole_cell)

    @property
    def units(self) -> dict[str, str]:
        """Every parameter, with its unit."""
        levels = dict.fromkeys(["depth", "mobile_fraction", "baseline"], "")
        return self.model._units | levels | ({"fading": "1/s"} if self.fades else {})

    @property
    def reported(self) -> dict[str, str]:
        """Those that a result gives. The baseline only undoes the scaling of the curve."""
        return {name: unit for name, unit in self.units.items() if name != "baseline"}

    def coordinates(self, scales: Scales, duration: float, is_axelrod: bool) -> list[Coordinate]:
        """The range in which to search for each parameter."""
        brightening, fading = (end / duration for end in _FADING_RANGE)
        return [
            *(parameter._coordinate(scales) for parameter in self.model.parameters),
            Coordinate(
                "depth", 0, AXELROD_DEEPEST if is_axelrod else _DEPTH_LIMIT, hard=(True, False)
            ),
            MOBILE_FRACTION,
            Coordinate("baseline", -_LEVEL_LIMIT, _LEVEL_LIMIT),
            *[Coordinate("fading", brightening, fading, scale=1 / duration)] * self.fades,
        ]

    def __call__(self, values: Values, seen: Observation) -> Array:
        response = seen.response
        amounts = mix(values["depth"], len(response.start))
        recovered = self.model._recovered(values, amounts, seen)
        marked = jnp.sum(amounts * response.start) - values["mobile_fraction"] * recovered
        if self.photoactivation:
            after = values["baseline"] + marked
        else:
            after = values["baseline"] * (1 - marked)
        if self.whole_cell:
            after /= 1 - jnp.sum(amounts * response.cell_mean)
        signal = jnp.where(jnp.less(seen.times, 0), values["baseline"], after)
        return signal * jnp.exp(-values["fading"] * seen.times) if self.fades else signal
