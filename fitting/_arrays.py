"""Checks on the arrays that a user gives."""

from typing import Any

import numpy as np

from ._errors import InputError

FULL_SCALES = (255, 1023, 4095, 16383, 65535)


def as_numbers(name: str, values: Any) -> np.ndarray:
    try:
        return (
            np.ma.filled(values.astype(float), np.nan)
            if np.ma.isMA(values)
            else np.asarray(values, float)
        )
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None


def is_saturated(raw: np.ndarray) -> bool:
    peak = raw.max()
    return peak in FULL_SCALES and int(np.count_nonzero(raw == peak)) > 1


def check_times(times: np.ndarray, frames: np.ndarray | None = None) -> None:
    """Refuse times that are missing, repeat or run backwards. `frames` numbers them."""

    def frame(k: Any) -> int:
        return int(k if frames is None else frames[k]) + 1

    if times.ndim != 1 or not times.size:
        raise InputError(f"The times must be a list of numbers, not of shape {times.shape}.")
    if not np.isfinite(times).all():
        missing = frame(np.argmin(np.isfinite(times)))
        raise InputError(f"Frame {missing} has no time. Give it one, or remove it.")
    if not (rising := times[1:] > times[:-1]).all():
        k = int(np.argmin(rising))
        fault = "repeat" if times[k] == times[k + 1] else "run backwards"
        raise InputError(
            f"The times {fault} at frame {frame(k + 1)} ({times[k]:g}, then {times[k + 1]:g}). "
            "Give each frame its own time, in order and with enough decimals."
        )
