"""The camera's dark level, from how the noise falls as a movie fades.

Shot noise has a variance in proportion to the light, so it would vanish at the dark level.
Read noise makes the estimate too low, which still beats taking the level for 0.
"""

import numpy as np

from .overview import FrameSource, Overview

# Less fading than this shows no trend in the noise, and makes the dark level matter little.
_LEAST_FADING = 0.03
# The noise is measured in up to this many pairs of frames.
_PAIRS = 64
# Fewer pairs than this show no trend in it.
_FEWEST_PAIRS = 8
# Each frame is cut to this many pixels a side.
_SIDE = 256
# The trend counts if it is this many standard errors.
_CLEAR_TREND = 5
# Fine texture with this many times the noise's power would pass for noise if it moved or flickered.
_MOST_TEXTURE = 1


def offset_from_noise(frames: FrameSource, overview: Overview, after: np.ndarray) -> float | None:
    """From the frames with the indices `after` the bleach. None if they do not show it."""
    first, last = overview.thumbnails[after[[0, -1]]].mean(axis=(1, 2))
    if last > (1 - _LEAST_FADING) * first or len(after) <= _FEWEST_PAIRS:
        return None
    means, variances, textures = [], [], []
    for k in np.unique(np.linspace(0, len(after) - 2, _PAIRS).astype(int)):
        pair = np.array([frames[j][:_SIDE, :_SIDE] for j in after[k : k + 2]], float)
        # Differences in space and time leave neither the texture nor the recovery.
        earlier, later = np.diff(np.diff(pair, axis=1), axis=2)
        variances.append(np.mean((later - earlier) ** 2) / 2)
        textures.append(np.mean(later * earlier))
        means.append(pair.mean())
    if not np.mean(textures) < _MOST_TEXTURE * np.mean(variances):
        return None
    (slope, intercept), covariance = np.polyfit(means, variances, 1, cov=True)
    if slope <= _CLEAR_TREND * np.sqrt(covariance[0, 0]):
        return None
    return float(np.clip(-intercept / slope, 0, overview.thumbnails[after[0]].min()))
