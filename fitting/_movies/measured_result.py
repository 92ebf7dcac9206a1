"""What a region's curve says with no model, as a result."""

import math
from dataclasses import replace

import numpy as np

from .._curves.experiment import settings_for_fit
from .._curves.half_time import half_times
from .._curves.recoveries import checked_recovery, fit_recoveries, notes_on
from .._judge.doubts import MOSTLY_IMMOBILE, doubts_about, late_time_warnings
from .._measure.measure import FEWEST_FRAMES, Conditions, MeasuredCurve, measure
from .._measure.regained import end_of, regained_at
from .._optimise.noise import PLAUSIBLE
from .._results import build, catalogue
from .._results.estimates import holding
from .._results.fit import Fit
from .._results.parts import Estimate, HalfTime, Measurement, Notice
from .._settings import name_of
from .movie_recovery import MovieRecovery

# A curve that shows this mobile fraction at least has recovered, even if its end is back down.
_CLEARLY_MOBILE = 0.1


def measured_region(recovery: MovieRecovery) -> MeasuredCurve | None:
    """The measurement of the region's curve, or None if there are too few frames."""
    settings = recovery.settings
    if np.count_nonzero(recovery.curve.times >= 0) < FEWEST_FRAMES:
        return None
    conditions = Conditions(recovery.levels, settings.delay, at=settings.at)
    measured = measure(recovery.curve, conditions)
    figures = _with_fading_error(measured.measurement, recovery, conditions)
    if recovery.mixing is not None:
        levelling = conditions._replace(limits=recovery.levels._replace(refill=1.0))
        mobile = measure(recovery.mixing, levelling).measurement.mobile_fraction
        figures = replace(figures, mobile_fraction=mobile)
    return measured._replace(measurement=figures)


def measurement_of(recovery: MovieRecovery) -> Measurement | None:
    """What a result with no model would quote."""
    if recovery.course != "recovery":
        return loss_or_recruitment(recovery).measurement
    measured = measured_region(recovery)
    return measured and _quoted(recovery, measured)


def is_level(recovery: MovieRecovery, measured: MeasuredCurve) -> bool:
    """Whether nothing is seen to come back."""
    at_end = _regained_at_end(recovery, measured.measurement)
    has_risen = measured.measurement.mobile_fraction.low > _CLEARLY_MOBILE
    return at_end.low <= 0 and at_end.high < MOSTLY_IMMOBILE and not has_risen


def _regained_at_end(recovery: MovieRecovery, figures: Measurement) -> Estimate:
    return regained_at(end_of(recovery.curve.times), recovery.curve, figures.smooth, figures.levels)


def _quoted(recovery: MovieRecovery, measured: MeasuredCurve) -> Measurement:
    """A level curve has no half time, and only a limit on its mobile fraction."""
    figures = replace(measured.measurement, is_quoted=True)
    if not is_level(recovery, measured):
        return figures
    at_end = _regained_at_end(recovery, figures)
    most = max(at_end.high, at_end.high - at_end.value) / recovery.levels.refill
    mobile = Estimate(max(at_end.value, 0), 0.0, most, standard_error=at_end.standard_error)
    return replace(figures, t_half=Estimate(unit="s"), mobile_fraction=mobile, complete=math.nan)


def _with_fading_error(
    figures: Measurement, recovery: MovieRecovery, conditions: Conditions
) -> Measurement:
    """A fading that was extrapolated moves the late levels by its error, and t½ with them."""
    if not recovery.fading_error:
        return figures
    levels = replace(figures.levels, fading_error=recovery.fading_error)
    regained = regained_at(figures.at, recovery.curve, figures.smooth, levels)
    mobile = figures.mobile_fraction
    more = max(regained.high - figures.regained.high, 0)
    mobile = replace(mobile, low=mobile.low - more, high=mobile.high + more) if more > 0 else mobile
    t_half = figures.t_half
    for sign in (-1, 1):
        fading = sign * math.sqrt(PLAUSIBLE) * recovery.fading_error
        other = measure(recovery.curve, conditions._replace(fading=fading)).measurement.t_half
        if not other.is_open:  # Or that fading would leave no recovery to time.
            t_half = holding(t_half, Estimate(low=other.value, high=other.value))
    return replace(figures, levels=levels, regained=regained, mobile_fraction=mobile, t_half=t_half)


def without_model(
    recovery: MovieRecovery, why: Notice | None, measured: MeasuredCurve | None = None
) -> Fit:
    """The result of the measurement alone. `why` says why there is no D, unless a note does."""
    settings = recovery.settings
    curve = recovery.curve
    measured = measured or measured_region(recovery)
    if measured is None:
        count = np.count_nonzero(curve.times >= 0)
        cause = catalogue.TOO_FEW_POINTS(count=count, needed=FEWEST_FRAMES)
        units = {"D": "µm²/s", "mobile_fraction": ""}
        return build.failed(
            cause, name_of(settings.model), units, settings=settings._record(), curve=curve
        )

    is_immobile = is_level(recovery, measured)
    rate = _by_its_curve(recovery)
    if rate is not None and rate.status == "ok" and not (rate._is_measured or is_immobile):
        return rate  # The user named this model.

    figures = _quoted(recovery, measured)
    levels = {"mobile_fraction": figures.mobile_fraction, "depth": figures.depth}
    parameters = {} if settings.pixel_size is None else {"D": Estimate(unit="µm²/s")}
    if rate is not None and "k_off" in rate.parameters:
        parameters["k_off"] = rate.parameters["k_off"]

    first = int(curve.times.searchsorted(0))
    seen = {"noise": math.sqrt(measured.noise.variance)}
    warnings = [] if why is None else [why]
    if first:
        seen["bleach_depth"] = float(abs(curve.observed[first] - recovery.levels.baseline))
    else:
        warnings.append(catalogue.NO_PRE_BLEACH_IMAGE())
    t_half_read = math.nan
    if is_immobile:
        warnings.append(catalogue.IMMOBILE(most=figures.mobile_fraction.high))
        warnings += late_time_warnings(figures, curve.times[-1])
    else:
        warnings += doubts_about(measured, levels, settings, curve.times[-1])
        seen["recovered"] = figures.complete
        t_half_read = float(half_times(curve.times[first:], curve.observed[None, first:])[0])
    return build.measured(
        name_of(settings.model) if rate is None else rate.model,
        parameters | levels,
        warnings=tuple(warnings),
        half_time=HalfTime(t_half_read or math.nan),
        derived={"t_half": figures.t_half, "regained": figures.regained},
        measured=seen,
        settings=settings._record(),
        curve=replace(curve, fitted=figures.smooth, band=measured.band),
        measurement=figures,
    )


def loss_or_recruitment(recovery: MovieRecovery) -> Fit:
    """The result of a region that does not recover, as a table of its curve would give it."""
    is_loss = recovery.course == "loss"
    own = recovery.settings
    settings = settings_for_fit({"flip": is_loss, "at": own.at, "delay": own.delay})
    curve = checked_recovery(recovery.curve.times, recovery.curve.observed, None, settings)
    (fit,) = fit_recoveries([curve._replace(is_recruitment=not is_loss)])
    return replace(fit, notes=notes_on(settings, not is_loss))


def _by_its_curve(recovery: MovieRecovery) -> Fit | None:
    """The fit of a model that needs no lengths: the one that was named, or one exponential."""
    settings = recovery.settings
    options = recovery.curve_options
    if options is None:
        options = {name: getattr(settings, name) for name in ("photoactivation", "at", "delay")}
        if not any(model._is_spatial for model in settings._models):
            options |= {"model": settings.model, "fix": settings.fix, "bounds": settings.bounds}
        elif recovery.projection != catalogue.FOCUS():
            return None
    curve = recovery.curve
    (fit,) = fit_recoveries(
        [checked_recovery(curve.times, curve.observed, None, settings_for_fit(options))]
    )
    return fit
