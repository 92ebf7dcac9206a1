"""Any kinetic model, inside a droplet that exchanges with its surroundings.

At the surface -D ∂b/∂r = κ b for the bleached share b. So the modes depend on κR/D, which
is the Biot number, and each of them then decays as the model says.
"""

import functools
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
from jax import Array

from .._errors import InputError
from .kinetic_model import KineticModel, Marked, Values
from .observation import Observation
from .parameter import Parameter

PERMEABILITY = Parameter(
    "permeability", "µm/s", description="For a droplet, the permeability κ of its surface"
)
# A whole droplet refills in a mean time of R²/(15 D) + R/(3 κ). So at this Biot number, mixing
# and exchange take equally long.
BALANCED_BIOT = 5.0


class InDroplet(KineticModel):
    """The `kinetics`, with the permeability as one more parameter if they move molecules."""

    def __init__(self, kinetics: KineticModel) -> None:
        self.kinetics = kinetics
        self.name = kinetics.name
        self.description = kinetics.description
        self.diffusivity = next((p.name for p in kinetics.parameters if p._length_power == 2), None)
        self.parameters = (*kinetics.parameters, *([PERMEABILITY] if self.diffusivity else []))
        self._if_diffusion_fits = kinetics._if_diffusion_fits
        self._is_cheap = kinetics._is_cheap
        self._is_plain = kinetics._is_plain

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        return self.kinetics.decay(values, eigenvalue, t)

    @property
    def _has_one_rate(self) -> bool:
        return self.diffusivity is None and self.kinetics._has_one_rate

    def _leak(self, values: Values) -> Array:
        if self.diffusivity is None:  # Then any leak gives the same.
            return jnp.ones(())
        return values[PERMEABILITY.name] / values[self.diffusivity]

    def _left(self, values: Values, eigenvalues: Array, elapsed: Array) -> Array:
        return self.kinetics._left(values, eigenvalues, elapsed)

    def _recovered(self, values: Values, amounts: Array | None, seen: Observation) -> Array:
        leaky: Any = seen.response
        response = leaky.at(jnp.log(self._leak(values) * leaky.reach) + seen.log_area / 2)
        return self.kinetics._recovered(values, amounts, replace(seen, response=response))

    def _marked(self, values: Values, amounts: Array, seen: Observation) -> Marked:
        """The whole droplet loses its bleach too."""
        whole = self._recovered(values, amounts, replace(seen, response=seen.response.whole))
        return super()._marked(values, amounts, seen)._replace(recovered_in_cell=whole)

    def _checked_values(self, values: Mapping[str, float]) -> dict[str, float]:
        return super()._checked_values(values) | self.kinetics._checked_values(values)


@functools.cache
def in_droplet(kinetics: KineticModel) -> InDroplet:
    """One for each model, so that fits share their compiled code."""
    if PERMEABILITY.name in kinetics._units:
        raise InputError(
            f"A droplet adds {PERMEABILITY.name!r}, so rename that parameter of {kinetics.name}."
        )
    has_D = any(p._length_power == 2 for p in kinetics.parameters)
    if kinetics._varies:
        raise InputError(
            f"A droplet is solved by its modes, and the {kinetics.name} model has none, as its "
            "rates vary. Use another geometry."
        )
    if kinetics._is_spatial and (kinetics._is_empirical or not has_D):
        raise InputError(
            f"The {kinetics.name} model has no D to set a droplet's permeability against. Use "
            "--geometry ball, or another model."
        )
    return InDroplet(kinetics)
