"""What a region's curve says with no model, as a result."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._curves.experiment import settings_for_fit
from .._curves.half_time import half_times
from .._curves.recoveries import checked_recovery, fit_recoveries
from .._judge.doubts import (
    MOSTLY_IMMOBILE,
    Pace,
    implausible,
    late_time_warnings,
    measured_warnings,
    timing_warnings,
)
from .._measure.measure import FEWEST_FRAMES, Conditions, MeasuredCurve, measure
from .._measure.regained import end_of, regained_at
from .._results import build, catalogue
from .._results.estimates import is_unknown
from .._results.fit import Fit
from .._results.parts import Estimate, HalfTime, Measurement, Notice
from .._settings import name_of
from .samples import Sample

# A curve that shows this mobile fraction at least has recovered, even if its end is back down.
_CLEARLY_MOBILE = 0.1


class Finding(NamedTuple):
    """A curve's measurement in `detail`, the `figures` to quote, their `warnings`, and the
    `rise` of the smooth curve."""

    detail: MeasuredCurve
    figures: Measurement
    warnings: list[Notice]
    rise: float

    @property
    def is_immobile(self) -> bool:
        return is_unknown(self.figures.t_half) and math.isnan(self.figures.complete)


def finding_of(sample: Sample) -> Finding | None:
    """None if there are too few frames."""
    curve, settings = sample.curve, sample.settings
    if np.count_nonzero(curve.times >= 0) < FEWEST_FRAMES:
        return None
    detail = measure(curve, Conditions(sample.levels, settings.delay, at=settings.at))
    figures = _with_fading_error(replace(detail.measurement, is_quoted=True), sample)
    warnings = late_time_warnings(figures, curve.times[-1])
    rise = float(np.ptp(figures.smooth[curve.times >= 0]))
    at_end = regained_at(end_of(curve.times), curve, figures.smooth, figures.levels)
    is_level = at_end.low <= 0 and at_end.high < MOSTLY_IMMOBILE
    if is_level and not figures.mobile_fraction.low > _CLEARLY_MOBILE:
        most = max(at_end.high, at_end.high - at_end.value) / sample.levels.refill
        mobile = Estimate(max(at_end.value, 0), 0.0, most, standard_error=at_end.standard_error)
        figures = replace(
            figures, t_half=Estimate(unit="s"), mobile_fraction=mobile, complete=math.nan
        )
        return Finding(detail, figures, [catalogue.IMMOBILE(most=most), *warnings], rise)
    warnings += timing_warnings(Pace(detail.early, figures.complete), figures.t_half)
    warnings += measured_warnings(detail)
    levels = {"mobile_fraction": figures.mobile_fraction, "depth": figures.depth}
    warnings += implausible(levels, replace(settings, scheme="ufdm"))
    return Finding(detail, figures, warnings, rise)


def _with_fading_error(figures: Measurement, sample: Sample) -> Measurement:
    """A fading that was extrapolated moves the late levels by its error."""
    if not sample.fading_error:
        return figures
    levels = replace(figures.levels, fading_error=sample.fading_error)
    regained = regained_at(figures.at, sample.curve, figures.smooth, levels)
    mobile = figures.mobile_fraction
    more = max(regained.high - figures.regained.high, 0)
    mobile = replace(mobile, low=mobile.low - more, high=mobile.high + more) if more > 0 else mobile
    return replace(figures, levels=levels, regained=regained, mobile_fraction=mobile)


def without_model(sample: Sample, why: Notice | None, finding: Finding | None = None) -> Fit:
    """`why` says why there is no D, unless a note does."""
    settings, curve = sample.settings, sample.curve
    reasons = [] if why is None else [why]
    finding = finding or finding_of(sample)
    if finding is None:
        count = np.count_nonzero(curve.times >= 0)
        cause = catalogue.TOO_FEW_POINTS(count=count, needed=FEWEST_FRAMES)
        units = {"D": "µm²/s", "mobile_fraction": ""}
        return build.failed(
            cause, name_of(settings.model), units, settings=settings._record(), curve=curve
        )

    figures, first = finding.figures, int(curve.times.searchsorted(0))
    rate = _by_its_curve(sample)
    if (
        rate is not None
        and rate.status == "ok"
        and not rate._is_measured
        and not finding.is_immobile
    ):
        return rate  # The user named this model.
    parameters = {"mobile_fraction": figures.mobile_fraction, "depth": figures.depth}
    if rate is not None and "k_off" in rate.parameters:
        parameters = {"k_off": rate.parameters["k_off"], **parameters}
    if settings.pixel_size is not None:
        parameters = {"D": Estimate(unit="µm²/s"), **parameters}
    measured = {"noise": math.sqrt(finding.detail.noise.variance)}
    if not finding.is_immobile:
        measured["recovered"] = figures.complete
    if first:
        measured["bleach_depth"] = float(abs(curve.observed[first] - sample.levels.baseline))
    else:
        reasons.append(catalogue.NO_PRE_BLEACH_IMAGE())
    t_half = float(half_times(curve.times[first:], curve.observed[None, first:])[0]) or math.nan
    return build.measured(
        name_of(settings.model) if rate is None else rate.model,
        parameters,
        warnings=(*reasons, *finding.warnings),
        half_time=HalfTime(math.nan if finding.is_immobile else t_half),
        derived={"t_half": figures.t_half, "regained": figures.regained},
        measured=measured,
        settings=settings._record(),
        curve=replace(curve, fitted=figures.smooth, band=finding.detail.band),
        measurement=figures,
    )


def _by_its_curve(sample: Sample) -> Fit | None:
    """The fit of a model that needs no lengths: the one that was named, or one exponential."""
    settings, options = sample.settings, sample.curve_options
    if options is None:
        options = {name: getattr(settings, name) for name in ("photoactivation", "at", "delay")}
        if not any(model._is_spatial for model in settings._models):
            options |= {"model": settings.model, "fix": settings.fix, "bounds": settings.bounds}
        elif sample.specimen != catalogue.FOCUS():
            return None
    curve = sample.curve
    (fit,) = fit_recoveries(
        [checked_recovery(curve.times, curve.observed, None, settings_for_fit(options))]
    )
    return fit
