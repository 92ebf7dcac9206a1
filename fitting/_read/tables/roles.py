"""Which columns are bleached regions, and which are their reference and background."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._bleach import find_bleach, frame_noise, rises_throughout
from ..._errors import InputError
from ..options import Reading
from . import names
from .table import Column, Table

_FLAGS = "Say which is which with --columns, --reference and --background (or none)."
_IMAGEJ_STATISTIC = re.compile(r"(X|Y|Median|Ch|Slice|Frame)(\d*|\(.*\))")


class Regions(NamedTuple):
    bleached: Column
    reference: Column | None
    background: Column | None


class _Behaviour(NamedTuple):
    """The level before any bleach, the lowest, the fall, and the share of it regained."""

    level: float
    lowest: float
    fall: float
    regained: float


def find_roles(
    table: Table, columns: list[Column], reading: Reading, sign: int
) -> tuple[list[Regions], list[Column]]:
    """The regions of each curve, and the columns left out. `sign` is -1 for activation."""
    kinds = {column: names.kind_of(column.name) for column in columns}
    chosen = [table.find(key, "columns") for key in reading.columns]
    given: dict[str, list[Column]] = {}
    for role in ("reference", "background"):
        if (key := getattr(reading, role)) is not None:
            given[role] = [] if str(key).lower() == "none" else [table.find(key, role)]
    taken = [*chosen, *(column for several in given.values() for column in several)]

    free = [c for c in _intensities(columns, kinds) if c not in taken]
    for role in ("reference", "background"):
        stated = [c for c in free if kinds[c] == role]
        # A lone column is the curve, whatever it is called.
        if stated and (chosen or len(stated) < len(free)):
            given.setdefault(role, stated)
            free = [c for c in free if c not in stated]
    free = _one_stage(free, raw=any(given.values()))
    summaries = _summaries(free)
    free = [c for c in free if c not in summaries]

    bleached, reference, background = _by_behaviour(chosen, free, given, sign)
    regions = [
        Regions(c, _match(c, bleached, reference), _match(c, bleached, background))
        if (c in chosen and given) or not names.stage_of(c.name)[1]
        else Regions(c, None, None)
        for c in bleached
    ]
    used = {column for region in regions for column in region}
    return regions, [c for c in columns if c not in used]


def _intensities(columns: list[Column], kinds: dict[Column, names.Kind]) -> list[Column]:
    """Leave out errors, fits, geometry, and the average of replicates."""
    longest = max((c.numbers.size for c in columns), default=0)
    kept = [
        c
        for c in columns
        if kinds[c] not in ("derived", "other") and c.numbers.size >= min(3, longest)
    ]
    # Beside ImageJ's Mean1, X1 and Median1 are further statistics of the same region.
    if any(c.name.startswith("Mean") for c in kept):
        kept = [c for c in kept if not _IMAGEJ_STATISTIC.fullmatch(c.name)]
    replicates = [c for c in kept if kinds[c] in ("", "bleached")]
    return [c for c in kept if kinds[c] != "mean"] if len(replicates) > 1 else kept


def _one_stage(columns: list[Column], raw: bool) -> list[Column]:
    """Of raw, normalised and corrected copies of one curve, keep one."""
    copies = defaultdict(list)
    for column in columns:
        subject, stage = names.stage_of(column.name)
        copies[subject].append((stage, column))
    dropped = set()
    for stages in copies.values():
        keep = (min if raw else max)(stage for stage, _ in stages)
        dropped |= {column for stage, column in stages if stage != keep}
    return [column for column in columns if column not in dropped]


def _summaries(columns: list[Column]) -> list[Column]:
    """Columns at either end that are the mean or the spread of the rest, by any name."""
    values = np.ma.masked_invalid([column.values for column in columns])
    count = len(columns)
    spans = [(0, count - k) for k in range(4, 0, -1)] + [(k, count) for k in (3, 2, 1)]
    for first, end in spans:
        if end - first < 2:
            continue
        rest = values[first:end]
        spread, root = rest.std(axis=0, ddof=1), np.sqrt(rest.count(axis=0))
        statistics = [
            rest.mean(axis=0),
            spread,
            spread / root,
            rest.std(axis=0),
            rest.std(axis=0) / root,
        ]
        # Far closer than any replicate could come, yet with room for rounding.
        closeness = (
            0.1 * min(frame_noise(c.numbers) for c in columns[first:end]) + 1e-3 * spread.mean()
        )
        outer = [*range(first), *range(end, count)]
        if spread.mean() > 0 and all(
            any(np.abs(values[k] - s).mean() < closeness / root.mean() for s in statistics)
            for k in outer
        ):
            return [columns[k] for k in outer]
    return []


def _behaviour(column: Column, sign: int) -> _Behaviour:
    values = column.numbers
    bleach = find_bleach(sign * values)
    if bleach is None:
        return _Behaviour(float(np.median(values)), values.min(), 0, 0)
    level, first = np.median(values[: bleach.before][-10:]), values[bleach.first]
    last = values[-max(values.size // 10, 1) :].mean()
    return _Behaviour(
        level,
        values[bleach.first :].min(),
        sign * (level - first),
        (last - first) / (level - first),
    )


def _by_behaviour(
    chosen: list[Column], free: list[Column], given: dict[str, list[Column]], sign: int
) -> tuple[list[Column], list[Column], list[Column]]:
    """Settle by the values whatever the flags and the names have left open."""
    reference, background = given.get("reference", []), given.get("background", [])
    if len(free) + len(chosen) < 2 or len(given) == 2:
        stated = [c for c in free if names.kind_of(c.name) == "bleached"]
        seen = {c: _behaviour(c, sign) for c in free if names.is_region(c.name)}
        marked = [c for c in free if c not in seen or seen[c].fall]
        return chosen or stated or marked or free, reference, background
    seen = {column: _behaviour(column, sign) for column in [*chosen, *free]}
    stated = chosen or [c for c in free if names.kind_of(c.name) == "bleached"]
    deepest = max(
        stated or free, key=lambda c: seen[c].fall / (abs(seen[c].level) + seen[c].fall + 1e-300)
    )
    # Columns that are named like the bleached one, as samples, are its replicates.
    stem = names.words_of(deepest.name)
    is_sample = not names.is_region(deepest.name)
    many = len(seen) > 4 and not deepest.name
    open_ = [
        c
        for c in free
        if c is not deepest
        and c not in stated
        and not many
        and not (is_sample and names.words_of(c.name) == stem)
    ]
    if not seen[deepest].fall:
        return _without_bleach(chosen, free, open_, reference, background)

    dim = [
        c
        for c in open_
        if seen[c].level
        < min(0.6 * seen[deepest].level if sign > 0 else np.inf, 1.05 * seen[deepest].lowest)
    ]
    dim = [c for c in dim if seen[c].fall < 0.1 * seen[c].level or seen[c].regained < 0.2]
    if dim and "background" not in given:
        darkest = min(dim, key=lambda c: seen[c].level)
        alone = len(open_) == 1 and "reference" not in given and sign > 0
        if alone and seen[darkest].level > 0.3 * seen[deepest].level:
            raise InputError(f"{darkest.label} could be a background or a dim reference. {_FLAGS}")
        background = [darkest]
        open_.remove(darkest)

    def depth(column: Column) -> float:
        dark = np.median(background[0].numbers) if background else 0
        return (
            seen[column].fall / max(seen[column].level - dark, 1e-300)
            if sign > 0
            else seen[column].fall
        )

    # The whole cell dims a little with the bleach, and does not get that back.
    steady = [
        c
        for c in open_
        if not seen[c].fall or (depth(c) < 0.45 * depth(deepest) and seen[c].regained < 0.6)
    ]
    if len(seen) > 4 and not background:
        steady = [c for c in steady if not seen[c].fall and names.is_region(c.name)]
    if "reference" not in given:
        if len(steady) > 1:
            listed = " or ".join(c.label for c in steady[:4])
            raise InputError(f"The reference region could be {listed}. {_FLAGS}")
        reference = steady
    others = [c for c in free if c not in [*background, *steady]]
    return chosen or others, reference, background


def _without_bleach(
    chosen: list[Column],
    free: list[Column],
    open_: list[Column],
    reference: list[Column],
    background: list[Column],
) -> tuple[list[Column], list[Column], list[Column]]:
    """With no drop in any column, regions cannot be told apart, but replicates need not be."""
    rising = [c for c in free if rises_throughout(c.numbers)]
    if not chosen and open_ and 0 < len(rising) < len(free):
        raise InputError(f"No column shows the bleach itself, so their roles are unclear. {_FLAGS}")
    return chosen or free, reference, background


def _match(column: Column, bleached: list[Column], candidates: list[Column]) -> Column | None:
    """The one among several references, or backgrounds, that belongs to this region."""
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    sample = names.without_role(column.name)
    same = [c for c in candidates if names.without_role(c.name) == sample]
    if len(same) == 1:
        return same[0]
    if len(candidates) == len(bleached):
        return candidates[bleached.index(column)]
    listed = " or ".join(c.label for c in candidates[:4])
    raise InputError(f"{column.label} could go with {listed}. {_FLAGS}")
