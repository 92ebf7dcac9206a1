"""A kinetic model from outside the package, as a user would write it."""

import jax.numpy as jnp

import fitting


class Turnover(fitting.KineticModel):
    name = "turnover"
    description = "diffusion with turnover everywhere"
    parameters = (fitting.Parameter("diffusivity", "µm²/s"), fitting.Parameter("renewal", "1/s"))

    def decay(self, values, eigenvalue, t):
        return jnp.exp(-(values["diffusivity"] * eigenvalue + values["renewal"]) * t)
