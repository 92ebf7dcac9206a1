"""What speaks against one way of giving roles to a table's columns.

Names and values each raise objections, and neither settles a role alone. The weights only rank
them: `benchmarks.readings` shows how often the lightest choice is the true one.
"""

import functools
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from . import names
from .evidence import AS_DEEP, ColumnEvidence
from .table import Column

# A choice with a GRAVE objection is never taken unasked.
SOME, CLEAR, STRONG, VERY_STRONG, GRAVE = 2, 3, 4, 5, 6
# A name that states another role outweighs all that the values can say.
_MISNAMED = 2 * GRAVE
# A region has more than this share of its neighbours' light.
_FAR_DIMMER = 1 / 30
# More columns than this are more than the regions of one cell.
_MOST_REGIONS = 4
# A reference that holds the spot loses under this share of what the spot does.
_HARDLY = 0.25
# A closed shutter leaves all regions within this share of their light of one level.
_SHUTTER = 0.05


class Objection(NamedTuple):
    """The `reason` is a sentence if it is grave, and else may say why a column is not used.

    A grave one may have a `remedy` of its own, in place of the usual.
    """

    weight: int
    reason: str = ""
    remedy: str = ""


@dataclass(frozen=True)
class RoleChoice:
    """The `spot` is the curve that the others are compared with. Every further column is a curve
    or is not used, whichever meets less objection.

    `stated` are the roles that the user gave, which meet none. `dark` is the background's level.
    """

    evidence: ColumnEvidence
    spot: Column
    reference: tuple[Column, ...]
    background: tuple[Column, ...]
    stated: Collection[str]

    @functools.cached_property
    def dark(self) -> float:
        return float(np.median(self.background[0].numbers)) if self.background else 0.0

    @functools.cached_property
    def hit(self) -> set[Column]:
        """The columns that show the bleach, or with no bleach in the table, a recovery."""
        known = self.evidence
        columns = [c for c in known.columns if c not in self.background]
        if known.seen[self.spot].fall:
            return {c for c in columns if known.is_hit(c, self.spot, self.dark)}
        return set(filter(known.rises, columns) if known.rises(self.spot) else columns)

    @functools.cached_property
    def curves(self) -> list[Column]:
        """Those that are hit, and have no name that says otherwise."""
        kinds = self.evidence.kinds
        columns = self.evidence.columns
        plain = [c for c in columns if c in self.hit and kinds[c] in ("", "bleached", "mean")]
        return plain or [self.spot]

    @functools.cached_property
    def brightest(self) -> Column:
        return max(self.curves, key=self.evidence.size)

    def is_far_dimmer(self, column: Column) -> bool:
        size, most = (self.evidence.size(c, self.dark) for c in (column, self.brightest))
        return size < _FAR_DIMMER * most

    def is_far_brighter(self, column: Column) -> bool:
        """As a raw region is than a curve that has been normalised."""
        return _FAR_DIMMER * self.evidence.size(column) > self.evidence.size(self.spot)

    def is_replicate(self, column: Column) -> bool:
        """By being named as the spot is, as a sample, or by being one of many with no names."""
        if not self.spot.name:
            return len(self.evidence.columns) > _MOST_REGIONS and not column.name
        return names.is_sample_like(column.name, self.spot.name)

    def may_be_failed_curve(self, column: Column) -> bool:
        """Among several curves, one that is named as a sample may just have missed the bleach."""
        known = self.evidence
        if self.is_replicate(column) or known.kinds[column] == "bleached":
            return True
        if len(self.curves) < 2 or known.kinds[column] not in ("", "mean"):
            return False
        is_region = names.is_region(column.name)
        if len(known.columns) > _MOST_REGIONS and not self.background:
            # So many regions are mostly cells. Only a single one that hardly dims stands out.
            is_single = len(set(filter(known.may_be_region, known.columns)) - self.hit) == 1
            stands_out = is_single and known.depth(column) < _HARDLY * known.depth(self.spot)
            if is_region:
                return bool(known.seen[column].fall) and not stands_out
            return not (stands_out and all(map(self.is_replicate, self.curves)))
        return not is_region and any(map(str.isdigit, column.name))

    def blinks_at_bleach(self, column: Column) -> bool:
        """As a cell does that recovers within a frame, and unlike a frame with a closed shutter."""
        known = self.evidence
        row = self.evidence.bleach_row
        own = known.seen[column]
        if row is None or own.blink_row != row:
            return False
        fall = abs(own.level - column.values[row])
        is_shutter = abs(column.values[row] - self.spot.values[row]) < _SHUTTER * fall
        is_deep = fall > AS_DEEP * known.depth(self.spot) * own.level
        return is_deep and not is_shutter and not known.is_dim(column, self.spot)


def against_spot(choice: RoleChoice) -> Iterator[Objection]:
    known = choice.evidence
    spot = choice.spot
    deepest = max(choice.curves, key=lambda c: known.depth(c) * (not choice.is_far_dimmer(c)))
    if known.seen[spot].fall and not known.is_hit(spot, deepest):
        yield Objection(CLEAR)


def against_curve(choice: RoleChoice, column: Column) -> Iterator[Objection]:
    known = choice.evidence
    spot = choice.spot
    kind = known.kinds[column]
    if column not in choice.hit:
        yield Objection(CLEAR)
    if known.is_statistic(column):
        yield Objection(
            SOME if known.may_be_region(column) else VERY_STRONG, "named as no intensity"
        )
    elif kind == "mean" and sum(known.kinds[c] != "mean" for c in choice.curves) > 1:
        yield Objection(VERY_STRONG, "named as the mean of the others")
    elif kind == "reference" and column is not spot and _is_only_a_role(choice, column):
        yield _falls_alike(column, spot)
    elif kind in ("reference", "background"):
        yield Objection(STRONG)
    if not known.seen[spot].fall:
        is_unclear = column not in choice.hit and not choice.may_be_failed_curve(column)
        if is_unclear and known.kinds[spot] != "bleached" and kind == "" and _has_room(choice):
            yield Objection(GRAVE, "No column shows the bleach itself, so their roles are unclear.")
    elif choice.is_far_dimmer(column):
        yield Objection(VERY_STRONG, "thirty times dimmer than the curves")
    elif known.is_surely_dim(column, choice.brightest):
        yield Objection(STRONG * (not known.is_bleached_with(column, choice.brightest)))


def against_leaving_out(choice: RoleChoice, column: Column) -> Iterator[Objection]:
    known = choice.evidence
    spot = choice.spot
    kind = known.kinds[column]
    if known.is_statistic(column):
        yield Objection(CLEAR * known.seen[column].recovers)
    elif kind in ("reference", "background"):
        is_curve = column in choice.hit and known.seen[column].recovers
        is_wanted = kind not in choice.stated or is_curve
        yield Objection(is_wanted * (VERY_STRONG if kind in choice.stated else STRONG + SOME))
    elif choice.may_be_failed_curve(column) and kind != "mean":
        yield Objection(_MISNAMED)
    elif not known.seen[spot].fall:
        yield Objection(SOME if known.kinds[spot] == "bleached" or kind == "mean" else _MISNAMED)
    elif column in choice.hit or choice.blinks_at_bleach(column):
        yield Objection(SOME if choice.is_far_dimmer(column) else STRONG)
    else:
        yield Objection(SOME)


def against_passing_over(choice: RoleChoice, column: Column) -> Iterator[Objection]:
    """Where the user has named the curves, no other column can be one."""
    known = choice.evidence
    kind = known.kinds[column]
    if kind in ("reference", "background"):
        yield Objection(STRONG * (kind not in choice.stated))
    elif not (known.is_statistic(column) or choice.is_replicate(column) or column in choice.hit):
        yield Objection(SOME)


def against_reference(choice: RoleChoice, column: Column) -> Iterator[Objection]:
    known = choice.evidence
    spot = choice.spot
    is_named = known.kinds[column] == "reference"
    if known.is_bleached_alike(column, spot):
        yield _falls_alike(column, spot)
    elif column in choice.hit and known.seen[spot].fall:
        yield Objection(VERY_STRONG if known.clearly_recovers(column) else CLEAR)
    if is_named:
        return
    yield from _against_any_region(choice, column)
    if choice.may_be_failed_curve(column) and "columns" not in choice.stated:
        yield Objection(VERY_STRONG)
    if choice.blinks_at_bleach(column):
        yield Objection(CLEAR)
    # Divided by what is hardly above the background, a curve would be noise.
    if choice.is_far_dimmer(column) or (
        not choice.background and known.is_surely_dim(column, spot)
    ):
        yield Objection(STRONG)


def against_background(choice: RoleChoice, column: Column) -> Iterator[Objection]:
    known = choice.evidence
    spot = choice.spot
    is_bleached = known.is_hit(column, spot) and not known.is_surely_dim(column, spot)
    if known.seen[spot].fall and is_bleached and not choice.is_far_brighter(column):
        yield Objection(_MISNAMED)
    if known.kinds[column] == "background":
        return
    yield from _against_any_region(choice, column)
    if not known.is_dim(column, spot) or known.is_residual(column, spot):
        yield Objection(VERY_STRONG)
    if known.seen[column].recovers and known.is_bleached_with(column, spot):
        yield Objection(CLEAR)


def _against_any_region(choice: RoleChoice, column: Column) -> Iterator[Objection]:
    """That a column should be a reference or a background, with no name to say so."""
    known = choice.evidence
    has_other_role = known.kinds[column] not in ("", "mean") or choice.is_replicate(column)
    if has_other_role or not known.seen[choice.spot].fall:
        yield Objection(_MISNAMED)


def _is_only_a_role(choice: RoleChoice, column: Column) -> bool:
    """Where the spot goes by its role too, or the name says nothing else, it is no sample's."""
    is_spot_named = choice.evidence.kinds[choice.spot] == "bleached"
    return is_spot_named or not names.without_role(column.name)


def _has_room(choice: RoleChoice) -> bool:
    """For a further reference or background."""
    roles = {"reference": choice.reference, "background": choice.background}
    return any(not columns and role not in choice.stated for role, columns in roles.items())


def _falls_alike(reference: Column, spot: Column) -> Objection:
    return Objection(
        GRAVE,
        f"The reference {reference.label} falls as far as {spot.label} and recovers too, so "
        "dividing by it would undo the recovery.",
        "Give --reference none, or name another. To fit it as a curve, name it in --columns.",
    )
