"""Take the fading that imaging causes out of a signal."""

import numpy as np
from numpy.typing import ArrayLike

# A correction for fading stops at this many factors of e, short of overflow.
MOST_LOG_FADING = 30


def unfading(rate: ArrayLike, times: np.ndarray) -> np.ndarray:
    """The factor that undoes fading at each time, with a row for each of several rates."""
    return np.exp(np.clip(np.multiply.outer(rate, times), -MOST_LOG_FADING, MOST_LOG_FADING))
