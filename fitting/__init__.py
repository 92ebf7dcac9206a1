"""Diffusion coefficients and binding rates from FRAP, on the `jufdm` solver.

Lengths are in µm and times in seconds. Everything is computed in float64, whatever
JAX's own setting.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from jufdm import __version__ as __version__

    from ._batch.fit_files import fit_files
    from ._curves.average import fit_averages
    from ._curves.fit_curves import fit_curve, fit_curves
    from ._curves.fit_simulation import fit_profile, fit_simulation
    from ._curves.simulate import recovery_model, simulate
    from ._errors import InputError
    from ._groups.comparisons import compare, compare_groups
    from ._groups.mean_curve import mean_curves
    from ._groups.statistics import summarise
    from ._models.kinetic_model import KineticModel
    from ._models.networks.network import Network
    from ._models.parameter import Parameter
    from ._movies.fit_movie import fit_movie
    from ._paper import reproduce_paper
    from ._preview.examples import write_examples
    from ._preview.inputs_found import Input, list_inputs
    from ._preview.views import Preview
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
    "Input",
    "InputError",
    "KineticModel",
    "Network",
    "Parameter",
    "Preview",
    "Reading",
    "Run",
    "Settings",
    "compare",
    "compare_groups",
    "fit_averages",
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
    "list_inputs",
    "load_run",
    "mean_curves",
    "plan",
    "recovery_model",
    "reproduce_paper",
    "sensitivity",
    "simulate",
    "summarise",
    "write_examples",
]

# Names load on first use, so that the command can catch Ctrl-C before JAX is imported.
_HOMES = {
    "jufdm": "__version__",
    "._batch.fit_files": "fit_files",
    "._curves.average": "fit_averages",
    "._curves.fit_curves": "fit_curve fit_curves",
    "._curves.fit_simulation": "fit_profile fit_simulation",
    "._curves.simulate": "recovery_model simulate",
    "._errors": "InputError",
    "._groups.comparisons": "compare compare_groups",
    "._groups.mean_curve": "mean_curves",
    "._groups.statistics": "summarise",
    "._models.kinetic_model": "KineticModel",
    "._models.networks.network": "Network",
    "._models.parameter": "Parameter",
    "._movies.fit_movie": "fit_movie",
    "._paper": "reproduce_paper",
    "._preview.examples": "write_examples",
    "._preview.inputs_found": "Input list_inputs",
    "._preview.views": "Preview",
    "._read.options": "Reading",
    "._results.fit": "Fit",
    "._results.parts": "Estimate",
    "._results.run": "Run load_run",
    "._settings": "Settings",
    "._studies.planning": "plan",
    "._studies.sensitivity": (
        "global_sensitivity half_time information input_sensitivity sensitivity"
    ),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names.split():
            globals()[name] = getattr(importlib.import_module(module, __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "__version__"})
