"""The centre and size of the spot, by fitting a smooth shape to it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..scene.overview import shrink

# A spot is real if its depth is this many standard errors.
CLEAR_SPOT = 7
# The shape is fitted within this many rough radii, binned to about this many pixels a side.
_REACH, _SIDE = 3.5, 64
# The shape has eight parameters, and needs some pixels to spare.
_FEWEST_PIXELS = 12
# An elongation counts by what it has beyond this many standard errors.
_ELONGATION_BY_CHANCE = 4
# For the centre in rough radii, the log of the radius, the steepness of the edge (1 is a
# Gaussian), the depth, the level, and the two terms of the ellipse.
_LEAST = (-3, -3, -2.5, 0.6, -np.inf, -np.inf, -0.7, -0.7)
_MOST = (3, 3, 2.5, 6, np.inf, np.inf, 0.7, 0.7)


class Spot(NamedTuple):
    """A round spot, or a strip.

    Attributes:
        centre: Row and column.
        error: The standard error of each.
        radius: At half depth.
        significance: The depth over its standard error.
        elongation: Long axis over short, less four standard errors.
        across: For a strip, the unit vector across it.
    """

    centre: np.ndarray
    error: np.ndarray
    radius: float
    significance: float
    elongation: float
    across: np.ndarray | None = None


class Picture(NamedTuple):
    """`image` = `light` × (a level - the spot), where `used`."""

    image: np.ndarray
    light: np.ndarray
    used: np.ndarray


def fit_spot(
    picture: Picture, near: np.ndarray, size: float, angle: float | None = None, turns: bool = True
) -> Spot:
    """Fit an ellipse; or with an `angle` a strip across it, which `turns` to fit."""
    reach = _REACH * size + 3 if angle is None else max(picture.image.shape)
    corner = np.maximum(near - reach, 0).astype(int)
    window = tuple(map(slice, corner, (near + reach + 1).astype(int)))
    used = picture.used[window]
    block = max(min(round(math.sqrt(used.size) / _SIDE), int(size / 2), min(used.shape) // 2), 1)
    image, light = (shrink(np.where(used, part[window], 0), block) for part in picture[:2])
    kept = (shrink(used, block) > 0.5) & (light > 0)
    if kept.sum() < _FEWEST_PIXELS:
        return Spot(near, np.full(2, math.inf), size, 0, 1)
    points = (corner + (np.argwhere(kept) + 0.5) * block - 0.5 - near) / size
    ratios, weights = image[kept] / light[kept], np.sqrt(light[kept] / light[kept].mean())

    def residuals(p: np.ndarray) -> np.ndarray:
        (y, x), (log_radius, power, depth, level, a, b) = (points - p[:2]).T, p[2:]
        if angle is None:
            squares = (1 + a) * y**2 + (1 - a) * x**2 + 2 * b * x * y
            squares /= math.sqrt(1 - a**2 - b**2)
        else:
            squares = (y * math.sin(angle + a * turns) + x * math.cos(angle + a * turns)) ** 2
        shape = 0.5 ** ((squares * math.exp(-2 * log_radius)) ** power)
        # The weak pull settles whatever the picture leaves open.
        return np.append(weights * (level - depth * shape - ratios), 1e-3 * p[[0, 1, 6, 7]])

    level = float(np.median(ratios))
    start = [0, 0, 0, 1.3, level - np.percentile(ratios, 2), level, 0, 0]
    found = least_squares(residuals, start, bounds=(_LEAST, _MOST), max_nfev=60, ftol=1e-6)
    p, variance = found.x, 2 * found.cost / max(ratios.size - 8, 1)
    curvature = found.jac.T @ found.jac
    errors = np.sqrt(variance * np.abs(np.diag(np.linalg.pinv(curvature))))

    # The depth is judged against a flat picture, whatever the other parameters do.
    flat = np.sum((weights * (ratios - np.average(ratios, weights=weights**2))) ** 2)
    gained = math.sqrt(max(flat - 2 * found.cost, 0) / (variance + 1e-30))
    skew = max(math.hypot(p[6], p[7]) - _ELONGATION_BY_CHANCE * max(errors[6:]), 0) * (
        angle is None
    )
    turned = None if angle is None else angle + p[6] * turns
    return Spot(
        centre=near + size * p[:2],
        error=size * errors[:2],
        radius=size * math.exp(p[2]),
        significance=math.copysign(gained, p[4]),
        elongation=math.sqrt((1 + skew) / (1 - skew)),
        across=None if turned is None else np.array([math.sin(turned), math.cos(turned)]),
    )


def fit_strip(picture: Picture, near: np.ndarray, size: float, along: np.ndarray | None) -> Spot:
    """A strip across a rod that runs `along`, or else at whatever angle fits best."""
    if along is not None:
        return fit_spot(picture, near, size, math.atan2(*along), turns=False)
    tried = (fit_spot(picture, near, size / 2, k * math.pi / 4) for k in range(4))
    return max(tried, key=lambda spot: spot.significance)
