"""Pass a movie's model and its measurement to the judge, unless the model misses the curve."""

import math
from dataclasses import replace

import numpy as np

from .._judge.quoting import figures_of, judged
from .._judge.standing import objection_to, standing_of
from .._measure.measure import MeasuredCurve
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Estimate
from .measured_result import is_level, measured_region, without_model
from .movie_recovery import MovieRecovery
from .scene.threads import Thread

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

    curve = modelled.curve
    parameters = modelled.parameters | {"depth": measured.measurement.depth}
    modelled = replace(modelled, parameters=parameters)
    if objection := objection_to(modelled, measured, is_level(recovery, measured)):
        if recovery.settings._is_left_to_us and not modelled.shared:
            return _instead_of(modelled, recovery, measured, objection)
        misses = catalogue.MISSES_THE_REGION(reason=objection)
        modelled = replace(modelled, warnings=(*modelled.warnings, misses))
    # The model's modes hold the plateau, but not the sharp edge that can set the region's t½.
    fits_as_well = standing_of(curve, measured, _ACCURACY * np.ptp(curve.fitted)).as_well
    # A thread's model takes out haze that the region keeps, and may then give another figure.
    own = modelled.parameters["mobile_fraction"]
    seen = measured.measurement.mobile_fraction
    do_agree = own.low <= seen.high and seen.low <= own.high
    is_same_figure = do_agree or not isinstance(recovery.body, Thread)
    of_best_shape = ["mobile_fraction"] if fits_as_well and is_same_figure else []
    return judged(modelled, measured, recovery.settings, of_best_shape=of_best_shape)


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
