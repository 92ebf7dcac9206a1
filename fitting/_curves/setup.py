"""All that a fit needs before it sees any intensities. Curves often share it."""

import functools
from typing import NamedTuple

import numpy as np

from .._models.kinetic_model import KineticModel
from .._models.observation import Observation
from .._models.parameter import Scales
from .._optimise.problem import Predictor, Sampling
from .._optimise.space import Space, constrain
from .._settings import Settings
from .batch import Batch
from .diagnose import Contrasts, contrasts_for
from .experiment import response_of, spot_area
from .nodes import nodes_for
from .signal import Signal
from .starts import Screen, screen_for

# The rms error of each solver, as a share of the curve's range.
ACCURACY = {"modal": 2e-5, "scan": 1e-4, "mesh": 1e-4}
# The setup of a longer curve takes megabytes, and is little of its fit's time.
_LONGEST_CACHED = 5000


class Setup(NamedTuple):
    """A model on one time axis.

    Attributes:
        signal: The model, with the levels of a curve.
        predictor: The same, for the optimiser.
        screen: Finds the start.
        contrasts: Examine the residuals.
        unknown: Parameters that are fitted but mean nothing, for want of a baseline.
    """

    signal: Signal
    predictor: Predictor
    screen: Screen
    contrasts: Contrasts
    unknown: tuple[str, ...]


def setup_for(batch: Batch, settings: Settings, model: KineticModel, nodes: int = 0) -> Setup:
    weights = b"" if batch.weights is None else batch.weights.tobytes()
    make = _setup if len(batch.times) <= _LONGEST_CACHED else _setup.__wrapped__
    return make(batch.times.tobytes(), weights, settings, model, nodes)


@functools.lru_cache(maxsize=32)
def _setup(
    time_bytes: bytes, weight_bytes: bytes, settings: Settings, model: KineticModel, count: int
) -> Setup:
    times = np.frombuffer(time_bytes)
    weights = np.frombuffer(weight_bytes) if weight_bytes else np.ones(len(times))
    before = int(times.searchsorted(0))
    signal = Signal.of(settings, model)
    weights = np.sqrt(weights / weights[before:].mean())

    # With no pre-bleach frames the three levels are one too many, so the baseline is
    # held. That does not move D, except through the shape of an Axelrod bleach.
    fix = dict(settings.fix)
    unknown: tuple[str, ...] = ()
    guessed = settings.baseline is None
    if not (before or (guessed and {"depth", "mobile_fraction"} & fix.keys())):
        fix["baseline"] = 0.0 if settings.photoactivation else 1.0
        unknown = ("depth", "mobile_fraction") * guessed
    if isinstance(settings.fading, float):
        fix["fading"] = settings.fading
    if settings.profile == "half":  # Only the other half shows it.
        fix["spill"] = 0.0
    elapsed = times[before:] + settings.delay
    scales = Scales.of(spot_area(settings), elapsed)
    coordinates = signal.coordinates(scales, float(elapsed[-1]), settings.profile == "axelrod")
    space = Space(constrain(coordinates, fix, settings.bounds))

    nodes = nodes_for(times, settings.delay, signal.fades, count)
    sampling = Sampling.through(nodes.interpolation, weights, slice(before, None))
    seen = Observation(
        nodes.times, nodes.log_elapsed, 2 * np.log(settings._length), response_of(settings)
    )
    predictor = Predictor(
        signal,
        seen,
        space,
        sampling,
        cheap=settings.solver == "modal" and model._is_cheap,
        unscored=min(before, 1),
    )
    return Setup(
        signal, predictor, screen_for(times, settings), contrasts_for(times, weights), unknown
    )
