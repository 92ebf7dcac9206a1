"""A table of named columns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._errors import InputError, flag
from .cells import Cell, Seconds


@dataclass(frozen=True, eq=False)
class Column:
    """One series, whether it ran down the page or across it.

    Attributes:
        name: From the header, or empty.
        position: Counted from 1.
        values: NaN where a cell holds no number.
        cells: As they were read.
        lines: Where each cell stands in the file.
    """

    name: str
    position: int
    values: np.ndarray
    cells: np.ndarray
    lines: np.ndarray

    @classmethod
    def of(cls, name: str, position: int, cells: Sequence[Cell], lines: np.ndarray) -> "Column":
        values = np.array([np.nan if isinstance(cell, str) else cell for cell in cells], float)
        return cls(name, position, values, np.array(cells, object), lines)

    @property
    def label(self) -> str:
        """For messages."""
        return repr(self.name) if self.name else f"column {self.position}"

    @property
    def numbers(self) -> np.ndarray:
        return self.values[np.isfinite(self.values)]

    @property
    def is_text(self) -> bool:
        return self.numbers.size < int(np.count_nonzero(self.cells != "")) / 2

    @property
    def is_clock(self) -> bool:
        return any(isinstance(cell, Seconds) for cell in self.cells[:20])

    def take(self, rows: Any) -> "Column":
        return replace(
            self, values=self.values[rows], cells=self.cells[rows], lines=self.lines[rows]
        )

    def checked(self) -> np.ndarray:
        """The values, once it is sure that no cell was lost for being misspelt."""
        for k in np.flatnonzero(np.isnan(self.values)):
            if any(map(str.isdigit, self.cells[k])):
                raise InputError(
                    f"{self.cells[k][:40]!r} in {self.label}, line {self.lines[k]}, is not "
                    "a number. Correct it or empty the cell."
                )
        return self.values


@dataclass(frozen=True)
class Table:
    """Columns of one length. `name` tells it from the other tables of its file."""

    columns: tuple[Column, ...]
    name: str = ""
    group: str = ""
    notes: tuple[str, ...] = ()

    def find(self, key: str, option: str) -> Column:
        """The column that a user named or numbered."""
        wanted = str(key).strip().casefold()
        for matches in (
            [c for c in self.columns if c.name.casefold() == wanted],
            [c for c in self.columns if str(c.position) == wanted],
            [c for c in self.columns if wanted in c.name.casefold() and not wanted.isdigit()],
        ):
            if len(matches) == 1:
                return matches[0]
        known = ", ".join(f"{c.position} {c.name}".strip() for c in self.columns[:12])
        raise InputError(
            f"{flag(option)} {key!r} does not pick out one column. The columns are: {known}."
        )

    def part(self, name: str, columns: Sequence[Column], **changes: Any) -> "Table":
        joined = ": ".join(filter(None, (self.name, name)))
        return replace(self, columns=tuple(columns), name=joined, **changes)


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def increases(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return values.size > 1 and bool(np.all(values[1:] > values[:-1]))
