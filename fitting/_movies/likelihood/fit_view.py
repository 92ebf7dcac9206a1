"""A model's fit as it is seen in a body: in its region, as a profile, and as pictures."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._results.parts import Curve, Rings

# The model allows for fading and haze in other ways than the region's curve does. The difference
# is slow, and is taken out as a polynomial of this degree in the root of the time.
_SLOW_DEGREE = 3
# The profile about the bleach has about this many rings.
_RINGS = 24
# The furthest places are too few for rings of their own, so the last ring holds this percentile.
_OUTERMOST_PERCENTILE = 95


class FitView(NamedTuple):
    """The data and the fit at places in a body, such as its rings, nodes or pixels.

    Attributes:
        times: Of the rows from the bleach on.
        observed: A row for each time and a column for each place, over the unbleached light.
        fitted: The model for that.
        region: The weight of each place in the region. They add up to 1.
        final: The level for which the region heads if all is mobile, for each row or for all.
        is_activation: The shares are then of any unit, and are scaled to start at 1.
        in_rings: By place and ring about the bleach, the place's share of that ring.
        radii: Of those rings in µm.
        ring_weights: 1/sd of each ring, up to a factor.
        pictures: The fields of `Rings` that show the frames.
        fitted_pictures: The model for each picture from after the bleach.
    """

    times: np.ndarray
    observed: np.ndarray
    fitted: np.ndarray
    region: np.ndarray
    final: np.ndarray | float
    is_activation: bool
    in_rings: np.ndarray
    radii: np.ndarray
    ring_weights: np.ndarray
    pictures: dict[str, Any]
    fitted_pictures: np.ndarray

    @property
    def _scale(self) -> float:
        return 1 / self.fitted[0].max() if self.is_activation else 1.0

    @property
    def rings(self) -> Rings:
        shares = self._scale * self.in_rings
        observed = self.observed @ shares
        return Rings(self.radii, self.times, observed, self.fitted @ shares, **self.pictures)

    def recovered(self, mobile: float) -> np.ndarray:
        """The share of the region's recovery that is over at each row, by the model."""
        left = self.fitted @ self.region - self.final
        return (1 - left / left[0]) / (mobile or 1.0)

    def laid_on(self, curve: Curve) -> Curve:
        """The region's measured `curve`, with the model as its fit."""
        is_after = curve.times >= 0
        times = curve.times[is_after]
        weights = self._scale * self.region
        nearest = np.searchsorted((self.times[1:] + self.times[:-1]) / 2, times)
        difference = curve.observed[is_after] - (self.observed @ weights)[nearest]
        roots = np.sqrt(times - times[0])
        slow = np.polynomial.Polynomial.fit(roots, difference, _SLOW_DEGREE)(roots)
        fitted = np.full(len(is_after), float(not self.is_activation))
        fitted[is_after] = np.interp(times, self.times, self.fitted @ weights) + slow
        return replace(curve, fitted=fitted)


def ring_members(distances: np.ndarray, narrowest: float) -> np.ndarray:
    """Whether each place at these `distances` from the bleach lies in each ring about it."""
    reach = np.percentile(distances, _OUTERMOST_PERCENTILE)
    ring = distances.clip(max=reach) // max(reach / _RINGS, narrowest)
    return np.equal.outer(ring, np.unique(ring))
