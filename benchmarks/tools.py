"""Timing and tables for the benchmarks."""

import re
import statistics
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

# Data and scenes from elsewhere, which a clone may lack.
SHARED = Path(__file__).resolve().parents[2] / "shared"
PAGE = Path(__file__).resolve().parents[1] / "docs/benchmarks.md"


class Timing(NamedTuple):
    first: float
    warm: float
    result: Any


def race(*sides: Callable[[int], Any], seconds: float = 3.0, rounds: int = 5) -> list[Timing]:
    """The first call of each side, and the median of later ones. Each call gets a new
    number to pick its data by, and the sides take turns so that they share any slow spell."""

    def timed(side: Callable[[int], Any], number: int) -> tuple[float, Any]:
        start = time.perf_counter()
        result = side(number)
        if hasattr(result, "block_until_ready"):
            result.block_until_ready()
        return time.perf_counter() - start, result

    firsts = [timed(side, 0) for side in sides]
    later: list[list[float]] = [[] for _ in sides]
    for _ in range(rounds):
        for side, times in zip(sides, later, strict=True):
            end = time.perf_counter() + seconds / rounds / len(sides)
            while True:
                times.append(timed(side, len(times) + 1)[0])
                if time.perf_counter() > end:
                    break
    return [Timing(f, statistics.median(t), r) for (f, r), t in zip(firsts, later, strict=True)]


def relative_error(found: Any, exact: Any) -> float:
    return float(np.abs(found - exact).max() / np.abs(exact).max())


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1e3 * seconds:.3g} ms"


def record_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """As Markdown, each row as soon as it is ready. It then replaces the manual's table that has
    this header, unless the benchmark was asked for only some of its parts."""
    lines = [f"| {' | '.join(header)} |", f"|{' --- |' * len(header)}"]
    print(*lines, sep="\n")
    for row in rows:
        lines.append(f"| {' | '.join(map(str, row))} |")
        print(lines[-1], flush=True)
    print()
    if not sys.argv[1:]:
        _replace_in_page(lines)


def _replace_in_page(lines: Sequence[str]) -> None:
    table = re.compile(rf"^{re.escape(lines[0])}\n(\|.*\n)+", re.MULTILINE)
    text, count = table.subn(lambda _: "\n".join(lines) + "\n", PAGE.read_text("utf-8"))
    if count != 1:
        raise LookupError(f"{PAGE.name} has {count} tables with this header, and needs one.")
    PAGE.write_text(text, "utf-8")
