"""Fit one model to a batch of curves."""

import math
from typing import NamedTuple

import numpy as np
import optax

from .._measure.batch import Batch
from .._measure.half_time import half_time, half_time_diffusivity
from .._model.signal import UNITS, Signal
from .._optimise.bootstrap import resampled_fits
from .._optimise.descent import Problem
from .._optimise.solve import Solution, solve
from .._result.types import Curve, Estimate, HalfTime, Notice, Result
from .._settings import Settings
from .assumed import widen_for_inputs
from .diagnose import FEWEST_FRAMES, diagnose, too_few_frames
from .estimates import correlations_of, estimates_of, percentile_estimates
from .notices import parameter_notices
from .problem import assumed_levels, curve_problem
from .starts import guess_diffusion, starts_for


class Fitted(NamedTuple):
    """The results of a batch, with what `select` needs to compare models."""

    results: list[Result]
    squares: np.ndarray
    inflation: np.ndarray
    free: int


def shown_parameters(settings: Settings, model: str) -> list[str]:
    model = "diffusion" if model == "auto" else model
    return [name for name in Signal.of(settings, model).parameters if name != "baseline"]


def failed(
    cause: Notice, settings: Settings | None, model: str, curve: Curve | None = None
) -> Result:
    """A result that knows nothing but why."""
    names = ["D"] if settings is None else shown_parameters(settings, model)
    return Result(
        name="",
        status="failed",
        model=model,
        parameters={name: Estimate(unit=UNITS.get(name, "")) for name in names},
        warnings=(cause,),
        settings={} if settings is None else vars(settings),
        curve=curve,
    )


def unfitted(times: np.ndarray, signal: np.ndarray) -> Curve:
    return Curve(times, signal, *np.full((2, times.size), np.nan))


def fit_model(
    batch: Batch, settings: Settings, model: str, optimizer: optax.GradientTransformation | None
) -> Fitted:
    shown = shown_parameters(settings, model)
    frames, needed = batch.times.size - batch.before, max(len(shown) + 3, FEWEST_FRAMES)
    if frames < needed:
        cause = too_few_frames(frames, needed)
        results = [failed(cause, settings, model, unfitted(batch.times, y)) for y in batch.signals]
        return Fitted(results, np.full(len(results), np.inf), np.ones(len(results)), 0)

    guess = guess_diffusion(batch, settings)
    problem = curve_problem(batch, settings, model, np.median(guess.D))
    starts = starts_for(model, guess, settings, problem.space)
    unscored = min(batch.before, 1)
    solution = solve(problem, starts, profiled=shown, unscored=unscored, optimizer=optimizer)
    if settings.uncertainty:
        solution = widen_for_inputs(problem, solution, settings)

    results = describe(batch, settings, model, problem, solution)
    squares = solution.best.squares + 25 * batch.times.size * problem.accuracy**2
    squares = np.where([result.status == "ok" for result in results], squares, np.inf)
    return Fitted(results, squares, solution.noise.inflation, int(problem.space.free.sum()))


def describe(
    batch: Batch, settings: Settings, model: str, problem: Problem, solution: Solution
) -> list[Result]:
    """Turn a solution into a result for each curve, warnings and all."""
    space, count, after = problem.space, batch.times.size, problem.scored
    shown = shown_parameters(settings, model)
    diagnosis = diagnose(batch, settings, problem, solution)
    estimates = estimates_of(space, solution, UNITS)
    no_baseline = bool(assumed_levels(batch, settings)) and settings.baseline is None
    unknown = ("depth", "mobile_fraction") if no_baseline else ()
    correlations = correlations_of(space, solution, set(shown) - set(unknown))
    t_half = half_time(batch.times[after], batch.signals[:, after])
    apparent = half_time_diffusivity(t_half, settings.radius, settings.effective_radius)
    first = batch.signals[:, batch.before]
    depth = first - batch.baseline if settings.photoactivation else 1 - first / batch.baseline
    figures = np.stack([t_half, apparent, first, depth, solution.noise.variance**0.5, diagnosis.recovered])
    fitted, band = solution.fitted[:, :count], solution.band[:, :count]

    results = []
    for row, (t, D, first_frame, bleach_depth, noise, recovered) in enumerate(figures.T.tolist()):
        if row in diagnosis.failures:
            curve = unfitted(batch.times, batch.signals[row])
            results.append(failed(diagnosis.failures[row], settings, model, curve))
            continue
        parameters = {n: Estimate() if n in unknown else estimates[row][n] for n in shown}
        warnings = [*diagnosis.warnings.get(row, ()), *parameter_notices(space, parameters)]
        if no_baseline:
            warnings.append(_no_pre_bleach(settings, space.free[space.names.index("baseline")]))
        elif abs(first_frame) < 1e-9 and noise > 1e-4 and not parameters["depth"].fixed:
            parameters["depth"], bleach_depth = Estimate(), math.nan
            warnings.append(_RESCALED)
        warnings += _implausible(parameters, settings)

        bootstrap = {}
        if settings.bootstrap:
            resampled = resampled_fits(problem, solution, row, settings.bootstrap, settings.seed)
            bootstrap = percentile_estimates(space, resampled, parameters)
        results.append(
            Result(
                name="",
                status="ok",
                model=model,
                parameters=parameters,
                half_time=HalfTime(t, D),
                warnings=tuple(warnings),
                correlations=correlations[row],
                measured={"bleach_depth": bleach_depth, "noise": noise, "recovered": recovered},
                settings=vars(settings),
                bootstrap=bootstrap,
                curve=Curve(batch.times, batch.signals[row], fitted[row], band[row]),
            )
        )
    return results


def _implausible(parameters: dict[str, Estimate], settings: Settings) -> list[Notice]:
    notices, mobile, depth = [], parameters["mobile_fraction"], parameters["depth"]
    if mobile.value > 1.05 and mobile.low > 1:
        message = (
            f"The mobile fraction is {mobile.value:.2f}, and cannot truly exceed 1. Check "
            "the normalisation, the bleach profile and the geometry."
        )
        notices.append(Notice("mobile_fraction_above_one", message))
    bounded = settings.profile != "axelrod" and not settings.photoactivation
    if bounded and depth.value > 1.1 and depth.low > 1:
        message = (
            f"The fitted depth of {depth.value:.2f} means a negative signal at the spot's "
            "centre. Check the background, the effective radius and any delay."
        )
        notices.append(Notice("depth_above_one", message))
    if settings.scheme == "fdm" and settings.geometry != "line":
        message = (
            "The 1D-FDM traps molecules in the focal plane, so its D is wrong for this "
            "geometry. Use it for comparison only."
        )
        notices.append(Notice("no_flux_across", message))
    return notices


def _no_pre_bleach(settings: Settings, fully_mobile: bool) -> Notice:
    message = (
        "There are no pre-bleach frames, so the depth and the mobile fraction are "
        "unknown. If you know the signal before the bleach, give it as --baseline."
    )
    if settings.profile == "axelrod":
        assumption = "all molecules move" if fully_mobile else "the signal was 1 before"
        message += f" The shape of the Axelrod bleach assumes that {assumption}."
    return Notice("no_pre_bleach", message)


_RESCALED = Notice(
    "rescaled_curve",
    "The curve was scaled to start from 0, so the depth of the bleach is unknown. The "
    "mobile fraction holds only if 1 is the pre-bleach level. Prefer raw intensities.",
)
