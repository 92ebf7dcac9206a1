"""The small copies of frames that a result keeps."""

import math

import numpy as np

# Pictures are stored in the JSON, so they are kept to this many pixels a side, and digits.
_SIDE, _DIGITS = 96, 4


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


def extent_of(corner: np.ndarray, shape: tuple[int, ...], block: int, pixel: float) -> np.ndarray:
    """Left, right, bottom and top in µm, where the first pixel lies at `corner` from the spot."""
    (top, left), (height, width) = corner - 0.5, np.multiply(shape, block)
    return pixel * np.array([left, left + width, top + height, top])
