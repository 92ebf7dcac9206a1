"""The spot and the rest of the sample in a movie's thumbnails, and what each does in time."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._arrays import TINY
from ..._bleach import SD_PER_MAD
from .images import blob_at
from .thresholds import CLEAR

# Thumbnails are smoothed over this many pixels a side, which calms their noise.
_PATCH = 3
# This percentile of the field stands for the dark level, before that is known.
_DARKEST = 1
# The sample has at least this share of the light of the place where the bleach was seen.
_SAMPLE = 0.4
# What a pixel kept is set against this percentile, as even a large spot spares a quarter.
_SPARED = 75
# The sample has moved if this share of its light ends up where there was none of it.
_MOVED = 0.1


class Parts(NamedTuple):
    """The `light` of each frame above the `dark` level, and masks on it.

    If the sample dimmed evenly, the `spot` is all that was seen to, and `is_local` is false.
    If it `has_moved`, the masks no longer lie on it at the end.
    """

    light: np.ndarray
    dark: float
    spot: np.ndarray
    near: np.ndarray
    far: np.ndarray
    is_local: bool
    has_moved: bool = False

    def mean_in(self, mask: np.ndarray) -> np.ndarray:
        return self.light[:, mask].mean(axis=1, dtype=float)


def parts_of(thumbnails: np.ndarray, before: int, first: int, seen: np.ndarray) -> Parts:
    """`seen` marks roughly where a bleach fell, between the frames `before` and `first`."""
    smooth = ndimage.uniform_filter(thumbnails, (0, _PATCH, _PATCH))
    dark = float(np.percentile(smooth[[0, first, -1]], _DARKEST))
    light = smooth - dark
    earlier = light[:before][-_PATCH:].mean(axis=0)
    faintest = max(_SAMPLE * np.median(earlier[seen]), TINY)
    sample = earlier > faintest
    nowhere = np.zeros(seen.shape, bool)
    if not np.any(sample & seen):
        return Parts(light, dark, seen, nowhere, nowhere, is_local=False)

    kept = np.where(sample, light[first] / np.maximum(earlier, TINY), np.inf)
    spared = np.percentile(kept[sample], _SPARED)
    noise = SD_PER_MAD * np.median(
        np.abs(kept - spared)[sample & (kept >= np.median(kept[sample]))]
    )
    # By the light lost, as the share is mostly noise where the sample is dim.
    lost = np.where(seen & sample, spared * earlier - light[first], -np.inf)
    deepest = np.unravel_index(lost.argmax(), kept.shape)
    is_local = bool(spared - kept[deepest] > 2 * CLEAR * noise)
    spot = blob_at(kept < (spared + kept[deepest]) / 2, deepest) if is_local else seen
    away = ndimage.distance_transform_edt(~spot)
    rest = sample & (away > ndimage.distance_transform_edt(spot).max())
    if rest.sum() < spot.sum():
        return Parts(light, dark, spot, nowhere, nowhere, is_local)
    middle = np.median(away[rest])
    near, far = rest & (away <= middle), rest & (away >= middle)
    last = light[-_PATCH:].mean(axis=0)
    arrived = np.sum((last - earlier)[~sample & (last > faintest)])
    return Parts(light, dark, spot, near, far, is_local, arrived > _MOVED * earlier[sample].sum())
