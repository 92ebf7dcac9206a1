from ._batch.fit_files import fit_files
from ._curves.average import fit_averages
from ._curves.fit_curves import fit_curve, fit_curves
from ._curves.simulate import recovery_model, simulate
from ._errors import InputError
from ._groups.comparisons import compare, compare_groups
from ._groups.mean_curve import mean_curves
from ._groups.statistics import summarise
from ._inference.fit_simulation import fit_profile, fit_simulation
from ._inference.inference import Inference
from ._inference.likelihood_profile import LikelihoodProfile
from ._inference.posterior import Posterior
from ._models.kinetic_model import KineticModel
from ._models.networks.arrows import Flux
from ._models.networks.network import Network
from ._models.parameter import Parameter
from ._movies.fit_movie import fit_movie
from ._paper import reproduce_paper
from ._preview.examples import write_examples
from ._preview.inputs_found import Input, list_inputs
from ._preview.views import Preview
from ._read.options import Reading
from ._results.fit import Fit
from ._results.parts import Estimate, Field
from ._results.run import Run, __version__, load_run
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
    "Field",
    "Fit",
    "Flux",
    "Inference",
    "Input",
    "InputError",
    "KineticModel",
    "LikelihoodProfile",
    "Network",
    "Parameter",
    "Posterior",
    "Preview",
    "Reading",
    "Run",
    "Settings",
    "__version__",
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
