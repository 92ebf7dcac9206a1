"""What was decided about a movie, and where it strains the method."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from .._results.parts import Notice
from .ring_layout import RingLayout
from .scene import Scene

if TYPE_CHECKING:
    from .ring_means import Movie


def notes(
    movie: "Movie", scene: Scene, layout: RingLayout, cell_radius: float | None
) -> Iterator[str]:
    y, x = scene.spot.centre
    yield (
        f"Spot: centred on pixel x = {x:.2f}, y = {y:.2f} (from 0); {len(layout.firsts)} "
        f"rings out to {layout.distances[-1] * movie.pixel_size:.3g} µm."
    )
    if scene.regions:
        roles = (f"{role} {region.name!r}" for role, region in scene.regions.items())
        yield f"Drawn regions: {', '.join(roles)}."
    if cell_radius and not movie.cell_radius:
        yield f"Boundary: the edge in view, {cell_radius * movie.pixel_size:.3g} µm out."
    elif scene.cell.has_edge and not cell_radius:
        yield "The cell runs out of view: what is outside it was masked."
    if movie.offset is not None:
        yield f"Offset: {movie.offset:g} subtracted."
    elif scene.dark.is_known:
        yield "Offset: the background of each frame was subtracted."
    else:
        yield "Offset: none given, and no background in view."
    if scene.shifts.any():
        by = "the spot" if scene.light_stays else "the sample's structure"
        furthest = np.hypot(*scene.shifts.T).max() * movie.pixel_size
        yield f"Drift of up to {furthest:.2g} µm was corrected, by following {by}."


def warnings(
    movie: "Movie", scene: Scene, layout: RingLayout, cell_radius: float | None, fading: float
) -> Iterator[Notice]:
    spot, cell = scene.spot, scene.cell
    if spot.elongation > 1.2 and movie.geometry != "sphere":
        yield Notice(
            "not_round",
            f"The spot is not round: it is at least {spot.elongation:.1f} times as long as "
            "it is wide, and the rings average over that. Check for flow or an oblique "
            "bleach; for a strip, use --geometry line.",
        )
    gap = cell.distance_to_edge(spot.centre)
    centred = cell.is_closed and gap > 0.65 * (cell_radius or math.inf)
    if movie.geometry in ("plane", "ball") and gap < 3.5 * spot.radius and not centred:
        yield Notice(
            "near_edge",
            f"The spot is only {gap * movie.pixel_size:.2g} µm from the cell's edge, which "
            "blocks the flow from that side and biases D. Bleach nearer the middle, or "
            "fit only the first moments with --until.",
        )
    if layout.distances[-1] < 2 * spot.radius and not cell_radius:
        yield Notice(
            "small_field",
            "The spot nearly fills the field of view, so its outskirts are unknown, which "
            "biases D. Image a wider field.",
        )
    if (share := (scene.saturated & cell.interior)[layout.window].mean()) > 0.002:
        yield Notice(
            "saturated",
            f"{share:.1%} of the pixels around the spot are at or beside the detector's full "
            "scale, and were left out. Lower the gain or the exposure.",
        )
    if fading < 0.85 and not scene.dark.is_known and not movie.activation:
        yield Notice(
            "unknown_offset",
            f"The movie fades by {1 - fading:.0%}. Correcting that needs the camera's dark "
            "level, which was taken as 0. Give --offset, even if it is 0.",
        )
    if np.hypot(*scene.shifts.T).max() > spot.radius:
        yield Notice(
            "drift",
            "The sample drifted by more than the spot's radius. That was corrected, but "
            "check the frames in the figure, and the focus.",
        )
