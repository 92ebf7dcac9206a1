"""From a movie to its bleached droplets, each held still, and the light of the others."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._bleach import NoBleachError
from ..._errors import InputError
from .circles import SMALLEST_RADIUS, Circle, fit_circle, label_droplets
from .footage import (
    Footage,
    noise_after_smoothing,
    pixel_noise,
    read_footage,
    smoothed_ratio,
    without_gaps,
)
from .overview import shrink
from .recording import FEWEST_FRAMES, Recording
from .regions import by_role
from .tracking import track, window_of

# A droplet keeps this many pixels to its bleach's radius, unless the frame is then over this side.
_PIXELS_A_RADIUS, _LARGEST_SIDE = 16, 640
# A droplet is bleached if its deepest place lost this share, and this many times the noise.
_LEAST_DEPTH, _DEPTH_IN_NOISE = 0.1, 6
# A further droplet counts as bleached if it lost this share of what the deepest one did.
_ALSO_BLEACHED = 0.4
# One that lost less than this share of that is used to measure the fading.
_SPARED = 0.25
# A bleach is smoothed over this share of the droplet's radius, or a pixel.
_SMOOTHING = 0.08
# The dilute phase is measured this many pixels clear of the droplets, where there is room.
_CLEARANCE = 5
# A neighbour's pixel counts while it keeps this share of the neighbour's median brightness.
_STAYS = 0.8
# One that falls below this share of its first brightness has left.
_FAINTEST = 0.2


@dataclass(frozen=True, eq=False)
class Droplet:
    """One bleached droplet. Positions are in the pixels of its footage.

    Attributes:
        footage: A window about it, held still and less the light around it.
        circle: Its outline there.
        corner: Where the window began, in the whole field.
        travel: The furthest that it moved.
        depths: The share that each pixel lost to the bleach, smoothed.
        noise: That of `depths`.
    """

    footage: Footage
    circle: Circle
    corner: np.ndarray
    travel: float
    depths: np.ndarray
    noise: float

    @property
    def used(self) -> np.ndarray:
        return self.circle.distances(self.depths.shape) < self.circle.clear_radius

    @property
    def depth(self) -> float:
        return float(self.depths.max())


class Field(NamedTuple):
    """The `bleached` droplets, deepest first, and for each row the light that shows the fading.

    Attributes:
        bleached: See `Droplet`.
        neighbours: A row for each droplet that was spared.
        dilute: That of the dilute phase, with the dark level still in it.
    """

    bleached: list[Droplet]
    neighbours: np.ndarray
    dilute: np.ndarray


def find_droplets(recording: Recording) -> Field:
    movie, event = recording.movie, recording.event
    size = event.size / _PIXELS_A_RADIUS
    raw = without_gaps(
        read_footage(movie.frames, recording.kept, recording.times, size, _LARGEST_SIDE)
    )
    anchor = slice(raw.before) if raw.before and not movie.activation else raw.last_rows
    image = raw.mean(anchor)
    place = tuple(min(c // raw.block, n - 1) for c, n in zip(event.place, image.shape, strict=True))
    regions = by_role(movie.regions, event.place, event.size)
    drawn = {role: shrink(region.mask, raw.block) > 0.5 for role, region in regions.items()}

    labels = label_droplets(image, place)
    if not labels.any() or labels.all():
        raise _no_droplet()
    away = ndimage.distance_transform_edt(labels == 0)
    outside = drawn.get("background", away >= min(_CLEARANCE, away.max() / 2))
    dilute = np.array([_middle_mean(row[outside]) for row in raw.images])
    footage = raw._replace(images=raw.images - dilute[:, None, None].astype(np.float32))

    chosen = drawn.get("spot", drawn.get("cell", np.ones(labels.shape, bool)))
    drops = _drops(footage, labels, movie.activation)
    likely = [k for k in np.unique(labels[chosen]) if k and drops[k] > _LEAST_DEPTH]
    found = {k: d for k in likely if (d := _followed(footage, labels, k, anchor, movie.activation))}
    if not found:
        raise _no_droplet() if likely else NoBleachError
    deepest = max(droplet.depth for droplet in found.values())
    least = max(_LEAST_DEPTH, _ALSO_BLEACHED * deepest)
    bleached = [d for d in found.values() if d.depth > max(least, _DEPTH_IN_NOISE * d.noise)]
    if not bleached:
        raise NoBleachError
    bleached.sort(key=lambda droplet: -droplet.depth)
    spared = [k for k in range(1, labels.max() + 1) if abs(drops[k]) < _SPARED * deepest]
    lights = [_steady_light(footage.images, labels == k) for k in spared] * (not movie.activation)
    neighbours = np.reshape([light for light in lights if light is not None], (-1, len(dilute)))
    return Field(bleached if footage.before else bleached[:1], neighbours, dilute)


def _no_droplet() -> InputError:
    return InputError(
        f"No bleached droplet was found that is round, has a radius of over {SMALLEST_RADIUS} "
        "pixels, and stays in view. Zoom in, or for a body of another shape leave out --geometry."
    )


def _middle_mean(values: np.ndarray) -> float:
    """Droplets drift in and out of the dilute phase, and would move a plain mean."""
    return float(values.clip(*np.percentile(values, [10, 90])).mean())


def _change(
    footage: Footage, inside: np.ndarray, width: float, activation: bool
) -> tuple[np.ndarray, float]:
    """The share of its light that each pixel lost at the bleach, or gained, and its noise."""
    first = footage.images[footage.before]
    other = footage.mean(slice(footage.before) if footage.before else footage.last_rows)
    light = float(np.percentile((first if activation else other)[inside], 90))
    lost = (other * bool(footage.before or not activation) - first) * (-1 if activation else 1)
    depths = smoothed_ratio(lost, np.full(lost.shape, max(light, 1e-30)), inside, width)
    return depths * inside, noise_after_smoothing(pixel_noise(lost, inside) / light, width)


def _drops(footage: Footage, labels: np.ndarray, activation: bool) -> np.ndarray:
    """By label, about how deeply each body was bleached, if it stayed where it was."""
    drops = np.zeros(labels.max() + 1)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        depth = ndimage.distance_transform_edt(np.pad(labels[box] == label, 1))[1:-1, 1:-1]
        core, window = depth > depth.max() / 4, footage._replace(images=footage.images[:, *box])
        depths, noise = _change(window, core, max(_SMOOTHING * depth.max(), 1), activation)
        drops[label] = depths.max() - _DEPTH_IN_NOISE / 2 * noise
    return drops


def _followed(
    footage: Footage, labels: np.ndarray, label: int, anchor: slice, activation: bool
) -> Droplet | None:
    """None unless the body is round, outshines its surroundings, and stays past the bleach."""
    circle = fit_circle(footage.mean(anchor), labels, label)
    if circle is None:
        return None
    start = footage.before if activation else 0  # Before that it may be dark.
    shifts, images, corner = track(footage.images, circle, anchor, start)
    centres = circle.centre + shifts
    room = np.minimum(centres, np.subtract(labels.shape, 1) - centres).min(axis=1)
    count = int(np.append(room < circle.clear_radius, True).argmax())
    if count < footage.before + FEWEST_FRAMES:
        return None
    still = footage._replace(images=images).until(count)
    circle = circle._replace(centre=circle.centre - corner)
    if shifts.any():  # Its mean is sharper now.
        inside = circle.distances(images.shape[1:]) < circle.radius
        others = window_of(labels, corner, len(inside))
        own = np.where(inside, label, others * (others != label)).astype(int)
        circle = fit_circle(still.mean(anchor), own, label) or circle
    used = circle.distances(images.shape[1:]) < circle.clear_radius
    if not used.any() or still.images[anchor][:, used].mean(axis=1).min() <= 0:
        return None
    depths, noise = _change(still, used, max(_SMOOTHING * circle.radius, 1), activation)
    travel = float(np.hypot(*shifts[:count].T).max())
    return Droplet(still, circle, corner, travel, depths, noise)


def _steady_light(images: np.ndarray, body: np.ndarray) -> np.ndarray | None:
    """For each row, the mean of the pixels that a neighbour never leaves."""
    core = ndimage.binary_erosion(body, iterations=2, border_value=1)
    if not core.any():
        return None
    box = ndimage.find_objects(core.astype(int))[0]
    core, images = core[box], images[:, *box]
    smooth = ndimage.gaussian_filter(images, (1, 1.5, 1.5), mode="nearest")[:, core]
    level = np.percentile(smooth, 75, axis=1)
    stays = np.all(smooth > _STAYS * level[:, None], axis=0)
    if stays.sum() < SMALLEST_RADIUS**2 or level.min() < level[0] * _FAINTEST:
        return None
    light = images[:, core][:, stays].mean(axis=1)
    return light if light.min() > 0 else None
