"""What kind of body was bleached, from a close look at the frames either side of the bleach."""

import math
from typing import Literal, NamedTuple

import numpy as np
from scipy import ndimage

from ..._arrays import TINY
from .images import blob_at, distances_from, noise_after_smoothing, pixel_noise
from .overview import shrink
from .thresholds import CLEAR
from .timeline import Timeline

Kind = Literal["area", "tube", "thread", "focus", "droplet"]

# The view reaches this many radii of the bleach, which shows whether the body goes on.
_REACH = 10
# It reaches at least this many pixels, as a small bleach's radius is rough.
_LEAST_REACH = 64
# It is binned to leave at most this many pixels to that radius, which bounds the time.
_PIXELS_A_RADIUS = 12
# So many frames make the unbleached image.
_FRAMES = 10
# Images are smoothed over this many pixels, or if that leaves the body faint, over this many.
_SMOOTHINGS = (0.7, 1.2)
# A focus is what was bleached, and no detail of an area, if it has this share of the lost light.
_OWN_LOSS = 1 / 3
# A body that is wider than this many pixels, or has a sharp edge, may be a patch of an area.
_PATCH_WIDTH = 8
# So it is a body of its own only if it has this share of the lost light.
_OWN_LOSS_OF_PATCH = 0.7
# A thread needs this share of what its own ridge lost, as it may lie in haze.
_OWN_LOSS_ON_RIDGE = 0.3
# An edge is sharp if its middle half takes less than this share of the width. A blurred line or
# point takes 0.385.
_SHARP = 0.28
# It was bleached whole if this share of it was.
_WHOLE = 0.8
# A thread is at least this many times as long as it is wide, which a bacterium is not.
_SLENDER = 5
# A frame that is this many times as long as it is wide may have been cut out along a thread.
_STRIP = 8
# It was if a ridge with this share of its light runs down it.
_RIDGE = 0.1
# A droplet's surroundings are the darkest thing in view, to within this share of its height.
_DARK_GROUND = 0.1


class Closeup(NamedTuple):
    """The `kind` of the body, a `point` on it within the bleach, and its `width` at half height.

    A tube is a thread that is wide enough to be fitted as an area. Lengths are in the movie's
    pixels. A frame that was cut out along a thread gives its two `ends`.
    """

    kind: Kind
    point: np.ndarray
    width: float = math.nan
    ends: np.ndarray | None = None


class _Section(NamedTuple):
    """Across a body, the way in which it is narrowest.

    Attributes:
        centre: The middle of that section.
        ground: The light beside the body.
        top: How far it stands above that.
        width: At half that height.
        edge: The distance from three quarters of it to one.
    """

    centre: np.ndarray
    ground: float
    top: float
    width: float
    edge: float


class _Relief(NamedTuple):
    """Smoothed images about the bleach.

    Attributes:
        before: The unbleached one.
        loss: What the bleach took from it.
        noise: That of `before`.
        section: Through the place where the most was lost.
    """

    before: np.ndarray
    loss: np.ndarray
    noise: float
    section: _Section

    def body(self, share: float) -> np.ndarray:
        """What is joined to the section and has this `share` of its height."""
        section = self.section
        return blob_at(self.before > section.ground + share * section.top, section.centre)


def look_closely(timeline: Timeline) -> Closeup:
    if (straightened := _straightened(timeline)) is not None:
        return straightened
    event = timeline.event
    block = max(int(event.size / _PIXELS_A_RADIUS), 1)
    reach = round(max(_REACH * event.size, _LEAST_REACH))
    corner = np.subtract(event.place, reach).clip(0)
    window = tuple(map(slice, corner, np.add(event.place, reach + 1)))
    before, after = (shrink(image, block) for image in _either_side(timeline, window))
    size = event.size / block
    near = distances_from((event.place - corner) / block, before.shape) <= size + 2

    for smoothing in _SMOOTHINGS:
        relief = _relief(before, after, near, size, smoothing)
        if relief.section.top > 3 * CLEAR * relief.noise:
            break
    point = corner + (relief.section.centre + 0.5) * block - 0.5
    return Closeup(_kind_of(relief, size), point, relief.section.width * block)


def above_ground(image: np.ndarray, breadth: float) -> np.ndarray:
    """How far it stands above all that is broader than `breadth` pixels."""
    ground = ndimage.grey_opening(image, size=2 * round(breadth / 2) + 1)
    # An opening runs along the bottom of the noise, so most of the ground would seem raised.
    return image - ground - np.percentile(image - ground, 35)


def _straightened(timeline: Timeline) -> Closeup | None:
    """The thread along which a strip of a frame was cut out, if there is one.

    The mean along the strip shows even a thread that is lost in its haze.
    """
    shape = timeline.movie.frames[0].shape
    along = int(np.argmax(shape))
    across = int(np.argmin(shape))
    if shape[along] < _STRIP * shape[across]:
        return None
    image, _ = _either_side(timeline, (slice(None), slice(None)))
    height = above_ground(image.mean(axis=along), shape[across] * 2 / 3)
    middle = int(height.argmax())
    top = height.max()
    noise = pixel_noise(image, np.ones(shape, bool)) / math.sqrt(shape[along])
    if top < max(2 * CLEAR * noise, _RIDGE * abs(image.mean())):
        return None
    is_ridge = ndimage.binary_dilation(height > top / 2)
    width = max(float(height[is_ridge].sum() / top), 2.0)
    point = np.array(timeline.event.place, float)
    if abs(point[across] - middle) > timeline.event.size + width:
        return None
    point[across] = middle
    ends = np.array([point, point])
    ends[:, along] = 0, shape[along] - 1
    return Closeup("thread", point, width, ends)


def _either_side(timeline: Timeline, window: tuple[slice, ...]) -> tuple[np.ndarray, np.ndarray]:
    """The body when it is brighter, and when it is darker."""
    kept = timeline.stretch.kept
    frames = timeline.movie.frames
    first = timeline.stretch.before
    others = kept[:first][-_FRAMES:] if first else kept[-min(_FRAMES, len(kept) // 4) :]

    def mean(indices: np.ndarray) -> np.ndarray:
        return np.mean([frames[k][window] for k in indices], axis=0, dtype=float)

    if timeline.movie.activation:
        # Only the last frames show the body's shape, and only the first where it was switched on.
        whole = mean(kept[first:][-_FRAMES:])
        return whole, whole - mean(kept[first : first + 1]) + (mean(others) if first else 0)
    return mean(others), mean(kept[first : first + 1])


def _relief(
    before: np.ndarray, after: np.ndarray, near: np.ndarray, size: float, smoothing: float
) -> _Relief:
    smooth, loss = (ndimage.gaussian_filter(image, smoothing) for image in (before, before - after))
    # The first frame is one and noisy, so the cleaner image says where the ridge lies.
    scores = ndimage.gaussian_filter(loss, max(size / 4, 1.5)).clip(0) * (
        smooth - smooth[near].min()
    )
    peak = np.array(np.unravel_index(np.where(near, scores, -1).argmax(), near.shape))
    noise = noise_after_smoothing(
        pixel_noise(before, ndimage.binary_dilation(near, iterations=2)), smoothing
    )
    section = _section_through(smooth, peak, 1.5 * size + 6)
    return _Relief(smooth, loss, noise, _section_through(smooth, section.centre, 1.5 * size + 6))


def _section_through(image: np.ndarray, point: np.ndarray, reach: float) -> _Section:
    """The light must fall on both sides within `reach`, which it does not at the rim of a cell."""
    steps = np.arange(0, reach, 0.25)
    angles = np.radians(np.arange(0, 180, 7.5))
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    rays = np.multiply.outer([1, -1], directions.T[..., None] * steps).swapaxes(0, 1)
    profiles = ndimage.map_coordinates(
        image, rays + point[:, None, None, None], order=1, mode="nearest"
    )
    # Each side counts only as far as it keeps falling, so a neighbour does not hide the gap.
    profiles = np.minimum.accumulate(profiles, axis=2)
    best = int(profiles.max(axis=0)[:, : len(steps) // 2].sum(axis=1).argmin())
    sides = profiles[:, best]
    level = profiles[0, best, 0]
    ground = sides[:, -1].max()
    near, half, far = (
        steps[np.argmax(sides <= ground + share * (level - ground), axis=1)]
        for share in (0.75, 0.5, 0.25)
    )
    centre = point + directions[best] * (half[0] - half[1]) / 2
    return _Section(centre, ground, level - ground, max(half.sum(), 2.0), np.mean(far - near))


def _kind_of(relief: _Relief, size: float) -> Kind:
    section = relief.section
    body = relief.body(1 / 2)
    width = section.width
    distances = distances_from(section.centre, body.shape)
    lost = relief.loss[distances <= max(width / 2, size / 2, 1.5)].mean()
    # The ground is the least of many pixels, which takes two more standard deviations.
    if section.top <= max((CLEAR + 2) * relief.noise, _OWN_LOSS * lost) or body.all():
        return "area"
    is_sharp = section.edge < _SHARP * width
    trunk = relief.body(1 / 3)
    is_slender = (
        trunk.sum()
        > _SLENDER
        * (2 * ndimage.distance_transform_edt(trunk)[distances < 2 * width + size].max()) ** 2
    )
    is_narrow = ndimage.distance_transform_edt(body)[distances < 2 * width + size].max() < width
    is_thread = is_slender and not _is_bleached_whole(relief, trunk)
    if (
        is_narrow
        and is_thread
        and _own_loss(relief, body, body & (distances <= size)) > _OWN_LOSS_ON_RIDGE
    ):
        return "tube" if is_sharp else "thread"

    least = _OWN_LOSS_OF_PATCH if is_sharp or width > _PATCH_WIDTH else _OWN_LOSS
    if (
        not _is_bleached_whole(relief, body)
        or _own_loss(relief, body, distances <= 2 * size + width) < least
    ):
        return "area"
    above_darkest = section.ground - np.percentile(relief.before, 2)
    is_alone = above_darkest < _DARK_GROUND * section.top + CLEAR * relief.noise
    return "droplet" if is_sharp and is_alone else "focus"


def _own_loss(relief: _Relief, body: np.ndarray, near: np.ndarray) -> float:
    """The share of the light lost `near` the bleach that was the body's and not its ground's."""
    section = relief.section
    away = ndimage.distance_transform_edt(~body)
    rim = section.edge + 0.5
    is_close = distances_from(section.centre, body.shape) < section.width + rim + 1
    beside = is_close & (away > rim) & (away <= rim + 1)
    if not beside.any():
        return 0.0
    # Beneath the body, the ground lost as much as it did beside it.
    own = np.where(away <= rim, relief.loss - max(np.median(relief.loss[beside]), 0), 0)
    return float(own[near].sum() / max(relief.loss[near].sum(), TINY))


def _is_bleached_whole(relief: _Relief, body: np.ndarray) -> bool:
    height = relief.before - relief.section.ground
    lost, had = (ndimage.gaussian_filter(a * body, 1.0)[body] for a in (relief.loss, height))
    depths = lost / had
    return bool(np.average(depths > np.percentile(depths, 90) / 2, weights=had) > _WHOLE)
