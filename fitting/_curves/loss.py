"""The half time of a FLIP curve, whose signal is lost under a bleach that goes on."""

import math
from dataclasses import replace

import numpy as np

from .._judge.doubts import doubts_about
from .._measure.draws import KnownLevels
from .._measure.measure import FEWEST_FRAMES, Conditions, measure
from .._results import build, catalogue
from .._results.fit import Fit
from .._results.parts import Curve, Estimate, HalfTime
from .._settings import Settings, name_of
from .batch import Batch
from .curve_result import failed_curve


def measured_loss(batch: Batch, row: int, settings: Settings) -> Fit:
    """Measure a loss as the decay of an activated spot: from its first frame towards 0."""
    after = slice(batch.before, None)
    signal = batch.signals[row]
    times = batch.times[after]
    unknown = np.full(len(batch.times), np.nan)
    if len(times) < FEWEST_FRAMES:
        cause = catalogue.TOO_FEW_POINTS(count=len(times), needed=FEWEST_FRAMES)
        return failed_curve(cause, settings, None, batch, row)
    weights = None if batch.weights is None else batch.weights[after]
    curve = Curve(times, signal[after], unknown[after], unknown[after], weights)
    fading = settings.fading if isinstance(settings.fading, float) else 0.0
    towards_dark = KnownLevels(baseline=0.0, is_activation=True)
    found = measure(curve, Conditions(towards_dark, settings.delay, fading, at=settings.at))
    figures = found.measurement
    if not figures.mobile_fraction.low > 0 and not figures.regained.low > 0:
        return failed_curve(catalogue.NO_LOSS(), settings, None, batch, row)

    smooth = np.append(np.ones(batch.before), figures.smooth)
    band = np.append(np.zeros(batch.before), found.band)
    parameters = {"mobile_fraction": figures.mobile_fraction}
    warnings = doubts_about(found, parameters, settings, times[-1])
    if settings.radius is not None or any(model._is_spatial for model in settings._models):
        warnings.append(catalogue.LOSS_WITHOUT_D())
    return build.measured(
        name_of(settings.model),
        parameters,
        warnings=tuple(warnings),
        half_time=HalfTime(),
        derived={"t_half": figures.t_half, "regained": figures.regained},
        measured={"noise": math.sqrt(found.noise.variance), "recovered": figures.complete},
        settings=settings._record(),
        curve=Curve(batch.times, signal, smooth, band, batch.weights),
        measurement=replace(figures, smooth=smooth, depth=Estimate(), is_quoted=True),
    )
