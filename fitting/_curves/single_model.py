"""Fit one model to a batch of curves."""

import numpy as np

from .._errors import InputError
from .._measure.measure import FEWEST_FRAMES
from .._models.kinetic_model import KineticModel
from .._optimise.problem import Problem
from .._optimise.solve import Optimizer, Solutions, Starts, solve
from .._results import catalogue
from .._settings import Settings
from .batch import Batch
from .curve_result import describe, failed_curve
from .length_errors import widen_for_inputs
from .model_choice import Scored
from .setup import ACCURACY, Setup, setup_for
from .signal import Signal
from .starts import guesses_for, starts_for
from .steady_pattern import minima_with_pattern

# A fit needs this many more frames than it has parameters, to judge its noise.
_SPARE_FRAMES = 3
# The solver's error is a share of the curve's range, and a flat curve counts as having this.
_LEAST_RANGE = 1e-3


def curve_problem(setup: Setup, batch: Batch, settings: Settings) -> Problem:
    ranges = np.ptp(batch.signals, axis=1).tolist()
    solver = "mesh" if setup.signal.model._varies else settings.solver
    accuracy = [ACCURACY[solver] * max(r, _LEAST_RANGE) for r in ranges]
    return Problem(setup.predictor, batch.signals, accuracy)


def solve_batch(
    batch: Batch, settings: Settings, model: KineticModel, optimizer: Optimizer
) -> tuple[Setup, Problem, Solutions]:
    setup = setup_for(batch, settings, model)
    problem = curve_problem(setup, batch, settings)
    starts: Starts = [
        [problem.space.encode(s) for guess in own for s in starts_for(model, guess, settings)]
        for own in guesses_for(setup.screen, batch, settings)
    ]
    if settings._varying and settings._varying._reactions.starts_uneven:
        starts = minima_with_pattern(problem, starts)
    profiled = setup.signal.reported.keys() - set(setup.unknown)
    return setup, problem, solve(problem, starts, profiled, optimizer)


def fit_model(
    batch: Batch, settings: Settings, model: KineticModel, optimizer: Optimizer
) -> list[Scored]:
    if settings.profile == "other-half":
        raise InputError("The other half is fitted beside the bleached one: give both curves.")
    frames = len(batch.times) - batch.before
    needed = max(len(Signal.of(settings, model).reported) + _SPARE_FRAMES, FEWEST_FRAMES)
    if frames < needed:
        cause = catalogue.TOO_FEW_POINTS(count=frames, needed=needed)
        rows = range(len(batch.signals))
        return [Scored(failed_curve(cause, settings, model, batch, row)) for row in rows]

    setup, problem, solutions = solve_batch(batch, settings, model, optimizer)
    widened = (
        widen_for_inputs(problem, solutions, settings, model) if settings.uncertainty else None
    )
    return describe(batch, settings, setup, problem, solutions, widened)
