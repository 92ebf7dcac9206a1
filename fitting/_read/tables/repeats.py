"""Columns that can have no role in any reading: constants, copies and exact summaries."""

import re
from collections import defaultdict

import numpy as np

from ..._bleach import frame_noise
from . import names
from .behaviour import is_copy, share_noise
from .table import Column

# The reason that each column is not used.
Unused = dict[Column, str]

_IMAGEJ_STATISTIC = re.compile(r"(?i)(X|Y|Std ?Dev|Median|Ch|Slice|Frame)(\d*|\(.*\))")
_IMAGEJ_MEAN = re.compile(r"Mean|(?i:mean(\d+|\(.*\))?$)")
# In a wider table than this, only neighbours are compared for copies.
_NEIGHBOURS = 30


def without_repeats(columns: list[Column]) -> tuple[list[Column], Unused]:
    unused: Unused = {}
    for step in (_not_regions, _imagej_statistics, _other_stages, _summaries, _copies):
        unused |= step([c for c in columns if c not in unused])
    return [c for c in columns if c not in unused], unused


def _not_regions(columns: list[Column]) -> Unused:
    longest = max((c.numbers.size for c in columns), default=0)
    sparse = {c: "nearly empty" for c in columns if c.numbers.size < min(3, longest)}
    # A user may well type in a constant background.
    constant = [
        c
        for c in columns
        if c not in sparse and not np.ptp(c.numbers) and names.kind_of(c.name) != "background"
    ]
    return sparse | dict.fromkeys(constant if len(constant) < len(columns) else (), "constant")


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


def _summaries(columns: list[Column]) -> Unused:
    """Columns at either end that are the mean or the spread of the rest, by any name."""
    columns = [column for column in columns if not names.is_statistic(column.name)]
    values = np.ma.masked_invalid([column.values for column in columns])
    count = len(columns)
    spans = [(0, count - k) for k in range(4, 0, -1)] + [(k, count) for k in (3, 2, 1)]
    noises = [frame_noise(c.numbers) for c in columns] if count > 2 else []
    for first, end in spans:
        if end - first < 2:
            continue
        rest = values[first:end]
        spread = rest.std(axis=0, ddof=1)
        root = np.sqrt(rest.count(axis=0))
        plain = rest.std(axis=0)
        statistics = [rest.mean(axis=0), spread, spread / root, plain, plain / root]
        # Far closer than any replicate could come, yet with room for rounding.
        closeness = 0.1 * min(noises[first:end]) + 1e-3 * spread.mean()
        outer = [*range(first), *range(end, count)]
        if spread.mean() > 0 and all(
            any(np.abs(values[k] - s).mean() < closeness / root.mean() for s in statistics)
            for k in outer
        ):
            return {columns[k]: "the mean or the spread of the others" for k in outer}
    return {}


def _copies(columns: list[Column]) -> Unused:
    """Of each set, the first is kept. A reference that fades as the spot does is no copy of it."""
    unused: Unused = {}
    columns = sorted(columns, key=lambda column: names.is_statistic(column.name))
    for k, column in enumerate(columns):
        earlier = [c for c in columns[max(k - _NEIGHBOURS, 0) : k] if c not in unused]
        kind = names.kind_of(column.name)
        for other in earlier:
            is_other_role = {"reference", "background"} & ({kind} ^ {names.kind_of(other.name)})
            if not is_other_role and is_copy(column.values, other.values):
                unused.setdefault(column, f"a copy of {other.label}")
    return unused
