"""Which columns are bleached regions, and which are their reference and background.

A name is a hint, and the values must agree with it.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from ..._bleach import rises_throughout
from ..._errors import InputError
from ..._labels import folded, listed
from ..options import Reading
from . import names
from .behaviour import Behaviour, behaviours, is_copy
from .intensities import Unused, intensities_among
from .table import Column, Table

_FLAGS = "Say which is which with --columns, --reference and --background (or none)."
# A region was hit by the bleach if it lost this share of what the deepest one did.
_AS_DEEP = 0.45
# So was one that regained this share of a lesser loss. The whole cell dims a little too, but does
# not get that back.
_REGAINED = 0.6
# A reference that loses this share of what the spot does, and recovers, is no reference.
_FALLS_ALIKE = 0.6
# A background has under this share of the spot's level.
_DIM = 0.6
# Above this share, a lone steady column could as well be a dim reference.
_SURELY_DIM = 0.3
# More columns than this with no names are replicates.
_MOST_REGIONS = 4

Given = dict[str, list[Column]]


class RegionColumns(NamedTuple):
    bleached: Column
    reference: Column | None
    background: Column | None


class Roles(NamedTuple):
    """The `regions` of each curve, the `unused` columns, and the row at which each falls."""

    regions: list[RegionColumns]
    unused: Unused
    bleach_rows: dict[Column, int | None]


def find_roles(table: Table, columns: list[Column], reading: Reading, sign: int) -> Roles:
    """`sign` is -1 for an activation."""
    chosen = [table.find(key, "columns") for key in reading.columns]
    given = given_roles(table, reading)
    taken = {*chosen, *(column for several in given.values() for column in several)}
    free, unused = intensities_among([c for c in columns if c not in taken], sign)
    seen, bleach_row = behaviours([*chosen, *free], sign)

    regions = []
    for own_chosen, own_free in _sets_of_regions(chosen, free, seen, unused):
        bleached, reference, background = _settled(own_chosen, own_free, given, seen, sign)
        for column in bleached:
            found = RegionColumns(
                column, *(match(column, bleached, c) for c in (reference, background))
            )
            is_done = not (column in chosen and given) and _is_corrected(found)
            regions.append(RegionColumns(column, None, None) if is_done else found)
    regions = _without_corrected_copies(regions, chosen, unused)
    used = {column for region in regions for column in region}
    rows = {column: bleach_row for column, own in seen.items() if own.fall}
    why = "not among --columns" if chosen else "neither bleached nor needed"
    return Roles(regions, {c: unused.get(c, why) for c in columns if c not in used}, rows)


def given_roles(table: Table, reading: Reading) -> Given:
    return {
        role: [] if str(key).lower() == "none" else [table.find(key, role)]
        for role in ("reference", "background")
        if (key := getattr(reading, role)) is not None
    }


def _sets_of_regions(
    chosen: list[Column], free: list[Column], seen: dict[Column, Behaviour], unused: Unused
) -> list[tuple[list[Column], list[Column]]]:
    """The chosen and the free columns of each channel or cell with the same numbered regions."""
    sets: dict[str, dict[str, Column]] = defaultdict(dict)
    for column in sorted([*chosen, *free], key=lambda c: c.position):
        number, rest = names.region_number(column.name)
        sets[rest][number] = column
    numbers = {frozenset(found) for found in sets.values()}
    is_grid = len(numbers) == 1 and sum(map(len, sets.values())) == len(chosen) + len(free)
    if not is_grid or len(sets) < 2 or len(*numbers) < 2:
        return [(chosen, free)]

    groups = [list(found.values()) for found in sets.values()]
    if chosen:
        groups = [group for group in groups if set(group) & set(chosen)]
    elif names.differ_by_channel(list(sets)):
        bleached = [group for group in groups if any(seen[c].recovers for c in group)]
        if len(bleached) > 1:
            spots = [max(group, key=lambda c: seen[c].fall).label for group in bleached]
            raise InputError(
                f"Several channels were bleached: {listed(spots)}. Choose with --columns."
            )
        for column in (c for group in groups if bleached and group not in bleached for c in group):
            unused[column] = "of a channel that was not bleached"
        groups = bleached or groups
    return [([c for c in g if c in chosen], [c for c in g if c not in chosen]) for g in groups]


def _settled(
    chosen: list[Column], free: list[Column], given: Given, seen: dict[Column, Behaviour], sign: int
) -> tuple[list[Column], list[Column], list[Column]]:
    """The bleached columns, the references and the backgrounds."""
    if not (chosen or free):
        return [], [], []
    stated, free = _by_name(chosen, free, given, seen, sign)
    reference, background = stated.get("reference", []), stated.get("background", [])
    spots = chosen or [c for c in free if names.kind_of(c.name) == "bleached"]
    deepest = max(spots or free, key=lambda c: _depth(seen[c], 0, sign))
    # Columns that are named like the bleached one, as samples, are its replicates.
    are_many = len(chosen) + len(free) > _MOST_REGIONS and not deepest.name
    open_ = [
        c
        for c in free
        if c is not deepest
        and c not in spots
        and not (are_many or names.is_sample_like(c.name, deepest.name))
    ]
    if not seen[deepest].fall:
        rising = [c for c in free if rises_throughout(c.numbers)]
        if len(stated) < 2 and not spots and open_ and 0 < len(rising) < len(free):
            raise InputError(
                f"No column shows the bleach itself, so their roles are unclear. {_FLAGS}"
            )
        return spots or free, reference, background

    if "background" not in stated:
        background = _background_among(open_, seen, deepest, "reference" in stated, sign)
        open_ = [c for c in open_ if c not in background]
    dark = float(np.median(background[0].numbers)) if background else 0.0
    depths = {c: _depth(seen[c], dark, sign) / _depth(seen[deepest], dark, sign) for c in open_}
    steady = [
        c
        for c in open_
        if depths[c] < _AS_DEEP and not (seen[c].recovers and seen[c].regained > _REGAINED)
    ]
    if len(free) - len(steady) - len(set(background) & set(free)) > 1:
        # Among several curves, one that is numbered as a sample is a failed one.
        steady = [c for c in steady if names.is_region(c.name) or not any(map(str.isdigit, c.name))]
        if len(free) > _MOST_REGIONS and not background:
            steady = [c for c in steady if not seen[c].fall and names.is_region(c.name)]
    if "reference" not in stated:
        if len(steady) > 1:
            either = " or ".join(c.label for c in steady[:4])
            raise InputError(f"The reference region could be {either}. {_FLAGS}")
        reference = steady
    return chosen or [c for c in free if c not in [*background, *steady]], reference, background


def _depth(behaviour: Behaviour, dark: float, sign: int) -> float:
    return behaviour.fall / max(behaviour.level - dark, 1e-300) if sign > 0 else behaviour.fall


def _by_name(
    chosen: list[Column], free: list[Column], given: Given, seen: dict[Column, Behaviour], sign: int
) -> tuple[Given, list[Column]]:
    """The references and backgrounds that flags or names give, and the columns that are left."""
    kinds = {c: names.kind_of(c.name) for c in free}
    plain = chosen or [c for c in free if kinds[c] not in ("reference", "background")]
    if not plain:  # They are the curves, whatever they are called.
        return dict(given), free
    spot = max(plain, key=lambda c: _depth(seen[c], 0, sign))

    def is_bleached_alike(column: Column) -> bool:
        own, other = (_depth(seen[c], 0, sign) for c in (column, spot))
        is_bright = sign < 0 or seen[column].level > _SURELY_DIM * seen[spot].level
        return seen[column].recovers and is_bright and own > _FALLS_ALIKE * other > 0

    stated, left = dict(given), list(free)
    for role in ("reference", "background"):
        named = [c for c in free if kinds[c] == role]
        samples = [c for c in named if is_bleached_alike(c)]
        # Where the spot goes by its role too, or the name says nothing else, it is no sample.
        regions = [
            c for c in samples if kinds.get(spot) == "bleached" or not names.without_role(c.name)
        ]
        if regions and role == "reference" and role not in given and not chosen:
            raise InputError(
                f"The reference {regions[0].label} falls as far as {spot.label} and recovers too, "
                "so dividing by it would undo the recovery. Give --reference none, or name "
                "another. To fit it as a curve, name it in --columns."
            )
        samples = [c for c in samples if c not in regions or role == "background"]
        left = [c for c in left if c not in named or c in samples]
        if others := [c for c in named if c not in samples and c not in regions]:
            stated.setdefault(role, others)
    return stated, left


def _background_among(
    columns: list[Column],
    seen: dict[Column, Behaviour],
    spot: Column,
    has_reference: bool,
    sign: int,
) -> list[Column]:
    ceiling = min(_DIM * seen[spot].level if sign > 0 else np.inf, 1.05 * seen[spot].lowest)
    dim = [c for c in columns if seen[c].level < ceiling and not seen[c].recovers]
    if not dim:
        return []
    darkest = min(dim, key=lambda c: seen[c].level)
    is_alone = len(columns) == 1 and not has_reference and sign > 0
    if is_alone and seen[darkest].level > _SURELY_DIM * seen[spot].level:
        raise InputError(f"{darkest.label} could be a background or a dim reference. {_FLAGS}")
    return [darkest]


def _is_corrected(found: RegionColumns) -> bool:
    """Whether the curve has been worked out from raw regions already: by its name, or its scale."""
    curve, _, background = found
    is_below = background is not None and np.median(background.numbers) > curve.numbers.max()
    return bool(names.stage_of(curve.name)[1] or is_below)


def _without_corrected_copies(
    regions: list[RegionColumns], chosen: list[Column], unused: Unused
) -> list[RegionColumns]:
    """A column that the user has worked out from the others, under any name, counts once."""
    for raw in regions[:_MOST_REGIONS] if not chosen else ():
        dark = 0 if raw.background is None else raw.background.values
        light = np.ones(1) if raw.reference is None else raw.reference.values
        with np.errstate(all="ignore"):
            stages = [
                (raw.bleached.values - a) / b
                for a, b in ((dark, 1), (dark, light - dark), (0, light))
            ]
        for other in regions[:_MOST_REGIONS]:
            is_new = other is not raw and raw.bleached not in unused
            if is_new and any(is_copy(other.bleached.values, stage) for stage in stages):
                unused[other.bleached] = f"worked out from {raw.bleached.label}"
    return [region for region in regions if region.bleached not in unused]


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
    raise InputError(f"{column.label} could go with {either}. {_FLAGS}")
