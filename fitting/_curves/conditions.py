"""What the measurement of a table's curve must know of its experiment."""

from collections.abc import Mapping

import numpy as np

from .._measure.draws import KnownLevels
from .._measure.measure import Conditions
from .._models.bleach_profiles import mix
from .._settings import Settings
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
    """In a closed cell the bleach ends up spread over all of it, however it gets there."""
    if settings.cell_radius is None or settings.whole_cell or settings.geometry == "droplet":
        return 1.0
    response = table_of(settings)
    amounts = np.asarray(mix(np.array(depth or 1.0), len(response.start)))  # type: ignore[arg-type]
    return float(1 - (amounts @ response.cell_mean) / (amounts @ response.start))


def has_plain_depth(settings: Settings) -> bool:
    """Whether the model's depth is the region's: not the centre's, nor one over the whole cell."""
    return settings.profile == "disc" and not (settings.whole_cell and settings.cell_radius)
