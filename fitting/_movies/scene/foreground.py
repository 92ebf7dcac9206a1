"""What is fluorescent in a field of view, and what is background."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.filters import threshold_otsu

from ..._arrays import TINY
from ..._bleach import SD_PER_MAD
from .binned import BinnedMovie
from .images import blob_at, distances_from, noise_after_smoothing, pixel_noise
from .thresholds import CERTAIN, UNUSUAL

# Smoothing widths in pixels. The least is used that leaves the outline clear of the noise.
_WIDTHS = (0.0, 0.7, 1.0, 1.5, 2.0, 3.0)
# The outline lies at this share of the cell's brightness, low enough to keep its thin edges.
OUTLINE_LEVEL = 0.15
# It must also lie this many standard deviations above the background.
_OUTLINE_IN_NOISE = 4
# A true background is flat between these percentiles of the dark pixels. Uneven light is not.
_PLATEAU = (5, 45)
# Flat means that they differ by no more than this share of the contrast, beyond the noise.
_FLATNESS = 0.2
# The dark pixels hold a dim cell if they split into two classes, each with this share of them.
_LEAST_PART = 0.15
# The classes must differ by this share of the image's range.
_LEAST_STEP = 0.1
# The background is measured this many pixels clear of anything bright, where there is room.
CLEARANCE = 5
# Whatever moves is looked for in this many stretches of the movie.
_STRETCHES = 8
# The level between binding sites is judged after a blur of this many pixels.
_SITE_BLUR = 1.5
# It is this percentile of the pixels around the bleach, as sites may cover half of them.
_AROUND_PERCENTILE = 30
# Those pixels cover this many times the bleach's area.
_AROUND = 8
# A bright body of which this share was bleached is no cell.
_MOSTLY = 0.4


class Foreground(NamedTuple):
    """An image told apart into the sample and the background.

    Attributes:
        smooth: The image, smoothed as far as its noise requires.
        floor: The level of the background, or None if none is in view.
        noise: That of the background in `smooth`.
        background: Pixels that are well clear of the sample; perhaps none.
    """

    smooth: np.ndarray
    floor: float | None
    noise: float
    background: np.ndarray

    def above(self, share: float, brightness: float) -> np.ndarray:
        """Where the image has this `share` of a `brightness` above the background."""
        if self.floor is None:
            return np.ones(self.smooth.shape, bool)
        return self.smooth - self.floor > max(share * brightness, _OUTLINE_IN_NOISE * self.noise)


def find_foreground(image: np.ndarray) -> Foreground:
    blurred = ndimage.gaussian_filter(image, 1.0)
    nowhere = np.zeros(image.shape, bool)
    is_dark = blurred < threshold_otsu(blurred)
    if not is_dark.any():
        return Foreground(blurred, None, 0.0, nowhere)
    noise = pixel_noise(image, is_dark)
    # The first split may part bright foci from the rest of the cell.
    is_darker = blurred < threshold_otsu(blurred[is_dark])
    if _LEAST_PART < is_darker.sum() / is_dark.sum() < 1 - _LEAST_PART:
        step = np.median(blurred[is_dark & ~is_darker]) - np.median(blurred[is_darker])
        if step > UNUSUAL * noise_after_smoothing(noise, 1.0) + _LEAST_STEP * np.ptp(blurred):
            is_dark = is_darker
    low, floor = np.percentile(blurred[is_dark], _PLATEAU)
    contrast = np.median(blurred[~is_dark]) - floor
    left = noise_after_smoothing(noise, 1.0)
    is_flat = floor - low < _FLATNESS * contrast + UNUSUAL * left
    if not is_flat or contrast < CERTAIN * left:
        return Foreground(blurred, None, left, nowhere)

    allowed = OUTLINE_LEVEL * contrast / _OUTLINE_IN_NOISE
    width = next((w for w in _WIDTHS if noise_after_smoothing(noise, w) < allowed), _WIDTHS[-1])
    away = ndimage.distance_transform_edt(
        blurred < floor + max(contrast * OUTLINE_LEVEL / 2, _OUTLINE_IN_NOISE * left)
    )
    background = away >= min(CLEARANCE, away.max())
    smooth = ndimage.gaussian_filter(image, width)
    return Foreground(
        smooth, dark_level(image, background), noise_after_smoothing(noise, width), background
    )


def without_sites(image: np.ndarray, binned: BinnedMovie, place: tuple[int, ...]) -> np.ndarray:
    """The unbleached `image`, no brighter than the cell around the bleach, so with no foci."""
    smooth, first = (
        ndimage.gaussian_filter(a, _SITE_BLUR) for a in (image, binned.images[binned.before])
    )
    floor, middle = np.percentile(smooth, _PLATEAU)
    noise = noise_after_smoothing(pixel_noise(image, smooth <= middle), _SITE_BLUR)
    bright = blob_at(smooth > floor + CERTAIN * noise, place)
    lost = np.where(bright, (smooth - first) / np.maximum(smooth - floor, noise + TINY), 0)
    bleached = blob_at(lost > lost[place] / 2, place)
    if bleached.sum() >= _MOSTLY * bright.sum():  # It is a focus, in a cell that fills the field.
        return np.full(image.shape, middle)
    nearest = np.argsort(distances_from(place, image.shape)[bright])[: _AROUND * bleached.sum() + 1]
    return np.minimum(image, np.percentile(smooth[bright][nearest], _AROUND_PERCENTILE))


def never_visited(binned: BinnedMovie, background: np.ndarray) -> np.ndarray:
    """The part of a `background` that nothing bright moves into, if that leaves enough."""
    if not background.any():
        return background
    parts = np.array_split(binned.images, min(len(binned.images), _STRETCHES))
    images = ndimage.gaussian_filter([part.mean(axis=0) for part in parts], (0, 1, 1))
    images -= np.median(images[:, background], axis=1)[:, None, None]
    noise = SD_PER_MAD * np.median(np.abs(images[:, background]))
    least = max(OUTLINE_LEVEL / 2 * np.percentile(images, 99.5), 2 * _OUTLINE_IN_NOISE * noise)
    visited = ndimage.binary_dilation(
        background & (images.max(axis=0) > least), iterations=CLEARANCE
    )
    clear = background & ~visited
    return clear if clear.sum() > _LEAST_PART * background.sum() else background


def dark_level(image: np.ndarray, background: np.ndarray) -> float:
    """The mean of the `background` pixels, less the extremes that a passing speck would make."""
    values = image[background]
    return float(values.clip(*np.percentile(values, [5, 95])).mean())
