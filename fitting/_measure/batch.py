"""Curves that share a time axis, checked and put on the scale that the models use."""

from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._settings import Settings

FULL_SCALES = (255, 1023, 4095, 16383, 65535)


class Batch(NamedTuple):
    """Normalised curves, one a row.

    Attributes:
        times: Seconds, negative before the bleach.
        signals: 1 before a bleach; for photoactivation, 1 at the peak.
        weights: What multiplies each residual, with a mean square of 1.
        before: The number of pre-bleach frames.
        baseline: The signal before the bleach, or NaN where nothing shows it.
        saturated: Whether a curve sits at a detector's full scale.
    """

    times: np.ndarray
    signals: np.ndarray
    weights: np.ndarray
    before: int
    baseline: np.ndarray
    saturated: np.ndarray

    def take(self, rows: Any) -> "Batch":
        return self._replace(
            signals=self.signals[rows],
            weights=self.weights[rows],
            baseline=self.baseline[rows],
            saturated=self.saturated[rows],
        )


def as_numbers(name: str, values: Any) -> np.ndarray:
    try:
        return np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers.") from None


def check_times(times: np.ndarray) -> None:
    """Refuse times that are missing, repeat or run backwards."""
    if times.ndim != 1 or not times.size:
        raise InputError(f"The times must be a list of numbers, not of shape {times.shape}.")
    if not np.isfinite(times).all():
        frame = int(np.argmin(np.isfinite(times))) + 1
        raise InputError(f"Frame {frame} has no time. Give it one, or remove it.")
    if not (rising := times[1:] > times[:-1]).all():
        k = int(np.argmin(rising))
        fault = "repeat" if times[k] == times[k + 1] else "run backwards"
        raise InputError(
            f"The times {fault} at frame {k + 2} ({times[k]:g}, then {times[k + 1]:g}). "
            "Give each frame its own time, in order and with enough decimals."
        )


def normalise(
    times: np.ndarray, raw: np.ndarray, weights: np.ndarray | None, settings: Settings
) -> Batch:
    """Cut at `until` and scale. A curve that cannot be scaled comes back as NaN."""
    # The margin keeps a frame that is at `until` but for rounding.
    end = np.searchsorted(times, (settings.until or np.inf) * (1 + 1e-9), side="right")
    times, raw, before = times[:end], raw[:, :end], int(np.searchsorted(times, 0))
    if weights is None:
        weights = np.ones(raw.shape)
    else:
        weights = np.sqrt(weights[:, :end] / weights[:, :end].mean(axis=1, keepdims=True))

    brightest = raw.max(axis=1, initial=-np.inf)
    if before:
        level = raw[:, :before].mean(axis=1)
    else:
        level = np.full(len(raw), np.nan if settings.baseline is None else settings.baseline)
    if settings.photoactivation:
        scale = np.abs(raw[:, before:]).max(axis=1, initial=0)
    elif before or settings.baseline is not None:
        scale = level
    else:
        scale = np.where((brightest > 0.05) & (brightest < 1.3), 1.0, brightest)
    scale = np.where(scale > 0, scale, np.nan)

    saturated = (brightest[:, None] == FULL_SCALES).any(axis=1)
    if saturated.any():
        saturated &= (raw == brightest[:, None]).sum(axis=1) > 1
    return Batch(times, raw / scale[:, None], weights, before, level / scale, saturated)
