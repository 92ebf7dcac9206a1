"""The droplets in an image, and the centre, radius and edge of each."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, special
from scipy.optimize import least_squares
from skimage.filters import threshold_otsu
from skimage.morphology import h_maxima
from skimage.segmentation import watershed

from .images import distances_from, pixel_noise

# A droplet has a radius of at least this many pixels. A smaller one is all edge.
SMALLEST_RADIUS = 4
# Two droplets are parted at a neck that is this many pixels narrower than the smaller.
_NECK = 1.0
# The edge is fitted within this share of the radius either side, which leaves out a central bleach.
_BAND = 0.3
# The band is at least this many pixels, to hold the blur.
_LEAST_BAND = 4
# An edge fits if what it leaves, beyond the noise, is under this share of its contrast.
_MOST_MISFIT = 0.1
# The blur of the edge reaches this many of its standard deviations, which leaves 0.3% of it.
_EDGE_REACH = 2.75
# However soft the edge, this share of the radius is used.
_LEAST_USED = 0.6


class Circle(NamedTuple):
    """A droplet in section. Lengths are in pixels.

    Attributes:
        centre: Row and column.
        radius: That of a disc of its area, at half its brightness.
        blur: The standard deviation of the blur of its edge.
        elongation: Its long axis over its short one.
    """

    centre: np.ndarray
    radius: float
    blur: float
    elongation: float

    @property
    def clear_radius(self) -> float:
        """The radius out to which the edge does not dim it."""
        shortest = self.radius / math.sqrt(self.elongation)
        return max(shortest - _EDGE_REACH * self.blur, _LEAST_USED * shortest)

    def distances(self, shape: tuple[int, ...]) -> np.ndarray:
        return distances_from(self.centre, shape)


def label_droplets(image: np.ndarray, place: tuple[int, ...]) -> np.ndarray:
    """A label for each bright body. That at `place` is included even if it is among the dimmest."""
    smooth = ndimage.gaussian_filter(image, 1.0)
    threshold = threshold_otsu(smooth)
    dark = np.median(smooth[smooth <= threshold])
    own = ndimage.maximum_filter(smooth, 2 * SMALLEST_RADIUS + 1)[place]
    if own - dark > (threshold - dark) / 2:
        threshold = min(threshold, (own + dark) / 2)
    bright = ndimage.binary_fill_holes(smooth > threshold)
    depth = ndimage.gaussian_filter(ndimage.distance_transform_edt(bright), 1.0)
    peaks = h_maxima(depth, _NECK).astype(bool) & (depth >= SMALLEST_RADIUS / 2)
    markers, _ = ndimage.label(ndimage.binary_dilation(peaks, iterations=2))
    return watershed(-depth, markers, mask=bright)


def fit_circle(image: np.ndarray, labels: np.ndarray, label: int) -> Circle | None:
    """A blurred ellipse through the edge of one body, or None if it has no such edge."""
    own = labels == label
    centre = np.array(ndimage.center_of_mass(own))
    radius = math.sqrt(own.sum() / math.pi)
    if radius < SMALLEST_RADIUS or own.all():
        return None
    band = max(_BAND * radius, _LEAST_BAND)
    signed = ndimage.distance_transform_edt(~own) - ndimage.distance_transform_edt(own)
    used = np.abs(signed) < band
    if (others := (labels > 0) & ~own).any():
        used &= ndimage.distance_transform_edt(~others) > np.maximum(signed, 0) + _LEAST_BAND
    if min(np.sum(used & own), np.sum(used & ~own)) < radius:
        return None
    points = np.argwhere(used)
    values = image[used]
    outside, inside = (float(np.median(image[used & mask])) for mask in (~own, own))
    if inside <= outside:
        return None

    def residuals(p: np.ndarray) -> np.ndarray:
        (y, x) = (points - p[:2]).T
        (size, a, b, blur, low, high, dimming, down, across) = p[2:]
        r = np.sqrt(((1 + a) * y**2 + (1 - a) * x**2 + 2 * b * x * y) / math.sqrt(1 - a**2 - b**2))
        # An optical section has a thickness, so a ball dims a little towards its rim.
        # Uneven light, or what is left of a bleach, tilts it.
        step = (
            (high - low)
            * (1 + (dimming * (r - size) + down * y + across * x) / size)
            * special.ndtr((size - r) / blur)
        )
        return (low + step - values) / (inside - outside)

    start = [*centre, radius, 0, 0, 1, outside, inside, 0, 0, 0]
    least = [-np.inf, -np.inf, radius / 2, -0.7, -0.7, 0.3, -np.inf, -np.inf, -3, -1, -1]
    most = [np.inf, np.inf, 2 * radius, 0.7, 0.7, max(radius / 2, 2), np.inf, np.inf, 1, 1, 1]
    found = least_squares(residuals, start, bounds=(least, most), x_scale="jac", max_nfev=50)
    noise = pixel_noise(image, used & own) / (inside - outside)
    if np.mean(found.fun**2) > _MOST_MISFIT**2 + noise**2:
        return None
    skew = math.hypot(*found.x[3:5])
    return Circle(found.x[:2], found.x[2], found.x[5], math.sqrt((1 + skew) / (1 - skew)))
