"""Where the bleach fell, whatever its shape."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._arrays import TINY
from .binned import BinnedMovie
from .images import SMOOTHING, noise_after_smoothing, pixel_noise, smoothed_ratio
from .thresholds import CERTAIN, UNUSUAL

# The widths in pixels over which the bleach may be smoothed. The least that will do is used.
_WIDTHS = (1.0, 1.5, 2.0, 3.0, 4.0)
# It will do once the depth is this many times the noise, which then hardly moves the outline.
_WANTED_CLARITY = 15
# The unbleached level is the median of the pixels near this percentile, which finds it however much
# was bleached.
_HIGH_PERCENTILE = 85
# Near means within the noise, and this share of the bleach's depth.
_LEVEL_IN_DEPTH = 0.03
# A blob with less than this share of the largest one's bleach is a ruffle that moved.
_LESSER_SPOT = 0.2
# A bleach is this many times any other step the same way.
_SUDDEN = 2
# It is compared with the steps up to this many rows after it. Later rows merge several frames.
_ROWS_AFTER = 10
# Pixels dimmer than this share of the median give too noisy a ratio to look for a bleach in.
_TOO_DIM = 0.3


class Pattern(NamedTuple):
    """The first frame after the bleach, as a change from before it.

    Attributes:
        depths: The bleached share of each pixel, smoothed, and 0 outside.
        level: The brightness of the unbleached pixels, over what they had before.
        region: The pixels that are bleached to at least half of the greatest depth.
        border: The length in pixels of the region's border with the unbleached part.
        clarity: The greatest depth over its noise.
        significance: The whole pattern over its noise.
    """

    depths: np.ndarray
    level: float
    region: np.ndarray
    border: float
    clarity: float
    significance: float = 0.0

    @property
    def is_clear(self) -> bool:
        return self.clarity > CERTAIN

    @property
    def centre(self) -> np.ndarray:
        """Row and column."""
        # From the half-depth contour up, so that pixels which cross it by chance weigh nothing.
        weights = self.region * (self.depths - self.depths[self.region].min() + TINY)
        return np.array(ndimage.center_of_mass(weights))

    @property
    def spread(self) -> float:
        """About how far molecules must go to refill it: a disc's radius, or a strip's width."""
        return 2 * float(self.region.sum()) / self.border

    @property
    def radius(self) -> float:
        """The radius of a disc with the region's area, in pixels."""
        return float(np.sqrt(self.region.sum() / np.pi))


def find_pattern(
    binned: BinnedMovie, light: np.ndarray, inside: np.ndarray, activation: bool
) -> Pattern:
    """The bleach's pattern, in frames above the dark level whose unbleached pixels show `light`."""
    first = binned.images[binned.before]
    earlier = binned.mean(binned.unbleached_rows)
    change = first - earlier if activation and binned.before else first
    if not binned.before and not activation:
        change = first - earlier + light  # Whatever does not move is then no part of it.
    even = smoothed_ratio(light, np.ones(light.shape), inside, SMOOTHING)
    bright = inside & (even > _TOO_DIM * np.median(even[inside]))
    nothing = Pattern(np.zeros(light.shape), 1.0, np.zeros(light.shape, bool), 1.0, 0.0)
    if not bright.any():
        return nothing
    typical = float(np.median(even[bright]))
    noise = pixel_noise(first - earlier, bright) / typical

    for width in _WIDTHS:
        ratio = smoothed_ratio(change, light, inside, width) * (-1 if activation else 1)
        # A thin or dim compartment has fewer photons under the kernel.
        photons = ndimage.gaussian_filter(
            np.where(inside, light / typical, 0), width, mode="constant"
        )
        errors = noise_after_smoothing(noise, width) / np.sqrt(photons.clip(1e-6)) + 1e-9
        high = float(np.percentile(ratio[bright], _HIGH_PERCENTILE))
        margin = UNUSUAL * np.median(errors[bright]) + _LEVEL_IN_DEPTH * (
            high - ratio[bright].min()
        )
        level = float(np.median(ratio[bright & (ratio >= high - margin)]))
        scores = np.where(bright & (photons > _TOO_DIM**2), (level - ratio) / errors, 0)
        if scores.max() > _WANTED_CLARITY:
            break
    if not scores.max() > 0:
        return nothing
    depths = np.where(inside, level - ratio, 0)
    # The deepest place that is also sure, as noise is deepest where the light is least.
    depths = depths.clip(max=depths[scores >= scores.max() / 2].max())
    blobs, _ = ndimage.label(depths >= depths.max() / 2)
    evidence = np.bincount(
        blobs.ravel(), (depths * even * (scores >= min(CERTAIN, scores.max()))).ravel()
    )
    evidence[0] = 0
    region = (evidence >= _LESSER_SPOT * evidence.max())[blobs] & (blobs > 0)
    level = 1.0 if activation else level
    border = np.count_nonzero(ndimage.binary_dilation(region) & inside & ~region)
    significance = float(
        np.linalg.norm(depths[bright & (depths > depths.max() / 4)]) / (noise + 1e-9)
    )
    return Pattern(
        depths / level, level, region, float(border or 1), float(scores.max()), significance
    )


def is_sudden(binned: BinnedMovie, region: np.ndarray, sign: int) -> bool:
    """Whether the region moved this way far more at the bleach than in the rows around it."""
    steps = sign * np.diff(binned.images[: binned.before + _ROWS_AFTER, region].mean(axis=1))
    at_bleach = binned.before - 1
    return bool(steps[at_bleach] > _SUDDEN * np.delete(steps, at_bleach).max(initial=0))
