"""Cut a table that holds several recordings into one for each."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..._groups.name_parts import without_common_parts
from ..._labels import folded, listed, made_unique
from ..options import Reading
from . import names
from .behaviour import behaviours, recovers
from .clock import Clock, counts, find_clock, is_named_clock
from .evidence import ColumnEvidence
from .grid import grid_of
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
            {},
            chosen=tuple(wanted[column] for column in part if column in wanted),
        )
        for part in parts
    ] or [table]


def _stacked(table: Table, reading: Reading, sign: int) -> list[Table]:
    """Split a long table into its curves, each with the labels that its rows have."""
    table = _in_order_of_time(table, reading)
    clock = find_clock(table, reading)
    order = clock.times or clock.counter
    if reading.id_column is not None:
        keys = [table.find(reading.id_column, "id_column")]
    else:
        keys = _find_keys(table, order, clock.others, sign)
    if not keys and order is not None and not increases(order.values):
        table, keys = _with_curves_numbered(table, order, clock.others, sign)
    if not keys:
        return [_part(table, [], _label_columns(table, [slice(None)]), slice(None))]

    table = table.noting(
        f"A long table, with curves told apart by {' and '.join(key.label for key in keys)}."
    )
    # Once the curves are parted, the numbers of the rows would pass for their times.
    row_numbers = [c for c in clock.spare if counts(c) and increases(c.values)]
    table = replace(table, columns=tuple(c for c in table.columns if c not in row_numbers))
    rows = [
        own if order is None else _unless_sorted_as_text(order, own) for own in _rows_by_key(keys)
    ]
    columns = [c for c in _label_columns(table, rows) if c not in keys]
    parts = [_part(table, keys, columns, own) for own in rows]
    labels = [[_label(key, own[0]) for key in keys] for own in rows]
    return _regions_together(table, keys, parts, labels, reading, sign)


def _run_forwards(order: Column, rows: np.ndarray) -> bool:
    return len(rows) == 1 or increases(order.values[_unless_sorted_as_text(order, rows)])


def _unless_sorted_as_text(order: Column, rows: np.ndarray) -> np.ndarray:
    """The rows, or if a spreadsheet has put the time 10 before 2, those in the order of time."""
    texts = order.cells.texts[rows]
    is_as_text = not increases(order.values[rows]) and np.all(texts[1:] > texts[:-1])
    return rows[np.argsort(order.values[rows], kind="stable")] if is_as_text else rows


def _with_curves_numbered(
    table: Table, order: Column, others: list[Column], sign: int
) -> tuple[Table, list[Column]]:
    """With a key for curves that have none: the time starts again, or a frame has several rows."""
    steps = np.diff(order.values, prepend=np.nan)
    if np.any(steps < 0):
        name = "curve"
        numbers = np.cumsum(steps < 0, dtype=int)
    else:
        name = "region"
        numbers = np.arange(len(steps)) - np.searchsorted(order.values, order.values)
    cells = grid_of([[str(number + 1)] for number in numbers], ".")[:, 0]
    key = Column(name, table.columns[-1].position + 1, cells)
    rows = _rows_by_key([key])
    is_whole = all(len(own) >= _FEWEST_ROWS and _run_forwards(order, own) for own in rows)
    # Or it is one recording, whose clock started again at the bleach.
    are_curves = is_whole and (
        len(set(map(len, rows))) == 1
        or all(any(recovers(c.take(own), sign) for c in others) for own in rows)
    )
    if not are_curves:
        return table, []
    return replace(table, columns=(*table.columns, key)), [key]


def _label_columns(table: Table, curves: Sequence[np.ndarray | slice]) -> list[Column]:
    """Those that keep one value along each curve, and are not named as measurements."""

    def may_be_label(column: Column) -> bool:
        if column.is_text or names.is_condition(column.name):
            return True
        varies = len(curves) > 1 and column.numbers.size and np.ptp(column.numbers)
        return bool(varies) and (names.is_key(column.name) or not names.kind_of(column.name))

    return [
        column
        for column in table.columns
        if may_be_label(column)
        and _is_of_labels(column)
        and not any(np.ptp(column.label_codes[rows]) for rows in curves)
    ]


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
    table: Table, keys: Sequence[Column], others: Sequence[Column], rows: np.ndarray | slice
) -> Table:
    """The curve in these `rows`, named by its `keys`, and labelled by the `others` too."""
    columns = sorted([*keys, *others], key=lambda column: column.position)
    headings = made_unique([column.name or column.label for column in columns])
    labels = {h: str(c.cells.texts[rows][0]) for h, c in zip(headings, columns, strict=True)}
    name = " ".join(key.cells.texts[rows][0] for key in keys).strip()
    rest = [c.take(rows) if keys else c for c in table.columns if c not in columns]
    return table.part(name, rest, labels)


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


def _counts_frames(column: Column, order: Column) -> bool:
    """Whether it rises and falls with the time, and so tells no curve from another."""
    return np.array_equal(np.sign(np.diff(column.values)), np.sign(np.diff(order.values)))


def _find_keys(table: Table, order: Column | None, others: list[Column], sign: int) -> list[Column]:
    def is_named(column: Column) -> bool:
        return names.is_key(column.name) or names.is_condition(column.name)

    is_one_clock = order is not None and increases(order.values)
    candidates = [
        c
        for c in table.columns
        if c is not order
        and (order is None or not _counts_frames(c, order))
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
    # A number that happens to differ from cell to cell, such as an area, is the last resort.
    singles = sorted(([c] for c in candidates), key=lambda own: own[0] not in together)
    numbers = singles[len(together) :]
    with_one_more = [together + own for own in numbers]
    for keys in [*singles[: len(together)], together, *numbers, *with_one_more, candidates]:
        if keys and all(_run_forwards(order, rows) for rows in _rows_by_key(keys)):
            return keys
    return []


def _regions_together(
    table: Table,
    keys: Sequence[Column],
    parts: list[Table],
    labels: list[list[str]],
    reading: Reading,
    sign: int,
) -> list[Table]:
    """Where a key names the regions of one recording, make them its columns."""
    place = _key_of_regions(keys, parts, labels, reading, sign)
    if place is not None:
        owners = [" ".join(own[:place] + own[place + 1 :]) for own in labels]
    elif {"background", "reference"} & {names.kind_of(" ".join(own)) for own in labels}:
        owners = [names.without_role(" ".join(own)) for own in labels]
    else:
        return parts
    together: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for k, (part, owner) in enumerate(zip(parts, owners, strict=True)):
        conditions = (text for name, text in part.labels.items() if names.is_condition(name))
        together[tuple(map(folded, (owner, *conditions)))].append(k)

    found = []
    for members in together.values():
        regions = [replace(parts[k], name=" ".join(labels[k])) for k in members]
        joined = joined_regions(regions, reading, sign)
        if joined is None:
            found += [parts[k] for k in members]
        else:
            whole = table.part(owners[members[0]], joined.columns, {})
            found.append(replace(whole, labels=joined.labels))
    return found


def _key_of_regions(
    keys: Sequence[Column], parts: list[Table], labels: list[list[str]], reading: Reading, sign: int
) -> int | None:
    """The index of the key whose values are roles, are never bleached, or else number regions."""
    if len(keys) == 1 and names.is_only_a_statistic(keys[0].name):  # Each region has its own area.
        return 0
    by_key = list(enumerate(zip(*labels, strict=True)))[::-1]
    for k, texts in by_key:
        if any(
            names.kind_of(t) in ("background", "reference") and not names.without_role(t)
            for t in texts
        ):
            return k
    for k, texts in by_key if len(keys) > 1 else ():
        words = (text for text in set(texts) if text.isalpha() and texts.count(text) > 1)
        kinds = ([p for p, own in zip(parts, texts, strict=True) if own == text] for text in words)
        if not names.is_condition(keys[k].name) and any(
            all(is_steady(p, reading, sign) for p in kind) for kind in kinds
        ):
            return k
    is_numbered = (
        k for k, texts in by_key if all(names.words_of(t) and names.is_region(t) for t in texts)
    )
    return next(is_numbered, None)


def is_steady(table: Table, reading: Reading, sign: int) -> bool:
    """Whether it has intensities, of which none shows a bleach."""
    columns = find_clock(table, reading).others
    return bool(columns) and not any(
        own.is_bleached for own in behaviours(columns, sign).of.values()
    )


def joined_regions(regions: Sequence[Table], reading: Reading, sign: int) -> Table | None:
    """Tables of one region each as one, with a column under the name of each.

    It is None unless they have the same frames, and some of them are no recovery.
    """
    clocks = [find_clock(region, reading) for region in regions]
    known = [ColumnEvidence(without_repeats(clock.others).columns, sign) for clock in clocks]
    values = [list(filter(own.may_be_region, own.columns)) for own in known]
    if (
        len(regions) < 2
        or any(len(v) != 1 for v in values)
        or all(recovers(v[0], sign) for v in values)
    ):
        return None
    if not _have_same_frames([v[0] for v in values], clocks):
        return None
    axis = next((clock.times for clock in clocks if clock.times), clocks[0].counter)
    whole_names = [region.name for region in regions]
    columns = [
        replace(v[0], name=own, heading="", alias=whole)
        for v, own, whole in zip(
            values, without_common_parts(whole_names), whole_names, strict=True
        )
    ]
    columns = [axis, *columns] if axis else columns
    return replace(
        regions[0],
        columns=tuple(replace(c, position=k) for k, c in enumerate(columns, 1)),
        labels=_shared_labels(regions),
        warnings=tuple(w for region in regions for w in region.warnings),
    )


def _have_same_frames(regions: Sequence[Column], clocks: Sequence[Clock]) -> bool:
    """One program may give times where another only counts."""
    times = [clock.times.values for clock in clocks if clock.times]
    is_one_length = len({len(region.values) for region in regions}) == 1
    return is_one_length and all(np.array_equal(own, times[0], equal_nan=True) for own in times)


def _shared_labels(regions: Sequence[Table]) -> dict[str, str]:
    """Those of the recording: each that all its regions have, but for the name of their role."""
    shared = {}
    for name, text in regions[0].labels.items():
        texts = [region.labels.get(name, "") for region in regions]
        if len(set(map(folded, texts))) == 1:
            shared[name] = text
        elif len(set(samples := list(map(names.without_role, texts)))) == 1 and samples[0]:
            shared[name] = samples[0]
    return shared
