"""Fit the kinetic models to the rings of a movie, and judge what comes out."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._curves.half_time import half_time_diffusivity, half_times
from .._curves.length_errors import widen_for_inputs
from .._curves.model_choice import choose, models_in_play
from .._curves.setup import search_ranges
from .._curves.signal import UNITS, Signal
from .._curves.single_model import Scored
from .._curves.starts import starts_for
from .._models.kinetic_model import KINETICS
from .._optimise.descent import Minimum, Task, descend
from .._optimise.noise import f_point
from .._optimise.solve import Optimizer, Solution, minimise, solve
from .._optimise.space import Space, constrain
from .._results import catalogue
from .._results.estimates import correlations_of, estimates_of
from .._results.parts import Curve, Estimate, HalfTime, Notice, Result, Rings
from .._settings import Settings
from .kymograph import (
    Kymograph,
    Levels,
    Linearised,
    first_levels,
    kymograph_of,
    neighbour_correlation,
)
from .ring_means import Profiles
from .spot_shape import region_weights, spot_shape

_MOST_ROUNDS = 12


class _Movie(NamedTuple):
    profiles: Profiles
    data: Kymograph
    settings: Settings


def movie_parameters(model: str) -> tuple[str, ...]:
    return (*KINETICS[model].parameters, "mobile_fraction")


def fit_profiles(profiles: Profiles, settings: Settings, optimizer: Optimizer) -> Result:
    movie = _Movie(profiles, kymograph_of(profiles, settings), settings)
    models = models_in_play(settings)
    # One set of weights serves every model, so that their squares can be compared.
    near, best = _settle(movie, models[0], first_levels(movie.data), reweigh=True)
    fits = {models[0]: _fit(movie, models[0], near, best, optimizer)}
    rich = settings.model in ("binding", "two-component")
    for model in [*models[1:], *["diffusion"] * rich]:
        fits[model] = _fit(movie, model, *_settle(movie, model, near.levels), optimizer)
    points = np.count_nonzero(near.weights) - near.solved_out
    return choose(fits, settings.model, int(points))


def _space(movie: _Movie, model: str) -> Space:
    settings = movie.settings
    ranges = search_ranges(Signal(model), movie.data.times[1:] + settings.delay, settings)
    # With no pre-bleach image, what is immobile looks like the sample's own structure.
    fix = settings.fix if movie.profiles.averaged else {"mobile_fraction": 1.0, **settings.fix}
    own = [p for p in ranges if p.name in movie_parameters(model)]
    return Space(constrain(own, fix, settings.bounds))


def _starts(movie: _Movie, model: str, space: Space) -> list[list[float]]:
    profiles, data = movie.profiles, movie.data
    region = data.observed[1:] @ region_weights(profiles.layout, profiles.spot_radius)
    t_half = half_times(data.times[1:], region[None])[0]
    D = half_time_diffusivity(t_half if t_half > 0 else data.times[-1], profiles.spot_radius)
    guess = {"D": D, "mobile_fraction": 0.9}
    starts = starts_for(model, guess, movie.settings)
    if len(starts) == 1:
        starts = [{**guess, "D": D * factor} for factor in (1, 0.1)]
    return [space.encode(start) for start in starts]


def _settle(
    movie: _Movie, model: str, levels: Levels, reweigh: bool = False
) -> tuple[Linearised, Minimum]:
    """Fit, move the levels to suit, and again until the fit stays where it is."""
    space = _space(movie, model)
    starts = _starts(movie, model, space)
    for done in range(_MOST_ROUNDS):
        near = Linearised(movie.data, levels)
        best = minimise(near.problem(model, space), {0: starts})[0][0]
        spreads = np.array(best.spreads)
        moves = np.subtract(best.x, starts[0]) ** 2
        if math.isinf(best.squares) or (done > 1 and np.all(moves <= 0.01 * best.noise * spreads)):
            break
        starts = [best.x, *(starts if not done else ())]
        levels = near.improved(best.curves[0], reweigh and done < 3)
    return near, best


def _fit(
    movie: _Movie, model: str, near: Linearised, best: Minimum, optimizer: Optimizer
) -> Scored:
    space = _space(movie, model)
    alike = neighbour_correlation(near.residuals(best.curves[0]))
    across = min((1 + alike) / (1 - alike), near.weights.shape[1] / 4)
    problem = near.problem(model, space, across)
    start = best.x if optimizer is None else _starts(movie, model, space)[0]
    solutions = solve(problem, [[start]], space.names, optimizer)
    if movie.settings.uncertainty:
        solutions = widen_for_inputs(problem, solutions, movie.settings)
    solution = solutions.each[0]
    noise, best = solution.noise, solution.best

    still = descend(problem, [Task(0, [*best.x[:-1], 0.0], len(best.x) - 1)], 1)[0]
    cause = None if best.converged else catalogue.NO_CONVERGENCE
    beyond_noise = noise.variance * f_point(2, noise.freedom, 0.999)
    if still.squares - best.squares < beyond_noise or best.x[-1] < 0:
        cause = catalogue.NO_RECOVERY
    if math.isinf(best.squares):
        return Scored(_failed(movie, model, catalogue.NO_CONVERGENCE))

    levels = near.improved(best.curves[0], reweigh=False)
    result = _describe(movie, model, space, solution, levels, across, cause)
    if cause:
        return Scored(result)
    squares = best.squares + 25 * problem.points * problem.accuracy[0] ** 2
    return Scored(result, squares, noise.inflation * across, space.fitted)


def _failed(movie: _Movie, model: str, cause: Notice, **shown: Any) -> Result:
    return Result(
        name="",
        status="failed",
        model=model,
        parameters={n: Estimate(unit=UNITS.get(n, "")) for n in movie_parameters(model)},
        warnings=(cause,),
        settings=dict(vars(movie.settings)),
        **shown,
    )


def _describe(
    movie: _Movie,
    model: str,
    space: Space,
    solution: Solution,
    levels: Levels,
    across: float,
    cause: Notice | None,
) -> Result:
    profiles, data, settings = movie
    layout, times, before = profiles.layout, profiles.times, int(profiles.times.searchsorted(0))
    radii, region = layout.means(layout.distances), region_weights(layout, settings.radius)
    observed = np.where(data.photons > 0, levels.corrected(data.observed, data.flat), np.nan)
    signal = (
        levels.corrected(data.signal, data.flat, data.row_of)[:, region > 0] @ region[region > 0]
    )
    fitted = np.interp(times, data.times[1:], levels.model[1:] @ region, left=data.flat)
    shown: dict[str, Any] = {
        "curve": Curve(times, signal, fitted, np.full(len(times), np.nan)),
        "rings": Rings(radii, data.times[1:], observed[1:], levels.model[1:], **profiles.pictures),
    }
    if cause:
        return _failed(movie, model, cause, **shown)

    parameters = estimates_of(space, solution, space.names, UNITS)
    spot = np.abs(levels.model[1:] - data.flat)
    # In a bounded compartment the spot ends up spread over all the rings.
    final = spot[0] @ layout.sizes / layout.sizes.sum() if settings.cell_radius else 0
    marked = spot @ region
    shares = (marked[0] - marked) / (parameters["mobile_fraction"].value * (marked[0] - final))
    warnings = [*profiles.warnings]
    if shares[-1] < 0.5:
        warnings.append(catalogue.incomplete_recovery(shares[-1]))
    if shares[1] > 0.8:
        warnings.append(catalogue.fast_recovery(min(shares[1], 1)))
    if solution.noise.inflation * across > 1.3:
        advice = "Look at the residual kymograph, check the geometry, and try --model auto."
        warnings.append(catalogue.structured_residuals(2, advice))
    if not profiles.averaged:
        parameters["mobile_fraction"] = Estimate()
        warnings.append(catalogue.NO_PRE_BLEACH_IMAGE)
    warnings += catalogue.parameter_notices(space, parameters)
    warnings += catalogue.implausible(parameters, settings)

    width, K = spot_shape(radii, observed[1], levels.weights[1], settings)
    seen = before + np.flatnonzero(np.isfinite(signal[before:]))
    t_half = float(half_times(times[seen], signal[None, seen])[0]) or math.nan
    return Result(
        name="",
        status="ok",
        model=model,
        parameters=parameters,
        half_time=HalfTime(t_half, half_time_diffusivity(t_half, settings.radius, width)),
        warnings=tuple(warnings),
        correlations=correlations_of(space, solution, space.names),
        measured={
            "radius": settings.radius,
            "effective_radius": width,
            "K": K,
            "bleach_depth": float(abs(signal[before] - data.flat)),
            "noise": float(np.nanstd((signal - fitted)[before:])),
            "recovered": float(shares[-1]),
        },
        settings=dict(vars(settings)),
        **shown,
    )
