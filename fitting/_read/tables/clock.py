"""The time of each row. A wrong one scales D directly, so none is ever invented."""

from typing import NamedTuple

import numpy as np

from ..._errors import InputError, flag
from ..._results import catalogue
from ..._results.parts import Notice
from ..options import SECONDS, Reading
from . import names
from .table import Column, Table, increases

_DAY = 86_400


class Clock(NamedTuple):
    """The column of times if there is one, the frame counter likewise, and the rest."""

    times: Column | None
    counter: Column | None
    others: list[Column]


class Times(NamedTuple):
    seconds: np.ndarray
    note: str
    warnings: tuple[Notice, ...] = ()


def find_clock(table: Table, reading: Reading) -> Clock:
    numeric = [c for c in table.columns if not c.is_text and c.numbers.size]
    counters = [c for c in numeric if names.kind_of(c.name) == "counter"]
    named = [c for c in numeric if c.is_clock or names.kind_of(c.name) == "time"]
    # Of several, one that states its unit, and then one that is more than a count.
    named.sort(key=lambda c: (not (c.is_clock or names.time_unit(c.name)), _counts(c), c.is_clock))
    if reading.time_column is not None:
        named.insert(0, table.find(reading.time_column, "time_column"))

    rest = [c for c in numeric if c not in named and c not in counters]
    for column in list(rest):
        if len(numeric) < 2 or not _ticks(column):
            continue
        # Once there are times, a steady rise is a clock only if it keeps step with them.
        if not named or (column in numeric[:2] and _in_step(column, named[0])):
            rest.remove(column)
            beside_times = column is numeric[0] and _ticks(numeric[1])
            if _counts(column) and (reading.time_unit is None or beside_times):
                counters.append(column)
            elif names.kind_of(column.name) != "other":
                named.append(column)
    return Clock(named[0] if named else None, counters[0] if counters else None, rest)


def _counts(column: Column) -> bool:
    values = column.numbers
    steps = np.diff(values)
    return bool(np.all(values % 1 == 0) and steps.size and np.median(steps) == 1)


def _ticks(column: Column) -> bool:
    """Whether values run like a clock. A clean recovery rises too, but ever more slowly."""
    steps = np.diff(column.numbers)
    if (
        steps.size < 3
        or names.kind_of(column.name) not in ("", "other")
        or np.mean(steps > 0) < 0.9
    ):
        return False
    third = max(steps.size // 3, 1)
    late = np.median(steps[-third:])
    return bool(late >= 0.8 * min(np.median(steps[third:-third]), np.median(steps[:third])))


def _in_step(column: Column, times: Column) -> bool:
    rates = np.diff(column.values) / np.where(np.diff(times.values), np.diff(times.values), np.nan)
    rates = rates[np.isfinite(rates)]
    return _counts(column) or bool(rates.size and np.ptp(rates) < 0.02 * abs(rates.mean()))


def times_of(clock: Clock, rows: int, reading: Reading, given: Times | None) -> Times:
    """The times from the flags if they give any, and otherwise from the table."""
    if given is not None and len(given.seconds) != rows:
        raise InputError(
            f"{flag('times')} has {len(given.seconds)} times for {rows} frames. Give one "
            "for each row, those before and during the bleach included."
        )
    if reading.frame_interval is not None:
        counter = clock.counter
        counted = counter is not None and increases(counter.values) and counter.numbers.size == rows
        frames = counter.values - counter.values[0] if counter and counted else np.arange(rows)
        given = Times(
            frames * float(reading.frame_interval),
            f"Times: {reading.frame_interval:g} s apart, from --frame-interval.",
        )
    if given is not None:
        own = None if clock.times is None else column_times(clock.times, reading.time_unit).seconds
        return given._replace(warnings=given.warnings + overridden(given.seconds, own))
    if clock.times is not None:
        return column_times(clock.times, reading.time_unit)

    seen = "The table has no times"
    if clock.counter is not None:
        seen += f" ({clock.counter.label} only counts frames)"
    raise InputError(f"{seen}. Give {flag('frame_interval')} or {flag('times')}.")


def overridden(used: np.ndarray, own: np.ndarray | None) -> tuple[Notice, ...]:
    """A warning if a flag contradicts the times that the file itself holds."""
    steps = np.empty(0) if own is None else np.diff(own)[np.isfinite(np.diff(own))]
    if not len(steps) or abs(np.median(steps) / np.median(np.diff(used)) - 1) < 0.02:
        return ()
    return (catalogue.TIMES_OVERRIDDEN(step=np.median(steps)),)


def column_times(column: Column, unit: str | None) -> Times:
    values, source = column.checked(), f"Times: {column.label}"
    if column.is_clock:
        past_midnight = np.cumsum(np.diff(values, prepend=values[0]) < -_DAY / 2)
        hours = column.name.lower().replace(" ", "").rstrip("])").endswith(("h:m", "hh:mm"))
        seconds = (values + _DAY * past_midnight) * (60 if hours else 1)
        if np.nanmin(seconds) > 0:
            seconds = np.round(seconds - np.nanmin(seconds), 6)
        return Times(seconds, f"{source}, read as a clock.")
    if unit is not None:
        return Times(values * SECONDS[unit], f"{source}, in {unit} (--time-unit).")
    if stated := names.time_unit(column.name):
        return Times(values * SECONDS[stated], f"{source}, in {stated}.")

    step = np.median(np.diff(column.numbers)) if column.numbers.size > 1 else 0
    doubt = catalogue.ASSUMED_TIME_UNIT(step=step)
    doubtful = bool(step >= 15) or _counts(column)
    return Times(values, f"{source}, which states no unit: taken as seconds.", (doubt,) * doubtful)
