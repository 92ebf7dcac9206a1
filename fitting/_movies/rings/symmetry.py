"""Whether a movie is round enough for rings."""

import numpy as np
from scipy import ndimage
from skimage.morphology import skeletonize

from ..scene.areas import Area
from ..scene.images import SMOOTHING, distances_from, noise_after_smoothing, pixel_noise
from ..scene.thresholds import CERTAIN

# A bleach is round if a disc of its area covers this share of it, as it does an ellipse
# that is 1.3 times as long as it is wide.
_ROUND_BLEACH = 0.915
# The cell must be rounder, as its edge shapes the slowest modes.
_ROUND_CELL = 0.97
# A cell's evenness is judged this many pixels clear of its blurred edge.
_MARGIN = 7
# It is even if its darkest and brightest places differ by less than this share, beyond noise.
_EVEN = 0.12
# Past this share of noise in a pixel of the pre-bleach image, rings misplace the edge.
_FAINT = 0.12
# A rod is straight if it has this share of the area of a rectangle of its length and spread.
_STRAIGHT = 0.95


def why_not_round(cell: Area) -> str | None:
    """The reason that rings would not do, or None if they would."""
    if not (cell.binned.before or cell.is_activation):
        return "there is no pre-bleach image to divide the rings by"
    if _disc_share(cell.pattern.region, cell.pattern.centre) < _ROUND_BLEACH:
        return "the bleach is not one round spot"
    if cell.is_cut_short or cell.motion.poses[:, 2].any():
        return "the cell turns or changes its shape"
    if cell.inside.all() or cell.is_activation:
        return None if cell.inside.all() else "an outline is in view"
    if not cell.is_in_view or _disc_share(cell.inside, cell.pattern.centre) < _ROUND_CELL:
        return "the cell is not a disc about the spot"
    core = ndimage.binary_erosion(cell.inside, iterations=_MARGIN)
    if not core.any():
        return "the cell is only a few pixels wide"
    if pixel_noise(cell.light, core) > _FAINT * np.median(cell.light[core]):
        return "the cell is too faint to be sure that it is round"
    smooth = ndimage.gaussian_filter(cell.light, SMOOTHING)[core]
    noise = noise_after_smoothing(pixel_noise(cell.light, core), SMOOTHING)
    if np.ptp(smooth) > _EVEN * np.median(smooth) + CERTAIN * noise:
        return "the cell is not evenly bright"
    return None


def why_not_straight(cell: Area) -> str | None:
    """The reason that the slices of an even, straight rod would not do, or None if they would."""
    if not cell.binned.before or cell.inside.all():
        return "the movie shows no single rod with a pre-bleach image"
    ridge = ndimage.gaussian_filter(cell.light, SMOOTHING)[skeletonize(cell.inside)]
    if np.ptp(np.percentile(ridge, [10, 90])) > 2 * _EVEN * np.median(ridge):
        return "the rod is not evenly bright"
    # A rectangle's area is 12 times the product of its two standard deviations.
    rectangle = 12 * np.sqrt(np.linalg.det(np.cov(np.nonzero(cell.inside))))
    return None if cell.inside.sum() > _STRAIGHT * rectangle else "the rod is not straight"


def _disc_share(mask: np.ndarray, centre: np.ndarray) -> float:
    """The share of `mask` that lies in a disc of the same area about `centre`."""
    distances = distances_from(centre, mask.shape)
    return float(np.mean(distances[mask] <= np.sqrt(mask.sum() / np.pi)))
