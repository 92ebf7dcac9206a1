"""Fit one model to a batch of curves."""

import math
from typing import NamedTuple

import numpy as np

from .._optimise.bootstrap import resampled_fits
from .._optimise.problem import Problem
from .._optimise.solve import Optimizer, Solutions, solve
from .._results import catalogue
from .._results.estimates import correlations_of, estimates_of, percentile_estimates
from .._results.parts import Curve, Estimate, HalfTime, Notice, Result
from .._settings import Settings
from . import diagnose
from .batch import Batch
from .half_time import half_time_diffusivity, half_times
from .length_errors import widen_for_inputs
from .setup import ACCURACY, Plan, plan_for
from .signal import UNITS, Signal
from .starts import guess_diffusion, starts_for

_FEWEST_FRAMES = 6


class Scored(NamedTuple):
    """A result, with what it takes to compare models. A failure has infinite squares."""

    result: Result
    squares: float = math.inf
    inflation: float = 1.0
    fitted: int = 0


def shown_parameters(settings: Settings, model: str) -> list[str]:
    model = "diffusion" if model == "auto" else model
    return [name for name in Signal.of(settings, model).parameters if name != "baseline"]


def failed(
    cause: Notice, settings: Settings, model: str, batch: Batch | None = None, row: int = 0
) -> Result:
    """A result that knows nothing but why, and the data if there are any."""
    curve = None
    if batch is not None:
        curve = Curve(batch.times, batch.signals[row], *np.full((2, batch.times.size), np.nan))
    return Result(
        name="",
        status="failed",
        model=model,
        parameters={n: Estimate(unit=UNITS.get(n, "")) for n in shown_parameters(settings, model)},
        warnings=(cause,),
        settings=dict(vars(settings)),
        curve=curve,
    )


def curve_problem(plan: Plan, batch: Batch, settings: Settings) -> Problem:
    ranges = batch.signals.max(axis=1) - batch.signals.min(axis=1)
    accuracy = [ACCURACY[settings.solver] * max(r, 1e-3) for r in ranges.tolist()]
    return Problem(plan.model, batch.signals, accuracy)


def solve_batch(
    batch: Batch, settings: Settings, model: str, optimizer: Optimizer
) -> tuple[Plan, Problem, Solutions]:
    plan = plan_for(batch, settings, model)
    problem = curve_problem(plan, batch, settings)
    starts = [
        [problem.space.encode(start) for start in starts_for(model, guess, settings)]
        for guess in guess_diffusion(plan.screen, batch, settings)
    ]
    profiled = set(shown_parameters(settings, model)).difference(plan.unknown)
    return plan, problem, solve(problem, starts, profiled, optimizer)


def fit_model(batch: Batch, settings: Settings, model: str, optimizer: Optimizer) -> list[Scored]:
    shown = shown_parameters(settings, model)
    frames, needed = (len(batch.times) - batch.before, max(len(shown) + 3, _FEWEST_FRAMES))
    if frames < needed:
        cause = catalogue.too_few_points(frames, needed)
        return [
            Scored(failed(cause, settings, model, batch, row)) for row in range(len(batch.signals))
        ]

    plan, problem, solutions = solve_batch(batch, settings, model, optimizer)
    if settings.uncertainty:
        solutions = widen_for_inputs(problem, solutions, settings)
    return describe(batch, settings, model, plan, problem, solutions)


def describe(
    batch: Batch, settings: Settings, model: str, plan: Plan, problem: Problem, solutions: Solutions
) -> list[Scored]:
    """Turn each solution into a result, warnings and all."""
    space, shown = problem.space, shown_parameters(settings, model)
    known = set(shown).difference(plan.unknown)
    evidence = diagnose.gather(batch, problem, solutions, plan.lenses)
    t_halves = half_times(batch.times[batch.before :], batch.signals[:, batch.before :])

    def one(row: int) -> Scored:
        solution, seen, accuracy = (solutions.each[row], evidence[row], problem.accuracy[row])
        parameters = estimates_of(space, solution, shown, UNITS)
        mobile, noise = parameters["mobile_fraction"].value, solution.noise
        cause = diagnose.failure(seen, solution, mobile, accuracy, batch, row, settings)
        misfit = diagnose.is_misfit(seen, solution, accuracy, batch, plan.lenses)
        if cause or misfit:
            cause = diagnose.misplaced_bleach(batch, row, settings) or cause
        if cause:
            return Scored(failed(cause, settings, model, batch, row))

        recovered, warnings = diagnose.recording_notices(
            seen, solution, accuracy, batch, row, plan.lenses, settings
        )
        if misfit:
            advice = "Check the profile, radii and geometry, and try --model auto."
            warnings.append(catalogue.structured_residuals(noise.inflation, advice))
        first, baseline = batch.signals.item(row, batch.before), batch.baselines[row]
        depth = first - baseline if settings.photoactivation else 1 - first
        if plan.unknown:
            parameters.update(dict.fromkeys(plan.unknown, Estimate()))
            warnings.append(catalogue.no_pre_bleach(settings.profile == "axelrod"))
        elif abs(first) < 1e-9 and not parameters["depth"].fixed:
            parameters["depth"], baseline = Estimate(), math.nan
            warnings.append(catalogue.RESCALED)
        warnings += catalogue.parameter_notices(space, parameters)
        warnings += catalogue.implausible(parameters, settings)

        bootstrap = {}
        if settings.bootstrap:
            resampled = resampled_fits(problem, solutions, row, settings.bootstrap, settings.seed)
            bootstrap = percentile_estimates(space, resampled, parameters)
        t_half = float(t_halves[row]) or math.nan
        result = Result(
            name="",
            status="ok",
            model=model,
            parameters=parameters,
            half_time=HalfTime(
                t_half, half_time_diffusivity(t_half, settings.radius, settings.effective_radius)
            ),
            warnings=tuple(warnings),
            correlations=correlations_of(space, solution, known),
            measured={
                "bleach_depth": math.nan if math.isnan(baseline) else depth,
                "noise": math.sqrt(noise.variance),
                "recovered": recovered,
            },
            settings=dict(vars(settings)),
            bootstrap=bootstrap,
            curve=Curve(
                batch.times,
                batch.signals[row],
                solutions.fitted[row],
                solutions.band[row],
                batch.weights,
            ),
        )
        squares = solution.best.squares + 25 * problem.points * accuracy**2
        return Scored(result, squares, noise.inflation, space.fitted)

    return [one(row) for row in range(len(batch.signals))]
