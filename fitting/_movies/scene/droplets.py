"""Droplets: round bodies with a sharp edge, each held still, and the light of the others."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._arrays import TINY
from ..._results import catalogue
from ..._results.parts import Notice
from .binned import BinnedMovie
from .body import Body, Scene
from .circles import SMALLEST_RADIUS, Circle, fit_circle, label_droplets
from .fading import Fading, measure_fading
from .foreground import CLEARANCE, dark_level, never_visited
from .images import noise_after_smoothing, pixel_noise, smoothed_ratio, window_of
from .thresholds import ALSO_BLEACHED, CERTAIN, UNUSUAL
from .timeline import FEWEST_FRAMES
from .tracking import track

# A droplet that is more than this many times as long as it is wide is no sphere.
ROUND_DROPLET = 1.15
# A bleach that covers this share of the section is of the whole droplet.
WHOLE_DROPLET = 0.9
# A droplet is bleached if its deepest place lost this share. A change of focus takes less.
_LEAST_DEPTH = 0.1
# One that lost less than this share of what the deepest one did is used to measure the fading.
_SPARED = 0.25
# A droplet was bleached in part if its far side lost less than this share of what the region did.
_PARTIAL = 0.5
# A bleach is smoothed over this share of the droplet's radius, or a pixel.
_SMOOTHING = 0.08
# A neighbour's pixel counts while it keeps this share of the neighbour's median brightness.
_STAYS = 0.8
# One that falls below this share of its first brightness has left.
_FAINTEST = 0.2
# A fading that is less sure than this share of the light, by the last frame, corrects the curve
# of a spot worse than the rest of its droplet does.
_SURE_FADING = 0.05


class DropletSection(NamedTuple):
    """A droplet's section. Positions are in the pixels of its own binned movie.

    Attributes:
        binned: A window about it, held still and less the light around it.
        circle: Its outline there.
        shifts: How far it has moved in each row.
        depths: The share that each pixel lost to the bleach, smoothed.
        noise: That of `depths`.
    """

    binned: BinnedMovie
    circle: Circle
    shifts: np.ndarray
    depths: np.ndarray
    noise: float

    @property
    def used(self) -> np.ndarray:
        return self.circle.distances(self.depths.shape) < self.circle.clear_radius

    @property
    def depth(self) -> float:
        return float(self.depths.max())

    @property
    def bleach_centre(self) -> np.ndarray:
        return np.array(ndimage.center_of_mass((self.depths - self.depth / 2).clip(0)))


@dataclass(frozen=True, eq=False, kw_only=True)
class Droplet(Body):
    """A bleached droplet. `pixel_size` is that of a binned pixel in µm."""

    disc: DropletSection
    fading: Fading
    pixel_size: float


def find_droplets(scene: Scene, given_fading: float | None) -> list[Droplet]:
    """The droplets that were bleached, deepest first. There may be none."""
    raw = scene.binned
    activation = scene.is_activation
    anchor = raw.last_rows if activation else raw.unbleached_rows
    labels = label_droplets(raw.mean(anchor), scene.place)
    if not labels.any() or labels.all():
        return []
    away = ndimage.distance_transform_edt(labels == 0)
    drawn = scene.drawn("background")
    outside = (
        never_visited(raw, away >= min(CLEARANCE, away.max() / 2)) if drawn is None else drawn > 0
    )
    dilute = np.array([dark_level(row, outside) for row in raw.images])
    binned = raw.less(dilute)

    drops = _drops(binned, labels, activation)
    chosen = next(
        (m > 0 for r in ("spot", "cell") if (m := scene.drawn(r)) is not None), labels > 0
    )
    # With no earlier image, a droplet that drifts shows its bleach only once it is followed.
    likely = [
        k for k in np.unique(labels[chosen]) if k and (drops[k] > _LEAST_DEPTH or not raw.before)
    ]
    found = {k: d for k in likely if (d := _followed(binned, labels, k, anchor, activation))}
    deepest = max((disc.depth for disc in found.values()), default=0.0)
    least = max(_LEAST_DEPTH, ALSO_BLEACHED * deepest)
    bleached = [k for k, d in found.items() if d.depth > max(least, CERTAIN * d.noise)]
    bleached.sort(key=lambda k: -found[k].depth)

    spared = [k for k in range(1, labels.max() + 1) if abs(drops[k]) < _SPARED * deepest]
    cores = [_steady_core(binned.images, labels == k) for k in spared if k not in bleached]
    if (reference := scene.drawn("reference")) is not None:
        cores = [reference > 0]
    cores = [] if activation else [core for core in cores if core.any()]
    lights = [light for core in cores if (light := binned.mean_in(core)).min() > 0]
    known_dilute = None if scene.timeline.movie.offset is None else dilute
    reference = np.any([*cores, labels < 0], axis=0)

    def fading_of(disc: DropletSection) -> Fading:
        if given_fading is not None:
            return Fading(given_fading, 0.0, "as given")
        return measure_fading(disc.binned, disc.used, lights, known_dilute, activation)

    discs = [found[k] for k in (bleached if raw.before else bleached[:1])]
    return [_droplet(scene, disc, fading_of(disc), reference) for disc in discs]


def _droplet(scene: Scene, disc: DropletSection, fading: Fading, reference: np.ndarray) -> Droplet:
    binned = disc.binned
    shape = scene.binned.shape

    def in_field(mask: np.ndarray) -> np.ndarray:
        return window_of(np.pad(mask, 1), np.negative(binned.corner) + 1, shape) > 0

    outline = disc.circle._replace(centre=disc.circle.centre + binned.corner)
    region = disc.used & (disc.depths >= disc.depth / 2)
    gains = np.exp(-fading.rate * binned.times)
    error = fading.error
    away = ndimage.distance_transform_edt(~region)
    rest = disc.used & (away > np.median(away[disc.used]))
    is_spot = region.sum() < disc.used.sum() / 4 and not scene.is_activation
    if is_spot and error * np.ptp(binned.times) > _SURE_FADING:
        reference = in_field(rest)
        error = 0.0
        gains = binned.mean_in(reference)
    spared, refill = (None, 1.0) if scene.is_activation else _spared_part(disc, region, gains)
    return Droplet(
        binned=binned,
        inside=outline.distances(shape) < outline.radius,
        region=in_field(region),
        centre=disc.bleach_centre + binned.corner,
        shifts=disc.shifts,
        reference=reference,
        gains=gains,
        fading_error=error,
        rest=None if spared is None else in_field(spared),
        refill=refill,
        unbleached=float(np.percentile(binned.mean(binned.last_rows)[disc.used], 75)),
        notes=tuple(_notes(scene, disc, fading)),
        warnings=tuple(_warnings(scene, disc, fading)),
        disc=disc,
        fading=fading,
        pixel_size=scene.pixel_size,
    )


def _spared_part(
    disc: DropletSection, region: np.ndarray, gains: np.ndarray
) -> tuple[np.ndarray | None, float]:
    """Any part that the bleach spared, and the share of the region's loss that can come back."""
    binned = disc.binned
    first = binned.before

    def lost_in(mask: np.ndarray) -> np.ndarray:
        light = binned.images[:, mask].mean(axis=1) / gains
        return 1 - light / binned.unbleached_mean(light)

    inside = disc.circle.distances(region.shape) < disc.circle.radius
    away = ndimage.distance_transform_edt(~region)
    far = inside & (away > np.median(away[inside]))
    depth = lost_in(region)[first]
    if not (first and far.any() and abs(lost_in(far)[first]) < _PARTIAL * depth):
        return None, 1.0
    # The region heads for the level of the whole. What the whole regains with a half time no
    # longer than the recording is at most twice what it has regained by the end.
    by_whole = lost_in(inside)
    regained = max(by_whole[first] - by_whole[binned.last_rows].mean(), 0)
    return far, float(1 - max(by_whole[first] - 2 * regained, 0) / depth)


def _notes(scene: Scene, disc: DropletSection, fading: Fading) -> Iterator[str]:
    circle = disc.circle
    yield (
        f"Droplet: {scene.where(circle.centre + disc.binned.corner)}, with a radius of "
        f"{scene.length(circle.radius, 3)}; fitted out to {scene.length(circle.clear_radius, 3)}."
    )
    if travel := np.hypot(*disc.shifts.T).max():
        yield f"Drift of up to {scene.length(travel)} was taken out, by its edge."
    if not fading.error:
        yield f"Fading: {fading.rate:.3g}/s, as given."
    elif fading.source:
        yield f"Fading: {fading.rate:.2g} ± {fading.error:.1g}/s, mainly from {fading.source}."


def _warnings(scene: Scene, disc: DropletSection, fading: Fading) -> Iterator[Notice]:
    times = disc.binned.times
    if left_out := sum(scene.binned.counts[len(times) :]):
        yield catalogue.DROPLET_LOST(count=left_out, time=times[-1])
    if disc.circle.elongation > ROUND_DROPLET:
        yield catalogue.OVAL_DROPLET(elongation=disc.circle.elongation)
    if not fading.source:
        yield catalogue.UNKNOWN_FADING()


def _change(
    binned: BinnedMovie, inside: np.ndarray, width: float, activation: bool
) -> tuple[np.ndarray, float]:
    """The share of its light that each pixel lost at the bleach, or gained, and its noise."""
    first = binned.images[binned.before]
    other = binned.mean(binned.unbleached_rows)
    light = float(np.percentile((first if activation else other)[inside], 90))
    lost = (other * bool(binned.before or not activation) - first) * (-1 if activation else 1)
    depths = smoothed_ratio(lost, np.full(lost.shape, max(light, TINY)), inside, width)
    return depths * inside, noise_after_smoothing(pixel_noise(lost, inside) / light, width)


def _drops(binned: BinnedMovie, labels: np.ndarray, activation: bool) -> np.ndarray:
    """About how deeply each labelled body was bleached, if it stayed where it was."""
    drops = np.zeros(labels.max() + 1)
    for label, box in enumerate(ndimage.find_objects(labels), 1):
        depth = ndimage.distance_transform_edt(np.pad(labels[box] == label, 1))[1:-1, 1:-1]
        core = depth > depth.max() / 4
        window = binned._replace(images=binned.images[:, *box])
        depths, noise = _change(window, core, max(_SMOOTHING * depth.max(), 1), activation)
        drops[label] = depths.max() - UNUSUAL * noise
    return drops


def _followed(
    binned: BinnedMovie, labels: np.ndarray, label: int, anchor: slice, activation: bool
) -> DropletSection | None:
    """A body held still, if it is round, outshines its surroundings, and stays past the bleach."""
    circle = fit_circle(binned.mean(anchor), labels, label)
    if circle is None:
        return None
    start = binned.before if activation else 0  # Before that it may be dark.
    still, shifts = track(binned, circle, anchor, start)
    centres = circle.centre + shifts
    room = np.minimum(centres, np.subtract(labels.shape, 1) - centres).min(axis=1)
    count = int(np.append(room < circle.clear_radius, True).argmax())
    if count < binned.before + FEWEST_FRAMES:
        return None
    still = still.until(count)
    circle = circle._replace(centre=circle.centre - still.corner)
    if shifts.any():  # Its mean is sharper now.
        inside = circle.distances(still.shape) < circle.radius
        others = window_of(labels, still.corner, inside.shape)
        own = np.where(inside, label, others * (others != label)).astype(int)
        circle = fit_circle(still.mean(anchor), own, label) or circle
    used = circle.distances(still.shape) < circle.clear_radius
    if not used.any() or still.images[anchor][:, used].mean(axis=1).min() <= 0:
        return None
    depths, noise = _change(still, used, max(_SMOOTHING * circle.radius, 1), activation)
    return DropletSection(still, circle, shifts[:count], depths, noise)


def _steady_core(images: np.ndarray, body: np.ndarray) -> np.ndarray:
    """The pixels that a neighbour never leaves, which may be none."""
    core = ndimage.binary_erosion(body, iterations=2, border_value=1)
    if not core.any():
        return core
    box = ndimage.find_objects(core.astype(int))[0]
    smooth = ndimage.gaussian_filter(images[:, *box], (1, 1.5, 1.5), mode="nearest")[:, core[box]]
    level = np.percentile(smooth, 75, axis=1)
    stays = np.all(smooth > _STAYS * level[:, None], axis=0)
    core[core] = stays
    return core & (stays.sum() >= SMALLEST_RADIUS**2 and level.min() > level[0] * _FAINTEST)
