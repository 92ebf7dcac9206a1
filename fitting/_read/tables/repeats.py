"""Columns that can have no role in any reading: constants, counters, and what was computed."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from . import names
from .behaviour import share_noise
from .clock import ticks
from .computed import Formula, formulas_among, summaries_among
from .table import Column

# The reason that each column is not used.
Unused = dict[Column, str]

_IMAGEJ_STATISTIC = re.compile(r"(?i)(X|Y|Std ?Dev|Median|Ch|Slice|Frame)(\d*|\(.*\))")
_IMAGEJ_MEAN = re.compile(r"Mean|(?i:mean(\d+|\(.*\))?$)")
# A counter of blocks keeps each value for at least this many rows on average.
_BLOCK_ROWS = 5


class Sifted(NamedTuple):
    """The `columns` that may be regions, why others are `unused`, and the `formulas` of some."""

    columns: list[Column]
    unused: Unused
    formulas: list[Formula]


def without_repeats(columns: list[Column], given: Sequence[Column] = ()) -> Sifted:
    """Those that are `given` have their roles already, and others may be computed from them."""
    unused: Unused = {}

    def left() -> list[Column]:
        return [column for column in columns if column not in unused]

    for step in (_not_regions, _imagej_statistics):
        unused |= step(left())
    in_order = sorted([*given, *left()], key=lambda column: column.position)
    summaries = [column for column in summaries_among(in_order) if column not in given]
    unused |= dict.fromkeys(summaries, "the mean or the spread of the others")
    formulas = formulas_among(left(), given)
    unused |= {column: f"worked out from {own.signal.label}" for column, own in formulas.items()}
    unused |= _other_stages(left())
    return Sifted(left(), unused, list(formulas.values()))


def _not_regions(columns: list[Column]) -> Unused:
    longest = max((c.numbers.size for c in columns), default=0)
    sparse = {c: "nearly empty" for c in columns if c.numbers.size < min(3, longest)}
    # A user may well type in a constant background.
    constant = [
        c
        for c in columns
        if c not in sparse and not np.ptp(c.numbers) and names.kind_of(c.name) != "background"
    ]
    idle = dict.fromkeys(constant, "constant")
    idle |= {c: "a counter" for c in columns if c not in sparse and _counts(c.numbers)}
    return sparse | (idle if len(idle) < len(columns) else {})


def _counts(values: np.ndarray) -> bool:
    """Whether they count rows, or blocks of rows."""
    steps = np.diff(values)
    is_of_blocks = np.isin(steps, (0, 1)).all() and 0 < steps.sum() < len(values) / _BLOCK_ROWS
    return bool(not np.any(values % 1) and (is_of_blocks or (np.all(steps > 0) and ticks(values))))


def _imagej_statistics(columns: list[Column]) -> Unused:
    """Beside its means, the headings of ImageJ's table are not a user's names for samples."""
    if not any(_IMAGEJ_MEAN.match(column.name) for column in columns):
        return {}
    return {
        column: "named as no intensity"
        for column in columns
        if names.kind_of(column.name) == "other" or _IMAGEJ_STATISTIC.fullmatch(column.name)
    }


def _other_stages(columns: list[Column]) -> Unused:
    """Of raw, normalised and corrected copies of one curve, one is kept."""
    roles = [c for c in columns if names.kind_of(c.name) in ("reference", "background")]
    copies = defaultdict(list)
    for column in columns:
        subject, stage = names.stage_of(column.name)
        copies[subject if column not in roles else None].append((stage, column))
    unused: Unused = {}
    for stages in (found for subject, found in copies.items() if subject is not None):
        best, kept = (min if roles else max)(stages, key=lambda pair: pair[0])
        others = [c for stage, c in stages if stage != best and share_noise(c, kept)]
        unused |= dict.fromkeys(others, f"another stage of {kept.label}")
    return unused
