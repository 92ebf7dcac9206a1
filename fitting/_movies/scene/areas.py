"""From a movie to its bleached compartments, each held still and ready to fit."""

import contextlib
import functools
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from skimage.morphology import reconstruction

from ..._bleach import NoBleachError
from ..._errors import InputError
from ..._read.movies.rois import Region
from ..shape.cell_modes import CellMesh, mesh_of
from .bleach_pattern import Pattern, find_pattern, is_sudden
from .compartments import bleached_compartments
from .footage import Footage, read_footage, without_gaps
from .foreground import Foreground, dark_level, find_foreground
from .overview import shrink
from .recording import FEWEST_FRAMES, Recording
from .regions import by_role
from .registration import Motion, always_in_view, follow

# A small bleach keeps this many pixels to its radius, unless the frame is then over this side.
_PIXELS_A_RADIUS, _LARGEST_SIDE = 3, 320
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


@dataclass(frozen=True, eq=False)
class Compartment:
    """One bleached cell. Positions are in the pixels of the footage.

    Attributes:
        footage: Above the dark level, and with the cell's movement taken out.
        light: What the unbleached cell shows.
        inside: Its pixels.
        pattern: The bleach.
        motion: How it moved.
        pixel_size: That of the footage in µm.
        background: The pixels that gave the dark level, which may be none.
        regions: Those that the user drew, by role, at the movie's own size.
        last_frame: The index of the last frame that was offered, whether or not it is used.
        is_activation: The pattern was switched on and not bleached.
        flow: A steady flow that was taken out, down and across the frame in µm/s.
        carried: How many pixels that takes the sample by the last frame.
        is_evenly_thick: Its brightness is read as a gain on the signal, and not as thickness.
    """

    footage: Footage
    light: np.ndarray
    inside: np.ndarray
    pattern: Pattern
    motion: Motion
    pixel_size: float
    background: np.ndarray
    regions: dict[str, Region]
    last_frame: int
    is_activation: bool
    flow: np.ndarray | None = None
    carried: tuple[float, ...] = (0.0, 0.0)
    is_evenly_thick: bool = False

    @functools.cached_property
    def mesh(self) -> CellMesh:
        stays = always_in_view(self.inside.shape, np.array([(0, 0), self.carried]))
        mesh = mesh_of(self.light, self.inside, stays, self.pattern, self.pixel_size)
        return mesh.evened() if self.is_evenly_thick else mesh

    @property
    def is_in_view(self) -> bool:
        """Whether the outline lies within the field, but for any sliver of a neighbour."""
        inside = self.inside
        cut = inside[[0, -1]].sum() + inside[:, [0, -1]].sum()
        half_width = ndimage.distance_transform_edt(np.pad(inside, 1)).max()
        return bool(cut < _SLIVER * half_width)


def find_compartments(recording: Recording) -> list[Compartment]:
    movie, event = recording.movie, recording.event
    raw = without_gaps(
        read_footage(
            movie.frames,
            recording.kept,
            recording.times,
            event.size / _PIXELS_A_RADIUS,
            _LARGEST_SIDE,
        )
    )
    regions = by_role(movie.regions, event.place, event.size)
    drawn = {role: shrink(region.mask, raw.block) > 0.5 for role, region in regions.items()}
    place = tuple(
        min(c // raw.block, side - 1)
        for c, side in zip(event.place, raw.images.shape[1:], strict=True)
    )
    background = drawn.get(
        "background", find_foreground(_unbleached(raw, place, movie.activation)).background
    )
    if movie.offset is not None or not background.any():
        offset = movie.offset or recording.noise_offset or 0
        footage, background = raw._replace(images=raw.images - offset), background & False
    else:
        levels = np.array([dark_level(image, background) for image in raw.images], np.float32)
        footage = raw._replace(images=raw.images - levels[:, None, None])

    def outlined(footage: Footage, place: tuple[int, ...]) -> tuple[np.ndarray, list[np.ndarray]]:
        image = _unbleached(footage, place, movie.activation)
        foreground = find_foreground(image)
        light = image if footage.before and not movie.activation else _evened(foreground)
        if "cell" in drawn:
            return light, [drawn["cell"]]
        return light, bleached_compartments(footage, light, foreground, place, movie.activation)

    def held_still(inside: np.ndarray, light: np.ndarray) -> Compartment:
        pattern = find_pattern(footage, light, inside, movie.activation)
        motion = follow(footage, inside)
        if motion.steady_rows < footage.before + FEWEST_FRAMES:
            raise moved_too_soon()
        still = motion.undone(footage)
        if motion.poses.any() or motion.steady_rows < len(footage.times):
            deepest = np.unravel_index(pattern.depths.argmax(), inside.shape)
            light, (inside, *_) = outlined(still, tuple(map(int, deepest)))
            pattern = find_pattern(still, light, inside, movie.activation)
        if not (pattern.is_clear and (movie.activation or _is_a_bleach(still, pattern, inside))):
            raise NoBleachError
        pixel_size = movie.pixel_size * raw.block
        return Compartment(
            still,
            light,
            inside,
            pattern,
            motion,
            pixel_size,
            background,
            regions,
            int(recording.kept[-1]),
            movie.activation,
        )

    light, masks = outlined(footage, place)
    if not masks or np.median(light[masks[0]]) <= 0:
        raise NoBleachError
    cells = [held_still(masks[0], light)]
    for inside in masks[1:] if "spot" not in drawn else ():
        with contextlib.suppress(NoBleachError):  # It only seemed bleached while it moved.
            cells.append(held_still(inside, light))
    return cells


def moved_too_soon() -> InputError:
    return InputError(
        "The cell jumps or changes its shape within the first frames after the bleach, so "
        "they cannot be compared. If the bleach was another frame, give --bleach-frame."
        " Otherwise fit a steadier cell."
    )


def _unbleached(footage: Footage, place: tuple[int, ...], activation: bool) -> np.ndarray:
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
