"""Sort pixels into rings."""

from typing import NamedTuple

import numpy as np

from ..likelihood.projection import NoModelError

MOST_RINGS = 32
# Rings reach out to this many radii of the spot.
_REACH = 8.0
# They are all equally narrow out to this many radii.
_EVEN = 2.0
# However small the spot, they reach this many pixels.
_LEAST_REACH = 12
# Each ring brings a parameter of the starting profile, and faint data can carry few. So a
# radius gets a ring for every so many standard errors of the spot's depth.
_SIGNIFICANCE_A_RING = 10
# Fewer than the first of these lose the spot's shape, and more than the second add nothing.
_RINGS_A_RADIUS = (2.5, 7)
# A ring needs this many pixels, or one stray pixel would set it.
_FEWEST_PIXELS = 3
# It takes this many rings to see a spot spread.
_FEWEST_RINGS = 4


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
        """The mean of each ring, for a value at each pixel."""
        return np.add.reduceat(values, self.firsts, dtype=float) / self.sizes


def lay_out(
    distances: np.ndarray, usable: np.ndarray, radius: float, significance: float, limit: float
) -> RingLayout:
    """Rings within `limit` of a spot of this `radius`, whose depth is so many standard errors."""
    per_radius = np.clip(significance / _SIGNIFICANCE_A_RING, *_RINGS_A_RADIUS)
    used = usable & (distances < min(max(_REACH * radius, _LEAST_REACH), limit))
    if np.count_nonzero(used & (distances < max(radius, 1.5))) < _FEWEST_PIXELS:
        raise NoModelError("the spot is saturated, outside the cell, or under three pixels wide")
    window = tuple(slice(int(k.min()), int(k.max()) + 1) for k in np.nonzero(used))
    pixels = np.flatnonzero(used[window])
    pixels = pixels[np.argsort(distances[window].ravel()[pixels], kind="stable")]
    ordered = distances[window].ravel()[pixels].astype(float)

    width = max(radius / per_radius, 1.0)
    firsts = [0]
    edge = 1.5 * width
    while edge < ordered[-1] - width / 2 and len(firsts) < MOST_RINGS:
        first = int(ordered.searchsorted(edge))
        if firsts[-1] + _FEWEST_PIXELS <= first <= len(ordered) - _FEWEST_PIXELS:
            firsts.append(first)
        width *= 1 + 1 / per_radius if edge > _EVEN * radius else 1
        edge += width
    if len(firsts) < _FEWEST_RINGS:
        raise NoModelError(f"only {len(firsts)} rings fit around the spot")
    return RingLayout(window, pixels, np.array(firsts), ordered)
