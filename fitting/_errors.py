"""The one exception that means "the input cannot be used"."""

import datetime
import math
from collections.abc import Collection
from typing import Any


class InputError(ValueError):
    """Unusable data or arguments. The message names the cause and the remedy."""


def flag(name: str) -> str:
    """An option as both kinds of user know it."""
    return f"{name} (--{name.replace('_', '-')})"


def number(name: str, value: Any, *, zero_allowed: bool = False) -> float:
    """`value` as a float, which must be finite and positive. A duration becomes seconds."""
    import numpy as np  # Not above, as the command's help needs this module and no NumPy.

    try:
        if isinstance(value, datetime.timedelta | np.timedelta64):
            value = value / np.timedelta64(1, "s")
        checked = float(value)
    except (TypeError, ValueError):
        checked = math.nan
    if not (math.isfinite(checked) and (checked > 0 or (zero_allowed and checked == 0))):
        kind = "zero or a positive number" if zero_allowed else "a positive number"
        raise InputError(f"{flag(name)} must be {kind}, but got {value}.")
    return checked


def choice(name: str, value: Any, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise InputError(f"{flag(name)} must be one of {', '.join(options)}, but got {value!r}.")
