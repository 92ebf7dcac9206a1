"""The half time and the height of a region that gathers molecules, as laser damage does."""

import math
from dataclasses import replace

import numpy as np

from .._judge.doubts import pace_of, timing_warnings
from .._measure.draws import KnownLevels
from .._measure.measure import FEWEST_FRAMES, Conditions, measure
from .._results import build, catalogue
from .._results.fit import Fit
from .._results.parts import Curve, Estimate
from .._settings import Settings, name_of
from .batch import Batch
from .curve_result import failed_curve

NOTE = (
    "Recruitment: the region ends far above its level before the pulse, so it has no mobile "
    "fraction and no D. t½ is that of the rise, and the height is its plateau as a multiple of "
    "that level. If you expected a recovery, check the reference and the focus."
)


def measured_recruitment(batch: Batch, row: int, settings: Settings) -> Fit:
    times = batch.times[batch.before :]
    if len(times) < FEWEST_FRAMES:
        cause = catalogue.TOO_FEW_POINTS(count=len(times), needed=FEWEST_FRAMES)
        return failed_curve(cause, settings, None, batch, row)
    signal = batch.signals[row]
    after = signal[batch.before :]
    weights = None if batch.weights is None else batch.weights[batch.before :]
    curve = Curve(times, after, np.full(len(times), np.nan), np.zeros(len(times)), weights)
    # As a recovery seldom passes its baseline, this passes its peak only where the data insist.
    far_level = float(after.max())
    fading = settings.fading if isinstance(settings.fading, float) else 0.0
    found = measure(curve, Conditions(KnownLevels(far_level), settings.delay, fading))
    figures = found.measurement

    start = figures.levels.start
    share = figures.mobile_fraction
    plateaus = (start + own * (far_level - start) for own in (share.value, share.low, share.high))
    value, low, high = plateaus
    # The level that it is a multiple of has an error too.
    of_level = 2 * value * figures.levels.noise / math.sqrt(batch.before)
    height = Estimate(
        value, value - math.hypot(value - low, of_level), value + math.hypot(high - value, of_level)
    )
    smooth = np.append(np.ones(batch.before), figures.smooth)
    band = np.append(np.zeros(batch.before), found.band)
    unknown = Estimate()
    figures = replace(figures, mobile_fraction=unknown, depth=unknown, regained=unknown)
    return build.measured(
        name_of(settings.model),
        {"height": height},
        warnings=tuple(timing_warnings(pace_of(found), figures.t_half)),
        derived={"t_half": figures.t_half},
        measured={"noise": math.sqrt(found.noise.variance), "recovered": figures.complete},
        settings=settings._record(),
        curve=Curve(batch.times, signal, smooth, band, batch.weights),
        measurement=replace(figures, smooth=smooth, is_quoted=True),
    )
