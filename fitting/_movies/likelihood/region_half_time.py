"""t½ of a movie's region, by the model that was fitted to all of the movie."""

import math

import numpy as np

from ..._curves.fitted_half_time import by_its_rate, by_its_slopes
from ..._models.kinetic_model import KineticModel
from ..._optimise.solve import Solution
from ..._optimise.space import Space
from ..._results.estimates import estimates_of
from ..._results.parts import Estimate
from .fit_view import FitView
from .mode_likelihood import ModeData, evaluated
from .projection import Projection
from .rough_fit import SLOPE_STEP


def fitted_half_time(
    projection: Projection,
    model: KineticModel,
    space: Space,
    solution: Solution,
    data: ModeData,
    view: FitView,
) -> Estimate:
    t_half = _crossing(view, space.decode(solution.best.x)["mobile_fraction"])
    if math.isnan(t_half):
        # Half way lies beyond the last frame, where only the slowest modes are known.
        rate = estimates_of(space, solution, model._units)[model.parameters[0].name]
        low = np.ptp(view.times) * rate.value / rate.high
        return Estimate(low=float(low) or -math.inf, unit="s")
    if model._has_one_rate:
        return by_its_rate(t_half, *estimates_of(space, solution, model._units).values())

    def moved(k: int) -> float:
        values = space.decode(solution.best.x + SLOPE_STEP * np.eye(len(space.names))[k])
        fit = evaluated(model, values, data)
        return _crossing(projection.view(data, fit), values["mobile_fraction"])

    slopes = [
        math.log(moved(k) / t_half) / SLOPE_STEP if name in model._units else 0.0
        for k, name in enumerate(space.names)
    ]
    return by_its_slopes(t_half, slopes, solution, None)


def _crossing(view: FitView, mobile: float) -> float:
    """When the region is half way. Its odds grow about evenly, so they bridge distant frames."""
    recovered = view.recovered(mobile)
    k = int(np.argmax(recovered >= 0.5))
    if not k:
        return math.nan
    shares = recovered[k - 1 : k + 1].clip(0, 1 - 1e-9)
    times = view.times
    return float(np.interp(1, shares / (1 - shares), times[k - 1 : k + 1]) - times[0])
