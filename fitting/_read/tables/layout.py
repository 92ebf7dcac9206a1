"""Find the tables in a sheet: past titles and footers, and either way up."""

from collections import Counter, defaultdict

import numpy as np

from ..._errors import InputError, flag
from . import names
from .cells import Cell
from .table import Column, Table, increases, text_of

Rows = list[list[Cell]]
# A run of numbers shorter than this, beside a longer one, is not data.
_SHORT = 6


def tables_in(rows: Rows, series_in: str | None) -> list[Table]:
    lines = [k + 1 for k, row in enumerate(rows) if any(cell != "" for cell in row)]
    rows = [rows[line - 1] for line in lines]
    if not any(_count(row) for row in rows):
        return []
    if series_in == "rows" or (series_in is None and _runs_across(rows)):
        return _across(rows, lines)
    width = max(map(len, rows))
    return _down([[*row, *[""] * (width - len(row))] for row in rows], lines)


def _count(row: list[Cell]) -> int:
    return sum(not isinstance(cell, str) for cell in row)


def _numbers(cells: list[Cell]) -> np.ndarray:
    return np.array([cell for cell in cells if not isinstance(cell, str)], float)


def _labels(row: list[Cell]) -> int:
    """How many cells come before the first number."""
    return next((k for k, cell in enumerate(row) if not isinstance(cell, str)), len(row))


def _runs_across(rows: Rows) -> bool:
    series = [row for row in rows if _count(row) >= _SHORT]
    if not series:
        return False
    length = max(map(_count, series))
    first = _numbers([row[min(map(_labels, series))] for row in series])
    if len(series) >= _SHORT and increases(first[1:]) and _labels(series[-1]) == 0:
        return False
    for row in series[:3]:
        label = " ".join(map(text_of, row[: _labels(row)]))
        clock = names.kind_of(label) in ("time", "counter") or len(series) < length
        if clock and increases(_numbers(row)) and (_labels(series[-1]) or not label):
            return True
    if len(series) < _SHORT or len(series) >= length:
        return len(series) < _SHORT
    if any(_count(row) == 0 and len(row) >= length for row in rows):
        return False
    if all(_labels(row) for row in series):
        return True
    raise InputError(
        f"With {len(series)} rows, {length} columns and no names or times, a curve could "
        f"run either way. Give {flag('series_in')} as columns or rows."
    )


def _across(rows: Rows, lines: list[int]) -> list[Table]:
    """One series a row. Where rows have two labels, the first says which sample."""
    series = [(row, line) for row, line in zip(rows, lines, strict=True) if _count(row) > 2]
    if not series:
        return []
    start = min(_labels(row) for row, _ in series)
    length = max(len(row) for row, _ in series) - start
    firsts = Counter(row[0] for row, _ in series)
    timed = {row[0] for row, _ in series if start > 1 and names.kind_of(text_of(row[1])) == "time"}
    by_sample = start > 1 and timed == firsts.keys()

    tables: dict[str, list[Column]] = defaultdict(list)
    for row, line in series:
        name = " ".join(map(text_of, row[by_sample:start])).strip()
        cells = [*row[start:], *[""] * (length + start - len(row))]
        columns = tables[text_of(row[0]) if by_sample else ""]
        columns.append(Column.of(name, len(columns) + 1, cells, np.full(length, line)))
    notes = ("Each series is a row.",)
    return [Table(tuple(columns), name, notes=notes) for name, columns in tables.items()]


def _down(rows: Rows, lines: list[int]) -> list[Table]:
    counts = np.array([[not isinstance(cell, str) for cell in row] for row in rows])
    texts = np.array([[isinstance(cell, str) and cell != "" for cell in row] for row in rows])
    # Judged on the fullest rows, so that a long preamble has no say.
    full = counts.sum(axis=1) >= np.median(counts.sum(axis=1)[counts.any(axis=1)])
    numeric = np.flatnonzero(counts[full].sum(axis=0) > texts[full].sum(axis=0))
    if not numeric.size:
        return []
    lead = numeric[0]
    is_data = counts[:, numeric].any(axis=1) & ~texts[:, lead]
    # A header such as ",1,2,3" or "0,cell a,cell b" holds numbers too.
    top = int(is_data.argmax())
    if len(numeric) > 1 and not texts[:top, numeric[1:]].any():
        unnumbered = not counts[top, lead] and counts[top + 1 : top + 2, lead].all()
        is_data[top] = not (unnumbered or texts[top, numeric[1:]].all())

    # A row of data with a typing error in its first number must not pass for a remark.
    beside = np.convolve(is_data, [1, 1, 1])[1:-1] > 0
    for row in np.flatnonzero(beside & texts[:, lead] & counts[:, numeric[1:]].all(axis=1)):
        is_data[row] = len(numeric) > 1 and any(map(str.isdigit, str(rows[row][lead])))

    blocks: list[list[int]] = []
    for k in np.flatnonzero(is_data).tolist():
        if blocks and _continues(rows, blocks[-1], k, lead):
            blocks[-1].append(k)
        else:
            blocks.append([k])
    longest = max(map(len, blocks), default=0)
    kept = [block for block in blocks if len(block) >= min(longest, max(_SHORT, longest / 10))]

    tables = []
    for number, block in enumerate(kept, 1):
        above = [
            rows[k]
            for k in range(max(block[0] - 3, 0), block[0])
            if not is_data[k : block[0]].any()
        ]
        where = np.array([lines[k] for k in block])
        cells = zip(*(rows[k] for k in block), strict=True)
        header = _header(above, numeric.tolist(), len(rows[0]))
        # R writes no name over its row numbers, which shifts the others to the left.
        counted = [rows[k][0] for k in block[:4]] == [1, 2, 3, 4] and counts[block, -1].any()
        if (
            counted
            and all(header[:-1])
            and not header[-1]
            and names.kind_of(header[0]) != "counter"
        ):
            header = ["", *header[:-1]]
        columns = [
            Column.of(name, k + 1, c, where)
            for k, (name, c) in enumerate(zip(header, cells, strict=True))
        ]
        end = len(rows) if len(kept) == 1 else block[-1]
        skipped = sorted(set(range(block[0], end)).difference(block))
        notes = (f"Left out as not data: line {', '.join(str(lines[k]) for k in skipped[:8])}.",)
        tables.append(
            Table(
                tuple(column for column in columns if (column.cells != "").any()),
                f"table {number}" if len(kept) > 1 else "",
                notes=notes if skipped else (),
            )
        )
    return tables


def _continues(rows: Rows, block: list[int], k: int, lead: int) -> bool:
    """Whether row k carries on a block, perhaps past a remark such as "bleach"."""
    if k == block[-1] + 1:
        return True
    before, after = rows[block[-1]][lead], rows[k][lead]
    between = rows[block[-1] + 1 : k]
    is_header = any(_count(row) == 0 and sum(cell != "" for cell in row) > 1 for row in between)
    if isinstance(before, str) or isinstance(after, str) or (is_header and len(block) < 3):
        return False
    return after > before or (
        not is_header
        and len(block) >= _SHORT
        and not increases(_numbers([rows[j][lead] for j in block[-_SHORT:]]))
    )


def _header(above: Rows, numeric: list[int], width: int) -> list[str]:
    """The names, from the one or two rows of text over the numbers."""
    rows = [[text_of(cell) for cell in row] for row in above]
    if rows and rows[-1][0].startswith("#") and rows[-1][0][1:2] in ("", " "):
        rows[-1][0] = rows[-1][0].lstrip("# ")
    units = [""] * width
    if len(rows) > 1 and all(names.is_unit(text) or not text for text in rows[-1]):
        units = [f" [{text.strip('()[]')}]" if text else "" for text in rows.pop()]
    # A title fills only the first cell.
    if not rows or (
        len(numeric) > 1 and not any(rows[-1][1:]) and names.kind_of(rows[-1][0]) != "time"
    ):
        return [unit.strip() for unit in units]

    header = rows[-1]
    filled = [text for text in header if text]
    if len(rows) > 1 and len(set(filled)) < len(filled) and any(rows[-2][1:]):
        # A name over a merged cell holds for the columns to its right.
        over = ""
        for k, text in enumerate(rows[-2]):
            over = text or over
            header[k] = (
                f"{header[k]} ({over})" if header[k] == "Mean" else f"{header[k]} {over}".strip()
            )
    return [(name + unit).strip() for name, unit in zip(header, units, strict=True)]
