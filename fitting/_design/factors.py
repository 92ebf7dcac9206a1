"""Which labels are factors. Cells that differ in one are never pooled.

A label that varies is a factor unless it only counts: its values differ only in their numbers,
or each cell has its own. Each label in turn splits the groups that the earlier ones made.
"""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from .._groups.control import is_named_like_control
from .._groups.name_parts import Token, has_unit
from .._labels import folded
from .._read.tables import names
from .group_names import GroupPath, NamePart, group_names, text_of
from .labels import Label, Origin, Part, labels_of

# A word that fewer than this share of the names add after their number is a remark on single
# cells. A condition is given to more.
_FEW = 1 / 4
# Numbers that count leave gaps, where cells or days were dropped, but use one in so many.
_SPARSEST = 4
_DATE = re.compile(r"\d{6,}|\d{1,4}([-_.])\d\d?\1\d{2,4}")

# The indices of some curves.
Cells = list[int]


class Grouping(NamedTuple):
    """The group of each curve, and the names of the labels that made those."""

    groups: list[str]
    factors: list[str]


def grouping_of(
    origins: Sequence[Origin], chosen: Cells | None = None, counters: Collection[str] = ()
) -> Grouping:
    """The groups of the `chosen` curves, which by default are all.

    The labels that are named as `counters` make no group, whatever their values.
    """
    chosen = list(range(len(origins))) if chosen is None else chosen
    paths = [GroupPath(chosen, ())]
    factors: list[str] = []
    for whole in labels_of(origins):
        if whole.name in counters or (whole.source, whole.name) == ("sample sheet", "replicate"):
            continue
        label = whole._replace(parts=[part for part in whole.parts if part.name not in counters])
        finer = []
        for path in paths:
            has_conditions = label.source == "table" and any(
                step.label.is_condition and step.label.source == "table" for step in path.steps
            )
            split = _Split(label, origins, path.cells, has_conditions and names.is_key(label.name))
            finer += [GroupPath(cells, path.steps + steps) for cells, steps in split.named()]
            factors += split.factors()
        paths = finer
    groups = group_names(paths, origins)
    return Grouping([groups[k] for k in chosen], list(dict.fromkeys(factors)))


class _Split:
    """What one `label` makes of the `siblings`, which no earlier label tells apart."""

    def __init__(
        self, label: Label, origins: Sequence[Origin], siblings: Cells, has_conditions: bool
    ) -> None:
        self.label = label
        self.origins = origins
        self.siblings = siblings
        self.has_conditions = has_conditions
        self.is_firm = label.is_condition or label.source == "folder"
        # A file that is no recording must not split the others.
        self.voters = {
            k for k in siblings if self._has_label(k) and (origins[k].is_usable or self.is_firm)
        }
        self.used: list[Part] = []
        self.sets = [siblings]
        if (
            label.is_condition
        ):  # Cells with no stated condition are not of the one that others have.
            unstated = [k for k in siblings if k not in self.voters]
            self.sets = list(filter(None, [sorted(self.voters), unstated]))
        # Letters may count the cells of each group, so they are judged once the groups are known.
        for part in sorted(label.parts, key=lambda part: _are_letters(part.keys)):
            self.sets = [own for cells in self.sets for own in self._by(part, cells)]

    def _has_label(self, k: int) -> bool:
        is_overruled = self.label.source in self.origins[k].overruled
        return self.label.values[k] is not None and not is_overruled

    def _by(self, part: Part, cells: Cells) -> list[Cells]:
        voters = [k for k in cells if k in self.voters]
        counts = Counter(part.keys[k] for k in voters)
        if len(counts) < 2 or not self._is_factor(part, voters, counts):
            return [cells]
        self.used += [part] * (part not in self.used)
        by_key: dict[str | None, Cells] = defaultdict(list)
        for k in cells:
            by_key[part.keys[k] if self._has_label(k) and part.keys[k] in counts else None].append(
                k
            )
        return list(by_key.values())

    def _is_factor(self, part: Part, cells: Cells, counts: Counter[str]) -> bool:
        kinds = {token.kind for k in cells if (token := part.tokens[k])}
        if self.label.is_condition or has_unit(self.label.name) or "amount" in kinds:
            return self.label.is_condition or not self._is_measurement(kinds, counts)
        if kinds == {"decimal"}:
            return min(counts.values()) > 1
        if part.is_number:
            return max(counts.values()) > 1 and self._is_number_a_name(part, cells)
        if self.is_firm or any(map(is_named_like_control, counts)):
            return True
        # Beside a column of conditions, an odd name for one cell makes no further one.
        if self.has_conditions and sum(count > 1 for count in counts.values()) < 2:
            return False
        return not (self._names_cells(part, counts) or self._is_remark(part, cells, counts))

    def _is_measurement(self, kinds: Iterable[str], counts: Counter[str]) -> bool:
        """A column such as "Distance (µm)", in which a value is one cell's alone."""
        return "amount" not in kinds and min(counts.values()) == 1

    def _is_number_a_name(self, part: Part, cells: Cells) -> bool:
        """It is if only some values have one, as mutant1 has beside control.

        So are numbers that leap, as doses and strains do. So is a folder's, unless it is a date, or
        folders in other places are numbered too, as days would be.
        """
        numbers = {int(key) for key in part.keys if key.isdecimal()} or {0}
        if any(
            map(_is_in_date, (self.label.values[k] for k in cells), (part.tokens[k] for k in cells))
        ):
            return False
        if numbers == {0, 1} and self.label.source == "table" and not names.is_key(self.label.name):
            return True  # Off and on.
        if max(numbers) - min(numbers) > (2 if 0 in numbers else _SPARSEST) * len(numbers):
            return True
        elsewhere = set(range(len(self.origins))).difference(self.siblings)
        is_top = self.label.source == "folder" and not any(part.keys[k] for k in elsewhere)

        def outline(k: int) -> tuple[bool, ...]:
            return tuple(own.tokens[k] is None for own in self.label.parts if own is not part)

        unnumbered = {outline(k) for k in self.voters.difference(cells) if not part.keys[k]}
        return is_top or outline(cells[0]) in unnumbered

    def _names_cells(self, part: Part, counts: Counter[str]) -> bool:
        if max(counts.values()) > 1:
            return False
        if _are_letters(counts):
            return True
        if self.label.source == "file":
            rivals: Iterable[int] = self.voters
        else:
            rivals = [k for k in range(len(self.origins)) if self._has_label(k)]
        keys = [part.keys[k] for k in rivals]
        is_region = self.label.source == "table" and any(
            self.origins[k].shares_recording for k in self.voters
        )
        return len(set(keys)) == len(keys) and not is_region

    def _is_remark(self, part: Part, cells: Cells, counts: Counter[str]) -> bool:
        """Such as "redo" after a cell's number, or a column of comments in the sample sheet."""
        if "" not in counts:
            return False
        if self.label.source == "sample sheet":
            return 1 in counts.values()
        earlier = self.label.parts[: self.label.parts.index(part)]
        stems = {k: tuple(own.keys[k] for own in earlier) for k in cells}
        with_it, without = (
            {stems[k] for k in cells if bool(part.keys[k]) is has} for has in (True, False)
        )
        is_few = sum(map(bool, part.keys)) < _FEW * len(part.keys)
        return is_few and any(own.is_number for own in earlier) and with_it.isdisjoint(without)

    def _voters_by_set(self) -> list[Cells]:
        return [[k for k in cells if k in self.voters] for cells in self.sets]

    @property
    def _is_whole(self) -> bool:
        """Whether each set has one value of the label."""
        values = self.label.values
        return all(len({folded(values[k] or "") for k in own}) < 2 for own in self._voters_by_set())

    def named(self) -> list[tuple[Cells, tuple[NamePart, ...]]]:
        """Each set, with what this label adds to its name."""
        if not (self.used or self.label.is_condition):
            return [(self.siblings, ())]
        sets = self._voters_by_set()
        texts = [self.label.values[own[0]] or "" if own else "" for own in sets]
        is_of_cells = self.label.source == "table" and max(map(len, sets)) == 1
        if not self._is_whole or (is_of_cells and not self.label.is_condition):
            texts = text_of(self.label, sets)
        return [
            (cells, (NamePart(self.label, text, self._is_whole),))
            for cells, text in zip(self.sets, texts, strict=True)
        ]

    def factors(self) -> list[str]:
        """The whole label, unless only parts of it split the cells, or two that cross."""
        levels = [{part.keys[k] for k in self.voters} - {""} for part in self.used]
        are_crossed = len(levels) > 1 and math.prod(map(len, levels)) == len(self.sets)
        if self.used and (len(self.label.parts) == 1 or (self._is_whole and not are_crossed)):
            return [self.label.name]
        return [part.name for part in self.used]


def _is_in_date(value: str | None, token: Token | None) -> bool:
    dates = _DATE.finditer(value or "")
    return token is not None and any(date.start() < token.end <= date.end() for date in dates)


def _are_letters(keys: Iterable[str]) -> bool:
    """Such as a, b, c, or cellA and cellB."""
    return len({re.sub(r"[a-z]$", "", key) for key in keys if key}) == 1
