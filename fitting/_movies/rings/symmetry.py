"""Whether a movie is round enough for rings."""

import numpy as np
from scipy import ndimage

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
    smooth = ndimage.gaussian_filter(cell.light, SMOOTHING)[core]
    noise = noise_after_smoothing(pixel_noise(cell.light, core), SMOOTHING)
    if np.ptp(smooth) > _EVEN * np.median(smooth) + CERTAIN * noise:
        return "the cell is not evenly bright"
    return None


def _disc_share(mask: np.ndarray, centre: np.ndarray) -> float:
    """The share of `mask` that lies in a disc of the same area about `centre`."""
    distances = distances_from(centre, mask.shape)
    return float(np.mean(distances[mask] <= np.sqrt(mask.sum() / np.pi)))
