"""Tables of profiles: a position, and then a column for each frame."""

from typing import NamedTuple

import numpy as np

from ..._arrays import check_times
from ..._bleach import frame_noise
from ..._errors import InputError, flag
from ..._labels import listed
from ..._results import catalogue
from ..._results.parts import Notice
from ..options import MICRONS, Reading
from . import names
from .clock import Clock, Times, column_times, counts, even_times, is_named_clock, ticks
from .grid import grid_of
from .table import Column, Table, increases

# A dip has flanks of at least this many rows.
_FEWEST_FLANK_ROWS = 3
# Neither flank is over this many times the other.
_LOPSIDED = 3
# A dip, and its change from frame to frame, is this many times the noise.
_CLEAR = 5
_FEWEST_FRAMES = 4


class ProfileTable(NamedTuple):
    """`values` has a row for each frame, and a column for each of the `positions` in µm."""

    positions: np.ndarray
    values: np.ndarray
    times: Times
    notes: tuple[str, ...]
    warnings: tuple[Notice, ...]


def has_positions(table: Table) -> bool:
    """Whether its first column of numbers is named as a length."""
    return any(names.is_length(c.name) for c in [c for c in table.columns if not c.is_text][:1])


def refuse_profiles(table: Table, clock: Clock, reading: Reading) -> None:
    """Raise if the rows are positions, which would otherwise pass for times or frames."""
    first = next((c for c in table.columns if not c.is_text), None)
    if (
        first is None
        or reading.time_column is not None
        or (clock.times and is_named_clock(clock.times))
    ):
        return
    frames = [c for c in clock.others if c is not first]
    if ticks(first.numbers) and (
        names.is_length(first.name)
        or (len(frames) >= _FEWEST_FRAMES and not is_named_clock(first) and _are_profiles(frames))
    ):
        raise InputError(
            "The rows of this table look like positions and not times, with a profile in each "
            f"column. If so, give {flag('profiles')}. If not, name the times with --time-column."
        )


def _are_profiles(columns: list[Column]) -> bool:
    values = np.array([c.values for c in columns])
    values = values[:, np.isfinite(values).all(axis=0)]
    if values.shape[1] < 4 * _FEWEST_FLANK_ROWS:
        return False
    from scipy import ndimage  # Slow to import, and few tables need it.

    smooth = ndimage.gaussian_filter1d(values, 1, axis=1)
    noise = float(np.median([frame_noise(row) for row in values]))
    deepest = int(np.ptp(smooth, axis=1).argmax())
    place = int(smooth[deepest].argmin())
    depth = np.ptp(smooth[deepest])
    if depth < _CLEAR * noise:
        return False
    # A bleach falls at once, and a spot as gently as it rises again.
    is_low = smooth[deepest] < smooth[deepest].max() - depth / 2
    falling, rising = (
        int(np.append(side, False).argmin()) for side in (is_low[place::-1], is_low[place:])
    )
    comes_back = place + rising < len(is_low)  # A column that fades does not.
    is_dip = comes_back and _FEWEST_FLANK_ROWS <= falling <= place and rising < _LOPSIDED * falling
    # From the deepest frame on, the spot fills in, column after column.
    later = smooth[deepest:, place]
    fills = (
        len(later) >= _FEWEST_FRAMES
        and np.ptp(later) > _CLEAR * noise
        and np.all(np.diff(later) > -noise)
    )
    is_radial = (
        place < _FEWEST_FLANK_ROWS
        and np.ptp(smooth[:, -1]) < np.ptp(later) / 3
        and (deepest or len(later) > 5)
    )
    return bool(is_dip or (fills and is_radial))


def profile_table_of(table: Table, reading: Reading, given: Times | None) -> ProfileTable:
    numeric = [c for c in table.columns if not c.is_text]
    if (
        len(numeric) > 1
        and counts(numeric[0])
        and increases(numeric[1].values)
        and ticks(numeric[1].numbers)
    ):
        numeric = numeric[1:]  # Row numbers.
    if len(numeric) <= _FEWEST_FRAMES or not increases(numeric[0].values):
        raise InputError(
            f"{flag('profiles')} needs a first column of rising positions, and then a column for "
            f"each of at least {_FEWEST_FRAMES} frames."
        )
    place, *frames = numeric
    values = np.array([c.checked() for c in frames])
    is_whole = np.isfinite(values).all(axis=0) & np.isfinite(place.checked())
    if np.count_nonzero(is_whole) < _FEWEST_FLANK_ROWS:
        raise InputError("Too few positions have a value in every frame. Fill the empty cells.")
    lost = place.cells.lines[~is_whole].tolist()
    scale, how = _scale(place, reading.pixel_size)
    times = (
        given
        or even_times(len(frames), reading.frame_interval or 0, "--frame-interval")
        or _from_header(frames, reading)
    )
    if len(times.seconds) != len(frames):
        raise InputError(f"There are {len(times.seconds)} times for {len(frames)} profiles.")
    check_times(times.seconds)
    return ProfileTable(
        scale * place.values[is_whole],
        values[:, is_whole],
        times,
        (*table.notes, f"Positions: {place.label}, {how}.", times.note),
        (
            *table.warnings,
            *times.warnings,
            *([catalogue.LINES_LEFT_OUT(lines=listed(lost))] if lost else []),
        ),
    )


def _scale(positions: Column, pixel_size: float | None) -> tuple[float, str]:
    """The µm in one unit of the positions."""
    unit = names.length_unit(positions.name)
    if unit in MICRONS:
        return MICRONS[unit], f"in {unit}"
    if pixel_size is not None:
        return pixel_size, f"in pixels of {pixel_size:g} µm"
    if unit or counts(positions):
        raise InputError(f"The positions count pixels. Give {flag('pixel_size')} in µm.")
    return 1.0, "which states no unit, taken as µm"


def _from_header(frames: list[Column], reading: Reading) -> Times:
    """From names that are times, such as 10 s."""
    header = (
        Column("the header", 0, grid_of([[c.name for c in frames]], reading.decimal)[0])
        if any(c.name for c in frames)
        else None
    )
    if (
        header is None
        or not increases(header.values)
        or header.numbers.size < len(frames)
        or (counts(header) and not header.is_clock and not reading.time_unit)
    ):
        raise InputError(
            f"The profiles have no times. Give {flag('frame_interval')} or {flag('times')}."
        )
    return column_times(header, reading.time_unit)
