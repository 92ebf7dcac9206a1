"""From the solution for one compartment to its result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._curves.diagnose import implausible
from ..._curves.half_time import half_time_diffusivity, half_times
from ..._models.kinetic_model import KineticModel
from ..._models.kinetics import DIFFUSION
from ..._optimise.solve import Solution
from ..._optimise.space import Space
from ..._results import build, catalogue
from ..._results.estimates import estimates_of, parameter_warnings
from ..._results.fit import Fit
from ..._results.parts import Estimate, HalfTime, ModeRates, Notice
from ..movie_settings import movie_units
from ..overview import shrink
from ..rings.scene_checks import flow_figures
from ..shape.brightness import THICKNESS
from ..shape.display import Shown, shown
from ..shape.preparation import Prepared
from . import causes
from .mode_likelihood import ModeData, evaluated
from .spot_shape import spot_shape
from .timing import timing_warnings

# A shifting texture is worth a warning if D is then uncertain by this share.
_UNSTEADY = 0.1


def failed_shape(movie: Prepared, model: KineticModel, cause: Notice, **seen: Any) -> Fit:
    return build.failed(cause, model.name, movie_units(model), settings=_record(movie), **seen)


def _region(movie: Prepared) -> tuple[np.ndarray, float]:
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


def _record(movie: Prepared) -> dict[str, Any]:
    cell = movie.cell
    area = (
        np.sum(cell.light[cell.inside] > np.median(cell.light[cell.inside]) / 2)
        * cell.pixel_size**2
    )
    cell_radius = math.sqrt(area / math.pi) if cell.is_in_view else None
    return replace(movie.settings, radius=_region(movie)[1], cell_radius=cell_radius)._record()


def described(
    movie: Prepared,
    model: KineticModel,
    space: Space,
    solution: Solution,
    data: ModeData,
    cause: Notice | None,
    is_misfit: bool,
    shared: tuple[str, ...] = (),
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
        return failed_shape(movie, model, cause, **pictured)

    found = _cause(movie, solution.noise.inflation) if model is DIFFUSION else None
    doubts = [movie.conduction.factors, found.factors] if found else [movie.conduction.factors]
    parameters = estimates_of(space, solution, movie_units(model))
    for p in model.parameters:
        if p._length_power == 2:
            for factors in doubts:
                parameters[p.name] = _stretched(
                    parameters[p.name], *factors, settings.bounds.get(p.name)
                )
    warnings = ([found.warning] if found else []) + timing_warnings(seen.recovered)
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
    width = measured["effective_radius"] if math.isfinite(measured["effective_radius"]) else None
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
        half_time=HalfTime(t_half, half_time_diffusivity(t_half, radius, width)),
        measured=measured,
        settings=_record(movie),
        shared=shared,
        notes=_brightness_notes(movie),
        **pictured,
    )


def _cause(movie: Prepared, inflation: float) -> causes.Cause | None:
    """The first cause that is found. The test for the second assumes diffusion."""
    plain = movie.plain
    if exchange := causes.exchange(movie.cell, plain, movie.edge, inflation):
        return exchange
    fit = evaluated(DIFFUSION, plain.values, plain.data)
    return causes.unevenness(movie.cell, movie.basis, movie.conduction.power, plain, fit, inflation)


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


def _measured(movie: Prepared, seen: Shown, radius: float) -> dict[str, float]:
    rings, curve, first = seen.rings, seen.curve, movie.cell.footage.before
    width, K = spot_shape(rings.radii, rings.observed[0], np.sqrt(rings.radii), movie.settings)
    if width > rings.radii[-1]:  # No Gaussian within the cell describes this pattern.
        width = K = math.nan
    return {
        "radius": radius,
        "effective_radius": width,
        "K": K,
        "bleach_depth": float(abs(curve.observed[first] - movie.plain.data.unbleached)),
        "noise": float(np.std(curve.residuals[first:])),
        "recovered": float(seen.recovered[-1]),
        **flow_figures(movie.cell.flow),
    }


def _brightness_notes(movie: Prepared) -> tuple[str, ...]:
    if not movie.cell.mesh.is_uneven:
        return ()
    if movie.conduction.power == THICKNESS:
        return ("Brightness: uneven, and taken for thickness.",)
    return (
        f"Brightness: the bright parts conduct only as its power {movie.conduction.power:.1f}, "
        "as binding sites would. D is that of the dimmer half of the cell.",
    )
