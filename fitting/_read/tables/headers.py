"""The names over the columns of a table, as they were typed."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from . import names
from .grid import NUMBER, Grid


def has_numbered_header(top: Grid, numeric: np.ndarray) -> bool:
    """Whether the first of these rows holds names that look like numbers, as ",1,2,3" does."""
    if len(top) < 2:
        return False
    lead = numeric[0]
    rest = numeric[1:]
    if (not top.is_number[0, lead] and top.is_number[1, lead]) or top.is_text[0, rest].all():
        return True
    counts_columns = np.array_equal(top.values[0, numeric], 1 + np.arange(len(numeric)))
    # Such as 5% or 10 min, over plain numbers.
    has_unit = (top.kinds[:, numeric] > NUMBER) | np.strings.endswith(top.texts[:, numeric], "%")
    return bool(
        (counts_columns and len(numeric) > 2) or (has_unit[0].any() and not has_unit[1:].any())
    )


def units_in(row: list[str]) -> list[str] | None:
    """What a row of units adds to each name, or None if it holds anything else."""
    texts = [text.strip("-–—") for text in row]
    if not all(names.is_unit(text) or not text for text in texts):
        return None
    return [f" [{text.strip('()[]')}]" if text else "" for text in texts]


class Header(NamedTuple):
    """The `names` of the columns, any `headings` that span them, and the `rows` that both took."""

    names: list[str]
    headings: list[str]
    rows: int


def _spans_columns(row: list[str]) -> bool:
    """Whether it has several names past the first column, each with empty cells to its right."""
    places = [k for k, text in enumerate(row) if text and k]
    return len(places) > 1 and all(b - a > 1 for a, b in pairwise([*places, len(row)]))


def _spread(row: list[str]) -> list[str]:
    """A name over a merged cell holds for the columns to its right."""
    spread = list(row)
    for k in range(1, len(row)):
        spread[k] = row[k] or spread[k - 1]
    return spread


def header_of(above: list[list[str]], body: Grid, numeric: np.ndarray) -> Header:
    """The header in the rows of text `above` the numbers."""
    rows = list(above)
    width = body.texts.shape[1]
    if rows and rows[-1][0].startswith("#") and rows[-1][0][1:2] in ("", " "):
        rows[-1][0] = rows[-1][0].lstrip("# ")
    units = [""] * width
    headings = [""] * width
    if len(rows) > 1 and (stated := units_in(rows[-1])) is not None:
        units = stated
        rows = rows[:-1]
    # A title fills only the first cell.
    if not rows or (
        len(numeric) > 1 and not any(rows[-1][1:]) and names.kind_of(rows[-1][0]) != "time"
    ):
        return Header([unit.strip() for unit in units], headings, len(above) - len(rows))

    header = rows.pop()
    filled = [text for text in header if text]
    is_repeated = len(set(filled)) < len(filled)
    if rows and (any(rows[-1][1:]) if is_repeated else _spans_columns(rows[-1])):
        levels = [rows.pop()]
        while rows and _spans_columns(rows[-1]):
            levels.insert(0, rows.pop())
        spread = zip(*map(_spread, levels), strict=True)
        headings = [" ".join(filter(None, own)) for own in spread]
        for k, over in enumerate(headings if is_repeated else ()):
            header[k] = f"Mean ({over})" if header[k] == "Mean" else f"{header[k]} {over}".strip()
    header = [(name + unit).strip() for name, unit in zip(header, units, strict=True)]
    # R writes no name over its row numbers, which shifts the others to the left.
    is_counted = body.values[:4, 0].tolist() == [1, 2, 3, 4] and body.is_number[:, -1].any()
    if is_counted and all(header[:-1]) and not header[-1] and names.kind_of(header[0]) != "counter":
        header = ["", *header[:-1]]
    return Header(header, headings, len(above) - len(rows))
