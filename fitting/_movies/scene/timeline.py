"""A movie with its bleaches found: for each, the frames to use and their times from it."""

from typing import NamedTuple

import numpy as np

from ..._bleach import NoBleachError
from ..._curves.batch import SAME_TIME
from ..._errors import InputError
from ..._events import Stretch, stretches_in
from ..._read.movies.rois import Region
from ..._results import catalogue
from ..._results.parts import Notice
from .event import Pulse, find_event, refuse_activation
from .movie import Movie
from .overview import Overview, overview_of, shrink
from .valid import ValidFrames, window_within_border

# The start, a rate and a plateau take three frames, and the noise one more.
FEWEST_FRAMES = 4
# A shape was bleached if on average it changed by this share of what its deepest part did.
_AS_BLEACHED = 0.3


class Timeline(NamedTuple):
    """One `stretch` of a movie. The `event` is its clearest bleach."""

    movie: Movie
    overview: Overview
    event: Pulse
    stretch: Stretch


def timelines_of(movie: Movie) -> list[Timeline]:
    """One for each bleach."""
    require_frames(len(movie.frames))
    movie = _within_border(movie)
    overview = overview_of(movie.frames)
    event, doubts = _event_in(movie, overview)
    bleached = [region for region in movie.bleached if _was_bleached(region, overview, event)]
    if len(bleached) == 1 and not any(region.role == "spot" for region in movie.regions):
        movie = movie._replace(regions=[*movie.regions, *bleached])
    regions = []
    notes = []
    for region in movie.regions:
        if not _lies_on_the_sample(region, movie, overview, event):
            regions.append(region)
        elif region.role:
            notes.append(
                f"Not used, as brighter than the bleached spot, so no background: {region.name!r}."
            )
        else:
            regions.append(region._replace(role="reference"))
    movie = movie._replace(regions=regions)

    timelines = []
    is_named = movie.bleach_frame is not None
    for own in stretches_in(event.signals, event.bleach, event.how, is_named, movie.separate):
        is_wanted = own.times <= (movie.until or np.inf) * (1 + SAME_TIME)
        stretch = own._replace(
            kept=own.kept[is_wanted],
            times=own.times[is_wanted],
            notes=own.notes + notes,
            warnings=own.warnings + doubts,
        )
        require_frames(len(stretch.kept) - stretch.before)
        timelines.append(Timeline(movie, overview, event, stretch))
    return timelines


def _within_border(movie: Movie) -> Movie:
    window = window_within_border(movie.frames)
    regions, bleached = (
        [own._replace(mask=own.mask[window]) for own in drawn if own.mask[window].any()]
        for drawn in (movie.regions, movie.bleached)
    )
    return movie._replace(
        frames=ValidFrames(movie.frames, window),
        corner=tuple(span.start for span in window),
        regions=regions,
        bleached=bleached,
    )


def _event_in(movie: Movie, overview: Overview) -> tuple[Pulse, list[Notice]]:
    """The bleach, where the user has said, and what the images say against that."""
    spot = next((region.mask for region in movie.regions if region.role == "spot"), None)

    def event_at(frame: int | None, within: np.ndarray | None) -> Pulse | None:
        is_droplet = movie.geometry == "droplet"
        return find_event(overview, movie.times, frame, movie.activation, within, is_droplet)

    seen = event_at(None, None)
    if not movie.activation:
        refuse_activation(overview, seen, movie.separate)
    is_told = movie.bleach_frame is not None or spot is not None
    event = event_at(movie.bleach_frame, spot) if is_told else seen
    if event is None and movie.bleach_end is not None and movie.bleach_frame is None:
        event = event_at(stated_frame(movie) + 1, spot)
        event = event and event._replace(how="where the file records the bleach")

    doubts = []
    if seen is not None and seen.bleach.before:
        frame = int(seen.frames[seen.bleach.first]) + 1
        is_one_of_a_train = event is not None and event.has_fall
        if movie.bleach_frame not in (None, frame) and not is_one_of_a_train:
            given = (movie.bleach_frame or 0) - movie.separate
            doubts.append(catalogue.CONTRADICTED_FRAME(seen=frame - movie.separate, given=given))
        elif spot is not None and not spot[seen.place] and not is_one_of_a_train:
            y, x = np.add(seen.place, movie.corner)
            doubts.append(catalogue.CONTRADICTED_SPOT(x=x, y=y))
    if event is None:
        raise InputError(doubts[0].message) if doubts else NoBleachError
    return event, doubts


def _was_bleached(region: Region, overview: Overview, event: Pulse) -> bool:
    """Whether a shape holds the spot, and changed as a whole about as much as its middle did."""
    inside = shrink(region.mask, overview.block) > 0.5
    if not (region.mask[event.place] and inside.any() and event.bleach.before):
        return bool(region.mask[event.place])
    before, after = overview.thumbnails[event.frames[[event.bleach.before - 1, event.bleach.first]]]
    changes = (before - after)[inside]
    changes = changes * np.sign(changes.sum())
    deepest = np.sort(changes)[-max(int(np.pi * (event.size / overview.block / 2) ** 2), 1) :]
    return bool(changes.mean() > _AS_BLEACHED * deepest.mean())


def _lies_on_the_sample(region: Region, movie: Movie, overview: Overview, event: Pulse) -> bool:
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
