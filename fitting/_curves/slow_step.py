"""What a droplet's D and permeability say together: which step limits its recovery."""

import math
from collections.abc import Mapping
from dataclasses import replace

from .._models.in_droplet import PERMEABILITY, InDroplet
from .._models.kinetic_model import KineticModel
from .._results.estimates import limit_alone
from .._results.fit import Fit
from .._results.parts import Estimate


def with_slow_step(fit: Fit, model: KineticModel, own_time: float | None = None) -> Fit:
    """The fit, with a droplet's Biot number, and no value where it has only a limit.

    `own_time` is the recovery time of the droplet alone, if this fit is a joint one.
    """
    if not (isinstance(model, InDroplet) and model.diffusivity and fit._has_recovered):
        return fit
    radius = fit.settings["cell_radius"]
    names = (model.diffusivity, PERMEABILITY.name)
    D, permeability = (fit.parameters[name] for name in names)
    correlation = fit.correlations.get(names[0], {}).get(names[1], 0.0)
    time = recovery_time({name: e.value for name, e in fit.parameters.items()}, model, radius)
    times = {"recovery_time": time}
    if own_time is not None:
        times = {"recovery_time": own_time, "joint_recovery_time": time}
    return replace(
        fit,
        parameters={n: limit_alone(e) if n in names else e for n, e in fit.parameters.items()},
        derived={
            "biot_number": limit_alone(_biot_number(D, permeability, radius, correlation)),
            **fit.derived,
        },
        measured=fit.measured | times,
        # The formula knows nothing of the surface.
        half_time=replace(fit.half_time, D=math.nan),
    )


def recovery_time(values: Mapping[str, float], model: KineticModel, radius: float | None) -> float:
    """The mean time in which free molecules refill the whole droplet: to mix, and to exchange."""
    if not (isinstance(model, InDroplet) and model.diffusivity and radius):
        return math.nan
    return radius**2 / (15 * values[model.diffusivity]) + radius / (3 * values[PERMEABILITY.name])


def _biot_number(
    D: Estimate, permeability: Estimate, radius: float, correlation: float
) -> Estimate:
    """κR/D. Each end joins the two ends that set it, as errors with this `correlation` would."""
    value = permeability.value * radius / D.value
    if D.is_open or permeability.is_open:
        correlation = -1  # The curvature says nothing there, so take the worst case.

    def joined(first: float, second: float) -> float:
        if math.isinf(first + second):
            return math.inf
        return math.sqrt(max(first**2 + second**2 - 2 * correlation * first * second, 0))

    def reach(e: Estimate, end: float) -> float:
        return abs(math.log(end / e.value)) if 0 < end < math.inf else math.inf

    down = joined(reach(permeability, permeability.low), reach(D, D.high))
    up = joined(reach(permeability, permeability.high), reach(D, D.low))
    return Estimate(
        value,
        value * math.exp(-down) if down < math.inf else -math.inf,
        value * math.exp(up),
        standard_error=value * joined(*(e.standard_error / e.value for e in (permeability, D))),
        fixed=D.fixed and permeability.fixed,
    )
