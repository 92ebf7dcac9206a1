"""Pixels at the detector's full scale."""

import numpy as np

from ..._arrays import FULL_SCALES

# A pixel that is clipped in more than this share of the frames is unknown. Below that,
# clipping mostly trims the noise.
OFTEN_CLIPPED = 0.4


def is_clipped(frame: np.ndarray) -> np.ndarray:
    peak = np.fmax.reduce(frame, axis=None)
    return frame == peak if peak in FULL_SCALES else np.zeros(frame.shape, bool)
