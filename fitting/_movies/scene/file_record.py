"""Hold what a file records of the bleach, and its stamps, against what the images show."""

from typing import NamedTuple

from ..._read.movies.stamps import gaps_in
from ..._results import catalogue
from ..._results.parts import Notice
from .timeline import Timeline, stated_frame

# A bleach of several frames blurs the one that the images show by this many.
_FRAMES_OF_DOUBT = 1


class FileRecord(NamedTuple):
    """What a file's record adds. Any `delay` is from the bleach's end to the next frame."""

    delay: float | None
    notes: list[str]
    warnings: list[Notice]


def file_record(timeline: Timeline, takes_delay: bool) -> FileRecord:
    movie = timeline.movie
    stretch = timeline.stretch
    seen = int(stretch.kept[stretch.before])
    delay = None
    notes = []
    warnings = gaps_in(movie.times, seen) if movie.has_stamps else []
    if movie.bleach_end is not None and stretch.number < 2:
        stated = stated_frame(movie)
        if abs(seen - stated) <= _FRAMES_OF_DOUBT or (movie.bleach_frame and seen > stated):
            delay = max(float(movie.times[seen]) - movie.bleach_end, 0.0)
            notes.append(f"Delay: the file's bleach ended {delay:.4g} s before that frame.")
        elif not movie.bleach_frame:
            first = 1 - movie.separate
            warnings.append(catalogue.BLEACH_ELSEWHEN(stated=first + stated, seen=first + seen))
    elif takes_delay and movie.has_stamps:
        notes.append(
            "Delay: unknown, as the file does not say when the bleach ended. Times count from "
            "that frame, unless you give --delay."
        )
    if movie.bleached and not any(own is r for own in movie.bleached for r in movie.regions):
        notes.append("Not used: the file's bleach regions. The spot was taken from the images.")
    return FileRecord(delay, notes, warnings)
