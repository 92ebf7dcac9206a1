"""Names and groups stay as they were typed, and match across case and Unicode forms."""

import re
import unicodedata
from collections.abc import Iterable, Sequence


def folded(label: str) -> str:
    """What two spellings of one label have in common."""
    return " ".join(unicodedata.normalize("NFKC", label).casefold().split())


def natural_order(label: str) -> list[tuple[str, int]]:
    """A key that sorts day 2 before day 10."""
    parts = re.findall(r"(\D*)(\d*)", label.casefold())
    return [(text, int(digits or -1)) for text, digits in parts]


def first_spellings(labels: Iterable[str]) -> list[str]:
    """Each label as it was first spelt."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(folded(label), label) for label in labels]


def made_unique(names: Sequence[str]) -> list[str]:
    """A repeated name gets the first number that no other name has."""
    taken = set(names)
    seen = set()
    unique = []
    for name in names:
        own = name
        number = 1
        while own in seen or (own != name and own in taken):
            number += 1
            own = f"{name} ({number})"
        seen.add(own)
        unique.append(own)
    return unique


def listed(items: Sequence[object], most: int = 6) -> str:
    """The first few, and a count of the rest."""
    more = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def printable(text: str) -> str:
    """Text from a user's file, without the control codes that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(
        "\ufffd" if unicodedata.category(c)[0] == "C" or c in "\u2028\u2029" else c for c in text
    )
