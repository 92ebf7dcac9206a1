"""Which columns are measurements of a region, and why each of the others is not."""

import re
from collections import defaultdict

import numpy as np

from ..._bleach import frame_noise
from . import names
from .behaviour import is_copy, recovers, share_noise
from .table import Column

# The reason that each column is not used.
Unused = dict[Column, str]

_IMAGEJ_STATISTIC = re.compile(r"(X|Y|Median|Ch|Slice|Frame)(\d*|\(.*\))")
# In a wider table than this, only neighbours are compared for copies.
_NEIGHBOURS = 30
# A column that is named as a statistic is one if it has under this share of the curves' light.
_DIMMER = 1 / 3


def intensities_among(columns: list[Column], sign: int) -> tuple[list[Column], Unused]:
    unused: Unused = {}
    for step in (_not_regions, _statistics, _other_stages, _summaries, _copies):
        unused |= step([c for c in columns if c not in unused], sign)
    return [c for c in columns if c not in unused], unused


def _not_regions(columns: list[Column], sign: int) -> Unused:
    longest = max((c.numbers.size for c in columns), default=0)
    sparse = {c: "nearly empty" for c in columns if c.numbers.size < min(3, longest)}
    # A user may well type in a constant background.
    constant = [
        c
        for c in columns
        if c not in sparse and not np.ptp(c.numbers) and names.kind_of(c.name) != "background"
    ]
    return sparse | dict.fromkeys(constant if len(constant) < len(columns) else (), "constant")


def _statistics(columns: list[Column], sign: int) -> Unused:
    """Errors, fits and geometry go by their names, unless their values are a recovery."""
    kinds = {c: names.kind_of(c.name) for c in columns}
    is_imagej = any(c.name.startswith("Mean") for c in columns)
    named = [
        c
        for c in columns
        if kinds[c] in ("derived", "other") or (is_imagej and _IMAGEJ_STATISTIC.fullmatch(c.name))
    ]
    rest = [c for c in columns if c not in named]
    unused = {
        c: "named as no intensity"
        for c in named
        if (is_imagej and (kinds[c] != "derived" or c.name.startswith("StdDev")))
        or not recovers(c, sign)
        or _is_far_dimmer(c, rest, sign)
        or any(share_noise(c, other) for other in rest[:_NEIGHBOURS])
    }
    replicates = [c for c in rest if kinds[c] in ("", "bleached") and recovers(c, sign)]
    means = [c for c in rest if kinds[c] == "mean"] if len(replicates) > 1 else []
    return unused | dict.fromkeys(means, "named as the mean of the others")


def _is_far_dimmer(column: Column, others: list[Column], sign: int) -> bool:
    """Than all of them that recover, as an error or a residual is."""
    levels = [np.median(c.numbers) for c in others[:_NEIGHBOURS] if recovers(c, sign)]
    return bool(levels) and np.median(column.numbers) < _DIMMER * min(levels)


def _other_stages(columns: list[Column], sign: int) -> Unused:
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


def _summaries(columns: list[Column], sign: int) -> Unused:
    """Columns at either end that are the mean or the spread of the rest, by any name."""
    values = np.ma.masked_invalid([column.values for column in columns])
    count = len(columns)
    spans = [(0, count - k) for k in range(4, 0, -1)] + [(k, count) for k in (3, 2, 1)]
    noises = [frame_noise(c.numbers) for c in columns] if count > 2 else []
    for first, end in spans:
        if end - first < 2:
            continue
        rest = values[first:end]
        spread, root = rest.std(axis=0, ddof=1), np.sqrt(rest.count(axis=0))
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


def _copies(columns: list[Column], sign: int) -> Unused:
    """Of each set, the first is kept. A reference that fades as the spot does is no copy of it."""
    unused: Unused = {}
    for k, column in enumerate(columns):
        earlier = [c for c in columns[max(k - _NEIGHBOURS, 0) : k] if c not in unused]
        kind = names.kind_of(column.name)
        for other in earlier:
            is_other_role = {"reference", "background"} & ({kind} ^ {names.kind_of(other.name)})
            if not is_other_role and is_copy(column.values, other.values):
                unused.setdefault(column, f"a copy of {other.label}")
    return unused
