"""Where and when a body lies in its movie, so that a person can check it."""

from typing import NamedTuple

import numpy as np


class Footprint(NamedTuple):
    """Masks of the `compartment` and the `bleach`, and the index of the frame after it.

    Their pixels are `block` of the movie's wide.
    """

    compartment: np.ndarray
    bleach: np.ndarray
    first_frame: int
    block: int = 1

    def outlines(self, mask: np.ndarray) -> list[np.ndarray]:
        """Closed lines of x and y in the movie's pixels, from the corner of the frame."""
        from skimage.measure import find_contours

        lines = find_contours(np.pad(mask, 1).astype(float), 0.5)
        return [((line - 0.5) * self.block)[:, ::-1] for line in lines]
