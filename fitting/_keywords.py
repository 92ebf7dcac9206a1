"""Keywords of the public calls: unknown ones, ignored ones, and their shared help."""

import difflib
import inspect
import re
import textwrap
import warnings
from collections.abc import Callable, Collection, Iterable
from pathlib import Path
from typing import Any, TypeVar

from ._errors import InputError, flag

Function = TypeVar("Function", bound=Callable[..., Any])


def require_keywords(given: Collection[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            advice = f"Did you mean {close[0]!r}?" if close else f"It takes {', '.join(known)}."
            raise InputError(f"This call has no option {name!r}. {advice}")


def warn_ignored(names: Iterable[str], reason: str) -> None:
    """Tell the caller of the public function that these keywords have no effect."""
    if listed := [flag(name) for name in names]:
        verb = "has" if len(listed) == 1 else "have"
        message = f"{', '.join(listed)} {verb} no effect {reason}."
        warnings.warn(message, stacklevel=_depth_in_package())


def _depth_in_package() -> int:
    """The `stacklevel`, for a warning given by our caller, of the user's own line."""
    package = str(Path(__file__).parent)
    frame = inspect.currentframe()
    depth = 0
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame = frame.f_back
        depth = depth + 1
    return depth


def described_by(*classes: type) -> Callable[[Function], Function]:
    """Complete a function's `Args:` with the `Attributes:` of `classes` that it takes."""

    def complete(function: Function) -> Function:
        head, found, tail = (inspect.getdoc(function) or "").partition("\n\nReturns:")
        if found:  # Python's -OO drops docstrings.
            shared = {k: v for c in classes for k, v in _entries(inspect.getdoc(c) or "").items()}
            missing = inspect.signature(function).parameters.keys() - _entries(head).keys()
            added = [entry for name, entry in shared.items() if name in missing]
            function.__doc__ = "\n".join([head, *added]) + found + tail
        return function

    return complete


def _entries(docstring: str) -> dict[str, str]:
    """Each indented `name: text` entry, with the lines that continue it."""
    entries = re.finditer(r"^    (\w+): .*(\n {8}\S.*)*", textwrap.dedent(docstring), re.MULTILINE)
    return {entry[1]: entry[0] for entry in entries}
