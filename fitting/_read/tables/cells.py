"""What a cell says: a number, a time on a clock, nothing, or text."""

import datetime as dt
import math
import re
import unicodedata
from collections.abc import Iterable

from ..._errors import InputError, flag
from ..options import SECONDS

MOST_BYTES = 64 * 2**20
MOST_CELLS = 5_000_000
# Up to this share of the numbers may have the other decimal mark, as a label or a title does.
_LABELS_AMONG_NUMBERS = 0.1


class Seconds(float):
    """A value that was written as a time, and so brings its own unit."""


class ShortClock(Seconds):
    """Such as 10:05, read as minutes and seconds, though it may be hours and minutes."""


# From `parse`, "" is a cell with no value and any other string is text.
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
_CLOCK = re.compile(r"(-?)(?:(\d+):)?(\d+):([0-5]?\d(?:[.,]\d+)?)(?: ?([AP])\.?M\.?)?", re.I)
_SUFFIX = re.compile(r"(.*\d)\s?(us|ms|s|min|h|%)")
_STAMP = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d.*")
_DATE = re.compile(r"\d{1,4}[./-](\d\d?|[A-Za-z]{3})[./-]\d{1,4}(,? +|T)(?=\d+:)")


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
    if clock := _CLOCK.fullmatch(undated := _DATE.sub("", plain, 1)):
        return _on_clock(*clock.groups(""), is_dated=undated != plain)
    return text


def _on_clock(
    sign: str, hours: str, minutes: str, seconds: str, half: str, *, is_dated: bool
) -> Seconds:
    if not hours and (half or is_dated):  # A time of day always starts with its hour.
        hours = minutes
        minutes = seconds
        seconds = "0"
    whole = int(hours) % 12 + 12 * (half.upper() == "P") if half else int(hours or 0)
    value = 3600 * whole + 60 * int(minutes) + float(seconds.replace(",", "."))
    kind = Seconds if hours or not seconds.isdigit() else ShortClock
    return kind(-value if sign else value)


def decimal_mark(texts: Iterable[str]) -> str:
    """The mark that the numbers show. In 1,234 it could be either."""
    commas = dots = 0
    undecided = ""
    for text in texts:
        if "," not in text and "." not in text:
            continue
        bare = (suffixed[1] if (suffixed := _SUFFIX.fullmatch(text)) else text).replace("−", "-")
        as_dot, as_comma = (bool(_NUMBER[mark].fullmatch(bare)) for mark in ".,")
        dots = dots + (as_dot > as_comma)
        commas = commas + (as_comma > as_dot)
        if as_dot and as_comma and "," in text:
            undecided = text
    if undecided and not (dots or commas):
        raise InputError(
            f"The comma in {undecided} may mark decimals or thousands. Give "
            f"{flag('decimal')} as , or . to settle it."
        )
    if min(dots, commas) > _LABELS_AMONG_NUMBERS * max(dots, commas):
        raise InputError(
            "Some numbers have a decimal point and others a decimal comma. Save the "
            "table with one kind."
        )
    return "," if commas > dots else "."
