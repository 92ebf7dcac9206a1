"""A steady flow through an even sample, which only the bleach itself can show.

Whatever the kinetics, a later bleach is the first one, blurred alike in every direction. Any
more that it takes to match the two is a shift.
"""

import math

import numpy as np
from scipy import ndimage

from ..._arrays import DIMMEST, TINY
from .binned import BinnedMovie
from .bleach_pattern import Pattern
from .images import box_about, pixel_noise
from .thresholds import CLEAR

# The bleach is located in this many stretches of rows, which lengthen as it fades.
_STRETCHES = 10
# The first bleach is blurred by these multiples of its spread.
_BLURS = (0.15, 0.4, 0.8, 1.5, 3.0)
# It is matched out to this many times its spread, which holds all but its widest blur.
_REACH = 4
# A shift is found to first order, so the speed is refined this often.
_ROUNDS = 3
# The light, which stays where it is, is smoothed until this share of noise is left.
_LIGHT_NOISE = 0.002
# Smoothing over more pixels than this would flatten the lamp's own shape.
_LIGHT_WIDTH = 8


def steady_flow(
    binned: BinnedMovie, light: np.ndarray, pattern: Pattern, activation: bool
) -> np.ndarray | None:
    """The speed down and across the frame in pixels a second, if there clearly is one."""
    first = binned.before
    earlier = binned.mean(slice(first)) if first else light * (not activation)
    levels = 1.0 if activation else binned.images.sum(axis=(1, 2), keepdims=True) / earlier.sum()
    bleaches = ((binned.images / levels - earlier) / _illumination(light))[first:]
    window = box_about(pattern.region, round(_REACH * pattern.spread))
    widths = (max(share * pattern.spread, 1) for share in _BLURS)
    templates = [ndimage.gaussian_filter(bleaches[0], w, mode="nearest")[window] for w in widths]

    since = binned.times[first:] - binned.times[first]
    edges = np.unique(np.geomspace(1, len(since), _STRETCHES + 1).round().astype(int))
    stretches = list(map(slice, edges, edges[1:]))
    if len(stretches) < 3:
        return None
    times = np.array([since[rows].mean() for rows in stretches])
    images = [bleaches[rows].mean(axis=0) for rows in stretches]
    speed = np.zeros(2)
    clarity = 0.0
    for _ in range(_ROUNDS):
        moved = (
            ndimage.shift(image, -speed * time, order=1, cval=np.nan)[window]
            for image, time in zip(images, times, strict=True)
        )
        more, information = _trend(times, [_shift_of(image, templates) for image in moved])
        speed = speed + more
        clarity = math.sqrt(max(speed @ information @ speed, 0))
    return speed if clarity > CLEAR else None


def against_flow(binned: BinnedMovie, light: np.ndarray, shifts: np.ndarray) -> BinnedMovie:
    """The movie as it is seen from the moving sample."""
    steady = _illumination(light)
    images = [
        steady * ndimage.shift(image / steady, -shift, mode="reflect") if shift.any() else image
        for image, shift in zip(binned.images, shifts, strict=True)
    ]
    return binned._replace(images=np.array(images))


def _illumination(light: np.ndarray) -> np.ndarray:
    noise = pixel_noise(light, np.ones(light.shape, bool)) / (abs(light.mean()) or 1)
    smooth = ndimage.gaussian_filter(
        light, min(noise / _LIGHT_NOISE / (2 * math.sqrt(math.pi)), _LIGHT_WIDTH)
    )
    return smooth.clip(DIMMEST * np.abs(smooth).max() + TINY)


def _shift_of(image: np.ndarray, templates: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """An image's shift from the templates to first order, and the inverse of its covariance."""
    known = np.isfinite(image)
    columns = np.array([*templates, np.ones(image.shape)])
    if known.sum() <= 2 * len(columns):
        return np.zeros(2), np.zeros((2, 2))
    basis = columns[:, known].T
    matched = np.tensordot(np.linalg.lstsq(basis, image[known])[0], columns, 1)
    slopes = -np.array(np.gradient(matched))[:, known].T
    slopes -= basis @ np.linalg.lstsq(basis, slopes)[0]
    residuals = (image - matched)[known]
    shift = np.linalg.lstsq(slopes, residuals)[0]
    return shift, slopes.T @ slopes / (np.mean((residuals - slopes @ shift) ** 2) + TINY)


def _trend(
    times: np.ndarray, found: list[tuple[np.ndarray, np.ndarray]]
) -> tuple[np.ndarray, np.ndarray]:
    """The speed of a line through the shifts, and the inverse of its covariance.

    The line need not start at 0, as the noise of the first frame moves every shift alike.
    """
    designs = [np.kron([time, 1], np.eye(2)) for time in times]
    pairs = [(design, *each) for design, each in zip(designs, found, strict=True)]
    covariance = np.linalg.pinv(sum(a.T @ weight @ a for a, _, weight in pairs))
    line = covariance @ sum(a.T @ weight @ shift for a, shift, weight in pairs)
    scatter = sum((shift - a @ line) @ weight @ (shift - a @ line) for a, shift, weight in pairs)
    return line[:2], np.linalg.pinv(covariance[:2, :2]) / max(scatter / (2 * len(times) - 4), 1)
