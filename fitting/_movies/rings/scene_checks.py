"""What was decided about a movie, and where it strains the method."""

import math
from collections.abc import Iterator

import numpy as np

from ..._results import catalogue
from ..._results.parts import Notice
from ..scene.recording import Movie
from ..scene.scene_notes import (
    LITTLE_FADING,
    STRAY_SATURATION,
    flow_note,
    offset_note,
    regions_note,
)
from .ring_layout import RingLayout
from .scene import Scene

# Rings suit a spot that is up to this many times as long as it is wide.
_ROUND = 1.2
# An edge biases D by under a few percent if it is this many spot radii away, or this share
# of a round cell's radius.
_CLEAR_OF_EDGE, _CENTRED = 3.5, 0.65
# A field of fewer spot radii than this never shows the level outside the spot.
_WIDE_FIELD = 2


def notes(
    movie: Movie, scene: Scene, layout: RingLayout, cell_radius: float | None
) -> Iterator[str]:
    y, x = scene.spot.centre
    yield (
        f"Spot: centred on pixel x = {x:.2f}, y = {y:.2f} (from 0); {len(layout.firsts)} "
        f"rings out to {layout.distances[-1] * movie.pixel_size:.3g} µm."
    )
    if scene.regions:
        yield regions_note(scene.regions)
    if cell_radius and not movie.cell_radius:
        yield f"Boundary: the edge in view, {cell_radius * movie.pixel_size:.3g} µm out."
    elif scene.cell.has_edge and not cell_radius:
        yield "The cell runs out of view: what is outside it was masked."
    yield offset_note(movie.offset, bool(scene.dark.pixels.size), scene.dark.offset)
    furthest = np.hypot(*scene.shifts.T).max() * movie.pixel_size
    if (flow := steady_flow(movie, scene)) is not None:
        yield flow_note(flow)
    elif furthest:
        yield f"Drift of up to {furthest:.2g} µm was corrected, by following the sample."


def steady_flow(movie: Movie, scene: Scene) -> np.ndarray | None:
    """The speed down and across the frame in µm/s, if the spot travels through an even sample."""
    moved = np.flatnonzero(scene.shifts.any(axis=1))
    if not scene.light_stays or len(moved) < 2:
        return None
    ends = moved[[0, -1]]
    return np.diff(scene.shifts[ends], axis=0)[0] * movie.pixel_size / np.ptp(movie.times[ends])


def warnings(
    movie: Movie, scene: Scene, layout: RingLayout, cell_radius: float | None, fading: float
) -> Iterator[Notice]:
    spot, cell = scene.spot, scene.cell
    if spot.elongation > _ROUND and movie.geometry != "sphere":
        yield catalogue.NOT_ROUND(elongation=spot.elongation)
    gap = cell.distance_to_edge(spot.centre)
    centred = cell.is_closed and gap > _CENTRED * (cell_radius or math.inf)
    if movie.geometry in ("plane", "ball") and gap < _CLEAR_OF_EDGE * spot.radius and not centred:
        yield catalogue.NEAR_EDGE(gap=gap * movie.pixel_size)
    if layout.distances[-1] < _WIDE_FIELD * spot.radius and not cell_radius:
        yield catalogue.SMALL_FIELD()
    if (share := (scene.saturated & cell.interior)[layout.window].mean()) > STRAY_SATURATION:
        yield catalogue.SATURATED_PIXELS(share=share)
    if fading < LITTLE_FADING and not scene.dark.is_known and not movie.activation:
        yield catalogue.UNKNOWN_OFFSET(lost=1 - fading)
    if np.hypot(*scene.shifts.T).max() > spot.radius and not scene.light_stays:
        yield catalogue.SAMPLE_DRIFT()
