"""Each curve of a table, with its reference and background."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, flag
from ..._labels import folded, listed
from ..options import Reading
from . import names
from .evidence import ColumnEvidence
from .repeats import Unused, without_repeats
from .role_choices import SAY_WHICH, Given, best_roles
from .table import Column, Table


class RegionColumns(NamedTuple):
    bleached: Column
    reference: Column | None
    background: Column | None


class Roles(NamedTuple):
    """The `regions` of each curve, the `unused` columns, and the row at which each falls."""

    regions: list[RegionColumns]
    unused: Unused
    bleach_rows: dict[Column, int | None]


class Known(NamedTuple):
    """What the user has `given`, the `evidence` on the columns in question, and those in none."""

    given: Given
    evidence: ColumnEvidence
    unused: Unused


def known_of(table: Table, columns: list[Column], reading: Reading, sign: int) -> Known:
    """`sign` is -1 for an activation."""
    given = {
        role: [] if str(key).lower() == "none" else [table.find(key, role)]
        for role in ("reference", "background")
        if (key := getattr(reading, role)) is not None
    }
    if chosen := [table.find(key, "columns") for key in reading.columns]:
        given["columns"] = chosen
    for option, several in given.items():
        if empty := [column.label for column in several if not column.numbers.size]:
            raise InputError(f"{empty[0]} holds no numbers. Name another with {flag(option)}.")
    taken = {column for several in given.values() for column in several}
    free = without_repeats(
        [c for c in columns if c not in taken], [c for c in columns if c in taken]
    )
    return Known(given, ColumnEvidence([*chosen, *free.columns], sign, free.formulas), free.unused)


def find_roles(columns: list[Column], known: Known) -> Roles:
    given = known.given
    evidence = known.evidence
    unused = dict(known.unused)
    chosen = given.get("columns", [])
    regions = []
    for own in _sets_of_regions(evidence, chosen, unused):
        own_chosen = {"columns": [c for c in chosen if c in own]} if chosen else {}
        best = best_roles(evidence.of(own), given | own_chosen)
        unused |= best.unused
        for column in best.curves:
            others = (match(column, best.curves, c) for c in (best.reference, best.background))
            found = RegionColumns(column, *others)
            is_done = not (chosen and len(given) > 1) and _is_corrected(found)
            regions.append(RegionColumns(column, None, None) if is_done else found)
    used = {column for region in regions for column in region}
    rows = {column: evidence.bleach_row for column, own in evidence.seen.items() if own.fall}
    why = "not among --columns" if chosen else "neither bleached nor needed"
    return Roles(regions, {c: unused.get(c, why) for c in columns if c not in used}, rows)


def _sets_of_regions(
    evidence: ColumnEvidence, chosen: list[Column], unused: Unused
) -> list[list[Column]]:
    """The columns of each channel or cell, where all have the same numbered regions."""
    columns = [c for c in evidence.columns if c in chosen or evidence.may_be_region(c)]
    sets: dict[str, dict[str, Column]] = defaultdict(dict)
    for column in sorted(columns, key=lambda c: c.position):
        number, rest = names.region_number(column.name)
        sets[rest][number] = column
    numbers = {frozenset(found) for found in sets.values()}
    is_grid = len(numbers) == 1 and sum(map(len, sets.values())) == len(columns)
    if not is_grid or len(sets) < 2 or len(*numbers) < 2:
        return [evidence.columns] if evidence.columns else []

    unused |= {c: "named as no intensity" for c in evidence.columns if c not in columns}
    groups = [list(found.values()) for found in sets.values()]
    seen = evidence.seen
    if chosen:
        return [group for group in groups if set(group) & set(chosen)]
    bleached = [group for group in groups if any(seen[c].recovers for c in group)]
    # An unbleached set is a cell that failed only if it is named like the others.
    is_one_kind = len({tuple(names.words_of(rest)) for rest in sets}) == 1
    is_by_channel = names.differ_by_channel(list(sets)) or (len(bleached) == 1 and not is_one_kind)
    if not (bleached and is_by_channel):
        return groups
    if len(bleached) > 1:
        spots = [max(group, key=lambda c: seen[c].fall).label for group in bleached]
        raise InputError(f"Several channels were bleached: {listed(spots)}. Choose with --columns.")
    unused |= {c: "of a channel that was not bleached" for c in columns if c not in bleached[0]}
    return bleached


def _is_corrected(found: RegionColumns) -> bool:
    """Whether the curve has been worked out from raw regions already: by its name, or its scale."""
    curve, _, background = found
    is_below = background is not None and np.median(background.numbers) > curve.numbers.max()
    return bool(names.stage_of(curve.name)[1] or is_below)


def match(column: Column, bleached: list[Column], candidates: list[Column]) -> Column | None:
    """The one among several references, or backgrounds, that belongs to this region."""
    if len(candidates) < 2:
        return candidates[0] if candidates else None
    sample = folded(names.without_role(column.name))
    same = [c for c in candidates if folded(names.without_role(c.name)) == sample]
    if len(same) == 1:
        return same[0]
    if len(candidates) == len(bleached):
        return candidates[bleached.index(column)]
    if names.stage_of(column.name)[1]:  # It needs none.
        return None
    either = " or ".join(c.label for c in candidates[:4])
    raise InputError(f"{column.label} could go with {either}. {SAY_WHICH}")
