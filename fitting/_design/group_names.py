"""What a group is called: the values of its factors, as they were typed."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from .._groups.name_parts import tokens_of
from .._labels import first_spellings, folded, made_unique
from .labels import Label, Origin, Place, common_start

# The labels of a table that name a whole set of cells, as its file does.
_HOLDERS = ("sheet",)


class NamePart(NamedTuple):
    """The `text` that a group has from a `label`, and whether that is the label's whole value."""

    label: Label
    text: str
    is_whole: bool

    @property
    def is_a_place(self) -> bool:
        is_holder = self.label.source == "file" or self.label.name in _HOLDERS
        return self.label.source == "folder" or (is_holder and self.is_whole)


class GroupPath(NamedTuple):
    """The `cells` of a group, and the `steps` by which it was split from the others."""

    cells: list[int]
    steps: tuple[NamePart, ...]


def text_of(label: Label, sets: Sequence[Sequence[int]]) -> list[str]:
    """For each set of cells, the parts of the `label` that tell it from the other sets."""
    everyone = [k for cells in sets for k in cells]
    telling = []
    counting = []
    for part in label.parts:
        if any(len({part.keys[k] for k in cells}) > 1 for cells in sets):
            counting.append(part)
        elif len({part.keys[k] for k in everyone}) > 1:
            telling.append(part)

    def text(k: int, is_trimmed: bool) -> str:
        value = label.values[k] or ""
        kept = [t for part in telling if (t := part.tokens[k])] if is_trimmed else tokens_of(value)
        if not kept:
            return ""
        cut = {i for p in counting if (t := p.tokens[k]) for i in range(t.start, t.end)}
        cut = {i for i in cut if is_trimmed or not value[i].isalpha()}
        left = "".join(value[i] for i in range(kept[0].start, kept[-1].end) if i not in cut)
        return re.sub(r"([_ .])[_ .]+", r"\1", left).strip("_ .")

    trimmed = [text(cells[0], True) if cells else None for cells in sets]
    if "" not in trimmed:
        return [own or "" for own in trimmed]
    return [text(cells[0], False) if cells else "" for cells in sets]


def group_names(paths: Sequence[GroupPath], origins: Sequence[Origin]) -> list[str]:
    """The name of each curve's group."""
    top = common_start([origin.folder for origin in origins])
    folders = [{tuple(map(folded, origins[k].folder)) for k in path.cells} for path in paths]
    is_by_folder = all(len(own) == 1 for own in folders)

    def place_of(path: GroupPath) -> Place:
        steps = [step for step in path.steps if step.is_a_place and step.text]
        own = tuple(step.text for step in steps)
        if not any(step.label.source == "folder" for step in path.steps):
            return own
        within = tuple(step.text for step in steps if step.label.source != "folder")
        if is_by_folder:
            return origins[path.cells[0]].folder + within
        return top + own

    places = list(map(place_of, paths))
    # A folder that is one group may hold a namesake of a file that is a group in another.
    files = dict.fromkeys(
        (*origins[k].folder, origins[k].file)
        for path in paths
        for k in path.cells
        if is_by_folder and not any(step.label.source == "file" for step in path.steps)
    )
    wanted = {folded(place[-1]) for place in places if place}
    short = _short_names([*filter(None, places), *(f for f in files if folded(f[-1]) in wanted)])
    names = []
    for path, place in zip(paths, places, strict=True):
        conditions = " ".join(s.text for s in path.steps if s.label.is_condition and s.text)
        others = [s.text for s in path.steps if not (s.is_a_place or s.label.is_condition)]
        names.append("/".join(filter(None, [conditions, short.get(place, ""), *others])))
    groups = [""] * len(origins)
    for path, name in zip(paths, made_unique(first_spellings(names)), strict=True):
        for k in path.cells:
            groups[k] = name
    return groups


def _short_names(places: Iterable[Place]) -> dict[Place, str]:
    """The last name of each, so that other inputs do not rename it.

    Where one of another parent is the same but for its numbers, as in wt/day1 and ko/day2, they and
    their neighbours are named from where they part.
    """
    places = list(dict.fromkeys(places))
    namesakes: dict[str, list[Place]] = defaultdict(list)
    for place in places:
        namesakes[re.sub(r"\d+", "", folded(place[-1]))].append(place)
    starts = {place[:-1]: len(place) - 1 for place in places}
    for alike in namesakes.values():
        parting = len(common_start([place[:-1] for place in alike]))
        for place in alike:
            starts[place[:-1]] = min(starts[place[:-1]], parting)
    return {place: "/".join(place[starts[place[:-1]] :]) for place in places}
