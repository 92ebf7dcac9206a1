"""A movie, reduced to its radial profile over time."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._results.parts import Notice
from ..overview import FrameSource, shrink
from ..recording import Recording
from . import scene_checks
from .distances import chart
from .drift import shifted
from .ring_layout import RingLayout, lay_out
from .scene import Scene, survey

# Pictures are stored in the JSON, so they are kept to this many pixels a side.
PICTURE_SIDE = 96


class Profiles(NamedTuple):
    """The mean of each ring in each frame. Lengths are in µm.

    Attributes:
        times: From the bleach.
        means: A row for each time and a column for each ring, above the dark level.
        reference: The rings of the pre-bleach image, for each time if it had to move.
        averaged: The number of frames in that image; 0 if it is of the last frames.
        layout: The pixels of each ring.
        light: The pre-bleach brightness of each of these pixels.
        spot_radius: At half depth.
        drawn_radius: Of the spot's region, if the user drew one.
        cell_radius: As given or seen, or None if unbounded.
        flow: A steady flow down and across the frame in µm/s, if there is one.
        pictures: The fields of `Rings` that show the frames.
        notes: What was decided.
        warnings: What is doubtful.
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
    pictures: dict[str, np.ndarray]
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]


def measure_rings(recording: Recording) -> Profiles:
    """One more pass over the frames, with never more than a few of them in memory."""
    movie, overview, event, kept, times, notes = recording
    frames, pixel = movie.frames, movie.pixel_size
    scene = survey(
        frames,
        movie.times,
        overview,
        event,
        movie.regions,
        movie.offset,
        movie.geometry,
        movie.activation,
    )
    given = movie.cell_radius and movie.cell_radius / pixel
    distances, cell_radius, view = chart(movie.geometry, scene.spot, scene.cell, given)
    limit = math.inf if movie.geometry == "sphere" else cell_radius or math.inf
    layout = lay_out(distances, scene.usable, scene.spot, limit)
    means, reference = _ring_means(frames, kept, scene, layout)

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
        light=scene.reference[layout.window].ravel()[layout.pixels],
        spot_radius=scene.spot.radius * pixel,
        drawn_radius=drawn_radius,
        cell_radius=movie.cell_radius or (cell_radius and cell_radius * pixel),
        flow=scene_checks.steady_flow(movie, scene),
        pictures=_pictures(frames, kept, times, scene, layout, pixel),
        notes=(*notes, *filter(None, [view]), *scene_checks.notes(*found)),
        warnings=tuple(scene_checks.warnings(*found, fading=means[-1, -1] / (means[0, -1] or 1))),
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
            frame = np.where(np.isfinite(frame), frame, np.nan)
        means.append(means_of(frame, shift) - scene.dark.of(frame))
        moves = scene.light_stays and shift.any()
        references.append(means_of(scene.reference, shift) if moves else still)
    return np.array(means), np.array(references)


def _pictures(
    frames: FrameSource,
    kept: np.ndarray,
    times: np.ndarray,
    scene: Scene,
    layout: RingLayout,
    pixel: float,
) -> dict[str, Any]:
    shape, first = scene.usable.shape, int(times.searchsorted(0))
    margin = max(span.stop - span.start for span in layout.window) // 5
    window = tuple(
        slice(max(span.start - margin, 0), min(span.stop + margin, side))
        for span, side in zip(layout.window, shape, strict=True)
    )
    used = np.zeros(shape, bool)
    used[layout.window].flat[layout.pixels] = True
    block = min(math.ceil(max(used[window].shape) / PICTURE_SIDE), min(used[window].shape))
    rows = np.unique(
        [max(first - 1, 0), first, first + (len(kept) - first) // 8 + 1, len(kept) - 1]
    )
    pictures = np.array(
        [shrink(shifted(frames[k], window, scene.shifts[k]), block) for k in kept[rows]]
    )

    top, left = np.array([span.start for span in window]) - 0.5 - scene.spot.centre
    height, width = np.multiply(pictures.shape[1:], block)
    digits = 3 - math.floor(math.log10(np.nanmax(np.abs(pictures))))
    return {
        "pictures": pictures.astype(float).round(digits),
        "picture_times": times[rows],
        "extent": pixel * np.array([left, left + width, top + height, top]),
        "mask": sum(1.0 * (shrink(m[window], block) > 0.5) for m in (scene.cell.body, used)),
    }
