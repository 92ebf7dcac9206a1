"""What the measurement of a table's curve must know of its experiment."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._measure.draws import KnownLevels
from .._measure.measure import Conditions, MeasuredCurve
from .._models.bleach_profiles import mix
from .._settings import HALVES, Settings
from .batch import Batch
from .experiment import table_of


def conditions_of(
    batch: Batch, row: int, settings: Settings, values: Mapping[str, float]
) -> Conditions:
    """A model's `values` give only the first guess at any fading, and an Axelrod's dose."""
    limits = KnownLevels(
        baseline=batch.baselines[row],
        refill=_refill(settings, values.get("depth", 1.0)),
        is_activation=settings.photoactivation,
    )
    fits_fading = settings.fading == "fit" and "fading" not in settings.fix
    return Conditions(limits, settings.delay, values.get("fading", 0.0), fits_fading, settings.at)


def _refill(settings: Settings, depth: float) -> float:
    """The share of the bleach that can come back.

    In a closed cell the bleach ends up spread over all of it, however it gets there.
    """
    if settings.cell_radius is None or settings.whole_cell or settings.geometry == "droplet":
        return 1.0
    response = table_of(settings)
    amounts = np.asarray(mix(np.array(depth or 1.0), len(response.start)))  # type: ignore[arg-type]
    return float(1 - (amounts @ response.cell_mean) / (amounts @ response.start))


def with_unknown_exchange(measured: MeasuredCurve, settings: Settings) -> MeasuredCurve:
    """A part of a droplet may stay dim because its molecules are immobile, or because the droplet
    is sealed. Its curve alone allows both, so the mobile fraction's interval holds both."""
    is_whole = settings._fills_droplet and settings.profile not in HALVES
    if settings.geometry != "droplet" or settings.whole_cell or is_whole:
        return measured
    response = table_of(settings)
    refill_if_sealed = float(1 - response.cell_mean[0] / response.start[0])
    mobile = measured.measurement.mobile_fraction
    if_sealed = min(mobile.high / refill_if_sealed, 1.0) if refill_if_sealed > 0 else 1.0
    mobile = replace(mobile, high=max(mobile.high, if_sealed))
    return measured._replace(measurement=replace(measured.measurement, mobile_fraction=mobile))


def has_plain_depth(settings: Settings) -> bool:
    """Whether the model's depth is the region's: not the centre's, nor one over the whole cell."""
    return settings.profile == "disc" and not (settings.whole_cell and settings.cell_radius)
