"""Which group each result is in. The first of these that says anything decides:

1. the sample sheet, or the table itself by a column or a heading, as `Job.label` gives them;
2. the file or sheet, where such hold the conditions;
3. the folder.

Each goes by its own name where that is enough, so that other inputs do not rename it.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import PurePath
from typing import NamedTuple

from .._groups.control import is_named_like_control
from .._labels import first_spellings, folded

# The names of the folders that lead to something, and then its own.
Place = tuple[str, ...]

# A file with fewer curves than this is a field of view, and no condition.
_FEWEST_IN_A_SET = 3


class Origin(NamedTuple):
    """Of one result: its `folder`, its file and any sheet, and the group that was `stated`."""

    folder: Place
    holder: Place = ()
    stated: str = ""


def folder_of(path: PurePath) -> Place:
    return tuple(part.strip("\\/:") for part in path.parent.parts)


def groups_of(origins: Sequence[Origin]) -> list[str]:
    folders = _short_names(origin.folder for origin in origins)
    has_folders = len(set(map(folded, folders.values()))) > 1
    sets = _sets_that_are_conditions([o for o in origins if not o.stated], folders, has_folders)
    of_sets = _short_names((*folder, *holder) for folder, holder in sets)

    def group(origin: Origin) -> str:
        if origin.stated or origin[:2] not in sets:
            return origin.stated or folders[origin.folder] * has_folders
        return of_sets[(*origin.folder, *origin.holder)]

    return first_spellings(map(group, origins))


def _sets_that_are_conditions(
    origins: Sequence[Origin], folders: Iterable[Place], has_folders: bool
) -> set[tuple[Place, Place]]:
    """Files or sheets of several cells, unless they are fields of their folder's condition."""
    holders: dict[Place, list[Place]] = defaultdict(list)
    for (folder, holder), count in Counter(origin[:2] for origin in origins).items():
        if holder and count >= _FEWEST_IN_A_SET:
            holders[folder].append(holder)
    top = _common(list(folders))

    def are_conditions(folder: Place) -> bool:
        own = [" ".join(holder) for holder in holders[folder]]
        differ = len(set(map(_without_last_number, own))) > 1
        if folder == top:
            return differ or (has_folders and len(own) == 1)
        has_control = len(set(map(is_named_like_control, own))) > 1
        return differ and has_control and not is_named_like_control(folder[-1])

    return {(f, holder) for f in filter(are_conditions, holders) for holder in holders[f]}


def _short_names(places: Iterable[Place]) -> dict[Place, str]:
    """The last name of each. Where one of another parent is the same but for its numbers, as in
    wt/day1 and ko/day2, they and their neighbours are named from where they part."""
    places = list(dict.fromkeys(places))
    namesakes: dict[str, list[Place]] = defaultdict(list)
    for place in places:
        namesakes[re.sub(r"\d+", "", folded(place[-1]))].append(place)
    starts = {place[:-1]: len(place) - 1 for place in places}
    for alike in namesakes.values():
        parting = len(_common([place[:-1] for place in alike]))
        for place in alike:
            starts[place[:-1]] = min(starts[place[:-1]], parting)
    return {place: "/".join(place[starts[place[:-1]] :]) for place in places}


def _common(places: Sequence[Place]) -> Place:
    """Files on different drives have nothing in common."""
    differs = [len(set(map(folded, names))) > 1 for names in zip(*places, strict=False)]
    return places[0][: [*differs, True].index(True)] if places else ()


def _without_last_number(name: str) -> str:
    """Names that differ only in it are fields or days of one condition."""
    return re.sub(r"\d+$", "", name)
