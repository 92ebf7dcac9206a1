"""Diffusion coefficients and binding rates from FRAP, on the `jufdm` solver.

Lengths are in µm and times in seconds. Everything is computed in float64, whatever
JAX's own setting.
"""

from ._api.curves import fit_curve, fit_curves
from ._api.files import fit_files
from ._api.movies import fit_movie
from ._api.planning import plan
from ._api.simulations import fit_profile, fit_simulation, recovery_model, simulate
from ._api.studies import global_sensitivity, half_time, information, input_sensitivity, sensitivity
from ._errors import InputError
from ._infer.groups import compare, summarise
from ._paper import reproduce_paper
from ._read.options import Reading
from ._report.fit import Fit
from ._report.run import Run, load_run
from ._result.types import Estimate
from ._settings import Settings

__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "Reading",
    "Run",
    "Settings",
    "compare",
    "fit_curve",
    "fit_curves",
    "fit_files",
    "fit_movie",
    "fit_profile",
    "fit_simulation",
    "global_sensitivity",
    "half_time",
    "information",
    "input_sensitivity",
    "load_run",
    "plan",
    "recovery_model",
    "reproduce_paper",
    "sensitivity",
    "simulate",
    "summarise",
]
