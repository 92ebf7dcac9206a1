"""List the plausible roles for a table's columns, and take the clear winner or else ask."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ..._errors import InputError
from ..._labels import listed
from . import objections
from .evidence import ColumnEvidence
from .objections import GRAVE, Objection, RoleChoice
from .repeats import Unused
from .table import Column

SAY_WHICH = "Say which is which with --columns, --reference and --background (or none)."
# No more columns than this are tried in one role. A tie among so many asks all the same.
_MOST_TRIED = 4

# The columns in each role that the user has stated: columns, reference or background.
Given = dict[str, list[Column]]


class WeighedRoles(NamedTuple):
    """The columns in each role, why others have none, and all that speaks against it."""

    curves: list[Column]
    reference: list[Column]
    background: list[Column]
    unused: Unused
    objections: list[Objection]

    @property
    def weight(self) -> int:
        return _weight(self.objections)


def best_roles(evidence: ColumnEvidence, given: Given) -> WeighedRoles:
    weighed = [_completed(choice, given) for choice in _choices(evidence, given)]

    def rank(one: WeighedRoles) -> tuple[int, int]:
        return one.weight, -_agreement(one, evidence)

    best = min(weighed, key=rank)
    if grave := [o for o in best.objections if o.weight >= GRAVE and o.reason]:
        raise InputError(f"{grave[0].reason} {grave[0].remedy or SAY_WHICH}")
    if rivals := [one for one in weighed if rank(one) == rank(best) and one[:3] != best[:3]]:
        raise InputError(f"{_difference([best, *rivals])} {SAY_WHICH}")
    return best


def _agreement(roles: WeighedRoles, evidence: ColumnEvidence) -> int:
    """How often the author's own formulas gave a column the same role."""
    return sum(
        (formula.reference in roles.reference) + (formula.background in roles.background)
        for formula in evidence.formulas
    )


def _choices(evidence: ColumnEvidence, given: Given) -> Iterator[RoleChoice]:
    chosen = given.get("columns", [])
    for spot in _spots(evidence, chosen):
        free = [c for c in evidence.columns if c is not spot and c not in chosen]
        options = (
            [tuple(given[role])] if role in given else _options(evidence, spot, free, role)
            for role in ("reference", "background")
        )
        for reference, background in itertools.product(*options):
            if given.keys() >= {"reference", "background"} or set(reference).isdisjoint(background):
                yield RoleChoice(evidence, spot, reference, background, given.keys())


def _spots(evidence: ColumnEvidence, chosen: list[Column]) -> list[Column]:
    """The deepest and the brightest of the columns whose names are likeliest for a curve."""
    seen = evidence.seen
    kinds = evidence.kinds
    real = evidence.columns
    plain = [c for c in real if kinds[c] in ("", "mean", "bleached")]
    named = [c for c in plain if kinds[c] == "bleached"]
    shows_bleach = [c for c in plain if seen[c].fall or evidence.rises(c)]
    recovering = [c for c in real if seen[c].recovers and evidence.may_be_region(c)]
    regions = [c for c in real if not evidence.is_statistic(c)]
    likeliest = chosen or named or shows_bleach or recovering or plain or regions
    if not likeliest:
        raise InputError("The table has no column of intensities. Name one with --columns.")
    deepest = max(likeliest, key=lambda c: (evidence.depth(c), evidence.rises(c)))
    recovered = [c for c in likeliest if seen[c].recovers and not chosen]
    return list(dict.fromkeys([deepest, max(recovered, key=evidence.size, default=deepest)]))


def _options(
    evidence: ColumnEvidence, spot: Column, free: list[Column], role: str
) -> list[tuple[Column, ...]]:
    """None, those that are named for the role, or one that has no such name."""
    named = [c for c in free if evidence.kinds[c] == role]
    unbleached = [c for c in named if not evidence.is_bleached_alike(c, spot)]
    unnamed = [
        c
        for c in free
        if evidence.kinds[c] in ("", "mean") and not evidence.is_bleached_alike(c, spot)
    ]
    # Of two backgrounds the darker is taken, as the other may lie on the cell's glow.
    if role == "background":
        clean = [c for c in unnamed if not evidence.is_residual(c, spot)]
        tried = sorted(clean, key=lambda c: evidence.seen[c].level)[:1]
    else:
        tried = sorted(unnamed, key=lambda c: (evidence.is_hit(c, spot), -evidence.size(c)))
    singles = [(column,) for column in tried[:_MOST_TRIED]]
    return list(dict.fromkeys([(), tuple(unbleached), tuple(named), *singles]))


def _completed(choice: RoleChoice, given: Given) -> WeighedRoles:
    """With every further column as a curve or unused, whichever meets less objection."""
    chosen = given.get("columns", [])
    found = [] if chosen else list(objections.against_spot(choice))
    if "reference" not in given:
        found += (o for c in choice.reference for o in objections.against_reference(choice, c))
    if "background" not in given:
        found += (o for c in choice.background for o in objections.against_background(choice, c))

    curves = list(chosen)
    unused: Unused = {}
    one = {*chosen, *choice.reference, *choice.background}
    for column in (c for c in choice.evidence.columns if c not in one):
        as_curve = list(objections.against_curve(choice, column))
        against = objections.against_passing_over if chosen else objections.against_leaving_out
        as_unused = list(against(choice, column))
        if column is choice.spot or (not chosen and _weight(as_curve) <= _weight(as_unused)):
            curves.append(column)
            found += as_curve
        else:
            reasons = [o.reason for o in as_curve if o.reason and o.weight < GRAVE]
            unused |= {column: reasons[0]} if reasons else {}
            found += as_unused
    return WeighedRoles(curves, list(choice.reference), list(choice.background), unused, found)


def _weight(found: Iterable[Objection]) -> int:
    return sum(objection.weight for objection in found)


def _difference(weighed: list[WeighedRoles]) -> str:
    """How choices that are equally good differ."""
    references = list(dict.fromkeys(c for one in weighed for c in one.reference))
    backgrounds = [c for one in weighed for c in one.background]
    if both := [column for column in references if column in backgrounds]:
        return f"{both[0].label} could be a background or a dim reference."
    if len(references) > 1 and any(one.reference != weighed[0].reference for one in weighed):
        return f"The reference region could be {' or '.join(c.label for c in references[:4])}."
    roles = [{c: k for k, own in enumerate(one[:3]) for c in own} for one in weighed]
    every = dict.fromkeys(column for own in roles for column in own)
    unclear = [c.label for c in every if len({own.get(c) for own in roles}) > 1]
    return f"Names and values do not settle the role of {listed(unclear)}."
