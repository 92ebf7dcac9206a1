"""Merge the frames of a long movie into runs."""

import numpy as np


def runs_of(count: int, most: int) -> np.ndarray:
    """The run of each post-bleach frame. Runs lengthen as the recovery slows."""
    if count <= most:
        return np.arange(count)
    for growth in np.geomspace(0.005, 1, 80):
        rows = np.floor(np.log1p(growth * np.arange(count)) / growth + 0.5).astype(int)
        if rows[-1] < most:
            break
    return np.unique(rows, return_inverse=True)[1]
