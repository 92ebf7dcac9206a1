"""A movie with its bleach found: the frames to use, and their times from it."""

from typing import NamedTuple

import numpy as np

from ..._bleach import NoBleachError, from_bleach
from ..._curves.batch import SAME_TIME
from ..._errors import InputError
from ..._read.movies.rois import Region
from .event import Event, find_event
from .movie import Movie
from .overview import Overview, overview_of, shrink

# The start, a rate and a plateau take three frames, and the noise one more.
FEWEST_FRAMES = 4
# A shape was bleached if on average it changed by this share of what its deepest part did.
_AS_BLEACHED = 0.3


class Timeline(NamedTuple):
    """The indices of the frames that are `kept`, and their `times` from the bleach.

    `delay` is how long before the first of those the movie's own time 0 lies.
    """

    movie: Movie
    overview: Overview
    event: Event
    kept: np.ndarray
    times: np.ndarray
    notes: list[str]
    delay: float


def find_bleach_in(movie: Movie) -> Timeline:
    require_frames(len(movie.frames))
    overview = overview_of(movie.frames)
    within = next((r.mask for r in movie.regions if r.role == "spot"), None)

    def event_at(frame: int | None) -> Event:
        is_droplet = movie.geometry == "droplet"
        return find_event(overview, movie.times, frame, movie.activation, within, is_droplet)

    try:
        event = event_at(movie.bleach_frame)
    except NoBleachError:
        if movie.bleach_frame or movie.bleach_end is None:
            raise
        event = event_at(stated_frame(movie) + 1)._replace(how="where the file records the bleach")
    bleached = [region for region in movie.bleached if _was_bleached(region, overview, event)]
    if within is None and len(bleached) == 1:
        movie = movie._replace(regions=[*movie.regions, *bleached])
    if movie.until is not None:
        end = movie.times[event.frames[event.bleach.first]] + movie.until * (1 + SAME_TIME)
        event = event._replace(frames=event.frames[movie.times[event.frames] <= end])
    require_frames(len(event.frames) - event.bleach.first)
    kept, times, notes, delay = from_bleach(
        movie.times, event.frames, event.bleach, event.how, movie.separate
    )
    regions = []
    for region in movie.regions:
        if not _lies_on_the_sample(region, movie, overview, event):
            regions.append(region)
        elif region.role:
            notes.append(
                f"Not used, as brighter than the bleached spot, so no background: {region.name!r}."
            )
        else:
            regions.append(region._replace(role="reference"))
    return Timeline(movie._replace(regions=regions), overview, event, kept, times, notes, delay)


def _was_bleached(region: Region, overview: Overview, event: Event) -> bool:
    """Whether a shape holds the spot, and changed as a whole about as much as its middle did."""
    inside = shrink(region.mask, overview.block) > 0.5
    if not (region.mask[event.place] and inside.any() and event.bleach.before):
        return bool(region.mask[event.place])
    before, after = overview.thumbnails[event.frames[[event.bleach.before - 1, event.bleach.first]]]
    changes = (before - after)[inside]
    changes = changes * np.sign(changes.sum())
    deepest = np.sort(changes)[-max(int(np.pi * (event.size / overview.block / 2) ** 2), 1) :]
    return bool(changes.mean() > _AS_BLEACHED * deepest.mean())


def _lies_on_the_sample(region: Region, movie: Movie, overview: Overview, event: Event) -> bool:
    """Whether a would-be background is nearer to the spot's light before the bleach than after."""
    inside = shrink(region.mask, overview.block) > 0.5
    is_away = region.role in ("", "background") and not region.mask[event.place]
    if movie.activation or not (is_away and inside.any()):
        return False
    images = overview.thumbnails[event.frames[[event.bleach.before - 1, event.bleach.first]]]
    rows, columns = overview.to_pixels(np.indices(inside.shape))
    spot = np.hypot(rows - event.place[0], columns - event.place[1]) <= max(
        event.size, overview.block
    )
    return bool(images[:, inside].mean() > images[:, spot].mean())


def stated_frame(movie: Movie) -> int:
    """The first frame after the bleach that the file records."""
    assert movie.bleach_end is not None
    # The two stamps come from different parts of the microscope, and may cross a little.
    return int(movie.times.searchsorted(movie.bleach_end - np.diff(movie.times).min() / 4))


def require_frames(count: int) -> None:
    if count < FEWEST_FRAMES:
        raise InputError(
            f"There are too few frames: {count} from the bleach on, where a movie needs "
            f"{FEWEST_FRAMES}. Record more, or raise --until."
        )
