"""The curve of a body's region, frame by frame, as a table would give it."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import ndimage

from .._errors import InputError
from .._measure.draws import KnownLevels
from .._results.parts import Course, Curve, Event, Notice, RawCurve, Regions
from .likelihood.projection import Projection
from .movie_settings import MovieSettings
from .region_pictures import pictured_regions
from .rings.ring_means import Profiles
from .rings.ring_projection import region_weights, ring_projection
from .scene.areas import FURTHEST
from .scene.body import Body, Scene
from .scene.overview import shrink

# A frame's reference corrects the gain of its row by at most this factor. More is no flicker.
_MOST_FLICKER = 2
# A bleach that leaves less than this share to come back would make the mobile fraction all noise.
_LEAST_REFILL = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class MovieRecovery:
    """One bleached body: its curve, and what a model can make of it.

    Attributes:
        curve: The normalised curve of its region, with no fit yet.
        raw: That curve before any correction.
        levels: What is known of the curve's levels.
        mixing: For a part of a droplet, its curve beside the rest. All that moves draws level with
            that, however much the droplet exchanges.
        fading_error: The error of the rate of fading, in 1/s, for which the curve was corrected.
        settings: As the user gave them, with any delay that the file records.
        projection: The body on the modes of its geometry, or why it has none. None needs no words.
        regions: Where the curve was measured, if it is from a movie.
        body: What was bleached, if it is from a movie.
        measured: Figures that were read off the movie.
        notes: What was decided.
        warnings: What is doubtful.
        curve_options: If its pixels have no known size, the settings for its curve.
        course: What the region does.
        events: Those of the movie.
        bleach_number: As in `Fit`.
        corner: The row and column in the file of the first pixel of the body's masks.
    """

    curve: Curve
    raw: RawCurve
    levels: KnownLevels
    settings: MovieSettings
    projection: Projection | Notice | None = None
    mixing: Curve | None = None
    fading_error: float = 0.0
    regions: Regions | None = None
    body: Body | None = None
    measured: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    curve_options: dict[str, Any] | None = None
    course: Course = "recovery"
    events: tuple[Event, ...] = ()
    bleach_number: int = 0
    corner: tuple[int, ...] = (0, 0)


def recovery_of_body(scene: Scene, body: Body, settings: MovieSettings) -> MovieRecovery:
    """The curve of a body's region, with no projection yet."""
    binned = body.binned
    row_of = np.repeat(np.arange(len(binned.times)), binned.counts)
    by_row = [_counts_in(scene, body, row) for row in range(len(binned.times))]
    counts = np.hstack(by_row)
    # A row that is the mean of several frames has them scatter about it as their counts do.
    scatter = np.hstack([own - own.mean(axis=1, keepdims=True) for own in by_row])
    light = binned.mean_in(body.region)[row_of] + np.nan_to_num(scatter[0])
    gains = body.gains[row_of]
    if not scene.is_activation and body.reference.any():
        reference = counts[1] - scene.dark.levels[row_of]
        flicker = np.nan_to_num(reference / (reference - scatter[1]), nan=1)
        gains = gains * flicker.clip(1 / _MOST_FLICKER, _MOST_FLICKER)

    stretch = scene.timeline.stretch
    times = stretch.times[stretch.kept.searchsorted(np.concatenate(binned.frames))]
    signal = _normalised(times, light, gains, scene.is_activation, body.unbleached)
    mixing = None
    if body.rest is not None:
        rest = _normalised(times, binned.mean_in(body.rest)[row_of], gains, False, None)
        mixing = _unfitted(times, signal - rest + 1)
    baseline = float(not scene.is_activation) if binned.before else math.nan
    refill = min(max(body.refill, _LEAST_REFILL), 1.0)
    return MovieRecovery(
        curve=_unfitted(times, signal),
        raw=RawCurve(counts[0], gains),
        levels=KnownLevels(baseline, refill, scene.is_activation),
        mixing=mixing,
        fading_error=body.fading_error,
        settings=settings,
        regions=pictured_regions(scene, body, counts),
        body=body,
        measured=body.measured,
        notes=body.notes,
        warnings=body.warnings,
        course=stretch.course,
        events=stretch.events,
        bleach_number=stretch.number,
        corner=scene.timeline.movie.corner,
    )


def recovery_of_profiles(profiles: Profiles, settings: MovieSettings) -> MovieRecovery:
    """The recovery in a table of profiles, whose outermost rings are its reference."""
    if model := settings._varying:
        raise InputError(
            f"The rates of the {model.name} model vary in space. Fit the movie itself."
        )
    times = profiles.times
    layout = profiles.layout
    activation = settings.photoactivation
    weights = region_weights(layout, profiles.region_radius)
    outermost = layout.sizes * (np.cumsum(layout.sizes) > (1 - FURTHEST) * layout.sizes.sum())
    gains = np.ones(len(times)) if activation else profiles.means @ outermost
    light = profiles.means @ weights
    unbleached = float(profiles.reference @ weights)
    signal = _normalised(times, light, gains, activation, unbleached)
    baseline = float(not activation) if profiles.averaged else math.nan
    return MovieRecovery(
        curve=_unfitted(times, signal),
        raw=RawCurve(light, gains),
        levels=KnownLevels(baseline, is_activation=activation),
        settings=settings,
        projection=ring_projection(
            profiles._replace(notes=(), warnings=()), settings, "the table holds profiles"
        ),
        notes=profiles.notes,
        warnings=profiles.warnings,
    )


def _unfitted(times: np.ndarray, signal: np.ndarray) -> Curve:
    return Curve(times, signal, *np.full((2, len(times)), np.nan))


def _normalised(
    times: np.ndarray,
    light: np.ndarray,
    gains: np.ndarray,
    activation: bool,
    unbleached: float | None,
) -> np.ndarray:
    """The signal: 1 before a bleach, or 0 before an activation and 1 just after it."""
    first = int(times.searchsorted(0))
    if activation:
        signal = (light - (light[:first].mean() if first else 0)) / gains
        return signal / (signal[first] or 1)
    signal = light / gains
    level = signal[:first].mean() if first else (unbleached or light[-1]) / gains[-1]
    return signal / (level or 1)


def _counts_in(scene: Scene, body: Body, row: int) -> np.ndarray:
    """The mean of the region, reference and background in each frame of the `row`."""
    binned = scene.binned
    frames = scene.binned.frames[row]
    region = ndimage.shift(1.0 * body.region, body.shifts[row].round(), order=0)
    # A reference within the body moves with it.
    reference = 1.0 * body.reference
    if "reference" not in scene.regions and np.any(reference * body.inside):
        reference = ndimage.shift(reference, body.shifts[row].round(), order=0)
    masks = np.array([region, reference, scene.dark.background]).reshape(3, -1)
    masks /= np.where(masks.any(axis=1), masks.sum(axis=1), np.nan)[:, None]
    if len(frames) == 1:
        return masks @ (binned.images[row] + scene.dark.levels[row]).reshape(-1, 1)
    images = (shrink(scene.timeline.movie.frames[k], binned.block) for k in frames)
    return np.transpose([masks @ image.ravel() for image in images])
