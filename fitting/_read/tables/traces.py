"""The recordings in a table file, with a note of everything that was decided."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._errors import InputError, flag
from ..._labels import folded, listed
from ..options import Reading
from . import names
from .clock import Times, column_times, find_clock, times_of
from .decoding import decoded
from .grid import grid_of
from .halves import Halving, halves_among
from .layout import tables_in
from .losses import loss_roles
from .profile_tables import has_positions, refuse_profiles
from .repeats import Unused
from .roles import find_roles, known_of
from .split import recordings
from .table import Column, Table, increases, with_labels
from .text import text_rows
from .trace import Trace
from .workbook import is_workbook, workbook_rows

# A sheet of no more rows than this, beside a sheet of data, holds settings or remarks.
_SETTINGS_ROWS = 5
_MOST_LISTED = 40


def read_tables(content: bytes, reading: Reading) -> list[Table]:
    """Every table on every sheet."""
    if not content.strip(b" \t\r\n\x00\xef\xbb\xbf\xff\xfe"):
        raise InputError("The file is empty.")
    decoding = None if is_workbook(content) else decoded(content, reading.encoding)
    sheets: dict[str, Any] = (
        workbook_rows(content) if decoding is None else {"": text_rows(decoding.text, reading)}
    )
    if reading.sheet is not None and "" not in sheets:
        known = {str(k): name for k, name in enumerate(sheets, 1)} | {folded(n): n for n in sheets}
        if (name := known.get(folded(str(reading.sheet)))) is None:
            raise InputError(f"{flag('sheet')} {reading.sheet!r} is none of: {', '.join(sheets)}.")
        sheets = {name: sheets[name]}

    series_in = reading.series_in or ("columns" if reading.profiles else None)
    every = {n: tables_in(grid_of(rows, reading.decimal), series_in) for n, rows in sheets.items()}
    found = {n: t for n, t in every.items() if t and len(t[0].columns[0].cells) > _SETTINGS_ROWS}
    found = found or {n: t for n, t in every.items() if t}
    if not found:
        raise InputError(
            "The file holds no columns of numbers. If it does, name how they are "
            "written with --delimiter, --decimal or --encoding."
        )
    others = [repr(name) for name in every if name not in found]
    notes = [f"Not used, as it holds no curve: sheet {listed(others)}."] if others else []
    if decoding is not None and decoding.is_guessed:
        notes.append("The text's code page was guessed. If names look wrong, give --encoding.")
    return [
        (_on_sheet(t, sheet) if len(found) > 1 else t).noting(*notes)
        for sheet, tables in found.items()
        for t in tables
    ]


def _on_sheet(table: Table, sheet: str) -> Table:
    name = f"{sheet} {table.name}".strip()
    return replace(table, name=name, labels=with_labels({"sheet": sheet}, table.labels))


def traces_in(
    tables: list[Table], reading: Reading, given: Times | None, activation: bool, halves: Halving
) -> Iterator[Trace | tuple[Table, InputError]]:
    """Each trace. A table that cannot be read comes with the reason."""
    for table, found in traces_by_table(tables, reading, given, activation, halves):
        yield from [(table, found)] if isinstance(found, InputError) else found


def traces_by_table(
    tables: list[Table], reading: Reading, given: Times | None, activation: bool, halves: Halving
) -> Iterator[tuple[Table, list[Trace] | InputError]]:
    """Each table of one time axis, with its traces or the reason that it has none.

    `halves` says whether a table may hold the two halves of a droplet.
    """
    sign = -1 if activation else 1
    tables = [t for whole in tables for t in recordings(whole, reading, sign)]
    summaries = [t.name for t in tables if names.is_summary(t.name, of_samples=True)]
    if summaries and len(tables) - len(summaries) > 1:
        note = f"Not used, as a summary of the others: {listed(summaries)}."
        tables = [t.noting(note) for t in tables if t.name not in summaries]
    for table in tables:
        try:
            yield table, _traces(table, reading, given, sign, halves)
        except InputError as error:
            yield table, error


def require_rows(table: Table) -> None:
    if not table.columns or len(table.columns[0].cells) < 3:
        hint = " If these rows belong to another curve, check how their label is spelt."
        raise InputError(
            "There are too few points: a curve needs several rows." + hint * bool(table.name)
        )


def _traces(
    table: Table, reading: Reading, given: Times | None, sign: int, halves: Halving
) -> list[Trace]:
    require_rows(table)
    if table.chosen:
        reading = replace(reading, columns=table.chosen)
    clock = find_clock(table, reading)
    known = known_of(table, clock.others, reading, sign)
    losses = None
    if sign > 0 and (reading.flip or (reading.flip is None and not has_positions(table))):
        losses = loss_roles(clock.others, known, bool(reading.flip))
    if losses is None:
        refuse_profiles(table, clock, reading)
    else:
        halves = "no"
    pair = None if halves == "no" else halves_among(clock.others, reading, sign, halves == "stated")
    columns = [c for c in clock.others if pair is None or c is not pair[1]]
    if pair is not None:
        reading = replace(reading, columns=[pair[0].name or str(pair[0].position)])
        known = known_of(table, columns, reading, sign)
    regions, unused, bleach_rows = losses or find_roles(columns, known)
    if not regions:
        raise InputError(
            f"The table has no column of intensities. Name one with {flag('columns')}."
        )
    times = times_of(clock, len(table.columns[0].cells), reading, given)
    used = {clock.times, clock.counter, *clock.others, *(c for region in regions for c in region)}
    unused |= {c: "text" for c in table.columns if c not in used}
    unused |= dict.fromkeys(clock.spare, "a further clock or counter")
    notes = (*table.notes, times.note, *_unused_notes(unused))

    labels = _labels_of([region.bleached for region in regions])
    traces = []
    others = {"time": clock.times, "other half": pair and pair[1]}
    for region in regions:
        roles = [f"{role} {c.label}" for role, c in region._asdict().items() if c is not None]
        if pair is not None:
            roles.insert(1, f"the droplet's other half {pair[1].label}")
        if len(regions) > 1:
            roles[0] = "bleached: each curve's own column"
        label = region.bleached.name or f"column {region.bleached.position}"
        bleached, reference, background = (None if c is None else c.checked() for c in region)
        assert bleached is not None
        traces.append(
            Trace(
                name=": ".join(filter(None, [table.name, label if len(regions) > 1 else ""])),
                times=times.seconds,
                bleached=bleached,
                reference=reference,
                background=background,
                other_half=None if pair is None else pair[1].checked(),
                is_loss=losses is not None,
                bleach_row=bleach_rows.get(region.bleached),
                columns={
                    role: column.position
                    for role, column in (region._asdict() | others).items()
                    if column is not None
                },
                labels=with_labels(table.labels, labels[region.bleached]),
                notes=(*notes, f"Regions: {'; '.join(roles)}."),
                warnings=table.warnings + times.warnings,
            )
        )
    return traces


def _labels_of(curves: list[Column]) -> dict[Column, dict[str, str]]:
    """The heading over each curve and the name of its region, where those say anything."""
    labels: dict[Column, dict[str, str]] = {}
    last = None
    for column in curves:
        region = names.region_name(column.name.removesuffix(column.heading).strip())
        if region == column.heading or (len(curves) == 1 and names.says_only_a_role(region)):
            region = ""
        found = {"heading": column.heading, "region": region}
        # Prism names a condition once, over the first of its replicates.
        if not column.name and last is not None and column.position == last.position + 1:
            found = labels[last]
        labels[column] = {name: text for name, text in found.items() if text}
        last = column
    return labels


def _unused_notes(unused: Unused) -> list[str]:
    by_reason = defaultdict(list)
    for column, reason in unused.items():
        by_reason[reason].append(column.label)
    return [
        f"Not used, as {why}: {listed(labels, _MOST_LISTED)}." for why, labels in by_reason.items()
    ]


def read_times(content: bytes, name: str, unit: str | None, only_times: bool = False) -> Times:
    """The times in a file of their own. With `only_times`, it may hold nothing else."""
    table = read_tables(content, Reading())[0]
    clock = find_clock(table, Reading())
    column = clock.times
    if column is None and not only_times:
        column = next(iter(clock.others), clock.counter)
    if (
        column is None
        or (only_times and clock.others)
        or (len(clock.others) > 1 and clock.times is None)
    ):
        raise InputError(f"{name} has no single column of times.")
    return column_times(column, unit, name)


def read_profile(content: bytes) -> np.ndarray:
    """Rows of radius and intensity."""
    columns = [c for c in read_tables(content, Reading())[0].columns if not c.is_text]
    if len(columns) != 2:
        raise InputError("A profile needs two columns: radius in µm, and intensity.")
    columns.sort(key=lambda c: (not names.is_length(c.name), not increases(c.values)))
    return np.column_stack([column.checked() for column in columns])
