"""The curve of a body's region, frame by frame, as a table would give it."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .._measure.draws import KnownLevels
from .._results.parts import Curve
from .scene.body import Body, Scene
from .scene.overview import shrink


class RegionCurve(NamedTuple):
    """The normalised `curve` with no fit yet, what is known of its `levels`, and its `raw` counts.

    Those have a row each for the region, the reference and the background. The curve was
    divided by the `gains`. For a part of a droplet, `mixing` shows it drawing level with the rest,
    which all that moves will do, however much the droplet exchanges.
    """

    curve: Curve
    levels: KnownLevels
    raw: np.ndarray
    gains: np.ndarray
    mixing: Curve | None


def region_curve(scene: Scene, body: Body) -> RegionCurve:
    binned, timeline = body.binned, scene.timeline
    frames = np.concatenate(binned.frames)
    row_of = np.repeat(np.arange(len(binned.times)), binned.counts)
    by_row = [_counts_in(scene, body, row) for row in range(len(binned.times))]
    # A row that is the mean of several frames has them scatter about it as their counts do.
    region, reference, _ = np.hstack([own - own.mean(axis=1, keepdims=True) for own in by_row])
    light = binned.mean_in(body.region)[row_of] + np.nan_to_num(region)
    gains = body.gains[row_of]
    raw, dark = np.hstack(by_row), scene.dark.levels[row_of]
    if not scene.is_activation and body.reference.any():
        gains = gains * np.nan_to_num((raw[1] - dark) / (raw[1] - reference - dark), nan=1).clip(
            0.5, 2
        )

    times = timeline.times[timeline.kept.searchsorted(frames)]
    signal = normalised(times, light, gains, scene.is_activation, body.unbleached)
    baseline = float(not scene.is_activation) if binned.before else math.nan
    levels = KnownLevels(baseline, min(max(body.refill, 0.05), 1.0), scene.is_activation)
    curve = Curve(times, signal, *np.full((2, len(times)), np.nan))
    if body.rest is None:
        return RegionCurve(curve, levels, raw, gains, None)
    rest = normalised(times, binned.mean_in(body.rest)[row_of], gains, False, None)
    return RegionCurve(curve, levels, raw, gains, replace(curve, observed=signal - rest + 1))


def normalised(
    times: np.ndarray,
    light: np.ndarray,
    gains: np.ndarray,
    activation: bool,
    unbleached: float | None,
) -> np.ndarray:
    """With 1 before a bleach, or with 0 before an activation and 1 just after it."""
    first = int(times.searchsorted(0))
    if activation:
        signal = (light - (light[:first].mean() if first else 0)) / gains
        return signal / (signal[first] or 1)
    signal = light / gains
    level = signal[:first].mean() if first else (unbleached or light[-1]) / gains[-1]
    return signal / (level or 1)


def _counts_in(scene: Scene, body: Body, row: int) -> np.ndarray:
    """The mean of the region, reference and background in each frame of the `row`."""
    binned, frames = scene.binned, scene.binned.frames[row]
    region = ndimage.shift(1.0 * body.region, body.shifts[row].round(), order=0)
    # A reference within the body moves with it.
    reference = 1.0 * body.reference
    if "reference" not in scene.regions and np.any(reference * body.inside):
        reference = ndimage.shift(reference, body.shifts[row].round(), order=0)
    masks = np.array([region, reference, scene.dark.background]).reshape(3, -1)
    masks /= np.where(masks.any(axis=1), masks.sum(axis=1), np.nan)[:, None]
    mean = binned.images[row] + scene.dark.levels[row]
    if len(frames) == 1:
        return masks @ mean.reshape(-1, 1)
    images = (shrink(scene.timeline.movie.frames[k], binned.block) for k in frames)
    return np.transpose([masks @ np.where(np.isfinite(a), a, mean).ravel() for a in images])
