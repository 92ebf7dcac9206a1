"""Movies that are already in Python."""

from typing import Any

import numpy as np

from ..._errors import InputError
from .stack import Stack


def stack_of_array(name: str, frames: Any) -> Stack:
    """One image, or a sequence of them that is never copied whole."""
    try:
        first = np.asarray(frames[0])
    except (TypeError, IndexError, KeyError, ValueError):
        first = np.zeros(())
    if first.ndim not in (1, 2) or first.dtype.kind not in "buif":
        raise InputError(
            f"{name} must be numbers indexed by time, row and column. Pick one channel "
            "and plane; for a file, use fit_files."
        )
    if first.ndim == 1:
        return stack_of_array(name, [frames])

    def read(k: int) -> np.ndarray:
        frame = frames[k]
        return np.ma.filled(frame.astype(float), np.nan) if np.ma.isMA(frame) else np.asarray(frame)

    return Stack(len(frames), read)
