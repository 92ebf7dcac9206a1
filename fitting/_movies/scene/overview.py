"""A small copy of every frame."""

import math
from typing import NamedTuple, Protocol

import numpy as np

from ..._errors import InputError, flag

# A thumbnail is about this many pixels a side, so that thousands of them fit in memory.
SIDE = 64
# A frame that is narrower than this many pixels has no room for a second difference of noise.
_NARROWEST = 4
# One that is shorter than this shows no spot spreading.
_SHORTEST = 12


class FrameSource(Protocol):
    """An array, or anything that reads one frame at a time."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> np.ndarray: ...


class Overview(NamedTuple):
    """Each frame as means over squares of `block` pixels."""

    thumbnails: np.ndarray
    block: int

    def to_pixels(self, position: np.ndarray) -> np.ndarray:
        return (position + 0.5) * self.block - 0.5


def shrink(image: np.ndarray, block: int) -> np.ndarray:
    rows, columns = (side // block for side in image.shape)
    image = image[: rows * block, : columns * block]
    bands = image.reshape(rows, block, -1).sum(axis=1, dtype=np.float32)
    return bands.reshape(rows, columns, block).sum(axis=2) / block**2


def overview_of(frames: FrameSource) -> Overview:
    shape = frames[0].shape
    if min(shape) < _NARROWEST or max(shape) < _SHORTEST:
        raise InputError(
            f"Frames of {shape[1]} × {shape[0]} pixels are too small to show a bleach. If "
            f"each is a line, give {flag('line_scan')}."
        )
    block = min(math.ceil(math.sqrt(math.prod(shape)) / SIDE), min(shape) // _NARROWEST)
    thumbnails = np.empty((len(frames), *(side // block for side in shape)), np.float32)
    for k in range(len(frames)):
        if (frame := frames[k]).shape != shape:
            raise InputError(
                f"The frames are of unequal size: frame {k + 1} is {frame.shape[1]} × "
                f"{frame.shape[0]} pixels and the first {shape[1]} × {shape[0]}. Crop "
                "them alike, or take out the images that do not belong."
            )
        thumbnails[k] = shrink(frame, block)
    return Overview(thumbnails, block)
