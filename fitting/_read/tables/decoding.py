"""Bytes as text."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ..._errors import InputError, flag

# A table of numbers has too few letters to tell one code page from another, and µs must survive.
WESTERN = ("utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1")
WESTERN_OR_CYRILLIC = (*WESTERN, "cp1251")


class Decoded(NamedTuple):
    text: str
    is_guessed: bool


def decoded(content: bytes, encoding: str | None, likely: Sequence[str] = WESTERN) -> Decoded:
    """In the `encoding` that the user gave, or else in the best of the `likely` ones."""
    if encoding is not None:
        try:
            return Decoded(content.decode(encoding, errors="replace"), is_guessed=False)
        except LookupError:
            raise InputError(f"{flag('encoding')} {encoding!r} is not known.") from None
    from charset_normalizer import from_bytes

    # Rows of numbers look like noise to it, so no amount of that rules an encoding out.
    best = from_bytes(content, cp_isolation=list(likely), threshold=math.inf).best()
    if best is None:
        raise InputError(f"The file's text cannot be decoded. Name its {flag('encoding')}.")
    return Decoded(str(best), is_guessed=not best.encoding.startswith("utf"))
