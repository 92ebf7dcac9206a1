"""A batch of curves and a model, as a least-squares problem."""

import math

import numpy as np

from .._measure.batch import Batch
from .._model.kinetics import NEVER
from .._model.profiles import AXELROD_DEEPEST
from .._model.response import Scan
from .._model.signal import Signal, frames_of, response_of
from .._optimise.descent import Problem
from .._optimise.space import Parameter, Space, constrain
from .._settings import Settings

# The rms error of each solver, as a share of the curve's range.
ACCURACY = {"modal": 2e-5, "scan": 1e-4}


def padded_size(count: int) -> int:
    """One of two sizes an octave, so that a few compilations serve every length."""
    octave = 2 ** max(math.ceil(math.log2(count)), 6)
    return octave * 3 // 4 if 64 < count <= octave * 3 // 4 else octave


def spot_area(settings: Settings) -> float:
    """r_n² + r_e², which over 8 D is about the half time."""
    if isinstance(settings.profile, list):
        return settings.radius**2 + settings.profile[-1][0] ** 2 / 9
    return settings.radius**2 + (settings.effective_radius or settings.radius) ** 2


def assumed_levels(batch: Batch, settings: Settings) -> dict[str, float]:
    """What must be held for a fit to be possible when nothing shows the baseline.

    The choice does not move D, except that the shape of an Axelrod bleach depends on
    its depth.
    """
    if batch.before:
        return {}
    if settings.baseline is not None:
        return {"baseline": float(batch.baseline[0])}
    if {"depth", "mobile_fraction"} & settings.fix.keys():
        return {}
    if settings.profile == "axelrod" and batch.signals.max() != 1:
        return {"baseline": 1.0}
    return {"mobile_fraction": 1.0}


def parameters_of(signal: Signal, batch: Batch, settings: Settings) -> list[Parameter]:
    """The parameters, searched far beyond the time scales that the frames can show."""
    elapsed = batch.times[batch.before :] + settings.delay
    slowest, fastest = 1e-4 / elapsed[-1], 1e4 / elapsed[1]
    area = spot_area(settings)
    deepest = AXELROD_DEEPEST if settings.profile == "axelrod" else 1e4
    known = {
        p.name: p
        for p in (
            Parameter("D", slowest * area, fastest * area, positive=True),
            Parameter("D_slow", slowest * area, fastest * area, positive=True),
            Parameter("k_on", slowest, fastest, positive=True),
            Parameter("k_off", slowest, fastest, positive=True),
            Parameter("slow_fraction", 0, 1, hard=(True, True)),
            Parameter("depth", 0, deepest, hard=(True, False)),
            Parameter("mobile_fraction", -1e3, 1e3),
            Parameter("baseline", -1e3, 1e3),
            Parameter("fading", -1 / elapsed[-1], 10 / elapsed[-1], scale=1 / elapsed[-1]),
        )
    }
    fix = {**assumed_levels(batch, settings), **settings.fix}
    if isinstance(settings.fading, float):
        fix["fading"] = settings.fading
    return constrain([known[name] for name in signal.parameters], fix, settings.bounds)


def curve_problem(batch: Batch, settings: Settings, model: str, D: float) -> Problem:
    """The problem, for a diffusion coefficient of about `D`.

    Two frames of no weight follow the data: the instant of the bleach and the end of
    the recovery, where the diagnosis reads the model.
    """
    signal, (curves, count) = Signal.of(settings, model), batch.signals.shape
    size = padded_size(count + 2)
    times = np.full(size, np.inf)
    times[:count] = batch.times
    observed, weights = np.zeros((2, curves, size))
    observed[:, :count], weights[:, :count] = batch.signals, batch.weights

    response = response_of(settings)
    if isinstance(response, Scan):
        response = response._replace(log_anchor=np.log(D / settings.radius**2))
    frames = frames_of(times, settings, response)
    frames.log_elapsed[count] = NEVER

    # Side by side pays only while a descent costs mostly overhead.
    cheap = settings.solver == "modal" and model != "binding" and size <= 2048
    return Problem(
        predict=signal,
        data=frames,
        space=Space(parameters_of(signal, batch, settings)),
        observed=observed,
        weights=weights,
        accuracy=ACCURACY[settings.solver] * np.maximum(np.ptp(batch.signals, axis=1), 1e-3),
        scored=slice(batch.before, count),
        lanes=(48 if curves >= 16 else 6) if cheap else 1,
    )
