"""A table of named columns."""

import functools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._errors import InputError, flag
from ..._labels import folded, made_unique
from ..._results.parts import Notice
from .grid import CLOCK, Grid


@dataclass(frozen=True, eq=False)
class Column:
    """One series, whether it ran down the page or across it.

    Attributes:
        name: From the header, or empty.
        position: Counted from 1.
        cells: Its text stays as typed, whatever it would read as.
        heading: Any that spans it and its neighbours. It ends the `name` too.
        alias: A longer name by which a user may know it, such as that of its own file.
    """

    name: str
    position: int
    cells: Grid
    heading: str = ""
    alias: str = ""

    @property
    def label(self) -> str:
        """For messages."""
        return (
            repr(self.alias or self.name) if self.alias or self.name else f"column {self.position}"
        )

    @property
    def values(self) -> np.ndarray:
        return self.cells.values

    @functools.cached_property
    def numbers(self) -> np.ndarray:
        return self.values[np.isfinite(self.values)]

    @functools.cached_property
    def label_codes(self) -> np.ndarray:
        """A number for each row, which is the same where the texts are spellings of one label."""
        codes: dict[str, int] = {}
        code_of = functools.cache(lambda text: codes.setdefault(folded(text), len(codes)))
        return np.fromiter(map(code_of, self.cells.texts), int)

    @property
    def is_text(self) -> bool:
        return self.numbers.size < int(np.count_nonzero(self.cells.is_text))

    @property
    def is_clock(self) -> bool:
        return int(np.count_nonzero(self.cells.kinds >= CLOCK)) > self.numbers.size / 2

    def take(self, rows: Any) -> "Column":
        return replace(self, cells=self.cells[rows])

    def checked(self) -> np.ndarray:
        """The values, once it is sure that no cell was lost for being misspelt."""
        for k in np.flatnonzero(self.cells.is_text):
            if any(map(str.isdigit, text := self.cells.texts[k])):
                raise InputError(
                    f"{text[:40]!r} in {self.label}, line {self.cells.lines[k]}, is not "
                    "a number. Correct it or empty the cell."
                )
        return self.values


@dataclass(frozen=True)
class Table:
    """Columns of one length. `name` tells it from the other tables of its file.

    Its `labels` hold for all its curves. If it stood beside others, `chosen` are those of the
    user's bleached columns that it holds.
    """

    columns: tuple[Column, ...]
    name: str = ""
    labels: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    chosen: tuple[str, ...] = ()

    def find(self, key: str, option: str) -> Column:
        """The column that a user named or numbered."""
        typed = str(key).strip()
        wanted = folded(str(key))
        for matches in (
            [c for c in self.columns if c.name == typed],
            [c for c in self.columns if wanted in (folded(c.name), folded(c.alias))],
            [c for c in self.columns if str(c.position) == wanted],
            [
                c
                for c in self.columns
                if wanted in folded(c.alias or c.name) and not wanted.isdigit()
            ],
        ):
            if len(matches) == 1:
                return matches[0]
        known = ", ".join(f"{c.position} {c.name}".strip() for c in self.columns[:12])
        raise InputError(
            f"{flag(option)} {key!r} does not pick out one column. The columns are: {known}."
        )

    def part(
        self, name: str, columns: Sequence[Column], labels: Mapping[str, str], **changes: Any
    ) -> "Table":
        joined = ": ".join(filter(None, (self.name, name)))
        labels = with_labels(self.labels, labels)
        return replace(self, columns=tuple(columns), name=joined, labels=labels, **changes)

    def noting(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))


def with_labels(labels: Mapping[str, str], more: Mapping[str, str]) -> dict[str, str]:
    """Where two have one name, the later is told apart, as "region (2)" is."""
    return dict(zip(made_unique([*labels, *more]), [*labels.values(), *more.values()], strict=True))


def increases(values: np.ndarray) -> bool:
    values = values[np.isfinite(values)]
    return values.size > 1 and bool(np.all(values[1:] > values[:-1]))
