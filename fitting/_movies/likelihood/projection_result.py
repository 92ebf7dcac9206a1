"""From the solution for one compartment to its result."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ..._curves.combinations import with_combinations
from ..._curves.half_time import half_time_diffusivity, half_times
from ..._judge.doubts import COMPLETE, implausible
from ..._models.kinetic_model import KineticModel
from ..._optimise.noise import PLAUSIBLE
from ..._optimise.solve import Solution
from ..._optimise.space import Space
from ..._results import build, catalogue
from ..._results.estimates import estimates_of, parameter_warnings
from ..._results.fit import Fit
from ..._results.parts import Curve, Estimate, HalfTime, ModeRates, Notice
from ..movie_settings import movie_units
from .clusters import MATTERS
from .fit_view import FitView
from .mode_likelihood import ModeData, evaluated
from .own_rates import own_rates
from .projection import Projection
from .region_half_time import fitted_half_time
from .rough_fit import rough_fit
from .spot_shape import spot_shape
from .timing import timing_warnings


def failed_projection(
    projection: Projection, model: KineticModel, cause: Notice, **seen: Any
) -> Fit:
    return build.failed(
        cause, model.name, movie_units(model), settings=projection.settings._record(), **seen
    )


def described(
    projection: Projection,
    curve: Curve,
    model: KineticModel,
    space: Space,
    solution: Solution,
    data: ModeData,
    cause: Notice | None,
    is_misfit: bool,
    shared: tuple[str, ...] = (),
) -> Fit:
    settings = projection.settings
    values = space.decode(solution.best.x)
    fit = evaluated(model, values, data)
    mobile = values["mobile_fraction"]
    view = projection.view(data, fit)
    curve = view.laid_on(curve)
    recovered = view.recovered(mobile)
    rates = own_rates(data, fit, mobile, solution.noise.variance)
    pictured: dict[str, Any] = {
        "curve": curve,
        "rings": view.rings,
        "modes": ModeRates(**rates, fitted_pictures=view.fitted_pictures),
    }
    if cause:
        return failed_projection(projection, model, cause, **pictured)

    found = projection.cause(solution.noise.inflation) if model._is_plain else None
    doubts = [projection.doubt, _by_light_doubts(projection)]
    if found:
        doubts.append(found.factors)
    parameters = estimates_of(space, solution, movie_units(model))
    for p in model.parameters:
        if p._length_power == 2:
            estimate = parameters[p.name]
            bounds = settings.bounds.get(p.name)
            for factors in doubts:
                estimate = _stretched(estimate, *factors, bounds)
            widest = _stretched(
                estimate, 1 / projection.shared_doubt, projection.shared_doubt, bounds
            )
            parameters[p.name] = replace(widest, standard_error=estimate.standard_error)
    warnings = ([found.warning] if found else []) + timing_warnings(recovered)
    wanders = np.any(np.tril(data.whitener, -1))
    if wanders and solution.errors[0] > MATTERS:
        warnings.append(catalogue.SHIFTING_TEXTURE())
    elif is_misfit and not found:
        warnings.append(catalogue.MODES_DISAGREE())
    if not projection.has_pre_bleach_image:
        parameters["mobile_fraction"] = Estimate()
        warnings.append(catalogue.NO_PRE_BLEACH_IMAGE())
    is_displaced = settings._quotes_measurement and not shared
    quoted = {name: parameters[name] for name in model._units} if is_displaced else parameters
    warnings += parameter_warnings(space, quoted) + implausible(parameters, settings)

    measured = _measured(projection, view, curve, recovered[-1]) | {
        n: v for n, v in values.items() if n not in parameters
    }
    derived = {"t_half": fitted_half_time(projection, model, space, solution, data, view)}
    result = build.fitted(
        model.name,
        space,
        solution,
        parameters,
        warnings,
        description=model.description,
        half_time=_half_time(curve, measured),
        derived=derived,
        measured=measured,
        settings=projection.settings._record(),
        shared=shared,
        **pictured,
    )
    return with_combinations(
        result, model, space, solution, 2 * projection.spread**2, data.elapsed[1:]
    )


def _by_light_doubts(projection: Projection) -> tuple[float, float]:
    """The factors by which the errors of a correction could move D, at 95%."""
    plain = projection.plain
    variance = 0.0
    for doubt in projection.light_doubts:
        unbleached = plain.data.observed[0]
        scales = np.append(1, 1 + doubt[1 - len(plain.data.observed) :])[:, None]
        data = plain.data._replace(
            observed=unbleached + (plain.data.observed - unbleached) * scales
        )
        moved = rough_fit(plain.model, plain.values, data, projection.edge)
        variance += math.log(moved.values["D"] / plain.values["D"]) ** 2
    factor = math.exp(math.sqrt(PLAUSIBLE * variance))
    return 1 / factor, factor


def _stretched(e: Estimate, down: float, up: float, bounds: Any) -> Estimate:
    """The estimate with a further doubt by these factors, added in quadrature of the logs."""
    if e.fixed or e.value <= 0:
        return e
    least, most = (
        default if end is None else end
        for end, default in zip(bounds or (None, None), (0, math.inf), strict=True)
    )
    low = e.low
    high = e.high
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


def _half_time(curve: Curve, measured: dict[str, float]) -> HalfTime:
    after = curve.times >= 0
    t_half = float(half_times(curve.times[after], curve.observed[None, after])[0]) or math.nan
    width = measured["effective_radius"] if math.isfinite(measured["effective_radius"]) else None
    formula = half_time_diffusivity(t_half, measured["radius"], width)
    return HalfTime(t_half, formula, measured["recovered"] < COMPLETE)


def _measured(
    projection: Projection, view: FitView, curve: Curve, recovered: float
) -> dict[str, float]:
    rings = view.rings
    first = int(curve.times.searchsorted(0))
    width, K = spot_shape(rings.radii, rings.observed[0], view.ring_weights, projection.settings)
    if width > rings.radii[-1]:  # No Gaussian within the cell describes this pattern.
        width = K = math.nan
    return {
        "radius": projection.settings.radius or math.nan,
        "effective_radius": width,
        "K": K,
        "bleach_depth": float(abs(curve.observed[first] - projection.plain.data.unbleached)),
        "noise": float(np.std(curve.residuals[first:])),
        "recovered": float(recovered),
        **projection.measured,
    }
