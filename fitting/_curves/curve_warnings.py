"""The warnings of a curve that recovers. Each concerns a number that its result quotes."""

import math
from collections.abc import Mapping

from .._measure.measure import MeasuredCurve
from .._measure.regained import is_recorded
from .._optimise.space import Space
from .._results import catalogue
from .._results.estimates import is_above_one, is_lost_in_noise, is_vague, parameter_warnings
from .._results.parts import Estimate, Measurement, Notice
from . import diagnose
from .quoting import Standing, advice_on_model, disagreement
from .starts import COMPLETE, TOO_FAST
from .steady_pattern import pattern_warnings

# A curve that strays from every rising shape by this share of its rise, as an rms, is no
# recovery with slow noise on it. The widened intervals hold for less.
_MOST_WANDER = 0.1


def model_warnings(
    case: diagnose.Case,
    space: Space,
    by_model: Mapping[str, Estimate],
    measurement: Measurement,
    standing: Standing,
    model: str,
) -> list[Notice]:
    """Of the model's figures, where any of them is quoted."""
    settings, warnings = case.settings, []
    if diagnose.suggests_exchange(case):
        warnings.append(catalogue.EXCHANGE_FITS_BETTER())
    if settings._varying:
        warnings += pattern_warnings(
            settings._varying, space.decode(case.solution.best.x), settings
        )
    warnings += disagreement(by_model, measurement, standing, settings, model)
    # Slow noise that no shape follows either has widened the intervals, and needs no warning.
    if standing.misses or (diagnose.is_misfit(case) and case.solution.noise.inflation == 1):
        names = "D" if settings._quotes_measurement else "its parameters"
        advice = advice_on_model(settings)
        warnings.append(catalogue.STRUCTURED_RESIDUALS(model=model, names=names, advice=advice))
    displaced = ("mobile_fraction",) if settings._quotes_measurement else ()
    own = {name: e for name, e in by_model.items() if name not in displaced}
    warnings += parameter_warnings(space, own)
    return warnings + diagnose.implausible(by_model, settings, settings.profile == "axelrod")


def measured_warnings(measured: MeasuredCurve) -> list[Notice]:
    """Of the measured figures, where they are quoted."""
    if measured.wander > _MOST_WANDER:
        return [catalogue.UNEVEN_RECOVERY(share=measured.wander)]
    t_half, mobile = measured.measurement.t_half, measured.measurement.mobile_fraction
    names = []
    if not t_half.is_open and is_vague(t_half):
        names.append("t½")
    if not (mobile.is_open or is_above_one(mobile)) and is_lost_in_noise(mobile):
        names.append("the mobile fraction")
    return [catalogue.TOO_NOISY(names=" or ".join(names))] if names else []


def timing_warnings(pace: diagnose.Pace, t_half: Estimate) -> list[Notice]:
    """Whether the frames span the recovery."""
    warnings = []
    if math.isinf(t_half.high):
        warnings.append(catalogue.NO_PLATEAU())
    elif pace.at_last_frame < COMPLETE:
        warnings.append(catalogue.INCOMPLETE_RECOVERY(share=pace.at_last_frame))
    if pace.at_second_frame > TOO_FAST:
        warnings.append(catalogue.FAST_RECOVERY(share=pace.at_second_frame))
    return warnings


def late_time_warnings(measurement: Measurement, last_time: float) -> list[Notice]:
    if is_recorded(measurement.at, last_time):
        return []
    return [catalogue.ENDS_BEFORE_AT(end=last_time, at=measurement.at)]
