"""Cut a table that holds several recordings into one for each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..options import Reading
from . import names
from .clock import find_clock
from .table import Column, Table, increases, text_of

_KEYS = frozenset(
    [
        "id",
        "cell",
        "file",
        "filename",
        "sample",
        "replicate",
        "rep",
        "curve",
        "name",
        "roi",
        "region",
        "label",
        "experiment",
    ]
)
_CONDITIONS = frozenset(["group", "condition", "treatment", "genotype", "construct"])
_FEWEST_ROWS = 5


def recordings(table: Table, reading: Reading) -> list[Table]:
    """Tables with one time axis each."""
    return [part for wide in _side_by_side(table, reading) for part in _stacked(wide, reading)]


def _side_by_side(table: Table, reading: Reading) -> list[Table]:
    """Split time, a, time, b at each time."""
    kinds = [names.kind_of(column.name) for column in table.columns]
    starts = [
        k
        for k, kind in enumerate(kinds[:-1])
        if kind == "time" and kinds[k + 1] not in ("time", "counter")
    ]
    if len(starts) < 2 or reading.time_column is not None:
        return [table]
    parts = [table.columns[a:b] for a, b in zip(starts, [*starts[1:], None], strict=True)]
    if reading.columns:
        wanted = [table.find(key, "columns") for key in reading.columns]
        parts = [part for part in parts if any(column in part for column in wanted)]
    parts = [part for part in parts if any(not column.is_text for column in part[1:])]
    return [table.part(part[1].name or f"column {part[1].position}", part) for part in parts] or [
        table
    ]


def _stacked(table: Table, reading: Reading) -> list[Table]:
    """Split a long table by the column that says which curve each row is of."""
    clock = find_clock(table, reading)
    order = clock.times or clock.counter
    if reading.id_column is not None:
        keys = [table.find(reading.id_column, "id_column")]
    elif (order is not None and increases(order.values)) or not (keys := _find_keys(table, order)):
        return [table]

    condition = next((c for c in table.columns if _CONDITIONS & set(names.words_of(c.name))), None)
    note = f"A long table, with curves told apart by {' and '.join(key.label for key in keys)}."
    parts = []
    for name, rows in _rows_by_key(keys).items():
        taken = [c.take(rows) for c in table.columns if c not in keys]
        # What is constant along a curve describes it, and is no intensity.
        columns = [
            c
            for c in taken
            if names.kind_of(c.name) in ("background", "reference") or len(set(c.cells)) > 1
        ]
        group = text_of(condition.cells[rows[0]]) if condition else ""
        parts.append(table.part(name, columns, group=group, notes=(*table.notes, note)))
    return _regions_together(table, parts, reading)


def _rows_by_key(keys: Sequence[Column]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for row, cells in enumerate(zip(*(key.cells for key in keys), strict=True)):
        rows[" ".join(map(text_of, cells))].append(row)
    return rows


def _find_keys(table: Table, order: Column | None) -> list[Column]:
    def is_named(column: Column) -> bool:
        return bool((_KEYS | _CONDITIONS) & set(names.words_of(column.name)))

    candidates = [
        c
        for c in table.columns
        if c is not order
        and (c.is_text or np.all(c.numbers % 1 == 0))
        and 1 < len(set(c.cells)) <= len(c.cells) / _FEWEST_ROWS
    ]
    candidates.sort(key=lambda c: (not c.is_text, not is_named(c)))
    if order is None:
        return [c for c in candidates if is_named(c) and c.is_text]
    together = [c for c in candidates if c.is_text or is_named(c)]
    for keys in [*([c] for c in candidates), together]:
        if keys and all(
            len(rows) == 1 or increases(order.values[rows]) for rows in _rows_by_key(keys).values()
        ):
            return keys
    return []


def _regions_together(table: Table, parts: list[Table], reading: Reading) -> list[Table]:
    """Where the key names the regions of one recording, make them its columns."""
    kinds = [names.kind_of(part.name) for part in parts]
    numbered = all(names.words_of(p.name) and names.is_region(p.name) for p in parts)
    if not (numbered or {"background", "reference"} & set(kinds)):
        return parts

    together: dict[str, list[Table]] = defaultdict(list)
    for part in parts:
        together[names.without_role(part.name) if not numbered else ""].append(part)
    joined = []
    for name, regions in together.items():
        clocks = [find_clock(region, reading) for region in regions]
        axes = [clock.times or clock.counter for clock in clocks]
        values = [
            [c for c in clock.others if names.kind_of(c.name) not in ("other", "derived")]
            for clock in clocks
        ]
        first = axes[0]
        if (
            first is None
            or any(len(v) != 1 for v in values)
            or not all(a and np.array_equal(a.values, first.values) for a in axes)
        ):
            return parts
        columns = [
            replace(v[0], name=r.name, position=k)
            for k, (r, v) in enumerate(zip(regions, values, strict=True), 2)
        ]
        joined.append(
            replace(
                regions[0], name=name or table.name, columns=(replace(first, position=1), *columns)
            )
        )
    return joined
