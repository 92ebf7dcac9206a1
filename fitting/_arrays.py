"""Checks on the arrays that a user gives, which may be pandas objects."""

import datetime
from typing import Any

import numpy as np

from ._errors import InputError

# The largest values of 8, 10, 12, 14 and 16 bit detectors.
FULL_SCALES = (255, 1023, 4095, 16383, 65535)
# Added to what may be 0, before a division or a log. Single precision can hold it.
TINY = 1e-30
# Light that is fainter than this share of the rest is raised to it, so that it can divide.
DIMMEST = 1e-3
_SECOND = np.timedelta64(1, "s")


def as_numbers(name: str, values: Any, *, from_any_origin: bool = False) -> np.ndarray:
    """An array of floats, with NaN for what is missing and durations in seconds.

    Dates count from the first of them, if the origin does not matter. Else they are refused.
    """
    try:
        if np.ma.isMA(values):
            return np.where(np.ma.getmaskarray(values), np.nan, as_numbers(name, values.data))
        array = _typed(values)
        if array.dtype.kind == "M" and from_any_origin:
            array = array - array.flat[0]
        if array.dtype.kind == "m":
            return array / _SECOND
        if array.dtype.kind != "M":
            return np.asarray(array, float)
    except (TypeError, ValueError, IndexError):
        raise InputError(f"{name} must be an array of numbers.") from None
    raise InputError(
        f"{name} holds dates, but time 0 must be the first frame after the bleach. Subtract "
        "that frame's date from them all."
    )


def holds_durations(values: Any) -> bool:
    """Whether these are timedeltas or dates, which carry their own unit."""
    kinds = datetime.timedelta | datetime.datetime | np.timedelta64 | np.datetime64
    return any(isinstance(value, kinds) for value in np.asarray(values).flat)


def _typed(values: Any) -> np.ndarray:
    """As an array, with NumPy's own types in place of Python's and pandas' objects."""
    array = np.asarray(values)
    if array.dtype != object:
        return array
    # pandas' NA and NaT can be told by name, without importing pandas.
    is_missing = [v is None or type(v).__name__ in ("NAType", "NaTType") for v in array.flat]
    items = [None if missing else v for v, missing in zip(array.flat, is_missing, strict=True)]
    if any(isinstance(v, datetime.datetime) for v in items):
        seconds = np.array([np.nan if v is None else v.timestamp() for v in items])
        return (1e6 * seconds).round().astype("datetime64[us]").reshape(array.shape)
    numbers = [
        v / _SECOND if isinstance(v, datetime.timedelta | np.timedelta64) else v for v in items
    ]
    return np.array(numbers, float).reshape(array.shape)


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
