"""Lay a movie's model on its measured curve, and pass both to the judge."""

import math
from dataclasses import replace

import numpy as np

from .._judge.quoting import figures_of, judged
from .._judge.standing import objection_to, standing_of
from .._measure.measure import MeasuredCurve
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Curve, Estimate
from .measured_result import is_level, measured_region, without_model
from .recoveries import MovieRecovery

# The model corrects its own curve for fading and haze in other ways. The difference is slow, and is
# taken out as a polynomial of this degree in the root of the time.
_SLOW_DEGREE = 3
# Up to this share of the rise, it is only that the bleach spreads into the reference. Beyond it,
# as under haze, the model's mobile fraction is not that of the region.
_SAME_VIEW = 0.03
# A model that is right follows the region to this share of its range, given pixels and blur.
_ACCURACY = 0.005
# These say why a model misses, so they are kept when it is not.
_CAUSES = {e.code for e in (catalogue.EXCHANGE, catalogue.REFILLING, catalogue.UNEVEN_DIFFUSION)}


def result_of(recovery: MovieRecovery, modelled: Fit) -> Fit:
    """A model that the user did not choose gives no D unless it reproduces the curve."""
    measured = measured_region(recovery)
    if measured is None:  # Too few frames to measure, and so to contradict it.
        return replace(modelled, derived=modelled.derived | {"regained": Estimate()})
    if modelled.status != "ok" or modelled.curve is None:
        is_still = modelled.warnings[0].code == catalogue.NO_RECOVERY.code
        reason = "finds no spreading in the movie" if is_still else "reached no best fit"
        return _instead_of(modelled, recovery, measured, f"the model {reason}")

    curve, views_differ_by = _on_the_curve(recovery.curve, modelled.curve)
    parameters = modelled.parameters | {"depth": measured.measurement.depth}
    modelled = replace(modelled, curve=curve, parameters=parameters)
    if objection := objection_to(modelled, measured, is_level(recovery, measured)):
        if recovery.settings._is_left_to_us and not modelled.shared:
            return _instead_of(modelled, recovery, measured, objection)
        misses = catalogue.MISSES_THE_REGION(reason=objection)
        modelled = replace(modelled, warnings=(*modelled.warnings, misses))
    # The model's modes hold the plateau, but not the sharp edge that can set the region's t½.
    fits_as_well = standing_of(curve, measured, _ACCURACY * np.ptp(curve.fitted)).as_well
    is_same_view = views_differ_by < _SAME_VIEW * np.ptp(curve.fitted[curve.times >= 0])
    of_best_shape = ["mobile_fraction"] if fits_as_well and is_same_view else []
    return judged(modelled, measured, recovery.settings, of_best_shape=of_best_shape)


def _on_the_curve(measured: Curve, own: Curve) -> tuple[Curve, float]:
    """The `measured` curve with the fit of the model, which has its `own` view of the region,
    and the rms by which the two views drift apart."""
    is_after = measured.times >= 0
    rows = own.times >= 0
    times = measured.times[is_after]
    own_times = own.times[rows]
    nearest = np.searchsorted((own_times[1:] + own_times[:-1]) / 2, times)
    difference = measured.observed[is_after] - own.observed[rows][nearest]
    roots = np.sqrt(times - times[0])
    slow = np.polynomial.Polynomial.fit(roots, difference, _SLOW_DEGREE)(roots)
    after = np.interp(times, own_times, own.fitted[rows]) + slow
    before = np.full(len(is_after) - len(after), own.fitted[0])
    return replace(measured, fitted=np.append(before, after)), float(slow.std())


def _instead_of(
    modelled: Fit, recovery: MovieRecovery, measured: MeasuredCurve, reason: str
) -> Fit:
    """The measurement, with the pictures of the model that failed and any cause that was found."""
    why = None if is_level(recovery, measured) else catalogue.WITHOUT_D(reason=reason)
    result = without_model(recovery, why, measured)
    causes = tuple(w for w in modelled.warnings if w.code in _CAUSES)
    # Every movie of a batch has the same keys.
    unknown = {name: Estimate(unit=e.unit) for name, e in modelled.parameters.items()}
    return replace(
        result,
        parameters=unknown | result.parameters,
        derived=dict.fromkeys(modelled.derived, Estimate()) | result.derived,
        measured=dict.fromkeys(modelled.measured, math.nan) | result.measured,
        by_model=figures_of(modelled),
        warnings=result.warnings + causes,
        rings=modelled.rings,
        modes=modelled.modes,
    )
