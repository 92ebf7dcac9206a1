"""What limits a half time, a mobile fraction or a depth, whichever way it was found."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .._measure.measure import MeasuredCurve
from .._measure.regained import is_recorded
from .._results import catalogue
from .._results.estimates import is_above_one, is_lost_in_noise, is_unknown, is_vague
from .._results.parts import Estimate, Measurement, Notice
from .._settings import CommonSettings

# A recovery counts as complete if the recording holds this share of it.
COMPLETE = 0.8
# It is too fast for the frames if this share is over by the second one.
TOO_FAST = 2 / 3
# A curve that strays from every rising shape by this share of its rise, as an rms, is no
# recovery with slow noise on it. The widened intervals hold for less.
_MOST_WANDER = 0.1
# Small errors of normalisation push a true value of 1 this far, and are no cause for alarm.
_DEPTH_ABOVE_ONE = 1.1
# A curve that does not recover is a result if the data keep its mobile fraction below this.
MOSTLY_IMMOBILE = 0.5


class Pace(NamedTuple):
    """The share of a recovery that is over."""

    at_second_frame: float
    at_last_frame: float


def pace_of(measured: MeasuredCurve) -> Pace:
    return Pace(measured.early, measured.measurement.complete)


def is_unfinished(pace: Pace, t_half: Estimate) -> bool:
    return math.isinf(t_half.high) or pace.at_last_frame < COMPLETE


def doubts_about(
    measured: MeasuredCurve,
    levels: Mapping[str, Estimate],
    settings: CommonSettings,
    last_time: float,
) -> list[Notice]:
    """The warnings of a result that quotes the measured t½ and these `levels`."""
    t_half = measured.measurement.t_half
    return [
        *(timing_warnings(pace_of(measured), t_half) if not is_unknown(t_half) else ()),
        *late_time_warnings(measured.measurement, last_time),
        *_noise_warnings(measured),
        *_impossible_levels(levels, is_depth_a_share=not settings.photoactivation),
    ]


def _noise_warnings(measured: MeasuredCurve) -> list[Notice]:
    """A slight recovery is expected to wander, and to have no t½. Its mobile fraction stands."""
    t_half = measured.measurement.t_half
    mobile = measured.measurement.mobile_fraction
    is_slight = 0 < mobile.high < MOSTLY_IMMOBILE
    if measured.wander * (abs(mobile.value) if is_slight else 1) > _MOST_WANDER:
        return [catalogue.UNEVEN_RECOVERY(share=measured.wander)]
    names = []
    if not (is_slight or t_half.is_open) and is_vague(t_half):
        names.append("t½")
    if not (mobile.is_open or is_above_one(mobile)) and is_lost_in_noise(mobile):
        names.append("the mobile fraction")
    return [catalogue.TOO_NOISY(names=" or ".join(names))] if names else []


def timing_warnings(pace: Pace, t_half: Estimate) -> list[Notice]:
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


def implausible(
    parameters: Mapping[str, Estimate], settings: CommonSettings, is_axelrod: bool = False
) -> list[Notice]:
    """A model's levels that no sample can have, and a scheme that no membrane obeys."""
    is_depth_a_share = not (is_axelrod or settings.photoactivation)
    warnings = _impossible_levels(parameters, is_depth_a_share)
    if settings.scheme == "fdm" and settings.geometry != "line":
        warnings.append(catalogue.NO_FLUX_ACROSS())
    return warnings


def _impossible_levels(levels: Mapping[str, Estimate], is_depth_a_share: bool) -> list[Notice]:
    warnings = []
    if is_above_one(levels["mobile_fraction"]):
        warnings.append(catalogue.MOBILE_FRACTION_ABOVE_ONE())
    depth = levels.get("depth", Estimate())
    if is_depth_a_share and depth.value > _DEPTH_ABOVE_ONE and depth.low > 1:
        warnings.append(catalogue.DEPTH_ABOVE_ONE())
    return warnings
