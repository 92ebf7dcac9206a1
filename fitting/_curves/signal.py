"""The curve that a microscope records, from the settings and the parameters."""

from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from .._models.bleach_profiles import AXELROD_DEEPEST, mix
from .._models.kinetic_model import KineticModel, Values
from .._models.observation import Observation
from .._models.parameter import Scales
from .._optimise.space import Coordinate
from .._settings import HALVES, Settings

# The levels of a normalised curve are about 1, so a search that gets this far has failed.
_LEVEL_LIMIT = 1e3
# The same holds for the depth, which may be a dose.
_DEPTH_LIMIT = 1e4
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
    has_halves: bool = False

    @classmethod
    def of(cls, settings: Settings, model: KineticModel) -> "Signal":
        whole_cell = settings.whole_cell and settings.cell_radius is not None
        fades = settings.fading is not None
        has_halves = settings.profile in HALVES
        return cls(model, fades, settings.photoactivation, whole_cell, has_halves)

    @property
    def units(self) -> dict[str, str]:
        """Every parameter, with its unit."""
        levels = dict.fromkeys(
            ["depth", "mobile_fraction", "baseline", *(["spill"] if self.has_halves else [])], ""
        )
        return self.model._units | levels | ({"fading": "1/s"} if self.fades else {})

    @property
    def reported(self) -> dict[str, str]:
        """The parameters that a result gives. The baseline only undoes the scaling of the curve.

        `spill`, the depth in a droplet's other half over that in the bleached one, is as minor.
        """
        return {
            name: unit for name, unit in self.units.items() if name not in ("baseline", "spill")
        }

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
            *([Coordinate("spill", -1, 1)] if self.has_halves else []),
            *[Coordinate("fading", brightening, fading, scale=1 / duration)] * self.fades,
        ]

    def amounts(self, values: Values, seen: Observation) -> Array:
        """How much of each of the response's shapes the bleach holds."""
        if self.has_halves:
            return values["depth"] * jnp.array([1, values["spill"]])
        return mix(values["depth"], len(seen.response.start))

    def __call__(self, values: Values, seen: Observation) -> Array:
        found = self.model._marked(values, self.amounts(values, seen), seen)
        marked = found.in_region - values["mobile_fraction"] * found.recovered
        if self.photoactivation:
            after = values["baseline"] + marked
        else:
            after = values["baseline"] * (1 - marked)
        if self.whole_cell:
            after /= 1 - (found.in_cell - values["mobile_fraction"] * found.recovered_in_cell)
        signal = jnp.where(jnp.less(seen.times, 0), values["baseline"], after)
        return signal * jnp.exp(-values["fading"] * seen.times) if self.fades else signal
