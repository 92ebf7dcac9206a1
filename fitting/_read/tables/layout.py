"""Find the tables in a sheet: past titles and footers, and either way up."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from ..._errors import InputError, flag
from ..._labels import listed
from ..._results import catalogue
from . import names
from .grid import Grid
from .headers import has_numbered_header, header_of
from .table import Column, Table, increases

# A run of numbers shorter than this, beside a longer one, is not a table.
_SHORT = 6
# A series that runs across has at most this many labels before its numbers.
_MOST_LABELS = 3
# A word that stands beside numbers in this many rows is a label, and no remark.
_LABEL_REPEATS = 5
# Units, names, and up to three levels of headings lie over the numbers.
_MOST_HEADER_ROWS = 5


def tables_in(grid: Grid, series_in: str | None) -> list[Table]:
    if not grid.is_number.any():
        return []
    if series_in == "rows" or (series_in is None and _runs_across(grid)):
        return _across(grid)
    return _down(grid)


def _label_count(series: Grid) -> int:
    """How many of the first cells of these rows are labels. Some may look like numbers."""
    has_text = np.array(series.is_text[:, :_MOST_LABELS].any(axis=0))
    # Past the first, a lone text among numbers is a mistyped one.
    has_text[1:] &= series.is_number[:, 1:_MOST_LABELS].mean(axis=0) <= 1 / 2
    return max(
        1 + int(np.flatnonzero(has_text).max(initial=-1)), int(series.is_number.any(0).argmax())
    )


def _runs_across(grid: Grid) -> bool:
    counts = grid.is_number.sum(axis=1)
    rows = np.flatnonzero(counts >= _SHORT)
    length = counts.max()
    if not rows.size:
        return False
    firsts = grid.is_number[rows].argmax(axis=1)
    runs_down = increases(grid.values[rows[1:], firsts.min()]) and not firsts[-1]
    if len(rows) >= _SHORT and runs_down and grid.is_text[rows[1:], 0].mean() < 1 / _SHORT:
        return False
    start = _label_count(grid[rows[:_SHORT]])
    for row in (grid[k] for k in rows[:3]):
        label = " ".join(row.texts[:start]).strip()
        is_clock = names.kind_of(label) in ("time", "counter") or len(rows) < length
        if (
            is_clock
            and increases(row.values[start:])
            and (grid.is_text[rows, 0].any() or not label)
        ):
            return len(rows) < length or not increases(grid.values[rows[1:], 0])
    if len(rows) < _SHORT or len(rows) >= length:
        return len(rows) < _SHORT
    if np.any((counts == 0) & ((grid.texts != "").sum(axis=1) >= length)):
        return False
    if firsts.all():
        return True
    raise InputError(
        f"With {len(rows)} rows, {length} columns and no names or times, a curve could "
        f"run either way. Give {flag('series_in')} as columns or rows."
    )


def _across(grid: Grid) -> list[Table]:
    """One series a row. Where rows have two labels, the first says which sample."""
    is_series = grid.is_number.sum(axis=1) > 2
    if not is_series.any():
        return []
    series = grid[is_series]
    series = series[:, : 1 + np.flatnonzero((series.texts != "").any(axis=0))[-1]]
    start = _label_count(series)
    labels = series.texts[:, :start].tolist()
    timed = {row[0] for row in labels if start > 1 and names.kind_of(row[1]) == "time"}
    by_sample = start > 1 and timed == {row[0] for row in labels}

    tables: dict[str, list[Column]] = defaultdict(list)
    for k, row in enumerate(labels):
        columns = tables[row[0] if by_sample else ""]
        columns.append(
            Column(" ".join(row[by_sample:]).strip(), len(columns) + 1, series[k, start:])
        )
    notes = ("Each series is a row.", *_not_data(grid, ~is_series))
    return [
        Table(tuple(columns), name, {"sample": name} if name else {}, notes)
        for name, columns in tables.items()
    ]


def _down(grid: Grid) -> list[Table]:
    is_number = grid.is_number
    numeric = _numeric_columns(grid)
    if not numeric.size:
        return []
    is_data = _data_rows(grid, numeric)
    blocks = _blocks(grid, is_data, numeric[0])
    longest = max(map(len, blocks), default=0)
    kept = [block for block in blocks if len(block) >= min(longest, max(_SHORT, longest / 10))]
    if not kept:
        return []

    tables = []
    is_left = np.ones(len(grid), bool)
    for number, block in enumerate(kept, 1):
        highest = max(block[0] - _MOST_HEADER_ROWS, 0)
        above = [k for k in range(highest, block[0]) if not is_data[k : block[0]].any()]
        is_whole = len(block) == block[-1] + 1 - block[0]
        body = grid[block[0] : block[-1] + 1] if is_whole else grid[block]
        header = header_of(grid.texts[above].tolist(), body, numeric)
        is_left[block] = is_left[above[len(above) - header.rows :]] = False
        columns = [
            Column(name, k + 1, body[:, k], header.headings[k])
            for k, name in enumerate(header.names)
        ]
        filled = tuple(c for c in columns if np.any(c.cells.texts != ""))
        if len(kept) == 1:
            tables.append(Table(filled))
        else:
            title = _title_in(grid.texts[above[: len(above) - header.rows]].tolist())
            tables.append(Table(filled, f"table {number}", {"table": title or f"table {number}"}))

    # What is left out is data if it has numbers where the data do, and is no title or summary.
    is_lost = is_left & is_number[:, numeric[len(numeric) > 1 :]].all(axis=1)
    is_lost[: kept[0][0]] &= is_data[: kept[0][0]] & (len(numeric) > 1)
    is_lost[is_lost] = [not _is_summary(grid[k]) for k in np.flatnonzero(is_lost)]
    lost = grid.lines[is_lost, 0].tolist()
    warnings = (catalogue.LINES_LEFT_OUT(lines=listed(lost)),) if lost else ()
    return [
        replace(t, notes=_not_data(grid, is_left & ~is_lost), warnings=warnings) for t in tables
    ]


def _title_in(rows: list[list[str]]) -> str:
    """The last of these rows that has one cell, as a condition has over its block of curves."""
    filled = ([text for text in row if text] for row in rows[::-1])
    return next((texts[0] for texts in filled if len(texts) == 1), "")


def _not_data(grid: Grid, rows: np.ndarray) -> tuple[str, ...]:
    lines = listed(grid.lines[rows, 0].tolist())
    return (f"Not used, as a title, a remark or a summary: line {lines}.",) if lines else ()


def _is_summary(row: Grid) -> bool:
    return any(map(names.is_summary, row.texts[row.is_text]))


def _numeric_columns(grid: Grid) -> np.ndarray:
    """Those of measurements. A column of labels is none, however many of them look like numbers."""
    is_number = grid.is_number
    is_text = grid.is_text
    counts = is_number.sum(axis=1)
    # Judged on the fullest rows, so that a long preamble has no say.
    is_full = counts >= np.median(counts[counts > 0])
    numeric = np.flatnonzero(is_number[is_full].sum(axis=0) > is_text[is_full].sum(axis=0))
    is_beside_numbers = is_number[:, numeric].any(axis=1)

    def is_of_labels(column: int) -> bool:
        words = Counter(grid.texts[is_text[:, column] & is_beside_numbers, column].tolist())
        return max(words.values(), default=0) >= _LABEL_REPEATS

    return np.array([k for k in numeric if not is_of_labels(int(k))] or numeric, int)


def _data_rows(grid: Grid, numeric: np.ndarray) -> np.ndarray:
    is_number = grid.is_number
    is_text = grid.is_text
    lead = numeric[0]
    is_data = is_number[:, numeric].any(axis=1) & ~is_text[:, lead]
    top = int(is_data.argmax())
    if len(numeric) > 1 and not is_text[:top, numeric[1:]].any():
        is_data[top] = not has_numbered_header(grid[top : top + _SHORT], numeric)

    # A row of data with a typing error in its first number must not pass for a remark.
    is_beside = np.convolve(is_data, [1, 1, 1])[1:-1] > 0
    is_mistyped = is_beside & is_text[:, lead] & is_number[:, numeric[1:]].all(axis=1)
    for row in np.flatnonzero(is_mistyped) if len(numeric) > 1 else ():
        text = grid.texts[row, lead]
        is_data[row] = any(map(str.isdigit, text)) and (row > top or not names.kind_of(text))

    # A total under a long table has a label that no other row has.
    for row in np.flatnonzero(is_data)[:-_LABEL_REPEATS:-1]:
        labels = [k for k in np.flatnonzero(is_text[row]) if names.is_summary(grid.texts[row, k])]
        if not labels or np.sum(grid.texts[:, labels[0]] == grid.texts[row, labels[0]]) > 1:
            break
        is_data[row] = False
    return is_data


def _blocks(grid: Grid, is_data: np.ndarray, lead: int) -> list[np.ndarray]:
    """The rows of each table. A remark such as "bleach" parts none."""
    rows = np.flatnonzero(is_data)
    blocks: list[np.ndarray] = []
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1) if rows.size else ():
        if blocks and _continues(grid, blocks[-1], run[0], lead):
            blocks[-1] = np.append(blocks[-1], run)
        else:
            blocks.append(run)
    return blocks


def _continues(grid: Grid, block: np.ndarray, row: int, lead: int) -> bool:
    before, after = grid.values[[block[-1], row], lead]
    between = grid[block[-1] + 1 : row]
    is_header = bool(np.any(~between.is_number.any(axis=1) & (between.is_text.sum(axis=1) > 1)))
    if np.isnan(before + after) or (is_header and len(block) < 3):
        return False
    is_clock = len(block) < _SHORT or increases(grid.values[block[-_SHORT:], lead])
    return after > before or not (is_header or is_clock)
