"""What the commands say beside their results, on standard error."""

import sys
from collections.abc import Iterable
from typing import Any

from .._labels import printable


def say(message: str) -> None:
    print(printable(message), file=sys.stderr)


def progress(items: Iterable[Any], total: int, description: str) -> Iterable[Any]:
    """A bar on a terminal, and a line now and then in a log."""
    if total > 1 and sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import track

        yield from track(items, description, total, console=Console(stderr=True), transient=True)
        return
    for done, item in enumerate(items, 1):
        yield item
        if total > 1 and (done == total or done % max(total // 10, 5) == 0):
            say(f"{description}: {done} of {total}")
