"""The channels, planes and positions that the names of single frames show."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, flag
from ..._labels import listed
from ..options import Reading
from ..source import natural_key
from .sequence import is_before, timed_by_names
from .stack import or_summed

# What a number counts, by the word before it. A phase is a stretch of the same movie.
_COUNTS = {
    "channel": "c ch chan channel w wave wavelength",
    "plane": "z plane slice",
    "time": "t time frame f tp timepoint",
    "phase": "pb post series part phase",
}
_ROLE_OF = {word: role for role, words in _COUNTS.items() for word in words.split()}
_PLACES = ("s", "p", "pos", "position", "xy", "stage", "scene", "m", "cell", "well")
# A movie has at least this many frames.
_FEWEST_FRAMES = 4


class Separated(NamedTuple):
    """The files of each movie by its name, what was chosen, how to read within a file, and
    how many `planes` the names show."""

    movies: dict[str, list[Path]]
    notes: tuple[str, ...]
    reading: Reading
    planes: int = 1


def separated(paths: Sequence[Path], reading: Reading) -> Separated:
    """Names that differ in more than the frame's number, yet repeat those numbers, are layers."""
    fields = {path: _fields(path) for path in sorted(paths, key=natural_key)}
    form = Counter(tuple(map(str.isdigit, own)) for own in fields.values()).most_common(1)[0][0]
    alike = {p: own for p, own in fields.items() if tuple(map(str.isdigit, own)) == form}
    # Frames from before the bleach start their own count.
    alike = {p: own for p, own in alike.items() if not is_before(p)} or alike
    roles = {} if timed_by_names(list(alike)) else _roles(list(alike.values()))
    notes = []
    kept = dict(alike)
    planes = 1
    for option in ("channel", "plane"):
        places = [k for k, role in roles.items() if role == option]
        if not places:
            continue
        layers = list(dict.fromkeys(tuple(own[k] for k in places) for own in alike.values()))
        given = getattr(reading, option)
        named = [" ".join(layer) for layer in layers]
        if option == "plane":
            planes = len(layers)
            given = given or (1 if reading.sum_planes else None)
        if given is None or given > len(layers):
            raise InputError(
                f"The names show several {option}s in this folder: {listed(named)}. Choose with "
                f"{flag(option)}, counted from 1, or with a pattern that only one movie matches"
                f"{or_summed(option)}."
            )
        layer = layers[int(given) - 1]
        kept = {p: own for p, own in kept.items() if tuple(own[k] for k in places) == layer}
        rivals = [other for other in layers if other != layer]
        fields = {
            p: own
            for p, own in fields.items()
            if p in alike or _is_of(own, [layer], places) or not _is_of(own, rivals, places)
        }
        notes.append(
            f"{option.capitalize()} {given} of {len(layers)}, by name: {named[int(given) - 1]}."
        )
        reading = (
            replace(reading, channel=None) if option == "channel" else replace(reading, plane=None)
        )

    movies: dict[str, list[Path]] = defaultdict(list)
    places = [k for k, role in roles.items() if role == "position"]
    for path, own in kept.items():
        movies[" ".join("".join(own[max(k - 1, 0) : k + 1]) for k in places)].append(path)
    odd = {p: "".join(own) for p, own in fields.items() if p not in alike}
    for name, own_paths in movies.items():
        own_paths += [
            p
            for p, text in odd.items()
            if len(movies) == 1 or all(part in text for part in name.split())
        ]
    return Separated(dict(movies), tuple(notes), reading, planes)


def _fields(path: Path) -> list[str]:
    return re.findall(r"\d+|[^\W\d_]+", path.stem.removesuffix(".ome"))


def _is_of(fields: list[str], layers: list[tuple[str, ...]], places: list[int]) -> bool:
    """Whether a name of another form, such as a pre-bleach image's, ends as one of `layers`."""
    return any(set(layer) <= set(fields[-len(places) - 1 :]) for layer in layers)


def _roles(rows: list[list[str]]) -> dict[int, str]:
    """What each field that varies stands for, other than time."""
    values = [set(column) for column in zip(*rows, strict=True)]
    said = {
        k: _ROLE_OF.get(rows[0][k - 1].lower(), "") if k and rows[0][k].isdigit() else ""
        for k, own in enumerate(values)
        if len(own) > 1
    }
    numbers = [k for k in said if rows[0][k].isdigit() and said[k] in ("", "time")]
    if not numbers or len(said) < 2:
        return {}
    time = max(numbers, key=lambda k: (said[k] == "time", len(values[k])))
    repeats = Counter(row[time] for row in rows)
    # In a clock or a date too some numbers repeat, but not as layers make them all do.
    if len(repeats) < _FEWEST_FRAMES or np.median(list(repeats.values())) < 2:
        return {}

    def role(k: int) -> str:
        if not rows[0][k].isdigit():
            return "channel"
        # Micro-Manager ends a name with the plane's number.
        return said[k] or (
            "plane" if k > time and rows[0][k - 1].lower() not in _PLACES else "position"
        )

    return {k: role(k) for k in said if k != time and said[k] not in ("time", "phase")}
