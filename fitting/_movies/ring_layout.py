"""Sort pixels into rings."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .spot import Spot

MOST_RINGS = 32
# Rings reach this many radii of the spot, and are all equally narrow out to the second.
_REACH, _EVEN = 8.0, 2.0


class RingLayout(NamedTuple):
    """The pixels that are used, within a window of the frame.

    Attributes:
        window: Holds them all.
        pixels: Their flat indices in it, ring after ring.
        firsts: Where each ring starts in that list.
        distances: Of each from the spot.
    """

    window: tuple[slice, ...]
    pixels: np.ndarray
    firsts: np.ndarray
    distances: np.ndarray

    @property
    def sizes(self) -> np.ndarray:
        return np.diff(self.firsts, append=len(self.pixels))

    def means(self, values: np.ndarray) -> np.ndarray:
        """Of each ring, for a value at each pixel."""
        return np.add.reduceat(values, self.firsts, dtype=float) / self.sizes


def lay_out(distances: np.ndarray, usable: np.ndarray, spot: Spot, limit: float) -> RingLayout:
    """Rings about the spot, within `limit` of it."""
    # Each ring brings a parameter of the starting profile, and faint data can carry few.
    radius, per_radius = spot.radius, min(max(spot.significance / 12, 2.5), 7)
    used = usable & (distances < min(max(_REACH * radius, 12), limit))
    if np.count_nonzero(used & (distances < max(radius, 1.5))) < 3:
        raise InputError(
            "No bleach found that can be used: the spot is saturated, outside the cell, "
            "or under three pixels wide. Lower the gain, zoom in, or draw the cell (--roi)."
        )
    window = tuple(slice(int(k.min()), int(k.max()) + 1) for k in np.nonzero(used))
    pixels = np.flatnonzero(used[window])
    pixels = pixels[np.argsort(distances[window].ravel()[pixels], kind="stable")]
    ordered = distances[window].ravel()[pixels].astype(float)

    width, firsts = max(radius / per_radius, 1.0), [0]
    edge = 1.5 * width
    while edge < ordered[-1] - width / 2 and len(firsts) < MOST_RINGS:
        first = int(ordered.searchsorted(edge))
        if firsts[-1] + 3 <= first <= len(ordered) - 3:
            firsts.append(first)
        width *= 1 + 1 / per_radius if edge > _EVEN * radius else 1
        edge += width
    if len(firsts) < 4:
        raise InputError(
            f"Only {len(firsts)} rings fit around the spot, too few to show it spreading. "
            "Zoom in, or fit the region's curve."
        )
    return RingLayout(window, pixels, np.array(firsts), ordered)
