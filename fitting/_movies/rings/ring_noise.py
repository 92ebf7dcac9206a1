"""The error of rings that hold so many photons that shot noise is the least of it.

Uneven fading and stray light then leave errors that last, and that a large ring has as much
of as a small one.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import TINY
from ..._optimise.noise import SIGNIFICANT

# The floors under the error of a ring that are tried, over the median ring's shot noise.
_FLOORS = (0, 0.2, 0.5, 1, 3, 10)
# Errors that are more alike than this from frame to frame are a misfit more than they are noise.
_MOST_CORRELATION = 0.95


class RingNoise(NamedTuple):
    """The inverse variance of each ring, and how many frames a pre-bleach frame is worth."""

    weights: np.ndarray
    trust: float


def lasting_noise(residuals: np.ndarray, photons: np.ndarray) -> RingNoise | None:
    """From a row of `residuals` for each time. None if they pass for shot noise."""
    scaled = residuals * np.sqrt(photons)
    lasting = float(np.sum(scaled[1:] * scaled[:-1]) / (np.sum(scaled**2) + TINY))
    if lasting < SIGNIFICANT / math.sqrt(residuals.size):
        return None

    def cost(weights: np.ndarray) -> float:
        return math.log(np.mean(weights * residuals**2)) - np.mean(np.log(weights))

    tried = [1 / (1 / photons + floor**2 / np.median(photons)) for floor in _FLOORS]
    # An error that lasts is not evidence, frame after frame, against the pre-bleach image,
    # whose own error is only the part of the noise that does not last.
    lasting = min(lasting, _MOST_CORRELATION)
    return RingNoise(min(tried, key=cost), (1 + lasting) / (1 - lasting) ** 2)
