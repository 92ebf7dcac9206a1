"""Diffusion coefficients and binding rates from FRAP, on the `jufdm` solver.

Lengths are in µm and times in seconds. Everything is computed in float64, whatever
JAX's own setting.
"""

from jufdm import __version__ as __version__

from ._batch.fit_files import fit_files
from ._curves.fit_curves import fit_curve, fit_curves
from ._curves.fit_simulation import fit_profile, fit_simulation
from ._curves.simulate import recovery_model, simulate
from ._errors import InputError
from ._groups.statistics import compare, summarise
from ._models.kinetic_model import KineticModel
from ._models.parameter import Parameter
from ._movies.fit_movie import fit_movie
from ._paper import reproduce_paper
from ._read.options import Reading
from ._results.fit import Fit
from ._results.parts import Estimate
from ._results.run import Run, load_run
from ._settings import Settings
from ._studies.planning import plan
from ._studies.sensitivity import (
    global_sensitivity,
    half_time,
    information,
    input_sensitivity,
    sensitivity,
)

__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "KineticModel",
    "Parameter",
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
