"""Hold a model's fit against the measured curve. D is given only if the model reproduces that."""

import math
from dataclasses import replace

import numpy as np

from .._bleach import frame_noise
from .._judge.doubts import late_time_warnings
from .._judge.standing import standing_of
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Curve, Estimate, Measurement
from .measured_result import Finding, finding_of, without_model
from .samples import Sample

# Beyond the noise, a model may miss the curve by an rms of this share of its rise, and of this
# share of the bleach. Even a good bilayer is missed by a hundredth.
_CLOSE_TO_RISE, _CLOSE_TO_DEPTH = 0.1, 0.05
# A mobile fraction above this is the model's way to follow a rise that it cannot explain.
_MOST_MOBILE = 1.25
# The model corrects its own curve for fading and haze in other ways. The difference is slow, and is
# taken out as a polynomial of this degree in the root of the time.
_SLOW_DEGREE = 3
# Up to this share of the rise, it is only that the bleach spreads into the reference, which the
# model knows. Beyond it, the model's t½ and mobile fraction must agree with the measured ones.
_SAME_VIEW = 0.03
# These say why a model misses, so they are kept when it is not.
_CAUSES = {e.code for e in (catalogue.EXCHANGE, catalogue.REFILLING, catalogue.UNEVEN_DIFFUSION)}
# The measurement gives these for its own figures.
_OF_THE_PACE = {catalogue.INCOMPLETE_RECOVERY.code, catalogue.FAST_RECOVERY.code}
# These leave a model's own t½ and mobile fraction in no doubt.
_HARMLESS = {*_OF_THE_PACE, catalogue.NO_PRE_BLEACH.code}


def checked(sample: Sample, fit: Fit) -> Fit:
    """The result of a sample whose model gave this `fit`."""
    finding = finding_of(sample)
    if finding is None:  # Too few frames to measure, and so to contradict it.
        return replace(fit, derived=fit.derived | {"regained": Estimate()})
    if fit.status != "ok" or fit.curve is None:
        is_still = fit.warnings[0].code == catalogue.NO_RECOVERY.code
        reason = "finds no spreading in the movie" if is_still else "reached no best fit"
        return _instead_of(fit, sample, finding, f"the model {reason}")

    curve, views_differ_by = _on_the_curve(sample.curve, fit.curve)
    is_default = sample.settings._is_left_to_us and not fit.shared
    objection = _objection(fit, curve, finding)
    if objection and is_default:
        return _instead_of(fit, sample, finding, objection)

    figures = finding.figures
    warnings = [*fit.warnings, *late_time_warnings(figures, curve.times[-1])]
    if objection:
        warnings.append(catalogue.MISSES_THE_REGION(reason=objection))
    fit = replace(
        fit,
        curve=curve,
        warnings=tuple(warnings),
        parameters=fit.parameters | {"depth": figures.depth},
        derived=fit.derived | {"regained": figures.regained},
        measurement=replace(figures, is_quoted=False),
    )
    is_alike = views_differ_by < _SAME_VIEW * finding.rise or _agrees(fit, figures)
    is_sound = is_alike and all(w.code in _HARMLESS for w in fit.warnings)
    if is_sound or not is_default or fit.settings["geometry"] == "droplet":
        return fit
    # D stands with its doubts, and the figures that need no model are the measured ones.
    own = [w for w in fit.warnings if w.code not in _OF_THE_PACE]
    return replace(
        fit,
        parameters=fit.parameters | {"mobile_fraction": figures.mobile_fraction},
        derived=fit.derived | {"t_half": figures.t_half},
        warnings=tuple(dict.fromkeys([*own, *finding.warnings])),
        measurement=figures,
    )


def _on_the_curve(measured: Curve, own: Curve) -> tuple[Curve, float]:
    """The `measured` curve with the fit of the model, which has its `own` view of the region,
    and the rms by which the two views drift apart."""
    is_after, rows = measured.times >= 0, own.times >= 0
    times, own_times = measured.times[is_after], own.times[rows]
    nearest = np.searchsorted((own_times[1:] + own_times[:-1]) / 2, times)
    difference = measured.observed[is_after] - own.observed[rows][nearest]
    roots = np.sqrt(times - times[0])
    slow = np.polynomial.Polynomial.fit(roots, difference, _SLOW_DEGREE)(roots)
    after = np.interp(times, own_times, own.fitted[rows]) + slow
    before = np.full(len(is_after) - len(after), own.fitted[0])
    return replace(measured, fitted=np.append(before, after)), float(slow.std())


def _agrees(fit: Fit, figures: Measurement) -> bool:
    pairs = [
        (fit.derived["t_half"], figures.t_half),
        (fit.parameters["mobile_fraction"], figures.mobile_fraction),
    ]
    return not any(own.low > measured.high or own.high < measured.low for own, measured in pairs)


def _objection(fit: Fit, curve: Curve, finding: Finding) -> str | None:
    """Why the model cannot be believed, in words that follow "as"."""
    if finding.is_immobile and not fit.parameters["mobile_fraction"].low > 0:
        return "nothing is seen to spread into the bleach"
    mobile = fit.parameters["mobile_fraction"]
    # A droplet's D shows in its profile, and so does not hang on a plateau that is out of reach.
    needed = mobile.low if fit.settings["geometry"] == "droplet" else mobile.value
    if not mobile.fixed and needed > _MOST_MOBILE:
        return f"the {fit.model} model follows the curve only if more comes back than was bleached"
    rise, is_after = finding.rise, curve.times >= 0
    depth = abs(curve.fitted[is_after][0] - (not fit.settings["photoactivation"]))
    residuals = curve.residuals[is_after]
    miss = math.sqrt(max(residuals @ residuals - finding.detail.least_squares, 0) / len(residuals))
    is_close = miss < min(_CLOSE_TO_RISE * rise, _CLOSE_TO_DEPTH * depth)
    # A curve that no shape fits passes for noisy, so the miss is also held against single frames.
    is_plain = miss > frame_noise(curve.observed[is_after])
    if not is_close and (is_plain or standing_of(curve, finding.detail, 0.0).misses):
        return f"the {fit.model} model misses the region's curve by {miss / rise:.0%} of its rise"
    return None


def _instead_of(fit: Fit, sample: Sample, finding: Finding, reason: str) -> Fit:
    """The measurement, with the pictures of the model that failed and any cause that was found."""
    why = None if finding.is_immobile else catalogue.WITHOUT_D(reason=reason)
    result = without_model(sample, why, finding)
    causes = tuple(w for w in fit.warnings if w.code in _CAUSES)
    # Every movie of a batch has the same keys.
    unknown = {name: Estimate(unit=e.unit) for name, e in fit.parameters.items()}
    return replace(
        result,
        parameters=unknown | result.parameters,
        derived=dict.fromkeys(fit.derived, Estimate()) | result.derived,
        measured=dict.fromkeys(fit.measured, math.nan) | result.measured,
        warnings=result.warnings + causes,
        rings=fit.rings,
        modes=fit.modes,
    )
