"""The small copies of frames that a result keeps."""

import math
from collections.abc import Iterable

import numpy as np

from .scene.overview import shrink

# Pictures are stored in the JSON, so they are kept to this many pixels a side.
_SIDE = 96
# More digits than this would not show in them.
_DIGITS = 4


def picture_block(shape: tuple[int, ...]) -> int:
    """The binning for a picture of a window of this shape."""
    return min(math.ceil(max(shape) / _SIDE), min(shape))


def rounded(pictures: np.ndarray) -> np.ndarray:
    largest = np.abs(np.nan_to_num(pictures)).max() or 1
    return np.asarray(pictures, float).round(_DIGITS - 1 - math.floor(math.log10(largest)))


def pictured_rows(first: int, count: int) -> np.ndarray:
    """The first of `count` rows that follows the bleach, an early one, and the last."""
    return np.unique([first, first + (count - first) // 8 + 1, count - 1])


def with_last_before(rows: np.ndarray) -> np.ndarray:
    """The `pictured_rows`, led by the last row from before the bleach if there is one."""
    return np.append(np.arange(rows[0])[-1:], rows)


def small(images: Iterable[np.ndarray], window: tuple[slice, ...]) -> np.ndarray:
    """A `window` of each image, binned to the size of a picture."""
    parts = [image[window] for image in images]
    return np.array([shrink(part, picture_block(parts[0].shape)) for part in parts])


def picture_fields(
    images: np.ndarray,
    times: np.ndarray,
    masks: tuple[np.ndarray, np.ndarray],
    window: tuple[slice, ...],
    centre: np.ndarray,
    pixel: float,
) -> dict[str, np.ndarray]:
    """The fields of `Rings` that show the `images`. `masks` are the body and its used part."""
    pictures = small(images, window)
    corner = np.array([span.start for span in window]) - centre
    block = picture_block(masks[0][window].shape)
    return {
        "pictures": rounded(pictures),
        "picture_times": times,
        "extent": extent_of(corner, pictures.shape[1:], block, pixel),
        "mask": np.sum(small(masks, window) > 0.5, axis=0, dtype=float),
    }


def extent_of(corner: np.ndarray, shape: tuple[int, ...], block: int, pixel: float) -> np.ndarray:
    """Left, right, bottom and top in µm, where the first pixel lies at `corner` from the spot."""
    (top, left) = corner - 0.5
    (height, width) = np.multiply(shape, block)
    return pixel * np.array([left, left + width, top + height, top])
