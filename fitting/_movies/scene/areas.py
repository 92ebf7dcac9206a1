"""Areas: cells, nuclei and samples that fill the field, each held still."""

import contextlib
import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage
from skimage.morphology import reconstruction

from ..._bleach import NoBleachError
from ..._results import catalogue
from .binned import BinnedMovie
from .bleach_pattern import Pattern, find_pattern, is_sudden
from .body import Body, Scene
from .compartments import bleached_compartments
from .flow import against_flow, steady_flow
from .foreground import Foreground, find_foreground, without_sites
from .images import SMOOTHING, denoised, pixel_noise
from .registration import Motion, always_in_view, follow, standing_still
from .switching import Switching, find_switching
from .thresholds import BRIGHTER
from .timeline import FEWEST_FRAMES

# With no image of the unbleached cell, its light is taken as even above this percentile.
_EVEN_ABOVE = 25
# A neurite leaves the field by two of its half widths, and a sliver by less than this many.
_SLIVER = 1.5
# So many percent of an image are its darkest part.
_DARKEST = 5
# If that is a background, it brightens by less than this share of the contrast.
_BACKGROUND_CHANGE = 0.2
# A change that lies within this many pixels of the outline is the outline moving.
_RIM_PIXELS = 3
# Where the bleach can leave the field, this share of the sample, furthest from it, is the
# reference.
FURTHEST = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class Area(Body):
    """One bleached compartment.

    Attributes:
        light: What it shows unbleached.
        pattern: The bleach.
        motion: How it moved.
        pixel_size: That of the binned movie in µm.
        is_activation: The pattern was switched on and not bleached.
        is_cut_short: Its later frames were left out.
        stays: The pixels that no flow carries out of view.
        switching: Any reversible bleaching, which was taken out of the binned movie.
    """

    light: np.ndarray
    pattern: Pattern
    motion: Motion
    pixel_size: float
    is_activation: bool
    is_cut_short: bool
    stays: np.ndarray
    switching: Switching | None = None

    @cached_property
    def is_in_view(self) -> bool:
        """Whether the outline lies within the field, but for any sliver of a neighbour."""
        inside = self.inside
        cut = inside[[0, -1]].sum() + inside[:, [0, -1]].sum()
        half_width = ndimage.distance_transform_edt(np.pad(inside, 1)).max()
        return bool(cut < _SLIVER * half_width)

    @cached_property
    def clean_light(self) -> np.ndarray:
        """Noise in the light would obstruct the flow as real roughness does, and so raise D."""
        return denoised(self.light, pixel_noise(self.light, self.inside))

    @property
    def bright(self) -> np.ndarray:
        """The pixels within the half height of its blurred edge."""
        return self.inside & (self.light > np.median(self.light[self.inside]) / 2)

    @property
    def radius(self) -> float | None:
        """The radius in µm of a disc of its area, if all of it is in view."""
        return math.sqrt(self.bright.sum() / math.pi) * self.pixel_size if self.is_in_view else None

    @property
    def light_doubts(self) -> np.ndarray:
        return np.zeros((0, 0)) if self.switching is None else self.switching.doubts

    @property
    def totals(self) -> np.ndarray:
        return self.binned.mean_in(self.inside)


def find_areas(scene: Scene) -> list[Area]:
    """Each compartment that was bleached in part, starting with the clearest."""
    light, masks = _outlined(scene, scene.binned, scene.place)
    if not masks or np.median(light[masks[0]]) <= 0:
        raise NoBleachError
    areas = [_held_still(scene, masks[0], light)]
    for inside in [] if "spot" in scene.regions else masks[1:]:
        with contextlib.suppress(NoBleachError):  # It only seemed bleached while it moved.
            areas.append(_held_still(scene, inside, light))
    # Sites that lie to one side of a bleach shift it as a flow would.
    still = areas if scene.has_sites else [_without_flow(scene, area) for area in areas]
    return [_with_reference(_without_switching(area)) for area in still]


def _outlined(
    scene: Scene, binned: BinnedMovie, place: tuple[int, ...]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The unbleached light, and a mask for each bleached compartment."""
    activation = scene.is_activation
    image = unbleached_image(binned, place, activation)
    foreground = find_foreground(without_sites(image, binned, place) if scene.has_sites else image)
    light = image if binned.before and not activation else _evened(foreground)
    if (drawn := scene.drawn("cell")) is not None:
        return light, [drawn >= drawn.max() / 2]
    return light, bleached_compartments(binned, light, foreground, place, activation)


def _held_still(scene: Scene, inside: np.ndarray, light: np.ndarray) -> Area:
    binned = scene.binned
    activation = scene.is_activation
    pattern = find_pattern(binned, light, inside, activation)
    # A cell that is dark until it is switched on has no edges to follow but those of the spot.
    is_dark = activation and _is_dark_at_first(binned, inside & ~pattern.region)
    motion = standing_still(len(binned.times)) if is_dark else follow(binned, inside)
    is_steady = motion.steady_rows >= binned.before + FEWEST_FRAMES
    if is_steady:
        motion = motion.until(motion.steady_rows)
    still = motion.undone(binned)
    is_cut_short = len(still.times) < len(binned.times)
    if motion.poses.any() or is_cut_short:
        deepest = np.unravel_index(pattern.depths.argmax(), inside.shape)
        light, masks = _outlined(scene, still, tuple(map(int, deepest)))
        inside = masks[0] if masks else inside
        pattern = find_pattern(still, light, inside, activation)
    if not (pattern.is_clear and (activation or _is_a_bleach(still, pattern, inside))):
        raise NoBleachError

    left_out = sum(binned.counts[len(still.times) :])
    area = Area(
        binned=still,
        inside=inside,
        region=pattern.region,
        centre=pattern.centre,
        shifts=motion.shifts_of(pattern.centre),
        reference=inside,
        gains=still.mean_in(inside),
        unbleached=float(light[pattern.region].mean()),
        no_model=None if is_steady else catalogue.UNSTEADY(),
        warnings=(catalogue.MOVEMENT(count=left_out, time=still.times[-1]),) if left_out else (),
        light=light,
        pattern=pattern,
        motion=motion,
        pixel_size=scene.pixel_size,
        is_activation=activation,
        is_cut_short=is_cut_short,
        stays=np.ones(inside.shape, bool),
    )
    return replace(area, notes=(f"Spot: {scene.where(area.centre)}.", *_notes_on(scene, area)))


def _is_dark_at_first(binned: BinnedMovie, rest: np.ndarray) -> bool:
    first, last = (binned.images[row][rest].sum() for row in (binned.before, -1))
    return bool(last > BRIGHTER * first)


def _notes_on(scene: Scene, area: Area) -> list[str]:
    if area.inside.all():
        notes = ["Outline: none is in view, so the sample was taken to go on beyond the field."]
    else:
        beyond = "" if area.is_in_view else " in view, and taken to go on beyond the field"
        notes = [f"Outline: {area.inside.sum() * area.pixel_size**2:.3g} {scene.unit}²{beyond}."]
    return notes + area.motion.notes(scene)


def _without_flow(scene: Scene, area: Area) -> Area:
    if not area.inside.all() or area.motion.poses.any():
        return area
    speed = steady_flow(area.binned, area.light, area.pattern, area.is_activation)
    if speed is None:
        return area
    shifts = np.outer(area.binned.times.clip(0), speed)
    down, across = speed * area.pixel_size
    note = (
        f"A steady flow of {scene.length(math.hypot(*speed))}/s (x {across:+.2g}, y {down:+.2g}) "
        "was measured and corrected, by following the spot."
    )
    return replace(
        area,
        binned=against_flow(area.binned, area.light, shifts),
        shifts=shifts,
        stays=always_in_view(area.inside.shape, shifts),
        notes=(*area.notes, note),
        measured={"flow_x": float(across), "flow_y": float(down)},
    )


def _share_left(area: Area, mask: np.ndarray) -> float:
    """What the bleach left of the light in these pixels."""
    first = area.binned.images[area.binned.before]
    return float(first[mask].sum() / area.light[mask].sum() / area.pattern.level)


def _without_switching(area: Area) -> Area:
    if area.is_activation or not area.is_in_view:
        return area
    found = find_switching(area.binned, area.inside, 1 - _share_left(area, area.inside))
    if found is None:
        return area
    note = (
        f"Reversible bleaching: {found.share:.1%} ± {found.error:.1%} of the bleached light came "
        f"back at {found.rate:.2g}/s, by the cell's total, and was taken out. Molecules that "
        "arrive from above and below the plane look the same."
    )
    return replace(
        area,
        binned=found.undone(area.binned, area.light),
        switching=found,
        notes=(*area.notes, note),
        measured=area.measured | {"reversible_share": found.share, "reversible_rate": found.rate},
    )


def _with_reference(area: Area) -> Area:
    """Diffusion keeps a closed cell's total light, so that shows the fading and nothing else."""
    first = area.binned.before
    totals = area.totals
    if area.is_activation:
        # Light that leaves an open field cannot be told from fading, so none is corrected.
        added = totals - (totals[:first].mean() if first else 0)
        gains = np.append(np.full(first, added[first]), added[first:])
        if not (area.is_in_view and gains.min() > 0):
            return replace(area, reference=area.inside & False, gains=np.ones(len(totals)))
        even = added[first] * area.light[area.region].mean() / area.light[area.inside].mean()
        own = area.binned.mean_in(area.region)
        start = own[first] - (own[:first].mean() if first else 0)
        return replace(area, gains=gains, refill=float(1 - even / start))
    if area.is_in_view:
        in_cell, in_region = (_share_left(area, mask) for mask in (area.inside, area.region))
        gains = np.append(totals[:first], totals[first:] / in_cell)
        return replace(area, gains=gains, refill=(in_cell - in_region) / (1 - in_region))
    usable = area.bright & area.stays if np.any(area.bright & area.stays) else area.inside
    away = ndimage.distance_transform_edt(~area.region)
    far = usable & (away >= np.quantile(away[usable], 1 - FURTHEST))
    return replace(area, reference=far, gains=area.binned.mean_in(far))


def unbleached_image(binned: BinnedMovie, place: tuple[int, ...], activation: bool) -> np.ndarray:
    """The best picture of the whole cell: from before a bleach, or else from the end."""
    if binned.before and not activation:
        return binned.mean(slice(binned.before))
    image = binned.mean(binned.last_rows)
    if activation:
        return image
    ground = find_foreground(image)
    if ground.floor is not None:
        dark = ground.smooth < np.percentile(ground.smooth, _DARKEST)
        change = np.median((image - binned.images[0])[dark])
        if change > _BACKGROUND_CHANGE * (np.percentile(image, 90) - ground.floor):
            # The darkest part fills in, so it is the bleach and no background.
            return np.full(image.shape, np.median(image))
    # What is left of the bleach would pass for a hole, so it is filled up to its rim.
    smooth = ndimage.gaussian_filter(image, SMOOTHING)
    seed = np.pad(
        np.full(np.subtract(image.shape, 2), smooth.max()), 1, constant_values=smooth.min()
    )
    missing = reconstruction(np.maximum(seed, smooth), smooth, method="erosion") - smooth
    dips, _ = ndimage.label(missing > 0)
    return image + missing * (dips == dips[place])


def _is_a_bleach(binned: BinnedMovie, pattern: Pattern, inside: np.ndarray) -> bool:
    """Something that brightens, or moves, also leaves one part darker than another."""
    depth = ndimage.distance_transform_edt(inside)
    if depth[pattern.region].max() < min(_RIM_PIXELS, depth.max() / 2):
        return False
    return not binned.before or is_sudden(binned, pattern.region, -1)


def _evened(foreground: Foreground) -> np.ndarray:
    """The cell's light where no image shows it unbleached: even, but for its blurred edge."""
    height = foreground.smooth - (foreground.floor or 0)
    if foreground.floor is None:
        return np.full(height.shape, np.median(height))
    cell = foreground.above(0.5, float(np.percentile(height[foreground.above(0, 0)], 50)))
    core = ndimage.binary_erosion(cell, iterations=2) if cell.sum() > 100 else cell
    top = np.percentile(height[core if core.any() else cell], _EVEN_ABOVE)
    return np.where(core, top, height.clip(0, top)) * np.median(height[cell]) / top
