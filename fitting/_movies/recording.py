"""A movie with its bleach found: what both kinds of fit start from."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._bleach import from_bleach
from .._curves.batch import SAME_TIME
from .._errors import InputError
from .._read.movies.rois import Region
from .._settings import Geometry
from .noise_offset import offset_from_noise
from .overview import Event, FrameSource, Overview, find_event, overview_of

# The start, a rate and a plateau take three frames, and the noise one more.
FEWEST_FRAMES = 4


class Movie(NamedTuple):
    """Frames, and what the user says of them. Lengths are in µm."""

    frames: FrameSource
    times: np.ndarray
    pixel_size: float
    regions: Sequence[Region] = ()
    offset: float | None = None
    bleach_frame: int | None = None
    geometry: Geometry = "plane"
    cell_radius: float | None = None
    activation: bool = False
    until: float | None = None


class Recording(NamedTuple):
    """The indices of the frames that are `kept`, and their `times` from the bleach.

    `noise_offset` is the dark level by the noise, for a movie that shows no background.
    """

    movie: Movie
    overview: Overview
    event: Event
    kept: np.ndarray
    times: np.ndarray
    notes: list[str]
    noise_offset: float | None


def looked_over(movie: Movie) -> Overview:
    _require_frames(len(movie.frames))
    return overview_of(movie.frames)


def find_bleach_in(movie: Movie, overview: Overview) -> Recording:
    within = next((r.mask for r in movie.regions if r.role == "spot"), None)
    event = find_event(
        overview,
        movie.times,
        movie.bleach_frame,
        movie.activation,
        within,
        movie.geometry == "droplet",
    )
    if movie.until is not None:
        end = movie.times[event.frames[event.bleach.first]] + movie.until * (1 + SAME_TIME)
        event = event._replace(frames=event.frames[movie.times[event.frames] <= end])
    _require_frames(len(event.frames) - event.bleach.first)
    kept, times, notes = from_bleach(movie.times, event.frames, event.bleach, event.how)
    needs_offset = movie.offset is None and not movie.activation
    offset = offset_from_noise(movie.frames, overview, kept[times >= 0]) if needs_offset else None
    return Recording(movie, overview, event, kept, times, notes, offset)


def _require_frames(count: int) -> None:
    if count < FEWEST_FRAMES:
        raise InputError(
            f"There are too few frames: {count} from the bleach on, where a movie needs "
            f"{FEWEST_FRAMES}. Record more, or raise --until."
        )
