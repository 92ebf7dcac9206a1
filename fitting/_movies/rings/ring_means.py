"""A movie, reduced to its radial profile over time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..._arrays import DIMMEST
from ..._results import catalogue
from ..._results.parts import Notice
from ..movie_settings import MovieSettings
from ..pictures import (
    picture_fields,
    pictured_rows,
    small,
    with_last_before,
)
from ..scene.areas import Area
from ..scene.images import box_about
from ..scene.registration import always_in_view
from ..scene.valid import OFTEN_CLIPPED
from .distances import axes_of, chart
from .ring_layout import RingLayout, lay_out

# Pixels within this many of the cell's edge are left out, as its blur dims them.
_EDGE_MARGIN = 2.0
# That takes at most this share of the cell's half width, so that a thin one keeps its middle.
_MOST_ERODED = 0.4
# Rings suit a spot that is up to this many times as long as it is wide.
_ROUND = 1.2
# An edge biases D by under a few percent if it is this many spot radii away.
_CLEAR_OF_EDGE = 3.5
# So does a round cell's, if it is this share of that cell's radius away.
_CENTRED = 0.65
# A field of fewer spot radii than this never shows the level outside the spot.
_WIDE_FIELD = 2


class RingPictures(NamedTuple):
    """A few frames, made small and less the dark level.

    Attributes:
        fields: Those of `Rings` that show the frames.
        light: The pre-bleach image.
        distances: Of each pixel from the spot in µm, or NaN where it was not used.
    """

    fields: dict[str, Any]
    light: np.ndarray
    distances: np.ndarray

    @property
    def times(self) -> np.ndarray:
        return self.fields["picture_times"]


class Profiles(NamedTuple):
    """The mean of each ring in each row of frames. Lengths are in µm.

    Attributes:
        times: From the bleach.
        counts: The number of frames in each row.
        means: A row for each time and a column for each ring, above the dark level.
        reference: The rings of the pre-bleach image.
        averaged: The number of frames in that image; 0 if it is of the last frames.
        layout: The pixels of each ring.
        light: The weight of each of these pixels in its ring, by its pre-bleach brightness.
        spot_radius: At half depth.
        region_radius: That of the region whose curve is reported.
        cell_radius: As given or seen, or None if unbounded.
        pictures: See `RingPictures`.
        notes: What was decided.
        warnings: What is doubtful.
    """

    times: np.ndarray
    counts: np.ndarray
    means: np.ndarray
    reference: np.ndarray
    averaged: int
    layout: RingLayout
    light: np.ndarray
    spot_radius: float
    region_radius: float
    cell_radius: float | None
    pictures: RingPictures
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]


def rings_of_area(area: Area, settings: MovieSettings) -> Profiles:
    binned = area.binned
    pixel = area.pixel_size
    geometry = settings.geometry
    given = settings.cell_radius and settings.cell_radius / pixel
    distances, cell_radius, view, is_section = chart(geometry, area, given)

    def radius_of(region: np.ndarray) -> float:
        """On average a disc's pixels lie at 2/3 of its radius, and a strip's at 1/2."""
        is_flat = geometry == "line" or is_section
        inner = np.nan_to_num(distances[region > 0], nan=np.nanmax(distances))
        return max(float(np.mean(inner)) * (2 if is_flat else 1.5), 0.5)

    radius = radius_of(area.pattern.region)
    limit = math.inf if geometry == "sphere" else cell_radius or math.inf
    layout = lay_out(distances, _usable(area), radius, area.pattern.significance, limit)
    pixels = binned.images[:, *layout.window].reshape(len(binned.times), -1)[:, layout.pixels]
    unbleached = binned.unbleached_mean(pixels)
    light = np.ones(len(unbleached))
    if not area.is_activation:
        light = unbleached = unbleached.clip(DIMMEST * unbleached.mean())

    notes = [view, f"Rings: {len(layout.firsts)}, out to {layout.distances[-1] * pixel:.3g} µm."]
    if cell_radius and not given:
        notes.append(f"Boundary: the edge in view, {cell_radius * pixel:.3g} µm out.")
    return Profiles(
        times=binned.times,
        counts=binned.counts,
        means=np.array([layout.means(row) for row in pixels]),
        reference=layout.means(unbleached),
        averaged=int(binned.counts[: binned.before].sum()),
        layout=layout._replace(distances=layout.distances * pixel),
        light=light,
        spot_radius=radius * pixel,
        region_radius=settings.radius or radius_of(area.region) * pixel,
        cell_radius=settings.cell_radius or (cell_radius and cell_radius * pixel),
        pictures=_pictures(area, layout, distances),
        notes=tuple(filter(None, notes)),
        warnings=tuple(_strains(area, settings, layout, radius, cell_radius)),
    )


def _usable(area: Area) -> np.ndarray:
    """The pixels that are clear of the edge, unsaturated, and always in view."""
    usable = always_in_view(area.inside.shape, area.shifts) & (area.binned.clipped <= OFTEN_CLIPPED)
    if area.inside.all():
        return usable
    depth = ndimage.distance_transform_edt(area.bright)
    return usable & (depth > min(_EDGE_MARGIN, _MOST_ERODED * depth.max()))


def _strains(
    area: Area,
    settings: MovieSettings,
    layout: RingLayout,
    radius: float,
    cell_radius: float | None,
) -> Iterator[Notice]:
    """Warnings of where the movie is not as round as rings take it to be."""
    if settings.geometry in ("plane", "ball"):
        elongation, _ = axes_of(area.pattern.region)
        if elongation > _ROUND:
            yield catalogue.NOT_ROUND(elongation=elongation)
        outside = np.argwhere(~area.inside)
        gap = float(np.hypot(*(outside - area.centre).T).min(initial=math.inf))
        is_centred = area.is_in_view and gap > _CENTRED * (cell_radius or math.inf)
        if gap < _CLEAR_OF_EDGE * radius and not is_centred:
            yield catalogue.NEAR_EDGE(gap=gap * area.pixel_size)
    if layout.distances[-1] < _WIDE_FIELD * radius and not cell_radius:
        yield catalogue.SMALL_FIELD()
    if np.hypot(*area.shifts.T).max() > radius and area.motion.poses.any():
        yield catalogue.SAMPLE_DRIFT()


def _pictures(area: Area, layout: RingLayout, distances: np.ndarray) -> RingPictures:
    binned = area.binned
    first = area.binned.before
    used = np.zeros(binned.shape, bool)
    used[layout.window].flat[layout.pixels] = True
    window = box_about(used, max(span.stop - span.start for span in layout.window) // 5)
    rows = with_last_before(pictured_rows(first, len(binned.times)))
    masks = (area.inside, used)
    fields = picture_fields(
        binned.images[rows], binned.times[rows], masks, window, area.centre, area.pixel_size
    )
    images = (
        binned.mean(binned.unbleached_rows),
        np.where(used, distances * area.pixel_size, np.nan),
    )
    return RingPictures(fields, *small(images, window))
