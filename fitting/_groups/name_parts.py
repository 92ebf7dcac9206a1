"""Names cut into words, numbers and amounts, and lined up so that like parts can be compared."""

import functools
import re
from collections.abc import Sequence
from typing import Literal, NamedTuple

from .._labels import folded

Kind = Literal["word", "number", "amount", "decimal"]

_UNITS = (
    r"(?i:[pnuµμm](?:m|g(?:/?ml)?|l)|hrs?|hours?|mins?|sec|ms|days?|[hd]p[fi]|kpa|kda|gy|mw|deg ?c)"
)
_VALUE = r"\d+(?:[.,p]\d+)?"
_TOKEN = re.compile(
    # A number between capitals is no count, as in the mutant S2A or the line U2OS.
    r"(?<![A-Za-z\d])[A-Z]\d+[A-Z]+(?![A-Za-z\d])|"
    # Nor is the column of a well, such as B02.
    r"(?:(?<=[Ww]ell)|(?<=[Ww]ell[ _-]))[A-P]\d\d?(?!\d)|[Ww]ell(?=[A-P]\d)|"
    rf"(?P<amount>(?:{_VALUE}(?: ?{_UNITS}| ?%| ?°C?|[CMh])"
    # These units are told from the letter of cell5d by the number's standing alone.
    rf"|(?<![A-Za-z]){_VALUE}[sdx])(?![A-Za-z\d]))"
    r"|(?P<decimal>(?<![\w.:])\d+[.:]\d+(?![.:]?\d)|(?<=_)\d+\.\d+(?!\.?\d))"
    r"|(?P<number>\d+)"
    # A sign belongs to its word. A hyphen is one where it joins nothing, as in Dox- and -/-.
    r"|(?P<word>(?:\+|(?<![^\W_])-)?(?:[^\W\d_]|[\u0300-\u036f])+(?:[-+](?![^\W_]))?"
    r"|[^\w\s.,:;/\\()\[\]#-]|(?<![^\W_])-(?! )|(?<! )-(?![^\W_]))"
)


class Token(NamedTuple):
    """A piece of a name, and where it lies in that."""

    kind: Kind
    start: int
    end: int


class _Shape(NamedTuple):
    """What a token has in common with its like in other names."""

    kind: Kind
    text: str


@functools.lru_cache(4096)
def tokens_of(name: str) -> tuple[Token, ...]:
    kinds: dict[str | None, Kind] = {"amount": "amount", "decimal": "decimal", "number": "number"}
    return tuple(
        Token(kinds.get(found.lastgroup, "word"), *found.span()) for found in _TOKEN.finditer(name)
    )


def without_numbers(name: str) -> tuple[str, ...]:
    """What names that differ only in their numbers have in common."""
    return tuple(shape.text for shape in _shapes_of(name))


def without_common_parts(names: Sequence[str]) -> list[str]:
    """Each name from its first part to its last that not all of them have."""
    rows = lined_up(names)
    places = zip(
        *([t and folded(name[t.start : t.end]) for t in rows[name]] for name in names), strict=True
    )
    is_telling = [len(set(texts)) > 1 for texts in places]

    def trimmed(name: str) -> str:
        own = [
            token for token, tells in zip(rows[name], is_telling, strict=True) if token and tells
        ]
        # A number is nothing without its word, as in ROI2.
        if len(own) == 1 and own[0].kind == "number":
            own[:0] = [token for token in tokens_of(name) if token.end <= own[0].start][-1:]
        return name[own[0].start : own[-1].end] if own else ""

    return list(map(trimmed, names))


def has_unit(heading: str) -> bool:
    """Whether the numbers under a heading such as "Dose (µM)" are amounts."""
    *others, last = re.findall(r"[^\s_()\[\]]+", heading) or [""]
    return bool(others) and [token.kind for token in tokens_of(f"1{last}")] == ["amount"]


def lined_up(names: Sequence[str]) -> dict[str, list[Token | None]]:
    """For each name its tokens, with gaps that put like ones at the same place in all."""
    shapes = {name: _shapes_of(name) for name in names}
    places: list[set[_Shape]] = []
    # The longest comes first, so the order of the names has no say.
    kinds = sorted(set(shapes.values()), key=lambda own: (-len(own), own))
    rows: dict[tuple[_Shape, ...], list[int | None]] = {}
    for own in kinds:
        pairs = _matched(places, own)
        rows = {
            kind: [None if p is None else row[p] for p, _ in pairs] for kind, row in rows.items()
        }
        rows[own] = [k for _, k in pairs]
        places = [
            (set() if p is None else places[p]) | (set() if k is None else {own[k]})
            for p, k in pairs
        ]
    return {
        name: [None if k is None else tokens_of(name)[k] for k in rows[own]]
        for name, own in shapes.items()
    }


def _shapes_of(name: str) -> tuple[_Shape, ...]:
    def shape(token: Token) -> _Shape:
        if token.kind == "word":
            return _Shape("word", folded(name[token.start : token.end]))
        # The 1 of mutant1 belongs to its word, and that of mutant_1 need not.
        is_attached = name[: token.start][-1:].isalpha()
        return _Shape(token.kind, "#" if is_attached else " #")

    return tuple(map(shape, tokens_of(name)))


def _matched(
    places: Sequence[set[_Shape]], shapes: Sequence[_Shape]
) -> list[tuple[int | None, int | None]]:
    """The alignment of Needleman and Wunsch, as pairs of a place and a token. None is a gap."""

    def gain(p: int, k: int) -> float:
        if shapes[k] in places[p]:
            return 3
        is_count = shapes[k].kind == "number"
        return 1 if any((own.kind == "number") == is_count for own in places[p]) else -1

    best = [[0.0] * (len(shapes) + 1) for _ in range(len(places) + 1)]
    for p in range(len(places)):
        for k in range(len(shapes)):
            best[p + 1][k + 1] = max(best[p][k] + gain(p, k), best[p][k + 1], best[p + 1][k])

    pairs: list[tuple[int | None, int | None]] = []
    p = len(places)
    k = len(shapes)
    while p or k:
        is_match = p and k and best[p][k] == best[p - 1][k - 1] + gain(p - 1, k - 1)
        is_gap = p and best[p][k] == best[p - 1][k]
        # In a tie a word goes as early as it can, and a number as late: that one counts the cells.
        if is_match and not (is_gap and shapes[k - 1].kind != "number"):
            p -= 1
            k -= 1
            pairs.append((p, k))
        elif is_gap:
            p -= 1
            pairs.append((p, None))
        else:
            k -= 1
            pairs.append((None, k))
    return pairs[::-1]
