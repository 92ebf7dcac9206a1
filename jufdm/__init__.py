"""Differentiable reaction-diffusion in JAX, with Savage's 1D-uFDM.

A grid makes an operator, which `solve` follows in time and `steady_state` to its end. For
steps of a fixed length, an operator makes a step, and `rollout` runs it. Lengths are in µm and
times in seconds.
"""

from ._domain import Domain
from ._eigenmodes import eigenmodes
from ._fdm import fdm
from ._fourier import fourier_solution
from ._grids import Line, Point, Ring, Square
from ._modal import modal
from ._operator import Operator
from ._rates import binding, substrate_depletion
from ._regions import lift, mass_weights, region_weights
from ._rims import fixed_rim, flux_rim, leaky_rim
from ._rollout import rollout
from ._solving.growth import growth_rates
from ._solving.in_time import solve
from ._solving.steady import steady_state
from ._stability import paper_dt, safe_dt
from ._steppers import Step, explicit, react, rosenbrock, semi_implicit
from ._ufdm_arguments import ufdm
from ._version import __version__ as __version__

__all__ = [
    "Domain",
    "Line",
    "Operator",
    "Point",
    "Ring",
    "Square",
    "Step",
    "binding",
    "eigenmodes",
    "explicit",
    "fdm",
    "fixed_rim",
    "flux_rim",
    "fourier_solution",
    "growth_rates",
    "leaky_rim",
    "lift",
    "mass_weights",
    "modal",
    "paper_dt",
    "react",
    "region_weights",
    "rollout",
    "rosenbrock",
    "safe_dt",
    "semi_implicit",
    "solve",
    "steady_state",
    "substrate_depletion",
    "ufdm",
]
