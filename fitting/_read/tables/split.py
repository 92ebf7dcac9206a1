"""Cut a table that holds several recordings into one for each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._labels import folded, listed
from ..options import Reading
from . import names
from .behaviour import recovers
from .clock import find_clock, is_named_clock
from .evidence import ColumnEvidence
from .repeats import without_repeats
from .table import Column, Table, increases

# A curve has at least this many rows, so a column of labels repeats each as often.
_FEWEST_ROWS = 5
# Rows are in no order if the time runs backwards in more than this share of their steps.
_SHUFFLED = 0.25


def recordings(table: Table, reading: Reading, sign: int) -> list[Table]:
    """Tables with one time axis each. `sign` is -1 for an activation."""
    return [
        part for wide in _side_by_side(table, reading) for part in _stacked(wide, reading, sign)
    ]


def _side_by_side(table: Table, reading: Reading) -> list[Table]:
    """Split time, a, time, b at each time."""
    kinds = [names.kind_of(c.name) if is_named_clock(c) else "" for c in table.columns]
    starts = [k for k, kind in enumerate(kinds[:-1]) if kind == "time" and not kinds[k + 1]]
    if len(starts) < 2 or reading.time_column is not None:
        return [table]
    parts = [table.columns[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
    wanted = {table.find(key, "columns"): key for key in reading.columns}
    if wanted:
        parts = [part for part in parts if any(column in wanted for column in part)]
    parts = [part for part in parts if any(not column.is_text for column in part[1:])]
    if others := [c.label for c in table.columns if not any(c in part for part in parts)]:
        table = table.noting(f"Not used, as beside no times or not asked for: {listed(others)}.")
    return [
        table.part(
            part[1].name or f"column {part[1].position}",
            part,
            chosen=tuple(wanted[column] for column in part if column in wanted),
        )
        for part in parts
    ] or [table]


def _stacked(table: Table, reading: Reading, sign: int) -> list[Table]:
    """Split a long table by the columns that say which curve each row is of."""
    table = _in_order_of_time(table, reading)
    clock = find_clock(table, reading)
    order = clock.times or clock.counter
    if reading.id_column is not None:
        keys = [table.find(reading.id_column, "id_column")]
    else:
        keys = _find_keys(table, order, clock.others, sign)
    conditions = [c for c in table.columns if names.is_condition(c.name) and _is_of_labels(c)]
    if not keys:
        return [_part(table, [], [c for c in conditions if not c.label_codes.any()], slice(None))]

    table = table.noting(
        f"A long table, with curves told apart by {' and '.join(key.label for key in keys)}."
    )
    rows = _rows_by_key(keys)
    parts = [_part(table, keys, conditions, own) for own in rows]
    labels = [[_label(key, own[0]) for key in keys] for own in rows]
    return _regions_together(table, parts, labels, reading, sign)


def _in_order_of_time(table: Table, reading: Reading) -> Table:
    """Rows that are shuffled or reversed are sorted. A few steps back are new curves, or slips."""
    clock = find_clock(table, reading).times
    if clock is None or not np.isfinite(clock.values).all() or len(clock.values) < _FEWEST_ROWS:
        return table
    steps = np.diff(clock.values)
    if np.count_nonzero(steps < 0) <= _SHUFFLED * len(steps):
        return table
    rows = np.argsort(clock.values, kind="stable")
    ordered = replace(table, columns=tuple(column.take(rows) for column in table.columns))
    return ordered.noting(f"The rows were put in the order of {clock.label}.")


def _part(
    table: Table, keys: Sequence[Column], conditions: Sequence[Column], rows: np.ndarray | slice
) -> Table:
    name, group = (
        " ".join(column.cells.texts[rows][0] for column in columns).strip()
        for columns in (keys, conditions)
    )
    rest = [c.take(rows) if keys else c for c in table.columns if c not in [*keys, *conditions]]
    return table.part(name, rest, group=group)


def _label(key: Column, row: int) -> str:
    """Under a heading such as Region, a bare number is that of a region."""
    text = key.cells.texts[row]
    is_of_regions = not {"roi", "region"}.isdisjoint(names.words_of(key.name))
    return f"region {text}" if is_of_regions and text.isdigit() else text


def _is_of_labels(column: Column) -> bool:
    few = column.numbers[: 10_000 * _FEWEST_ROWS]
    if len(np.unique(few)) > len(column.values) / _FEWEST_ROWS:  # Spares folding a measurement.
        return False
    return bool(column.label_codes.max() < len(column.values) / _FEWEST_ROWS)


def _rows_by_key(keys: Sequence[Column]) -> list[np.ndarray]:
    """In the order in which each label first comes."""
    codes = np.transpose([key.label_codes for key in keys])
    _, firsts, part = np.unique(codes, axis=0, return_index=True, return_inverse=True)
    parts = np.split(
        np.argsort(part.ravel(), kind="stable"), np.cumsum(np.bincount(part.ravel()))[:-1]
    )
    return [parts[k] for k in np.argsort(firsts)]


def _find_keys(table: Table, order: Column | None, others: list[Column], sign: int) -> list[Column]:
    def is_named(column: Column) -> bool:
        return names.is_key(column.name) or names.is_condition(column.name)

    is_one_clock = order is not None and increases(order.values)
    candidates = [
        c
        for c in table.columns
        if c is not order
        and (is_named(c) or not is_one_clock)
        and _is_of_labels(c)
        and c.label_codes.any()
    ]
    candidates.sort(key=lambda c: (not names.is_key(c.name), not c.is_text, not is_named(c)))
    if order is None or is_one_clock:
        # Nothing restarts, so each part must show a recovery of its own.
        named = [c for c in candidates if is_named(c)]
        measured = [c for c in others if c not in named]
        is_split = (order is None and any(c.is_text for c in named)) or (
            named
            and all(any(recovers(c.take(r), sign) for c in measured) for r in _rows_by_key(named))
        )
        return named if is_split else []
    together = [c for c in candidates if c.is_text or is_named(c)]
    together.sort(key=lambda c: (not c.is_text, not is_named(c), c.position))
    for keys in [*([c] for c in candidates), together, candidates]:
        if keys and all(len(r) == 1 or increases(order.values[r]) for r in _rows_by_key(keys)):
            return keys
    return []


def _regions_together(
    table: Table, parts: list[Table], labels: list[list[str]], reading: Reading, sign: int
) -> list[Table]:
    """Where a key names the regions of one recording, make them its columns."""
    numbered = [
        k
        for k, own in enumerate(zip(*labels, strict=True))
        if all(names.words_of(text) and names.is_region(text) for text in own)
    ]
    if not numbered and not {"background", "reference"} & {
        names.kind_of(" ".join(n)) for n in labels
    }:
        return parts
    owners = [
        " ".join(t for k, t in enumerate(own) if k != numbered[-1])
        if numbered
        else names.without_role(" ".join(own))
        for own in labels
    ]
    together: dict[tuple[str, str], list[int]] = defaultdict(list)
    for k, (part, owner) in enumerate(zip(parts, owners, strict=True)):
        together[folded(owner), folded(part.group)].append(k)

    found = []
    for members in together.values():
        regions = [replace(parts[k], name=" ".join(labels[k])) for k in members]
        joined = joined_regions(regions, reading, sign)
        if joined is None:
            found += [parts[k] for k in members]
        else:
            found.append(table.part(owners[members[0]], joined.columns, group=joined.group))
    return found


def joined_regions(regions: Sequence[Table], reading: Reading, sign: int) -> Table | None:
    """Tables of one region each as one, with a column under the name of each.

    It is None unless they have the same frames, and some of them are no recovery.
    """
    clocks = [find_clock(region, reading) for region in regions]
    axes = [clock.times or clock.counter for clock in clocks]
    known = [ColumnEvidence(without_repeats(clock.others)[0], sign) for clock in clocks]
    values = [list(filter(own.may_be_region, own.columns)) for own in known]
    if (
        len(regions) < 2
        or any(len(v) != 1 for v in values)
        or all(recovers(v[0], sign) for v in values)
    ):
        return None
    frames = [
        np.arange(len(v[0].values)) if a is None else a.values
        for a, v in zip(axes, values, strict=True)
    ]
    if not all(np.array_equal(own, frames[0], equal_nan=True) for own in frames):
        return None
    columns = [replace(v[0], name=region.name) for region, v in zip(regions, values, strict=True)]
    columns = [axes[0], *columns] if axes[0] else columns
    return replace(
        regions[0],
        columns=tuple(replace(c, position=k) for k, c in enumerate(columns, 1)),
        warnings=tuple(w for region in regions for w in region.warnings),
    )
