"""A movie, reduced to its radial profile over time."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._results.parts import Notice
from ..footprint import Footprint
from ..pictures import extent_of, picture_block, pictured_rows, rounded
from ..scene.footage import nearest_known
from ..scene.overview import FrameSource, shrink
from ..scene.recording import Recording
from . import scene_checks
from .distances import chart
from .drift import shifted
from .ring_layout import RingLayout, lay_out
from .scene import Scene, survey

# A pixel with less than this share of the mean light is raised to it, so that it can divide.
DIMMEST = 1e-3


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
    """The mean of each ring in each frame. Lengths are in µm.

    Attributes:
        times: From the bleach.
        means: A row for each time and a column for each ring, above the dark level.
        reference: The rings of the pre-bleach image, for each time, as it may have to move.
        averaged: The number of frames in that image; 0 if it is of the last frames.
        layout: The pixels of each ring.
        light: The weight of each of these pixels in its ring, by its pre-bleach brightness.
        spot_radius: At half depth.
        drawn_radius: Of the spot's region, if the user drew one.
        cell_radius: As given or seen, or None if unbounded.
        flow: A steady flow down and across the frame in µm/s, if there is one.
        pictures: See `RingPictures`.
        notes: What was decided.
        warnings: What is doubtful.
        footprint: Where they lie, if they are from a movie.
    """

    times: np.ndarray
    means: np.ndarray
    reference: np.ndarray
    averaged: int
    layout: RingLayout
    light: np.ndarray
    spot_radius: float
    drawn_radius: float | None
    cell_radius: float | None
    flow: np.ndarray | None
    pictures: RingPictures
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]
    footprint: Footprint | None = None


def measure_rings(recording: Recording) -> Profiles:
    """One more pass over the frames, with never more than a few of them in memory."""
    movie, _, event, kept, times, notes, _ = recording
    frames, pixel = movie.frames, movie.pixel_size
    scene = survey(recording)
    given = movie.cell_radius and movie.cell_radius / pixel
    distances, cell_radius, view = chart(movie.geometry, scene.spot, scene.cell, given)
    limit = math.inf if movie.geometry == "sphere" else cell_radius or math.inf
    layout = lay_out(distances, scene.usable, scene.spot, limit)
    means, reference = _ring_means(frames, kept, scene, layout)

    light = scene.reference[layout.window].ravel()[layout.pixels]
    if movie.activation:
        light = np.ones_like(light)
    else:
        light, reference = (a.clip(DIMMEST * light.mean()) for a in (light, reference))

    drawn = scene.regions.get("spot")
    # Half of a disc's pixels lie within 1/√2 of its radius, and of a strip's within 1/2.
    half_way = 2 if movie.geometry == "line" else math.sqrt(2)
    drawn_radius = drawn and half_way * pixel * float(np.nanmedian(distances[drawn.mask]))
    found = (movie, scene, layout, cell_radius)
    return Profiles(
        times=times,
        means=means,
        reference=reference,
        averaged=len(scene.averaged) * bool(event.bleach.before),
        layout=layout._replace(distances=layout.distances * pixel),
        light=light,
        spot_radius=scene.spot.radius * pixel,
        drawn_radius=drawn_radius,
        cell_radius=movie.cell_radius or (cell_radius and cell_radius * pixel),
        flow=scene_checks.steady_flow(movie, scene),
        pictures=_pictures(frames, kept, times, scene, layout, distances, pixel),
        notes=(*notes, *filter(None, [view]), *scene_checks.notes(*found)),
        warnings=tuple(scene_checks.warnings(*found, fading=means[-1, -1] / (means[0, -1] or 1))),
        footprint=Footprint(scene.cell.body, distances <= scene.spot.radius, recording.first_frame),
    )


def _ring_means(
    frames: FrameSource, kept: np.ndarray, scene: Scene, layout: RingLayout
) -> tuple[np.ndarray, np.ndarray]:
    def means_of(image: np.ndarray, shift: np.ndarray) -> np.ndarray:
        return layout.means(shifted(image, layout.window, shift).ravel()[layout.pixels])

    still = means_of(scene.reference, np.zeros(2))
    means, references = [], []
    for k in kept:
        frame, shift = frames[k], scene.shifts[k]
        if frame.dtype.kind == "f":
            frame = _without_gaps(frame)
        means.append(means_of(frame, shift) - scene.dark.of(frame))
        moves = scene.light_stays and shift.any()
        references.append(means_of(scene.reference, shift) if moves else still)
    return np.array(means), np.array(references)


def _without_gaps(frame: np.ndarray) -> np.ndarray:
    known = np.isfinite(frame)
    return frame if known.all() else nearest_known(frame, known)


def _pictures(
    frames: FrameSource,
    kept: np.ndarray,
    times: np.ndarray,
    scene: Scene,
    layout: RingLayout,
    distances: np.ndarray,
    pixel: float,
) -> RingPictures:
    shape, first = scene.usable.shape, int(times.searchsorted(0))
    margin = max(span.stop - span.start for span in layout.window) // 5
    window = tuple(
        slice(max(span.start - margin, 0), min(span.stop + margin, side))
        for span, side in zip(layout.window, shape, strict=True)
    )
    used = np.zeros(shape, bool)
    used[layout.window].flat[layout.pixels] = True
    block = picture_block(used[window].shape)
    rows = np.append(np.arange(first)[-1:], pictured_rows(first, len(kept)))
    pictures = [
        shrink(shifted(frames[k], window, scene.shifts[k]), block) - scene.dark.of(frames[k])
        for k in kept[rows]
    ]
    corner = np.array([span.start for span in window]) - scene.spot.centre
    fields = {
        "pictures": rounded(np.array(pictures)),
        "picture_times": times[rows],
        "extent": extent_of(corner, pictures[0].shape, block, pixel),
        "mask": sum(1.0 * (shrink(m[window], block) > 0.5) for m in (scene.cell.body, used)),
    }
    distances = np.where(used, distances * pixel, np.nan)
    return RingPictures(fields, *(shrink(a[window], block) for a in (scene.reference, distances)))
