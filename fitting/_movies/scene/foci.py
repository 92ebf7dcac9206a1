"""Foci: small bodies that were bleached whole, each of which may wander on its own."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.feature import peak_local_max

from ..._results import catalogue
from .binned import BinnedMovie
from .body import Body, Scene
from .closeup import Closeup, above_ground
from .images import (
    SMOOTHING,
    blob_at,
    distances_from,
    noise_after_smoothing,
    pixel_noise,
    window_of,
)
from .thresholds import CERTAIN, CLEAR
from .tracking import held_still, match_in_turn

# Lengths are in widths of the focus at half height.
# Its region reaches this far beyond that outline, to hold most of its blur.
_MARGIN = 0.3
# Its background lies between these distances from the outline.
_GROUND = (0.7, 1.3)
# From one row to the next it moves by less than this.
_FURTHEST = 0.8
# Another focus is a reference if it has this share of its height. A dimmer one adds mainly noise.
_BRIGHT_ENOUGH = 0.25
# It was bleached too unless it keeps this share of its light.
_SPARED = 0.8
# One that strays from the others by this factor has left the plane, or met another.
_ALIKE = 1.6
# More references than this add time and no precision.
_MOST_REFERENCES = 12


class _Followed(NamedTuple):
    """A focus held still and less its ground, its `region` in the field, and its `shifts`."""

    binned: BinnedMovie
    region: np.ndarray
    shifts: np.ndarray

    @property
    def light(self) -> np.ndarray:
        return self.binned.mean_in(self.region)

    @property
    def swept(self) -> np.ndarray:
        """The pixels that its region ever covers."""
        steps = np.unique(self.shifts.round(), axis=0)
        return np.any([ndimage.shift(self.region, step, order=0) for step in steps], axis=0)


def find_focus(scene: Scene, closeup: Closeup) -> Body | None:
    binned = scene.binned
    width = max(closeup.width / binned.block, 2.0)
    # The last image before the bleach, as a mean of several smears a focus that moves.
    rows = slice(max(binned.before - 3, 0), binned.before) if binned.before else binned.last_rows
    image = binned.mean(rows)
    height = above_ground(ndimage.gaussian_filter(image, width / 5), 4 * width)
    near = distances_from(scene.to_blocks(closeup.point), image.shape) <= width
    peak = divmod(int(np.where(near, height, -np.inf).argmax()), image.shape[1])
    if not height[peak] > 0:
        return None
    own = _followed(binned, height, peak, width, rows, has_ground=not scene.regions)
    noise = pixel_noise(image, np.ones(image.shape, bool))
    others = _references(binned, height, peak, width, rows, noise)
    if others:
        reference = np.any([other.swept for other in others], axis=0)
        gains = np.sum([other.light for other in others], axis=0)
        source = f"{len(others)} other {'foci' if len(others) > 1 else 'focus'}"
    else:
        reference = rest_of_the_sample(scene, own.region)
        source = "the rest of the sample"
        gains = binned.mean_in(reference) if reference.any() else np.ones(len(binned.times))

    centre = np.array(ndimage.center_of_mass(own.region))
    travel = scene.length(np.hypot(*own.shifts.T).max())
    compared = f" Its reference is {source}." if reference.any() else ""
    return Body(
        binned=own.binned,
        inside=own.region,
        region=own.region,
        centre=centre,
        shifts=own.shifts,
        reference=reference,
        gains=gains,
        no_model=catalogue.FOCUS(),
        notes=(f"Focus: {scene.where(centre)}, and followed for {travel}.{compared}",),
    )


def rest_of_the_sample(scene: Scene, region: np.ndarray, margin: float | None = None) -> np.ndarray:
    """The pixels clear of the `region` that are bright enough to show the fading, if any."""
    image = scene.binned.mean(scene.binned.unbleached_rows)
    noise = noise_after_smoothing(pixel_noise(image, ~region), SMOOTHING)
    smooth = ndimage.gaussian_filter(image, SMOOTHING)
    margin = 2 + math.sqrt(region.sum()) if margin is None else margin
    is_clear = ndimage.distance_transform_edt(~region) > margin
    rest = is_clear & (smooth > max(CERTAIN * noise, smooth[region].mean() / 20))
    is_usable = scene.dark.is_known and rest.sum() > region.sum()
    return rest & (is_usable and scene.binned.mean_in(rest).min() > 0)


def _followed(
    binned: BinnedMovie,
    height: np.ndarray,
    peak: tuple[int, ...],
    width: float,
    anchor: slice,
    has_ground: bool = True,
) -> _Followed:
    # A neighbour that touches it is no part of it.
    own = distances_from(peak, height.shape) < 3 * width
    core = blob_at(own & (height >= height[peak] / 2), peak)
    away = ndimage.distance_transform_edt(~core)
    region = away <= _MARGIN * width
    ground = (away > _GROUND[0] * width) & (away <= _GROUND[1] * width + 1)
    ground &= height < height[peak] / 4

    half = math.ceil(distances_from(peak, height.shape)[core].max() + _GROUND[1] * width) + 2
    corner = np.subtract(peak, half)
    shape = (2 * half + 1,) * 2
    template = window_of(height.clip(0) * (away <= _GROUND[0] * width), corner, shape)
    around = window_of(away <= _GROUND[0] * width, corner, shape)
    template -= around * template.sum() / around.sum()
    shifts = _path(binned, template / (np.linalg.norm(template) or 1), corner, width, anchor)

    held = held_still(binned, corner, shifts, shape)
    if has_ground and ground.any():
        held = held.less(held.mean_in(ground))
    return _Followed(held, region, shifts)


def _path(
    binned: BinnedMovie, template: np.ndarray, corner: np.ndarray, width: float, anchor: slice
) -> np.ndarray:
    """The shift of a focus in each row.

    Where it is too faint to see, the best match is a speck or a neighbour, so it is placed in
    between.
    """
    inside = np.ones(template.shape, bool)
    noise = pixel_noise(window_of(binned.images[binned.before], corner, inside.shape), inside)
    reach = max(round(_FURTHEST * width), 2)
    shifts, matches = match_in_turn(
        list(binned.images), template, corner, reach, anchor, CLEAR * noise
    )
    seen = np.flatnonzero(matches > CLEAR * noise)
    if not seen.size:
        return 0 * shifts
    rows = np.arange(len(shifts))
    return np.column_stack([np.interp(rows, seen, along[seen]) for along in shifts.T])


def _references(
    binned: BinnedMovie,
    height: np.ndarray,
    peak: tuple[int, ...],
    width: float,
    anchor: slice,
    noise: float,
) -> list[_Followed]:
    """The other foci that the bleach spared, and that are not lost on the way."""
    least = max(_BRIGHT_ENOUGH * height[peak], CERTAIN * noise_after_smoothing(noise, width / 5))
    peaks = peak_local_max(height, max(round(width), 1), least, num_peaks=_MOST_REFERENCES + 1)
    found = [
        _followed(binned, height, tuple(other), width, anchor)
        for other in peaks
        if np.hypot(*(other - peak)) > 2 * width
    ]
    first = binned.before
    found = [f for f in found if f.light.min() > 0]
    found = [
        f
        for f in found
        if not first or f.light[first : first + 3].mean() > _SPARED * f.light[anchor].mean()
    ]
    if not found:
        return []
    trends = np.array([ndimage.median_filter(f.light, 5) / f.light[anchor].mean() for f in found])
    strays = np.abs(np.log(trends / np.median(trends, axis=0))).max(axis=1)
    return [f for f, stray in zip(found, strays, strict=True) if stray < math.log(_ALIKE)]
