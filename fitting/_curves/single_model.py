"""Fit one model to a batch of curves."""

import math

import numpy as np

from .._errors import InputError
from .._models.kinetic_model import KineticModel
from .._optimise.bootstrap import resampled_fits
from .._optimise.noise import solver_variance
from .._optimise.problem import Problem
from .._optimise.solve import Optimizer, Solutions, solve
from .._results import build, catalogue
from .._results.estimates import estimates_of, parameter_warnings, percentile_estimates
from .._results.fit import Fit
from .._results.parts import Curve, Estimate, HalfTime, Notice
from .._settings import Settings, name_of
from . import diagnose
from .batch import Batch
from .half_time import half_time_diffusivity, half_times
from .length_errors import widen_for_inputs
from .model_choice import Scored
from .setup import ACCURACY, Setup, setup_for
from .signal import Signal
from .starts import guess_diffusion, starts_for

# A fit needs this many frames, and this many more than it has parameters, to judge its noise.
_FEWEST_FRAMES, _SPARE_FRAMES = 6, 3
# The solver's error is a share of the curve's range, and a flat curve counts as having this.
_LEAST_RANGE = 1e-3
# A first frame this close to 0 was set to it by scaling, as no measurement would be.
_EXACTLY_ZERO = 1e-9


def failed_curve(
    cause: Notice,
    settings: Settings,
    model: KineticModel | None = None,
    batch: Batch | None = None,
    row: int = 0,
) -> Fit:
    """A failure that keeps the data, if there are any. With no `model`, none was tried."""
    curve = None
    if batch is not None:
        curve = Curve(batch.times, batch.signals[row], *np.full((2, batch.times.size), np.nan))
    units = Signal.of(settings, model or settings._models[0]).reported
    name = name_of(model or settings.model)
    return build.failed(cause, name, units, settings=settings._record(), curve=curve)


def curve_problem(setup: Setup, batch: Batch, settings: Settings) -> Problem:
    ranges = np.ptp(batch.signals, axis=1).tolist()
    accuracy = [ACCURACY[settings.solver] * max(r, _LEAST_RANGE) for r in ranges]
    return Problem(setup.predictor, batch.signals, accuracy)


def solve_batch(
    batch: Batch, settings: Settings, model: KineticModel, optimizer: Optimizer
) -> tuple[Setup, Problem, Solutions]:
    setup = setup_for(batch, settings, model)
    problem = curve_problem(setup, batch, settings)
    starts = [
        [problem.space.encode(start) for start in starts_for(model, guess, settings)]
        for guess in guess_diffusion(setup.screen, batch, settings)
    ]
    profiled = setup.signal.reported.keys() - set(setup.unknown)
    return setup, problem, solve(problem, starts, profiled, optimizer)


def fit_model(
    batch: Batch, settings: Settings, model: KineticModel, optimizer: Optimizer
) -> list[Scored]:
    if settings.profile == "other-half":
        raise InputError("The other half is fitted beside the bleached one: give both curves.")
    frames = len(batch.times) - batch.before
    needed = max(len(Signal.of(settings, model).reported) + _SPARE_FRAMES, _FEWEST_FRAMES)
    if frames < needed:
        cause = catalogue.TOO_FEW_POINTS(count=frames, needed=needed)
        rows = range(len(batch.signals))
        return [Scored(failed_curve(cause, settings, model, batch, row)) for row in rows]

    setup, problem, solutions = solve_batch(batch, settings, model, optimizer)
    if settings.uncertainty:
        solutions = widen_for_inputs(problem, solutions, settings, model)
    return describe(batch, settings, setup, problem, solutions)


def describe(
    batch: Batch, settings: Settings, setup: Setup, problem: Problem, solutions: Solutions
) -> list[Scored]:
    """Turn each solution into a result, warnings and all."""
    space, model, units = problem.space, setup.signal.model, setup.signal.reported
    evidence = diagnose.gather(batch, problem, solutions, setup.contrasts)
    t_halves = half_times(batch.times[batch.before :], batch.signals[:, batch.before :])

    def one(row: int) -> Scored:
        solution = solutions.each[row]
        case = diagnose.Case(
            batch, row, settings, setup.contrasts, evidence[row], solution, problem.accuracy[row]
        )
        parameters = estimates_of(space, solution, units)
        cause = diagnose.failure(case, parameters["mobile_fraction"].value)
        is_misfit = diagnose.is_misfit(case)
        if cause or is_misfit:
            cause = diagnose.misplaced_bleach(case) or cause
        if cause:
            return Scored(failed_curve(cause, settings, model, batch, row))

        recovered, warnings = diagnose.recording_warnings(case)
        if is_misfit:
            is_widened = solution.noise.inflation > 1
            warnings.append(
                catalogue.CORRELATED_CURVE() if is_widened else catalogue.STRUCTURED_RESIDUALS()
            )
        first, baseline = batch.signals.item(row, batch.before), batch.baselines[row]
        depth = first - baseline if settings.photoactivation else 1 - first
        if setup.unknown:
            parameters.update(dict.fromkeys(setup.unknown, Estimate()))
            is_axelrod = settings.profile == "axelrod"
            warnings.append(
                catalogue.NO_PRE_BLEACH_AXELROD() if is_axelrod else catalogue.NO_PRE_BLEACH()
            )
        elif abs(first) < _EXACTLY_ZERO and not parameters["depth"].fixed:
            parameters["depth"], baseline = Estimate(), math.nan
            warnings.append(catalogue.RESCALED_CURVE())
        warnings += parameter_warnings(space, parameters)
        warnings += diagnose.implausible(parameters, settings, settings.profile == "axelrod")

        bootstrap = {}
        if settings.bootstrap:
            resampled = resampled_fits(problem, solutions, row, settings.bootstrap, settings.seed)
            bootstrap = percentile_estimates(space, resampled, parameters)
        t_half = float(t_halves[row]) or math.nan
        formula = half_time_diffusivity(t_half, settings.radius, settings.effective_radius)
        fit = build.fitted(
            model.name,
            space,
            solution,
            parameters,
            warnings,
            meaningless=setup.unknown,
            description=model.description,
            half_time=HalfTime(t_half, formula),
            measured={
                "bleach_depth": math.nan if math.isnan(baseline) else depth,
                "noise": math.sqrt(solution.noise.variance),
                "recovered": recovered,
            },
            settings=settings._record(),
            bootstrap=bootstrap,
            curve=Curve(
                batch.times,
                batch.signals[row],
                solutions.fitted[row],
                solutions.band[row],
                batch.weights,
            ),
        )
        squares = solution.best.squares + problem.points * solver_variance(case.accuracy)
        return Scored(fit, squares, solution.noise.inflation, space.fitted)

    return [one(row) for row in range(len(batch.signals))]
