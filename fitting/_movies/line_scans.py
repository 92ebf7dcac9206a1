"""A line scan, whose rows are times, as a table of profiles."""

import numpy as np

from .._errors import InputError, flag
from .._read.companions import given_times
from .._read.movies.stack import Stack
from .._read.options import Reading
from .._read.tables.clock import even_times
from .._read.tables.profile_tables import ProfileTable


def profiles_of_line_scan(stack: Stack, reading: Reading) -> ProfileTable:
    """The rows of all its frames, one after another."""
    values = np.vstack([stack[k] for k in range(len(stack))]).astype(float)
    rows, columns = values.shape
    own_times = stack.times if rows == len(stack) else None
    given = given_times(reading) or even_times(
        rows, reading.frame_interval or 0, "--frame-interval"
    )
    times = given or own_times
    if times is None or len(times.seconds) != rows or np.isnan(times.seconds).any():
        raise InputError(
            f"The {rows} lines need a time each. Give the seconds from one to the next as "
            f"{flag('frame_interval')}."
        )
    width = reading.pixel_size or (stack.pixel_size and stack.pixel_size[0])
    if not width:
        raise InputError(f"The line scan holds no pixel size. Give {flag('pixel_size')} in µm.")
    notes = (*stack.notes, times.note, f"Pixel size: {width:g} µm.")
    # Positions that start at 0 would mark a radial profile.
    return ProfileTable(width * (2 + np.arange(columns)), values, times, notes, times.warnings)


def note_on_geometry(geometry: str, is_given: bool) -> str:
    if geometry == "line":
        assumed = "along a thread, or across a stripe, on the 1D-FDM"
    else:
        assumed = f"through the middle of a round spot in a {geometry}, on the 1D-uFDM"
    why = "as --geometry says" if is_given else "which fits better. --geometry sets it"
    return f"Line scan: taken to run {assumed}, {why}."
