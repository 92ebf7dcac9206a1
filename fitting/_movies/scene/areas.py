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
from .bleach_pattern import Pattern, find_pattern, is_sudden
from .body import Body, Field
from .compartments import bleached_compartments
from .flow import against_flow, steady_flow
from .footage import Footage
from .foreground import Foreground, find_foreground, without_sites
from .recording import FEWEST_FRAMES
from .registration import Motion, always_in_view, follow
from .switching import Switching, find_switching

# With no image of the unbleached cell, its light is taken as even above this percentile.
_EVEN_ABOVE = 25
# A neurite leaves the field by two of its half widths, and a sliver by less than this many.
_SLIVER = 1.5
# What is left of a bleach is found after smoothing over this many pixels.
_DIP_SMOOTHING = 2
# In a true background, the darkest so many percent brighten by less than this share of
# the contrast.
_DARKEST, _BACKGROUND_CHANGE = 5, 0.2
# A small part that grew this many times brighter was activated, and the rest not bleached.
_BRIGHTENED = 1.2
# A change that lies within this many pixels of the outline is the outline moving.
_RIM_PIXELS = 3
# Where the bleach can leave the field, this share of the sample, furthest from it, is the
# reference.
_FURTHEST = 0.25


@dataclass(frozen=True, eq=False, kw_only=True)
class Area(Body):
    """One bleached compartment.

    Attributes:
        light: What it shows unbleached.
        pattern: The bleach.
        motion: How it moved.
        pixel_size: That of the footage in µm.
        is_activation: The pattern was switched on and not bleached.
        is_cut_short: Its later frames were left out.
        stays: The pixels that no flow carries out of view.
        switching: Any reversible bleaching, which was taken out of the footage.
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

    @property
    def bright(self) -> np.ndarray:
        """The pixels within the half height of its blurred edge."""
        return self.inside & (self.light > np.median(self.light[self.inside]) / 2)

    @property
    def radius(self) -> float | None:
        """That of a disc of its area in µm, if all of it is in view."""
        return math.sqrt(self.bright.sum() / math.pi) * self.pixel_size if self.is_in_view else None

    @property
    def light_doubts(self) -> np.ndarray:
        return np.zeros((0, 0)) if self.switching is None else self.switching.doubts

    @property
    def totals(self) -> np.ndarray:
        return self.footage.mean_in(self.inside)


def find_areas(field: Field) -> list[Area]:
    """Each compartment that was bleached in part, starting with the clearest."""
    light, masks = _outlined(field, field.footage, field.place)
    if not masks or np.median(light[masks[0]]) <= 0:
        raise NoBleachError
    areas = [_held_still(field, masks[0], light)]
    for inside in [] if "spot" in field.regions else masks[1:]:
        with contextlib.suppress(NoBleachError):  # It only seemed bleached while it moved.
            areas.append(_held_still(field, inside, light))
    # Sites that lie to one side of a bleach shift it as a flow would.
    still = areas if field.has_sites else [_without_flow(field, area) for area in areas]
    return [_with_reference(_without_switching(area)) for area in still]


def _outlined(
    field: Field, footage: Footage, place: tuple[int, ...]
) -> tuple[np.ndarray, list[np.ndarray]]:
    """The unbleached light, and a mask for each bleached compartment."""
    activation = field.is_activation
    image = unbleached_image(footage, place, activation)
    foreground = find_foreground(without_sites(image, footage, place) if field.has_sites else image)
    light = image if footage.before and not activation else _evened(foreground)
    if (drawn := field.drawn("cell")) is not None:
        return light, [drawn >= drawn.max() / 2]
    return light, bleached_compartments(footage, light, foreground, place, activation)


def _held_still(field: Field, inside: np.ndarray, light: np.ndarray) -> Area:
    footage, activation = field.footage, field.is_activation
    pattern = find_pattern(footage, light, inside, activation)
    motion = follow(footage, inside)
    is_steady = motion.steady_rows >= footage.before + FEWEST_FRAMES
    if is_steady:
        motion = motion.until(motion.steady_rows)
    still = motion.undone(footage)
    is_cut_short = len(still.times) < len(footage.times)
    if motion.poses.any() or is_cut_short:
        deepest = np.unravel_index(pattern.depths.argmax(), inside.shape)
        light, masks = _outlined(field, still, tuple(map(int, deepest)))
        inside = masks[0] if masks else inside
        pattern = find_pattern(still, light, inside, activation)
    if not (pattern.is_clear and (activation or _is_a_bleach(still, pattern, inside))):
        raise NoBleachError

    left_out = sum(footage.counts[len(still.times) :])
    area = Area(
        footage=still,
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
        pixel_size=field.pixel_size,
        is_activation=activation,
        is_cut_short=is_cut_short,
        stays=np.ones(inside.shape, bool),
    )
    return replace(area, notes=(f"Spot: {field.where(area.centre)}.", *_notes_on(field, area)))


def _notes_on(field: Field, area: Area) -> list[str]:
    if area.inside.all():
        notes = ["Outline: none is in view, so the sample was taken to go on beyond the field."]
    else:
        beyond = "" if area.is_in_view else " in view, and taken to go on beyond the field"
        notes = [f"Outline: {area.inside.sum() * area.pixel_size**2:.3g} {field.unit}²{beyond}."]
    return notes + area.motion.notes(field)


def _without_flow(field: Field, area: Area) -> Area:
    if not area.inside.all() or area.motion.poses.any():
        return area
    speed = steady_flow(area.footage, area.light, area.pattern, area.is_activation)
    if speed is None:
        return area
    shifts = np.outer(area.footage.times.clip(0), speed)
    down, across = speed * area.pixel_size
    note = (
        f"A steady flow of {field.length(math.hypot(*speed))}/s (x {across:+.2g}, y {down:+.2g}) "
        "was measured and corrected, by following the spot."
    )
    return replace(
        area,
        footage=against_flow(area.footage, area.light, shifts),
        shifts=shifts,
        stays=always_in_view(area.inside.shape, shifts),
        notes=(*area.notes, note),
        measured={"flow_x": float(across), "flow_y": float(down)},
    )


def _share_left(area: Area, mask: np.ndarray) -> float:
    """What the bleach left of the light in these pixels."""
    first = area.footage.images[area.footage.before]
    return float(first[mask].sum() / area.light[mask].sum() / area.pattern.level)


def _without_switching(area: Area) -> Area:
    if area.is_activation or not area.is_in_view:
        return area
    found = find_switching(area.footage, area.inside, 1 - _share_left(area, area.inside))
    if found is None:
        return area
    note = (
        f"Reversible bleaching: {found.share:.1%} ± {found.error:.1%} of the bleached light came "
        f"back at {found.rate:.2g}/s, by the cell's total, and was taken out. Molecules that "
        "arrive from above and below the plane look the same."
    )
    return replace(
        area,
        footage=found.undone(area.footage, area.light),
        switching=found,
        notes=(*area.notes, note),
        measured=area.measured | {"reversible_share": found.share, "reversible_rate": found.rate},
    )


def _with_reference(area: Area) -> Area:
    """Diffusion keeps a closed cell's total light, so that shows the fading and nothing else."""
    first, totals = area.footage.before, area.totals
    if area.is_activation:
        # Light that leaves an open field cannot be told from fading, so none is corrected.
        added = totals - (totals[:first].mean() if first else 0)
        gains = np.append(np.full(first, added[first]), added[first:])
        if not (area.is_in_view and gains.min() > 0):
            return replace(area, reference=area.inside & False, gains=np.ones(len(totals)))
        even = added[first] * area.light[area.region].mean() / area.light[area.inside].mean()
        own = area.footage.mean_in(area.region)
        start = own[first] - (own[:first].mean() if first else 0)
        return replace(area, gains=gains, refill=float(1 - even / start))
    if area.is_in_view:
        in_cell, in_region = (_share_left(area, mask) for mask in (area.inside, area.region))
        gains = np.append(totals[:first], totals[first:] / in_cell)
        return replace(area, gains=gains, refill=(in_cell - in_region) / (1 - in_region))
    usable = area.bright & area.stays if np.any(area.bright & area.stays) else area.inside
    away = ndimage.distance_transform_edt(~area.region)
    far = usable & (away >= np.quantile(away[usable], 1 - _FURTHEST))
    return replace(area, reference=far, gains=area.footage.mean_in(far))


def unbleached_image(footage: Footage, place: tuple[int, ...], activation: bool) -> np.ndarray:
    """The best picture of the whole cell: from before a bleach, or else from the end."""
    if footage.before and not activation:
        return footage.mean(slice(footage.before))
    image = footage.mean(footage.last_rows)
    if activation:
        return image
    ground = find_foreground(image)
    if ground.floor is not None:
        dark = ground.smooth < np.percentile(ground.smooth, _DARKEST)
        change = np.median((image - footage.images[0])[dark])
        if change > _BACKGROUND_CHANGE * (np.percentile(image, 90) - ground.floor):
            # The darkest part fills in, so it is the bleach and no background.
            return np.full(image.shape, np.median(image))
    # What is left of the bleach would pass for a hole, so it is filled up to its rim.
    smooth = ndimage.gaussian_filter(image, _DIP_SMOOTHING)
    seed = np.pad(
        np.full(np.subtract(image.shape, 2), smooth.max()), 1, constant_values=smooth.min()
    )
    missing = reconstruction(np.maximum(seed, smooth), smooth, method="erosion") - smooth
    dips, _ = ndimage.label(missing > 0)
    return image + missing * (dips == dips[place])


def _is_a_bleach(footage: Footage, pattern: Pattern, inside: np.ndarray) -> bool:
    """Something that brightens, or moves, also leaves one part darker than another."""
    depth = ndimage.distance_transform_edt(inside)
    if depth[pattern.region].max() < min(_RIM_PIXELS, depth.max() / 2):
        return False
    if not footage.before:
        return True
    if pattern.level > _BRIGHTENED and pattern.region.sum() > inside.sum() / 2:
        return False
    return is_sudden(footage, pattern.region, -1)


def _evened(foreground: Foreground) -> np.ndarray:
    """The cell's light where no image shows it unbleached: even, but for its blurred edge."""
    height = foreground.smooth - (foreground.floor or 0)
    if foreground.floor is None:
        return np.full(height.shape, np.median(height))
    cell = foreground.above(0.5, float(np.percentile(height[foreground.above(0, 0)], 50)))
    core = ndimage.binary_erosion(cell, iterations=2) if cell.sum() > 100 else cell
    top = np.percentile(height[core if core.any() else cell], _EVEN_ABOVE)
    return np.where(core, top, height.clip(0, top)) * np.median(height[cell]) / top
