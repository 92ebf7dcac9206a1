"""The time of each row. A wrong one scales D directly, so an axis needs evidence."""

import re
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, flag
from ..._results import catalogue
from ..._results.parts import Notice
from ..options import SECONDS, Reading
from . import names
from .grid import CLOCK, SHORT_CLOCK
from .table import Column, Table, increases

_HOUR = 3600
_DAY = 86_400
# A clock runs forwards in this share of its steps. The others start a new curve.
_FORWARDS = 0.75
# With no name to say so, this share of a clock's steps must be like the next.
_REGULAR_SHARE = 0.6
# Two steps are alike within this factor.
_ALIKE_FACTOR = 1.3
# Its late steps are at least this share of its early ones. A recovery's are far smaller.
_KEEPS_PACE = 0.8
# Times with no unit may be milliseconds if they step by this much.
LONG_STEP = 15
# They may be a spreadsheet's days if they step by less than this.
_SHORT_STEP = 5e-4
# Two time axes agree if no step of them differs by more than this share, once smoothed.
_SAME_STEPS = 0.02


class Clock(NamedTuple):
    """The column of times if there is one, the frame counter likewise, and the rest.

    `spare` are any further clocks and counters.
    """

    times: Column | None
    counter: Column | None
    others: list[Column]
    spare: list[Column]


class Times(NamedTuple):
    seconds: np.ndarray
    note: str
    warnings: tuple[Notice, ...] = ()


def is_named_clock(column: Column) -> bool:
    """Whether its name or its form says that it times or counts frames, and its values agree."""
    steps = np.diff(column.numbers)
    is_label = names.is_condition(column.name) or names.is_key(column.name)
    is_stated = (column.is_clock and not is_label) or names.kind_of(column.name) in (
        "time",
        "counter",
    )
    runs_forwards = np.any(steps > 0) and np.mean(steps >= 0) >= _FORWARDS
    is_plainly_time = names.kind_of(column.name) == "time" and not any(
        map(str.isdigit, column.name)
    )
    return bool(
        is_stated
        and not column.is_text
        and (runs_forwards or (is_plainly_time and _repeats(column)))
    )


def _repeats(column: Column) -> bool:
    """Whether it holds few values, as the times of shuffled curves do, or runs backwards."""
    steps = np.diff(column.numbers)
    return (
        len(np.unique(column.numbers)) <= column.numbers.size / 2
        or bool(np.all(steps <= 0))
        or ticks(np.sort(column.numbers))
    )


def find_clock(table: Table, reading: Reading) -> Clock:
    numeric = [c for c in table.columns if not c.is_text and c.numbers.size]
    stated = [c for c in numeric if is_named_clock(c)]
    # Nothing counts in fractions, so a "timepoint" of 0.5 is a time.
    whole = [c for c in stated if not (c.is_clock or np.any(c.numbers % 1))]
    counters = [c for c in whole if names.kind_of(c.name) == "counter"]
    named = [c for c in stated if c not in counters]
    # Of several, one that states its unit, and then one that is more than a count.
    named.sort(key=lambda c: (not (c.is_clock or names.time_unit(c.name)), counts(c), c.is_clock))
    # But a column of few values, such as the 10 min or 1 h of a treatment, labels the rows.
    distinct = {c: len(np.unique(c.numbers)) for c in named} if len(named) > 1 else {}
    named.sort(key=lambda c: 2 * distinct.get(c, 0) < max(distinct.values(), default=0))
    if reading.time_column is not None:
        named.insert(0, table.find(reading.time_column, "time_column"))

    rest = [c for c in numeric if c not in named and c not in counters]
    for column in list(rest) if len(numeric) > 1 else ():
        if not (_may_be_clock(column, numeric) and ticks(column.numbers)):
            continue
        # Once there are times, a steady rise is a clock only if it keeps step with them.
        if not named or (column in numeric[:2] and _in_step(column, named[0])):
            rest.remove(column)
            beside_times = column is numeric[0] and ticks(numeric[1].numbers)
            is_counter = counts(column) and (reading.time_unit is None or beside_times)
            (counters if is_counter else named).append(column)
    times, counter = (found[0] if found else None for found in (named, counters))
    spare = [c for c in [*named, *counters] if c is not times and (times or c is not counter)]
    return Clock(times, counter, rest, spare)


def _may_be_clock(column: Column, numeric: list[Column]) -> bool:
    """A position never is, nor an intensity, nor one that is named as its neighbours are."""
    if names.kind_of(column.name) or names.is_intensity(column.name):
        return (
            names.kind_of(column.name) == "other"
            and counts(column)
            and not names.is_length(column.name)
        )
    nearby = [c for c in numeric[:3] if c is not column]
    return not any(names.is_sample_like(c.name, column.name) for c in nearby)


def counts(column: Column) -> bool:
    values = column.numbers
    steps = np.diff(values)
    return bool(np.all(values % 1 == 0) and steps.size and np.median(steps) == 1)


def ticks(values: np.ndarray) -> bool:
    """Whether values run like a clock. A clean recovery rises too, but ever more slowly."""
    steps = np.diff(values)
    if steps.size < 3 or np.mean(steps > 0) < 0.9:
        return False
    third = max(steps.size // 3, 1)
    late = np.median(steps[-third:])
    earlier = (steps[third:-third], steps[:third])
    # Sums of two steps, which rounding and jitter disturb less.
    pairs = steps[1:] + steps[:-1]
    is_alike = (pairs[1:] < _ALIKE_FACTOR * pairs[:-1]) & (pairs[:-1] < _ALIKE_FACTOR * pairs[1:])
    return bool(
        late >= _KEEPS_PACE * min(map(np.median, earlier)) and is_alike.mean() >= _REGULAR_SHARE
    )


def _in_step(column: Column, times: Column) -> bool:
    rates = np.diff(column.values) / np.where(np.diff(times.values), np.diff(times.values), np.nan)
    rates = rates[np.isfinite(rates)]
    return counts(column) or bool(rates.size and np.ptp(rates) < _SAME_STEPS * abs(rates.mean()))


def times_of(clock: Clock, rows: int, reading: Reading, given: Times | None) -> Times:
    """The times from the flags if they give any, and otherwise from the table."""
    if given is not None and len(given.seconds) != rows:
        raise InputError(
            f"{flag('times')} has {len(given.seconds)} times for {rows} frames. Give one "
            "for each row, those before and during the bleach included."
        )
    own = None if clock.times is None else column_times(clock.times, reading.time_unit)
    # Whole numbers with no unit may count frames, and a flag then contradicts nothing.
    only_counts = own is not None and own.warnings and clock.times and counts(clock.times)
    if reading.frame_interval is not None:
        counter = clock.times if only_counts else clock.counter
        is_counted = (
            counter is not None and increases(counter.values) and counter.numbers.size == rows
        )
        frames = counter.values - counter.values[0] if counter and is_counted else np.arange(rows)
        given = Times(
            frames * float(reading.frame_interval),
            f"Times: {reading.frame_interval:g} s apart, from --frame-interval.",
        )
    if given is not None:
        doubts = () if own is None or only_counts else overridden(given.seconds, own.seconds)
        return given._replace(warnings=given.warnings + doubts)
    if own is not None:
        return own

    seen = "The table has no times"
    if clock.counter is not None:
        seen += f" ({clock.counter.label} only counts frames)"
    raise InputError(
        f"{seen}. Give {flag('frame_interval')} or {flag('times')}, or name their column with "
        "--time-column. If each series is a row, give --series-in rows."
    )


def overridden(used: np.ndarray, own: np.ndarray) -> tuple[Notice, ...]:
    """A warning if a flag contradicts the times that the file itself holds, in any part of them."""
    used = used[-len(own) :]
    known = np.isfinite(used + own)
    used = used[known]
    own = own[known]
    if len(own) < 2:
        return ()
    # Over an eighth of the recording, which the jitter of single stamps hardly moves.
    lag = max(len(own) // 8, 1)
    ratios = (own[lag:] - own[:-lag]) / np.maximum(used[lag:] - used[:-lag], 1e-300)
    usual = np.median(np.diff(own)) / np.median(np.diff(used))
    if abs(usual - 1) < _SAME_STEPS and np.mean(np.abs(ratios - 1) > 2 * _SAME_STEPS) < 1 / 5:
        return ()
    return (catalogue.TIMES_OVERRIDDEN(steps=steps_in_words(own)),)


def steps_in_words(seconds: np.ndarray) -> str:
    """Such as "0.25 s apart", or the range of the steps if they differ."""
    steps = np.diff(seconds[np.isfinite(seconds)])
    if not steps.size:
        return "one frame"
    if np.ptp(steps) <= _SAME_STEPS * np.abs(steps).max():
        return f"{steps.mean():.5g} s apart"
    return f"{steps.min():.4g} to {steps.max():.4g} s apart"


def even_times(count: int, interval: float, source: str) -> Times | None:
    note = f"Times: {interval:g} s apart, from {source}."
    return Times(np.arange(count) * float(interval), note) if interval > 0 else None


def column_times(column: Column, unit: str | None, file: str = "") -> Times:
    """`file` is named if it is not the curve's own."""
    times = _as_clock(column, unit) if column.is_clock else _as_numbers(column, unit)
    source = f"{file}, {column.label}" if file else column.label
    return times._replace(note=f"Times: {source}, {times.note}: {steps_in_words(times.seconds)}.")


def _as_numbers(column: Column, unit: str | None) -> Times:
    values = column.checked()
    if stated := unit or names.time_unit(column.name):
        return Times(values * SECONDS[stated], f"in {stated}{' (--time-unit)' * bool(unit)}")
    step = np.median(np.diff(column.numbers)) if column.numbers.size > 1 else 1
    is_doubtful = not _SHORT_STEP < step < LONG_STEP or counts(column)
    doubt = catalogue.ASSUMED_TIME_UNIT(step=step)
    return Times(values, "which states no unit, taken as seconds", (doubt,) if is_doubtful else ())


def _as_clock(column: Column, unit: str | None) -> Times:
    values = column.checked()
    kinds = column.cells.kinds
    doubts = []
    note = "read as a clock"
    in_hours = False
    if np.any(kinds == SHORT_CLOCK) and not np.any(kinds == CLOCK):
        stated = unit or _last_field(column.name)
        # A stopwatch starts near 0, and a time of day does not.
        is_of_day = column.numbers[0] >= 60 and column.numbers.max() < 24 * 60
        in_hours = stated in ("min", "h") if stated else is_of_day
        fields = "hours and minutes" if in_hours else "minutes and seconds"
        values = values * (60 if in_hours else 1)
        note = f"read as {fields}"
        example = column.cells.texts[kinds == SHORT_CLOCK][-1]
        doubts = [] if stated else [catalogue.ASSUMED_CLOCK(example=example, fields=fields)]
    # A spreadsheet's minutes and seconds start again each hour, and its hours each day.
    known = np.isfinite(values)
    period = _HOUR if values[known].max() < _HOUR and not in_hours else _DAY
    seconds = values.copy()
    seconds[known] += period * np.cumsum(
        np.diff(values[known], prepend=values[known][0]) < -period / 2
    )
    if np.nanmin(seconds) > 0:
        seconds = np.round(seconds - np.nanmin(seconds), 6)
    return Times(seconds, note, tuple(doubts))


def _last_field(name: str) -> str | None:
    """The unit of the last field of a clock, if its heading shows it as hh:mm does."""
    found = re.search(r"(h+|hours?|m+|min)\s*:\s*(m+|min|s+|sec)\b", name.lower())
    return ("s" if found[2][0] == "s" else "min") if found else None
