"""What a cell says: a number, a time on a clock, nothing, or text."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Sequence

from ..._errors import InputError, flag
from ..options import SECONDS

MOST_BYTES = 64 * 2**20
MOST_CELLS = 5_000_000


class Seconds(float):
    """A value that was written as a time, and so brings its own unit."""


# After `parse_rows`, "" is an empty cell and any other string is text.
Cell = float | str

_MISSING = re.compile(
    r"|n/?a|nan|null|none|[-+]?inf(inity)?|-{1,3}|[–—.?]|#[a-z/0 ]+[!?]?|n\.?d\.?", re.I
)
_GROUPS = "'’ \u00a0\u202f\u2009"
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:[1-9]\d{{0,2}}(?:[{other}{_GROUPS}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _GROUPS),
    ",": str.maketrans(",", ".", "." + _GROUPS),
}
_CLOCK = re.compile(r"(-?)(?:(\d+):)?(\d+):([0-5]?\d(?:[.,]\d+)?)(?: ?([AP]M))?", re.I)
_SUFFIX = re.compile(r"(.*\d)\s?(us|ms|s|min|h|%)")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d.*")
_DATE = re.compile(r"\d{1,4}[./-]\d\d?[./-]\d{1,4},? +(?=\d+:)")


def too_large() -> InputError:
    return InputError(
        f"The table is past the limit of {MOST_BYTES // 2**20} MB and {MOST_CELLS:,} "
        "cells. Split it, or check that it is the right file."
    )


def looks_numeric(text: str) -> bool:
    return any(not isinstance(parse(text, mark), str) for mark in ".,")


def parse(text: str, mark: str) -> Cell:
    if mark == "." and "_" not in text:
        try:
            return value if math.isfinite(value := float(text)) else ""
        except ValueError:
            pass
    plain = unicodedata.normalize("NFKC", text).replace("−", "-").lstrip("='").strip('"')
    if _NUMBER[mark].fullmatch(plain):
        return value if math.isfinite(value := float(plain.translate(_TO_PYTHON[mark]))) else ""
    if _MISSING.fullmatch(plain):
        return ""
    if suffixed := _SUFFIX.fullmatch(plain):
        amount = parse(suffixed[1], mark)
        if not isinstance(amount, str):
            return amount / 100 if suffixed[2] == "%" else Seconds(amount * SECONDS[suffixed[2]])
    if _STAMP.fullmatch(plain):
        try:
            stamp = dt.datetime.fromisoformat(plain)
        except ValueError:
            return text
        return Seconds(stamp.replace(tzinfo=stamp.tzinfo or dt.UTC).timestamp())
    if clock := _CLOCK.fullmatch(_DATE.sub("", plain, 1)):
        sign, hours, minutes, seconds, half = clock.groups("")
        whole = int(hours or 0) % 12 + 12 * (half.upper() == "PM") if half else int(hours or 0)
        value = 3600 * whole + 60 * int(minutes) + float(seconds.replace(",", "."))
        return Seconds(-value if sign else value)
    return text


def parse_rows(rows: Sequence[Sequence[Cell]], decimal: str | None) -> list[list[Cell]]:
    if len(rows) * max(map(len, rows), default=0) > MOST_CELLS:
        raise too_large()
    mark = decimal or _decimal_mark(rows)
    return [[parse(c, mark) if isinstance(c, str) else c for c in row] for row in rows]


def _decimal_mark(rows: Sequence[Sequence[Cell]]) -> str:
    """The mark that the numbers show. In 1,234 it could be either."""
    texts = [c.replace("−", "-") for row in rows for c in row if isinstance(c, str)]
    with_comma = [text for text in texts if "," in text]
    if not with_comma:
        return "."
    commas = dots = 0
    undecided = ""
    for text in [*with_comma, *(t for t in texts if "." in t and "," not in t)]:
        bare = suffixed[1] if (suffixed := _SUFFIX.fullmatch(text)) else text
        as_dot, as_comma = (bool(_NUMBER[mark].fullmatch(bare)) for mark in ".,")
        dots, commas = dots + (as_dot > as_comma), commas + (as_comma > as_dot)
        if as_dot and as_comma and "," in text:
            undecided = text
    if undecided and not (dots or commas):
        raise InputError(
            f"The comma in {undecided} may mark decimals or thousands. Give "
            f"{flag('decimal')} as , or . to settle it."
        )
    if min(dots, commas) > 0.1 * max(dots, commas):
        raise InputError(
            "Some numbers have a decimal point and others a decimal comma. Save the "
            "table with one kind."
        )
    return "," if commas > dots else "."
