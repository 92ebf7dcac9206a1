"""The error of rings that hold so many photons that shot noise is the least of it.

Uneven fading and stray light then leave errors that last from frame to frame.
"""

import math

import numpy as np

from ..._arrays import TINY
from ..._optimise.noise import SIGNIFICANT

# Errors that are more alike than this from frame to frame are a misfit more than they are noise.
_MOST_CORRELATION = 0.95


def worth_of_pre_bleach(residuals: np.ndarray, photons: np.ndarray) -> float | None:
    """How many frames one from before the bleach is worth, or None if the errors do not last.

    `residuals` has a row for each time. An error that lasts is not evidence, frame after frame,
    against the pre-bleach image, whose own error is only the part that does not last.
    """
    scaled = residuals * np.sqrt(photons)
    lasting = float(np.sum(scaled[1:] * scaled[:-1]) / (np.sum(scaled**2) + TINY))
    if lasting < SIGNIFICANT / math.sqrt(residuals.size):
        return None
    lasting = min(lasting, _MOST_CORRELATION)
    return (1 + lasting) / (1 - lasting) ** 2
