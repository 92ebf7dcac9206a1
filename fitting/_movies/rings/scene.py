"""What is where in a movie: the cell, the spot, the dark level, and their drift."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._bleach import NoBleachError
from ..._read.movies.rois import Region
from ..._settings import Geometry
from ..scene.clipping import OFTEN_CLIPPED, is_clipped
from ..scene.overview import Event, FrameSource
from ..scene.recording import Recording
from ..scene.regions import by_role
from ..scene.registration import always_in_view
from .drift import track_spot, track_structure
from .outline import ROD, Cell, drawn_cell, find_cell
from .spot import CLEAR_SPOT, Picture, Spot, fit_spot, fit_strip

# More pre-bleach frames, or background pixels, than these add time and no precision.
_MOST_AVERAGED, _MOST_BACKGROUND = 30, 4000
# Up to this many saturated pixels are hot ones, and spoil no neighbour.
_HOT_PIXELS = 3
# Beyond this many radii the spot's own spreading does not pass for movement.
_CLEAR_OF_SPOT = 3


class Dark(NamedTuple):
    """The level of no fluorescence: an `offset`, or else the median of some `pixels`."""

    offset: float | None
    pixels: np.ndarray

    @property
    def is_known(self) -> bool:
        return self.offset is not None or self.pixels.size > 0

    def of(self, image: np.ndarray) -> float:
        if self.offset is not None or not self.pixels.size:
            return self.offset or 0.0
        values = image.ravel()[self.pixels]
        # The mean of the middle half: a median of whole counts would jump by one.
        low, high = np.nanquantile(values, [0.25, 0.75])
        return float(values[(values >= low) & (values <= high)].mean())


class Scene(NamedTuple):
    """Positions are those of the `reference` image.

    Attributes:
        reference: The mean of the pre-bleach frames, or of the last ones if there are
            none, above the dark level.
        averaged: The frames in that mean.
        dark: See `Dark`.
        cell: See `Cell`.
        spot: See `Spot`.
        saturated: Pixels at or beside the detector's full scale.
        usable: Pixels of the cell that are unsaturated, and stay in view.
        shifts: How far the sample has moved in each frame of the input.
        light_stays: The sample moved under an illumination that did not.
        regions: Those that the user drew, by role.
    """

    reference: np.ndarray
    averaged: np.ndarray
    dark: Dark
    cell: Cell
    spot: Spot
    saturated: np.ndarray
    usable: np.ndarray
    shifts: np.ndarray
    light_stays: bool
    regions: dict[str, Region]


def survey(recording: Recording) -> Scene:
    movie, overview, event = recording.movie, recording.overview, recording.event
    frames, times, geometry, activation = (
        movie.frames,
        movie.times,
        movie.geometry,
        movie.activation,
    )
    before, after = event.frames[: event.bleach.before], event.frames[event.bleach.first :]
    averaged = (before if before.size else after[-(len(after) // 10 + 1) :])[-_MOST_AVERAGED:]
    (reference, clipped), (first, clipped_first) = _mean(frames, averaged), _mean(frames, after[:2])
    finite = np.isfinite(reference + first)
    reference, first = np.where(finite, reference, 0), np.where(finite, first, 0)
    full = (clipped_first if activation else clipped) > OFTEN_CLIPPED
    saturated = ndimage.binary_dilation(full) if full.sum() > _HOT_PIXELS else full

    regions = by_role(movie.regions, event.place, event.size)
    cell = find_cell(reference, event.place, event.size)
    if not before.size:  # A hole in the last frames may be the spot itself.
        cell = cell._replace(interior=drawn_cell(cell.body).interior)
    outside = regions["background"].mask if "background" in regions else cell.background
    cell = drawn_cell(regions["cell"].mask) if "cell" in regions else cell
    pixels = np.flatnonzero(outside & finite)
    offset = recording.noise_offset if movie.offset is None and not pixels.size else movie.offset
    dark = Dark(offset, pixels[:: pixels.size // _MOST_BACKGROUND + 1])
    level = dark.of(reference)
    reference, first = reference - level, first - dark.of(first)

    usable = cell.interior & finite & ~saturated
    if activation:
        picture = Picture(reference - first, np.full_like(first, np.ptp(first)), usable)
    else:
        picture = Picture(first, reference, usable)
    spot = _spot(picture, event, cell, geometry)

    shifts = np.zeros((len(frames), 2))
    watched = _watched(cell, spot, finite)
    moves = track_structure(overview, event.frames, averaged, watched)
    light_stays = moves is None
    if moves is not None:
        shifts[event.frames] = moves
        spot = spot._replace(centre=spot.centre - shifts[after[:2]].mean(axis=0))
    elif not (cell.has_edge or activation or geometry == "line"):
        moves = track_spot(overview, after, times[after], reference, level, spot)
        if moves is not None:
            shifts[after] = moves
            spot = spot._replace(centre=spot.centre - moves[:2].mean(axis=0))
    usable &= always_in_view(usable.shape, shifts)
    return Scene(
        reference, averaged, dark, cell, spot, saturated, usable, shifts, light_stays, regions
    )


def _mean(frames: FrameSource, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mean of the `chosen` frames, and the share of them in which each pixel is clipped."""
    total, clipped = np.zeros(()), np.zeros(())
    for k in chosen:
        frame = frames[k]
        frame = np.where(np.isfinite(frame), frame, np.nan)
        total, clipped = total + frame, clipped + is_clipped(frame)
    return total / len(chosen), clipped / len(chosen)


def _spot(picture: Picture, event: Event, cell: Cell, geometry: Geometry) -> Spot:
    near = np.array(event.place, float)
    if geometry == "line":
        elongation, along = cell.elongation
        is_rod = cell.has_edge and elongation > ROD
        spot = fit_strip(picture, near, event.size, along if is_rod else None)
    else:
        rough = fit_spot(picture, near, event.size)
        spot = fit_spot(
            picture, rough.centre.clip(0, np.subtract(cell.body.shape, 1)), rough.radius
        )
    if spot.significance < CLEAR_SPOT or not (cell.body[event.place] or geometry == "sphere"):
        raise NoBleachError
    return spot


def _watched(cell: Cell, spot: Spot, finite: np.ndarray) -> np.ndarray:
    """Where movement is judged: the cell and its edge, away from the spot."""
    offsets = np.moveaxis(np.indices(finite.shape), 0, -1) - spot.centre
    away = np.linalg.norm(offsets, axis=-1) if spot.across is None else abs(offsets @ spot.across)
    margin = 2 + math.sqrt(cell.body.sum()) / 30
    near_cell = ndimage.distance_transform_edt(~cell.body) < margin
    return finite & near_cell & ((away > _CLEAR_OF_SPOT * spot.radius) | ~cell.interior)
