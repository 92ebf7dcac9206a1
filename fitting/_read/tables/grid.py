"""The cells of a sheet, each as it was typed and as it would read if it were a number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from .cells import MOST_CELLS, Cell, Seconds, ShortClock, decimal_mark, parse, too_large

# What a cell holds. A word such as "none" or "NA" is as blank as no text at all.
BLANK, TEXT, NUMBER, CLOCK, SHORT_CLOCK = range(5)
_KIND_OF: dict[type, int] = {float: NUMBER, Seconds: CLOCK, ShortClock: SHORT_CLOCK}
# Rows are packed this many cells at a time, as Python's own objects take ten times the room.
_CHUNK = 50_000
# Some programs mark a missing value with the largest number that they have.
_LARGEST = 1e30
_STRINGS = np.dtypes.StringDType()


@dataclass(frozen=True, eq=False)
class Grid:
    """Arrays of one shape, which is that of a sheet or of one series in it.

    Attributes:
        texts: As typed.
        values: NaN where a cell is no number.
        kinds: See `BLANK`.
        lines: The line of the file that each stands on.
    """

    texts: np.ndarray
    values: np.ndarray
    kinds: np.ndarray
    lines: np.ndarray

    def __getitem__(self, index: Any) -> "Grid":
        return Grid(*(array[index] for array in vars(self).values()))

    def __len__(self) -> int:
        return len(self.texts)

    @property
    def is_number(self) -> np.ndarray:
        return self.kinds >= NUMBER

    @property
    def is_text(self) -> np.ndarray:
        return self.kinds == TEXT


def grid_of(rows: Iterable[Sequence[Cell]], decimal: str | None) -> Grid:
    """Without its empty rows. A workbook's cells may be numbers already."""
    texts, values, kinds, lines = _packed(rows)
    typed = (kinds == TEXT).ravel()
    chunks = [slice(start, start + _CHUNK) for start in range(0, texts.size, _CHUNK)]
    flat = texts.ravel()
    flat_values = values.ravel()
    flat_kinds = kinds.ravel()
    if decimal is None and np.any(np.strings.find(flat, ",") >= 0):
        # A label repeats down its column, and must not outvote the numbers.
        decimal = decimal_mark(t for c in chunks for t in set(flat[c][typed[c]].tolist()))
    for chunk in chunks:
        cells = [parse(text, decimal or ".") for text in flat[chunk][typed[chunk]].tolist()]
        flat_values[chunk][typed[chunk]], flat_kinds[chunk][typed[chunk]] = _unpacked(cells)
    is_filler = np.abs(values) > _LARGEST
    values[is_filler] = np.nan
    kinds[is_filler] = BLANK
    return Grid(texts, values, kinds, np.broadcast_to(lines[:, None], texts.shape))


def typed_text(cell: Cell) -> str:
    """What was typed, or for a workbook's number what it shows."""
    if isinstance(cell, Seconds):
        minutes, seconds = divmod(cell, 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}" + (f":{seconds:02g}" if seconds else "")
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def _unpacked(cells: Sequence[Cell]) -> tuple[list[float], list[int]]:
    values = [np.nan if isinstance(cell, str) else cell for cell in cells]
    return values, [_KIND_OF.get(type(cell), TEXT if cell else BLANK) for cell in cells]


def _packed(rows: Iterable[Sequence[Cell]]) -> tuple[np.ndarray, ...]:
    """The texts, values and kinds, where all typed text counts as `TEXT`, and each row's line."""
    filled = ((line, row) for line, row in enumerate(rows, 1) if any(c != "" for c in row))
    parts: list[list[np.ndarray]] = []
    lines = []
    count = 0
    width = 1
    while batch := list(islice(filled, max(_CHUNK // width, 1) if parts else 1)):
        count = count + len(batch)
        width = max(width, *(len(row) for _, row in batch))
        if count * width > MOST_CELLS:
            raise too_large()
        cells = [cell for _, row in batch for cell in (*row, *[""] * (width - len(row)))]
        values, kinds = _unpacked(cells)
        texts = np.array(list(map(typed_text, cells)), _STRINGS)
        arrays = texts, np.array(values), np.array(kinds, np.int8)
        parts.append([np.reshape(array, (len(batch), width)) for array in arrays])
        lines.append(np.array([line for line, _ in batch]))

    shape = (count, width)
    start = 0
    whole: list[np.ndarray] = [
        np.zeros(shape, _STRINGS),
        np.full(shape, np.nan),
        np.zeros(shape, np.int8),
    ]
    while parts:
        part = parts.pop(0)
        for array, piece in zip(whole, part, strict=True):
            array[start : start + len(piece), : piece.shape[1]] = piece
        start += len(part[0])
    return *whole, np.concatenate([np.zeros(0, int), *lines])
