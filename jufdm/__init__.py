"""Differentiable reaction-diffusion in JAX, with Savage's 1D-uFDM.

A grid makes an operator, an operator makes a step, and `rollout` runs it. Lengths are
in µm and times in seconds.
"""

from ._fourier import fourier_solution
from ._grids import Ring, Square
from ._modal import eigenmodes, modal
from ._operators import Operator, fdm, ufdm
from ._reactions import binding, react, substrate_depletion
from ._regions import lift, mass_weights, region_weights
from ._rollout import rollout
from ._stability import paper_dt, safe_dt
from ._steppers import Step, explicit, semi_implicit

__all__ = [
    "Operator",
    "Ring",
    "Square",
    "Step",
    "binding",
    "eigenmodes",
    "explicit",
    "fdm",
    "fourier_solution",
    "lift",
    "mass_weights",
    "modal",
    "paper_dt",
    "react",
    "region_weights",
    "rollout",
    "safe_dt",
    "semi_implicit",
    "substrate_depletion",
    "ufdm",
]
