"""Fit the kinetic models to the modes of one compartment, and judge what comes out."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._curves.diagnose import implausible
from ..._curves.half_time import half_time_diffusivity, half_times
from ..._curves.length_errors import widen_for_inputs
from ..._curves.model_choice import Scored, choose, models_to_fit
from ..._curves.signal import MOBILE_FRACTION
from ..._curves.starts import starts_about
from ..._models.kinetic_model import KineticModel
from ..._models.kinetics import DIFFUSION
from ..._models.parameter import Scales
from ..._optimise.noise import SURE, f_point, solver_variance
from ..._optimise.solve import Optimizer, Solution, minimise, solve
from ..._optimise.space import Space, constrain
from ..._results import build, catalogue
from ..._results.estimates import estimates_of, parameter_warnings
from ..._results.fit import Fit
from ..._results.parts import Estimate, HalfTime, ModeRates, Notice
from ..clusters import disagreement, misfit_matters
from ..movie_settings import MovieSettings, movie_units
from ..overview import shrink
from ..spot_shape import spot_shape
from ..timing import timing_warnings
from . import causes
from .brightness import THICKNESS, Conduction, read_brightness
from .cell_modes import Basis, slowest_modes
from .display import Shown, shown
from .mode_likelihood import ModeData, as_grid, evaluated, mode_problem
from .open_edge import OpenEdge, open_edge
from .projection import projected, with_bleach, with_signal
from .rough_fit import (
    RoughFit,
    bleach_time,
    first_guess,
    has_pre_bleach,
    residuals,
    rough_fit,
    with_edge,
)
from .survey import Compartment
from .wander import WANDER_ROUNDS, with_wander

# A bleach whose fitted length is this share of the longest allowed has run to its limit.
_NEAR_LIMIT = 0.95
# A shifting texture is worth a warning if D is then uncertain by this share.
_UNSTEADY = 0.1


class _Prepared(NamedTuple):
    """What the fits of all the models share. `plain` is a rough fit of plain diffusion."""

    cell: Compartment
    settings: MovieSettings
    basis: Basis
    edge: OpenEdge | None
    conduction: Conduction
    plain: RoughFit


def fit_shape(cell: Compartment, settings: MovieSettings, optimizer: Optimizer) -> Fit:
    def prepared(conduction: Conduction) -> _Prepared:
        basis = slowest_modes(cell.mesh, conduction.power)
        edge = open_edge(cell.mesh, basis, conduction.power)
        data = with_signal(projected(cell, basis, settings.delay), cell.mesh.dx)
        plain = _plain_fit(cell, data, edge)
        return _Prepared(cell, settings, basis, edge, conduction, plain)

    movie = prepared(Conduction())
    conduction = read_brightness(cell, movie.basis, movie.plain, settings.delay)
    movie = (
        movie._replace(conduction=conduction)
        if conduction.power == THICKNESS
        else prepared(conduction)
    )
    fits = {model: _fit(movie, model, optimizer) for model in models_to_fit(settings)}
    return choose(fits, settings, movie.plain.data.freedom)


def _plain_fit(cell: Compartment, data: ModeData, edge: OpenEdge | None) -> RoughFit:
    """Plain diffusion, which also settles the noise and whether the bleach's length is fitted."""
    instant = data._replace(longest_bleach=np.float64(0))
    plain = rough_fit(DIFFUSION, first_guess(instant), instant, edge)
    for _ in range(WANDER_ROUNDS):
        if (whitener := with_wander(cell.footage, plain)) is None:
            break
        instant = instant._replace(whitener=whitener)
        instant = with_bleach(instant, cell.mesh.dx) if cell.footage.before else instant
        plain = rough_fit(DIFFUSION, first_guess(instant), instant, edge)
    lasting = plain.data._replace(longest_bleach=data.longest_bleach)
    slow = rough_fit(DIFFUSION, plain.values, lasting, edge)
    # A length that runs to its limit is standing in for something else, or shows in nothing.
    return slow if slow.values["bleach_time"] < _NEAR_LIMIT * data.longest_bleach else plain


def _fit(movie: _Prepared, model: KineticModel, optimizer: Optimizer) -> Scored:
    settings, data, guess = movie.settings, movie.plain.data, movie.plain.values
    area = 2 * (movie.cell.pattern.spread * movie.cell.pixel_size) ** 2
    scales = Scales.of(area, data.elapsed[1:])
    coordinates = [
        *(p._coordinate(scales) for p in model.parameters),
        MOBILE_FRACTION,
        bleach_time(model, data),
    ]
    # With no pre-bleach image, what is immobile looks like the sample's own structure.
    fix = settings.fix if has_pre_bleach(data) else {"mobile_fraction": 1.0, **settings.fix}
    space = Space(constrain(coordinates, fix, settings.bounds))
    starts = [
        space.encode(s)
        for s in ([guess] if model is DIFFUSION else starts_about(model, guess, area))
    ]
    if len(starts) > 1 or movie.edge is not None:
        starts = [minimise(mode_problem(model, space, data), {0: starts})[0][0].x]
        data = with_edge(model, space.decode(starts[0]), data, movie.edge)

    problem = mode_problem(model, space, data)
    solutions = solve(problem, [starts], movie_units(model), optimizer)
    best, noise = solutions.each[0].best, solutions.each[0].noise
    values = space.decode(best.x)
    if math.isinf(best.squares):
        return Scored(_failed(movie, model, catalogue.NO_CONVERGENCE()))

    # The interval must hold the disagreement between modes, and between early and late frames.
    left = as_grid(solutions.residuals[0], data)
    between = np.array([disagreement(as_grid(row, data), left) for row in best.influence])
    within = np.square(solutions.each[0].errors)
    solution = solutions.each[0].widened(space, (between - within).clip(0).tolist())
    if settings.uncertainty:
        solution = widen_for_inputs(
            problem, solutions._replace(each=[solution]), settings, model
        ).each[0]

    still = np.sum(residuals(model, values | {"mobile_fraction": 0.0}, data) ** 2)
    # Even noise lets each mode gain a little from a shape in time.
    by_chance = noise.variance * f_point(len(data.eigenvalues), noise.freedom, SURE)
    cause = None if best.converged else catalogue.NO_CONVERGENCE()
    if (
        still - best.squares
        < (noise.variance * f_point(3, noise.freedom, SURE) if has_pre_bleach(data) else by_chance)
        or values["mobile_fraction"] < 0
    ):
        cause = catalogue.NO_RECOVERY()
    is_misfit = misfit_matters(between[0], np.array(best.spreads[0]) * noise.variance)
    result = _described(movie, model, space, solution, data, cause, is_misfit)
    if cause:
        return Scored(result)
    squares = best.squares + problem.points * solver_variance(problem.accuracy[0])
    return Scored(result, squares, noise.inflation, space.fitted)


def _failed(movie: _Prepared, model: KineticModel, cause: Notice, **seen: Any) -> Fit:
    return build.failed(cause, model.name, movie_units(model), settings=_record(movie), **seen)


def _region(movie: _Prepared) -> tuple[np.ndarray, float]:
    """The pixels whose curve is reported, and its radius in µm, or a strip's half width."""
    cell, radius = movie.cell, movie.settings.radius
    if radius is not None:
        distances = np.hypot(*(np.indices(cell.inside.shape) - cell.pattern.centre[:, None, None]))
        distances = np.where(cell.mesh.observed_pixels, distances * cell.pixel_size, np.inf)
        return distances <= max(radius, distances.min()), radius
    region = cell.pattern.region
    if "spot" in cell.regions:
        drawn = shrink(cell.regions["spot"].mask, cell.footage.block) > 0.5
        region = drawn if np.any(drawn & cell.mesh.observed_pixels) else region
    if movie.settings.geometry == "line":
        return region, cell.pattern.spread / 2 * cell.pixel_size
    return region, math.sqrt(region.sum() / math.pi) * cell.pixel_size


def _record(movie: _Prepared) -> dict[str, Any]:
    cell = movie.cell
    area = (
        np.sum(cell.light[cell.inside] > np.median(cell.light[cell.inside]) / 2)
        * cell.pixel_size**2
    )
    cell_radius = math.sqrt(area / math.pi) if cell.is_in_view else None
    return replace(movie.settings, radius=_region(movie)[1], cell_radius=cell_radius)._record()


def _described(
    movie: _Prepared,
    model: KineticModel,
    space: Space,
    solution: Solution,
    data: ModeData,
    cause: Notice | None,
    is_misfit: bool,
) -> Fit:
    cell, settings, values = movie.cell, movie.settings, space.decode(solution.best.x)
    fit, mobile = evaluated(model, values, data), values["mobile_fraction"]
    region, radius = _region(movie)
    seen = shown(cell, movie.basis, data, fit, region, mobile or 1.0)
    rates = causes.own_rates(data, fit, mobile, solution.noise.variance)
    pictured: dict[str, Any] = {
        "curve": seen.curve,
        "rings": seen.rings,
        "modes": ModeRates(**rates, fitted_pictures=seen.fitted_pictures),
    }
    if cause:
        return _failed(movie, model, cause, **pictured)

    found = _causes(movie, solution.noise.inflation) if model is DIFFUSION else []
    parameters = estimates_of(space, solution, movie_units(model))
    for p in model.parameters:
        if p._length_power == 2:
            for factors in (movie.conduction.factors, *(c.factors for c in found)):
                parameters[p.name] = _stretched(
                    parameters[p.name], *factors, settings.bounds.get(p.name)
                )
    warnings = [c.warning for c in found] + timing_warnings(seen.recovered)
    wanders = np.any(np.tril(data.whitener, -1))
    if wanders and solution.errors[0] > _UNSTEADY:
        warnings.append(catalogue.SHIFTING_TEXTURE())
    elif is_misfit and not found:
        warnings.append(catalogue.MODES_DISAGREE())
    if not cell.footage.before:
        parameters["mobile_fraction"] = Estimate()
        warnings.append(catalogue.NO_PRE_BLEACH_IMAGE())
    warnings += parameter_warnings(space, parameters) + implausible(parameters, settings)

    measured = _measured(movie, seen, radius) | {"bleach_time": values["bleach_time"]}
    after = slice(cell.footage.before, None)
    t_half = (
        float(half_times(seen.curve.times[after], seen.curve.observed[None, after])[0]) or math.nan
    )
    return build.fitted(
        model.name,
        space,
        solution,
        parameters,
        warnings,
        description=model.description,
        half_time=HalfTime(
            t_half, half_time_diffusivity(t_half, radius, measured["effective_radius"])
        ),
        measured=measured,
        settings=_record(movie),
        notes=_brightness_notes(movie),
        **pictured,
    )


def _causes(movie: _Prepared, inflation: float) -> list[causes.Cause]:
    """The first cause that is found. The test for the second assumes diffusion."""
    plain = movie.plain
    fit = evaluated(DIFFUSION, plain.values, plain.data)
    cause = causes.exchange(movie.cell, plain, movie.edge, inflation) or causes.unevenness(
        movie.cell, movie.basis, movie.conduction.power, plain, fit, inflation
    )
    return [cause] if cause else []


def _stretched(e: Estimate, down: float, up: float, bounds: Any) -> Estimate:
    """With a further doubt by these factors, added to each side in quadrature of the logs."""
    if e.fixed or e.value <= 0:
        return e
    least, most = (
        default if end is None else end
        for end, default in zip(bounds or (None, None), (0, math.inf), strict=True)
    )
    low, high = e.low, e.high
    if low > 0:
        low = max(e.value * math.exp(-math.hypot(math.log(low / e.value), math.log(down))), least)
    if high < math.inf:
        high = min(e.value * math.exp(math.hypot(math.log(high / e.value), math.log(up))), most)
    # The doubt spans a 95% interval, which is about four standard errors.
    return replace(
        e,
        low=low,
        high=high,
        standard_error=math.hypot(e.standard_error, e.value * math.log(up / down) / 4),
    )


def _measured(movie: _Prepared, seen: Shown, radius: float) -> dict[str, float]:
    rings, curve, first = seen.rings, seen.curve, movie.cell.footage.before
    width, K = spot_shape(rings.radii, rings.observed[0], np.sqrt(rings.radii), movie.settings)
    return {
        "radius": radius,
        "effective_radius": width,
        "K": K,
        "bleach_depth": float(abs(curve.observed[first] - movie.plain.data.unbleached)),
        "noise": float(np.std(curve.residuals[first:])),
        "recovered": float(seen.recovered[-1]),
    }


def _brightness_notes(movie: _Prepared) -> tuple[str, ...]:
    if not movie.cell.mesh.is_uneven:
        return ()
    if movie.conduction.power == THICKNESS:
        return ("Brightness: uneven, and taken for thickness.",)
    return (
        f"Brightness: the bright parts conduct only as its power {movie.conduction.power:.1f}, "
        "as binding sites would. D is that of the dimmer half of the cell.",
    )
