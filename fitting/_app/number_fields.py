"""Fields for numbers. A browser's own drops a decimal comma, and so reads 0,5 as 5."""

import math
import re
from collections.abc import Callable
from typing import Any

from nicegui import ui

_WANTED = {"amount": "above 0", "level": "of 0 or more", "count": "from 1, with no fraction"}
# This is one and a half to some, and fifteen hundred to others.
_EITHER = re.compile(r"[1-9]\d{0,2},\d{3}")


def number_in(text: str) -> float:
    """With a decimal point or comma. It is NaN if it is no number, or could be two."""
    try:
        return math.nan if _EITHER.fullmatch(text.strip()) else float(text.replace(",", "."))
    except ValueError:
        return math.nan


def number_field(
    label: str,
    kind: str,
    value: Any,
    on_answer: Callable[[Any], None],
    within: tuple[float, float] | None = None,
) -> ui.input:
    """An empty or impossible answer is None."""

    def is_possible(text: str) -> bool:
        number = number_in(text)
        if not text.strip() or (number == 0 and kind == "level"):
            return True
        if within is not None:
            return within[0] <= number <= within[1]
        return 0 < number < math.inf and (kind != "count" or number == int(number))

    def changed(event: Any) -> None:
        if not (event.value.strip() and is_possible(event.value)):
            on_answer(None)
        else:
            on_answer((int if kind == "count" else float)(number_in(event.value)))

    wanted = _WANTED[kind] if within is None else f"from {within[0]} to {within[1]}"
    validation: Any = {
        "Not used: write it with a point, or with no comma": lambda text: (
            not _EITHER.fullmatch(text.strip())
        ),
        f"Not used: give a number {wanted}": is_possible,
    }
    field = ui.input(label, value=_text_of(value), on_change=changed, validation=validation)
    return field.props("inputmode=decimal")


def show_number(field: ui.input, value: float | None) -> None:
    """Unless the field says so already, in the user's own spelling."""
    if value is not None and number_in(field.value) != value:
        field.value = _text_of(value)


def _text_of(value: float | None) -> str:
    return "" if value is None else f"{value:.12g}"
