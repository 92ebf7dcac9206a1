"""Fit the kinetic models to the rings of a movie, and judge what comes out."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._curves.diagnose import implausible
from ..._curves.half_time import half_time_diffusivity, half_times
from ..._curves.length_errors import widened_for_pixel
from ..._curves.model_choice import Scored, choose, models_to_fit
from ..._curves.signal import MOBILE_FRACTION
from ..._curves.starts import starts_about
from ..._models.kinetic_model import KineticModel
from ..._models.kinetics import DIFFUSION
from ..._models.parameter import Scales
from ..._optimise.descent import Task, descend
from ..._optimise.kernel import Minimum
from ..._optimise.noise import SURE, f_point, solver_variance
from ..._optimise.solve import Optimizer, Solution, minimise, solve
from ..._optimise.space import Space, constrain
from ..._results import build, catalogue
from ..._results.estimates import estimates_of, parameter_warnings
from ..._results.fit import Fit
from ..._results.parts import Curve, Estimate, HalfTime, Notice, Rings
from ..likelihood.clusters import disagreement, misfit_matters
from ..likelihood.spot_shape import region_weights, spot_shape
from ..likelihood.timing import timing_warnings
from ..movie_settings import MovieSettings, movie_units
from .kymograph import (
    Kymograph,
    Levels,
    Linearised,
    first_levels,
    kymograph_of,
    neighbour_correlation,
)
from .ring_means import Profiles
from .scene_checks import flow_figures

# The fit and the levels take turns this often at most. The first turns also set the weights.
_MOST_ROUNDS, _WEIGHTING_ROUNDS = 12, 3
# The fit has settled when a turn moves it by less than this share of its variance.
_SETTLED = 0.01
# However alike neighbouring rings are, they count as at least this many independent ones.
_FEWEST_INDEPENDENT_RINGS = 4
_MOBILE_GUESS = 0.9


class _Movie(NamedTuple):
    profiles: Profiles
    data: Kymograph
    settings: MovieSettings

    @property
    def radius(self) -> float:
        """That of the region whose curve is reported."""
        return self.settings.radius or self.profiles.spot_radius


def fit_profiles(profiles: Profiles, settings: MovieSettings, optimizer: Optimizer) -> Fit:
    movie = _Movie(profiles, kymograph_of(profiles, settings), settings)
    first, *others = models_to_fit(settings)
    # One set of weights serves every model, so that their squares can be compared.
    near, best = _settle(movie, first, first_levels(movie.data), reweigh=True)
    fits = {first: _fit(movie, first, near, best, optimizer)}
    for model in others:
        fits[model] = _fit(movie, model, *_settle(movie, model, near.levels), optimizer)
    points = np.count_nonzero(near.weights) - near.solved_out
    return choose(fits, settings, int(points))


def _space(movie: _Movie, model: KineticModel) -> Space:
    settings = movie.settings
    scales = Scales.of(2 * movie.radius**2, movie.data.times[1:] + settings.delay)
    coordinates = [*(p._coordinate(scales) for p in model.parameters), MOBILE_FRACTION]
    # With no pre-bleach image, what is immobile looks like the sample's own structure.
    fix = settings.fix if movie.profiles.averaged else {"mobile_fraction": 1.0, **settings.fix}
    return Space(constrain(coordinates, fix, settings.bounds))


def _starts(movie: _Movie, model: KineticModel, space: Space) -> list[list[float]]:
    profiles, data = movie.profiles, movie.data
    region = data.observed[1:] @ region_weights(profiles.layout, profiles.spot_radius)
    t_half = half_times(data.times[1:], region[None])[0]
    D = half_time_diffusivity(t_half if t_half > 0 else data.times[-1], profiles.spot_radius)
    starts = starts_about(model, {"D": D, "mobile_fraction": _MOBILE_GUESS}, 2 * movie.radius**2)
    # The half time of an unfinished recovery can only overstate D.
    return [space.encode(s) for s in starts if model is not DIFFUSION or s["D"] <= D]


def _settle(
    movie: _Movie, model: KineticModel, levels: Levels, reweigh: bool = False
) -> tuple[Linearised, Minimum]:
    """Fit, move the levels to suit, and again until the fit stays where it is."""
    space = _space(movie, model)
    starts = _starts(movie, model, space)
    for done in range(_MOST_ROUNDS):
        near = Linearised(movie.data, levels)
        best = minimise(near.problem(model, space), {0: starts})[0][0]
        spreads = np.array(best.spreads)
        moves = np.subtract(best.x, starts[0]) ** 2
        if math.isinf(best.squares) or (
            done > 1 and np.all(moves <= _SETTLED * best.noise * spreads)
        ):
            break
        starts = [best.x, *(starts if not done else ())]
        levels = near.improved(best.nodes, reweigh and done < _WEIGHTING_ROUNDS)
    return near, best


def _fit(
    movie: _Movie, model: KineticModel, near: Linearised, best: Minimum, optimizer: Optimizer
) -> Scored:
    space = _space(movie, model)
    alike = neighbour_correlation(near.residuals(best.nodes))
    across = min((1 + alike) / (1 - alike), near.weights.shape[1] / _FEWEST_INDEPENDENT_RINGS)
    problem = near.problem(model, space, across)
    start = best.x if optimizer is None else _starts(movie, model, space)[0]
    solutions = solve(problem, [[start]], space.names, optimizer)
    solution = solutions.each[0]
    if movie.settings.uncertainty:
        solution = widened_for_pixel(space, solution, movie.settings, model)
    noise, best = solution.noise, solution.best

    still = descend(problem, [Task(0, [*best.x[:-1], 0.0], len(best.x) - 1)], 1)[0]
    cause = None if best.converged else catalogue.NO_CONVERGENCE()
    beyond_noise = noise.variance * f_point(2, noise.freedom, SURE)
    if still.squares - best.squares < beyond_noise or best.x[-1] < 0:
        cause = catalogue.NO_RECOVERY()
    if math.isinf(best.squares):
        return Scored(_failed(movie, model, catalogue.NO_CONVERGENCE()))

    levels = near.improved(best.nodes, reweigh=False)
    result = _describe(
        movie, model, space, solution, levels, _is_misfit(near, solution, across), cause
    )
    if cause:
        return Scored(result)
    squares = best.squares + problem.points * solver_variance(problem.accuracy[0])
    return Scored(result, squares, noise.inflation * across, space.fitted)


def _is_misfit(near: Linearised, solution: Solution, across: float) -> bool:
    """Whether the rings, or the stretches of time, disagree enough to move the main parameter."""
    best = solution.best
    between = disagreement(near.as_grid(best.influence[0]), near.residuals(best.nodes))
    return misfit_matters(between, best.spreads[0] * solution.noise.variance / across)


def _failed(movie: _Movie, model: KineticModel, cause: Notice, **shown: Any) -> Fit:
    settings = movie.settings._record()
    return build.failed(cause, model.name, movie_units(model), settings=settings, **shown)


def _describe(
    movie: _Movie,
    model: KineticModel,
    space: Space,
    solution: Solution,
    levels: Levels,
    is_misfit: bool,
    cause: Notice | None,
) -> Fit:
    profiles, data, settings = movie
    layout, times, before = profiles.layout, profiles.times, int(profiles.times.searchsorted(0))
    radii, region = layout.means(layout.distances), region_weights(layout, movie.radius)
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

    parameters = estimates_of(space, solution, movie_units(model))
    spot = np.abs(levels.model[1:] - data.flat)
    # In a bounded compartment the spot ends up spread over all the rings.
    final = spot[0] @ layout.sizes / layout.sizes.sum() if settings.cell_radius else 0
    marked = spot @ region
    shares = (marked[0] - marked) / (parameters["mobile_fraction"].value * (marked[0] - final))
    warnings = [*profiles.warnings, *timing_warnings(shares)]
    if is_misfit:
        warnings.append(catalogue.CORRELATED_RINGS())
    if not profiles.averaged:
        parameters["mobile_fraction"] = Estimate()
        warnings.append(catalogue.NO_PRE_BLEACH_IMAGE())
    warnings += parameter_warnings(space, parameters)
    warnings += implausible(parameters, settings)

    width, K = spot_shape(radii, observed[1], levels.weights[1], settings)
    seen = before + np.flatnonzero(np.isfinite(signal[before:]))
    t_half = float(half_times(times[seen], signal[None, seen])[0]) or math.nan
    return build.fitted(
        model.name,
        space,
        solution,
        parameters,
        warnings,
        description=model.description,
        half_time=HalfTime(t_half, half_time_diffusivity(t_half, movie.radius, width)),
        measured={
            "radius": movie.radius,
            "effective_radius": width,
            "K": K,
            "bleach_depth": float(abs(signal[before] - data.flat)),
            "noise": float(np.nanstd((signal - fitted)[before:])),
            "recovered": float(shares[-1]),
            **flow_figures(profiles.flow),
        },
        settings=settings._record(),
        **shown,
    )
