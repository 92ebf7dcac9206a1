"""Everything that tells one curve from another. Nothing here says what it means."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from types import MappingProxyType
from typing import Literal, NamedTuple

from .._groups.name_parts import Token, lined_up
from .._labels import folded
from .._read.tables import names

# The names of the folders that lead to something, and then perhaps its own.
Place = tuple[str, ...]
Source = Literal["sample sheet", "folder", "file", "table"]


class Origin(NamedTuple):
    """Where one curve comes from.

    Attributes:
        folder: That of its file.
        file: The file's name, without the suffix.
        inner: The labels that it has within the file.
        listed: Its cells in the sample sheet, by heading.
        overruled: The sources that a group in the sample sheet leaves no say.
        is_usable: Whether it could be read as a recovery.
        shares_recording: Whether other curves are regions of the same images.
    """

    folder: Place
    file: str = ""
    inner: Mapping[str, str] = MappingProxyType({})
    listed: Mapping[str, str] = MappingProxyType({})
    overruled: tuple[Source, ...] = ()
    is_usable: bool = True
    shares_recording: bool = False


class Part(NamedTuple):
    """One place in the values of a label: for each curve its token there, and that as text."""

    name: str
    tokens: list[Token | None]
    keys: list[str]

    @property
    def is_number(self) -> bool:
        return any(token is not None and token.kind == "number" for token in self.tokens)


class Label(NamedTuple):
    """Its `values` have None for a curve that has no such label. `parts` are those that vary."""

    name: str
    source: Source
    values: list[str | None]
    parts: list[Part]

    @property
    def is_condition(self) -> bool:
        """Whether its heading says that it holds the conditions."""
        return self.source in ("sample sheet", "table") and names.is_condition(self.name)


def folder_of(path: PurePath) -> Place:
    return tuple(part.strip("\\/:") for part in path.parent.parts)


def common_start(places: Sequence[Place]) -> Place:
    """Files on different drives have nothing in common."""
    differs = [len(set(map(folded, level))) > 1 for level in zip(*places, strict=False)]
    return places[0][: [*differs, True].index(True)] if places else ()


def labels_of(origins: Sequence[Origin]) -> list[Label]:
    """From the outermost to the innermost, with any that are headed as conditions first."""
    wholes = list(_wholes(origins))
    counts = Counter(folded(name) for name, _, _ in wholes)
    taken = set(counts)
    labels = []
    for name, source, values in wholes:
        # A user's own heading keeps its name.
        if counts[folded(name)] > 1 and source != "table":
            name = f"{name} name" if source in ("file", "folder") else f"{name} in the sample sheet"
        labels.append(Label(name, source, values, _parts_of(name, values, taken)))
    return sorted(labels, key=lambda label: not label.is_condition)


def _wholes(origins: Sequence[Origin]) -> Iterator[tuple[str, Source, list[str | None]]]:
    for heading, values in _by_heading([origin.listed for origin in origins]):
        yield heading, "sample sheet", values
    top = len(common_start([origin.folder for origin in origins]))
    below = [origin.folder[top:] for origin in origins]
    depth = max(map(len, below), default=0)
    for level in range(depth):
        name = "folder" if depth == 1 else f"folder {level + 1}"
        yield name, "folder", ["".join(folder[level : level + 1]) for folder in below]
    yield "file", "file", [origin.file for origin in origins]
    for heading, values in _by_heading([origin.inner for origin in origins]):
        yield heading, "table", values


def _by_heading(each: Sequence[Mapping[str, str]]) -> Iterator[tuple[str, list[str | None]]]:
    spellings: dict[str, str] = {}
    for heading in (heading for own in each for heading in own):
        spellings.setdefault(folded(heading), heading)
    by_key = [{folded(heading): value for heading, value in own.items()} for own in each]
    for key, heading in spellings.items():
        yield heading, [own.get(key) for own in by_key]


def _parts_of(name: str, values: Sequence[str | None], taken: set[str]) -> list[Part]:
    """A number that always follows one word, as in Exp002, goes by that word."""
    texts = [value or "" for value in values]
    rows = lined_up(list(dict.fromkeys(texts)))
    parts: list[Part] = []
    word = ""
    for place in range(len(rows[texts[0]]) if texts else 0):
        tokens = [rows[text][place] for text in texts]
        typed = [text[t.start : t.end] if t else "" for text, t in zip(texts, tokens, strict=True)]
        part = Part(f"{name} part {len(parts) + 1}", tokens, list(map(_key, typed)))
        if (
            len({key for key, value in zip(part.keys, values, strict=True) if value is not None})
            < 2
        ):
            word = "" if part.is_number else max(typed)
            continue
        if part.is_number and word.isalpha() and folded(word) not in taken:
            taken.add(folded(word))
            words = (rows[text][place - 1] for text in texts)
            with_word = [
                t._replace(start=w.start) if t and w else t
                for t, w in zip(tokens, words, strict=True)
            ]
            part = part._replace(name=word, tokens=with_word)
        parts.append(part)
        word = ""
    return parts


def _key(token: str) -> str:
    """The same for 02 and 2, and for 5 µM and 5uM."""
    key = folded(token).replace(" ", "")
    if key.isdigit():
        return key.lstrip("0") or "0"
    return key.replace("μ", "u") if key[:1].isdigit() else key


def as_mappings(labels: Sequence[Label]) -> list[dict[str, str]]:
    """For each curve its labels, and the parts of any label that has several."""
    mappings: list[dict[str, str]] = [{} for _ in labels[0].values]
    for label in labels:
        for k, value in enumerate(label.values):
            if value is None:
                continue
            mappings[k][label.name] = value
            for part in label.parts if len(label.parts) > 1 else ():
                token = part.tokens[k]
                mappings[k][part.name] = value[token.start : token.end] if token else ""
    return mappings
