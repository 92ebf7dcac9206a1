"""Bytes as text."""

import math
from typing import NamedTuple

from ..._errors import InputError, flag

# Among East Asian code pages, a lone µ passes for half of a character, and the unit is lost.
_LIKELY = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1", "cp1251"]
# The letters of a table are in its first bytes, and the digits after them only dilute them.
_HEADINGS_BYTES = 128


class Decoded(NamedTuple):
    text: str
    is_guessed: bool


def decoded(content: bytes, encoding: str | None) -> Decoded:
    """In the `encoding` that the user gave, or else in the likeliest."""
    if encoding is not None:
        try:
            return Decoded(content.decode(encoding, errors="replace"), is_guessed=False)
        except LookupError:
            raise InputError(f"{flag('encoding')} {encoding!r} is not known.") from None
    from charset_normalizer import from_bytes

    # Rows of numbers look like noise to it, so no amount of that rules an encoding out.
    ranked = from_bytes(
        content, steps=1, chunk_size=_HEADINGS_BYTES, threshold=math.inf, cp_isolation=_LIKELY
    )
    # No other text is valid UTF-8 by chance, though a lone Δ may look likelier as two letters.
    best = max(
        ranked, key=lambda own: own.encoding == "utf_8" and own.multi_byte_usage > 0, default=None
    )
    if best is None:
        raise InputError(f"The file's text cannot be decoded. Name its {flag('encoding')}.")
    return Decoded(str(best), is_guessed=not best.encoding.startswith("utf"))
