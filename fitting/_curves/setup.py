"""All that a fit needs before it sees any intensities. Curves often share it."""

import functools
from typing import NamedTuple

import jax
import numpy as np

from .._models.bleach_profiles import AXELROD_DEEPEST
from .._models.kinetic_model import Frames
from .._optimise.problem import Model, Sampling
from .._optimise.space import Parameter, Space, constrain
from .._settings import Settings
from .batch import Batch
from .diagnose import Lenses, lenses_for
from .nodes import nodes_for
from .signal import Signal, response_of, spot_area
from .starts import Screen, screen_for

# The rms error of each solver, as a share of the curve's range.
ACCURACY = {"modal": 2e-5, "scan": 1e-4}
_LONGEST_CACHED = 5000


class Plan(NamedTuple):
    """A model on one time axis.

    Attributes:
        model: For the optimiser.
        screen: Finds the start.
        lenses: Examine the residuals.
        unknown: Parameters that are fitted but mean nothing, for want of a baseline.
    """

    model: Model
    screen: Screen
    lenses: Lenses
    unknown: tuple[str, ...]


def plan_for(batch: Batch, settings: Settings, model: str, nodes: int = 0) -> Plan:
    weights = b"" if batch.weights is None else batch.weights.tobytes()
    build = _plan if len(batch.times) <= _LONGEST_CACHED else _plan.__wrapped__
    return build(batch.times.tobytes(), weights, settings, model, nodes)


@functools.lru_cache(maxsize=32)
def _plan(
    time_bytes: bytes, weight_bytes: bytes, settings: Settings, model: str, count: int
) -> Plan:
    times = np.frombuffer(time_bytes)
    weights = np.frombuffer(weight_bytes) if weight_bytes else np.ones(len(times))
    before, signal = int(times.searchsorted(0)), Signal.of(settings, model)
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
    parameters = search_ranges(signal, times[before:] + settings.delay, settings)
    space = Space(constrain(parameters, fix, settings.bounds))

    nodes = nodes_for(times, settings.delay, signal.fades, count)
    sampling = Sampling.through(nodes.interpolation, weights, slice(before, None))
    frames = Frames(
        nodes.times, nodes.log_elapsed, 2 * np.log(settings.radius), response_of(settings)
    )
    with jax.enable_x64(True):
        frames, mixing = jax.device_put((frames, sampling.mixing))
    return Plan(
        Model(
            signal,
            frames,
            space,
            sampling._replace(mixing=mixing),
            cheap=settings.solver == "modal" and model != "binding",
            unscored=min(before, 1),
        ),
        screen_for(times, settings),
        lenses_for(times, weights),
        unknown,
    )


def search_ranges(signal: Signal, elapsed: np.ndarray, settings: Settings) -> list[Parameter]:
    """The parameters, searched far beyond the time scales that the frames can show."""
    second, last = float(elapsed[1]), float(elapsed[-1])
    slowest, fastest, area = 1e-4 / last, 1e4 / second, spot_area(settings)
    deepest = AXELROD_DEEPEST if settings.profile == "axelrod" else 1e4
    known = [
        Parameter("D", slowest * area, fastest * area, positive=True),
        Parameter("D_slow", slowest * area, fastest * area, positive=True),
        Parameter("slow_fraction", 0, 1, hard=(True, True)),
        Parameter("k_on", slowest, fastest, positive=True),
        Parameter("k_off", slowest, fastest, positive=True),
        Parameter("depth", 0, deepest, hard=(True, False)),
        Parameter("mobile_fraction", -1e3, 1e3),
        Parameter("baseline", -1e3, 1e3),
        Parameter("fading", -1 / last, 10 / last, scale=1 / last),
    ]
    return [parameter for parameter in known if parameter.name in signal.parameters]
