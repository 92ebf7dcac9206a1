"""Small operations on one image or mask."""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage
from skimage import restoration

from ..._bleach import SD_PER_MAD

# Brightness is judged after smoothing over this many pixels, which calms noise and spares a bleach.
SMOOTHING = 2.0


def window_of(image: np.ndarray, corner: Iterable[int], shape: Iterable[int]) -> np.ndarray:
    """Past the border, the last pixels go on."""
    rows, columns = (start + np.arange(side) for start, side in zip(corner, shape, strict=True))
    return image.take(rows, 0, mode="clip").take(columns, 1, mode="clip").astype(float)


def box_about(mask: np.ndarray, margin: int) -> tuple[slice, ...]:
    return tuple(
        slice(max(int(at.min()) - margin, 0), min(int(at.max()) + margin + 1, side))
        for at, side in zip(np.nonzero(mask), mask.shape, strict=True)
    )


def distances_from(point: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    return np.hypot(*(np.indices(shape) - np.reshape(point, (2, 1, 1))))


def blob_at(mask: np.ndarray, point: ArrayLike) -> np.ndarray:
    """The connected part of `mask` that is nearest to the `point`."""
    if not mask.any():
        return mask
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    return labels == labels[mask][distances_from(point, mask.shape)[mask].argmin()]


def nearest_known(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    indices = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return image[tuple(indices)]


def smoothed_ratio(
    image: np.ndarray, reference: np.ndarray, inside: np.ndarray, width: float
) -> np.ndarray:
    """The ratio of `image` to `reference`, from the light of both within about `width` pixels."""
    above, below = (
        ndimage.gaussian_filter(np.where(inside, a, 0), width) for a in (image, reference)
    )
    return above / np.maximum(below, 1e-6 * below.max())


def denoised(light: np.ndarray, noise: float) -> np.ndarray:
    """The `light` without its noise, and with its edges."""
    return restoration.denoise_tv_chambolle(light, weight=noise) if noise else light


def pixel_noise(image: np.ndarray, where: np.ndarray) -> float:
    """The standard deviation of one pixel, unmoved by edges."""
    # A product of second differences, whose weights have squares that add up to 36.
    bends = np.diff(np.diff(image, 2, axis=0), 2, axis=1)[where[1:-1, 1:-1]]
    return SD_PER_MAD * float(np.median(np.abs(bends))) / 6 if bends.size else 0.0


def noise_after_smoothing(noise: float, width: float) -> float:
    return noise / max(2 * math.sqrt(math.pi) * width, 1)
