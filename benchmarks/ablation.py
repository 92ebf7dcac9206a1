"""What each part and number of the movie code does: `python -m benchmarks.ablation parts|numbers`.

`parts` turns off each of `movie_parts.PARTS`, and `numbers` halves and doubles each named number.
Further words pick the changes whose name has one. Each prints the movies whose result it moved.

One run of all the movies for each change would take days. So a movie gets only the changes to lines
that it runs, many at once, and a group that moves it is halved until single changes are left.
"""

import ast
import contextlib
import importlib
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import FrameType
from typing import Any, NamedTuple
from unittest import mock

import fitting._movies

from .all_movies import Score, scored
from .movie_cases import Case, all_cases
from .movie_parts import PARTS, UNTUNED

_SOURCE = Path(fitting._movies.__file__).parent
# More changes than this at once move a result by their sum alone.
_GROUP = 24
# These are compared by their difference, and the other figures by their ratio.
_SHARES = ("mobile_fraction", "regained", "depth")

Line = tuple[str, int]


class Change(NamedTuple):
    """The `target`, such as `scene.flow.steady_flow`, is given this `value`."""

    name: str
    target: str
    value: Any


class Limits(NamedTuple):
    """What counts as a moved result.

    Attributes:
        factor: By which D or t½ may move.
        difference: By which a share may move.
        minds_warnings: Whether a warning that comes or goes counts.
        enough: A change that has moved so many movies is not tried on the rest.
    """

    factor: float
    difference: float
    minds_warnings: bool
    enough: int


NOISE = Limits(factor=1.03, difference=0.02, minds_warnings=True, enough=2)
FLIP = Limits(factor=1.1, difference=0.05, minds_warnings=False, enough=1)


def _modules() -> dict[str, Any]:
    paths = (path.relative_to(_SOURCE) for path in sorted(_SOURCE.rglob("[a-z]*.py")))
    names = (".".join(path.with_suffix("").parts) for path in paths)
    return {name: importlib.import_module(f"fitting._movies.{name}") for name in names}


MODULES = _modules()


def _syntax_of(module: Any) -> ast.Module:
    return ast.parse(Path(module.__file__).read_text("utf-8"))


def numbers() -> Iterator[Change]:
    for place, module in MODULES.items():
        assignments = (node for node in _syntax_of(module).body if isinstance(node, ast.Assign))
        targets = (node for own in assignments for node in ast.walk(own.targets[0]))
        for name in (node.id for node in targets if isinstance(node, ast.Name)):
            target = f"{place}.{name}"
            value = getattr(module, name)
            entries = value if isinstance(value, tuple) else [value]
            if target.startswith(UNTUNED) or any(type(e) not in (int, float) for e in entries):
                continue
            for factor in (0.5, 2):
                scaled = tuple(_scaled(name, entry, factor) for entry in entries)
                new = scaled if isinstance(value, tuple) else scaled[0]
                yield Change(f"{target} × {factor}", target, new)


def _scaled(name: str, value: float, factor: float) -> float:
    """Twice 0.9 is no share, so a number near a whole has its distance from that scaled."""
    whole = 100 if "PERCENTILE" in name else 1
    is_near_whole = whole / 2 < value < 1.5 * whole and value != whole
    scaled = whole + (value - whole) * factor if is_near_whole else value * factor
    return round(scaled) if isinstance(value, int) and value > 1 else scaled


def _holders(target: str) -> list[tuple[Any, str]]:
    """The module that defines it, and those that import it."""
    place, name = target.rsplit(".", 1)
    original = getattr(MODULES[place], name)
    is_private = name.startswith("_")
    modules = [MODULES[place]] if is_private else MODULES.values()
    return [(module, name) for module in modules if getattr(module, name, None) is original]


def _lines_that_read(target: str) -> set[Line]:
    return {
        (module.__file__, node.lineno)
        for module, name in _holders(target)
        for node in ast.walk(_syntax_of(module))
        if isinstance(node, ast.Name) and node.id == name
    }


def _traced(case: Case) -> tuple[Score, set[Line]]:
    """The score, and the lines of the movie code that ran."""
    lines: set[Line] = set()

    def trace(frame: FrameType, *_: Any) -> Any:
        if not frame.f_code.co_filename.startswith(str(_SOURCE)):
            return None
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return trace

    sys.settrace(trace)
    try:
        return scored(case), lines
    finally:
        sys.settrace(None)


def _scored_with(changes: Sequence[Change], case: Case) -> Score:
    holders = [_holders(change.target) for change in changes]
    with contextlib.ExitStack() as patches:
        for change, own in zip(changes, holders, strict=True):
            for module, name in own:
                patches.enter_context(mock.patch.object(module, name, change.value))
        return scored(case)


def _what_moved(before: Score, after: Score, limits: Limits) -> str | None:
    if before.has_passed != after.has_passed:
        return "now passes" if after.has_passed else "now fails"
    if len(before.values) != len(after.values):
        return f"{len(after.values)} results for {len(before.values)}"
    for old, new in zip(before.values, after.values, strict=True):
        for name, value in old.items():
            other = new.get(name, math.nan)
            allowed = limits.difference if name in _SHARES else (limits.factor - 1) * abs(value)
            if math.isnan(value) != math.isnan(other) or abs(other - value) > allowed:
                return f"{name} {value:.3g} to {other:.3g}"
    if limits.minds_warnings and before.codes != after.codes:
        return f"warnings {sorted(set(before.codes) ^ set(after.codes))}"
    return None


def _movers(
    changes: Sequence[Change], before: Score, limits: Limits
) -> Iterator[tuple[Change, str]]:
    """Each of the `changes` that moves this movie alone, with what it moves."""
    moved = _what_moved(before, _scored_with(changes, before.case), limits)
    if moved and len(changes) == 1:
        yield changes[0], moved
    elif moved:
        middle = len(changes) // 2
        yield from _movers(changes[:middle], before, limits)
        yield from _movers(changes[middle:], before, limits)


def _groups(changes: Sequence[Change]) -> list[Sequence[Change]]:
    """Neighbours are dealt out, so that the half and the double of a number never meet."""
    count = min(max(math.ceil(len(changes) / _GROUP), 2), len(changes))
    return [changes[start::count] for start in range(count)]


def ablate(changes: Sequence[Change], cases: Sequence[Case], limits: Limits) -> None:
    readers = {change.name: _lines_that_read(change.target) for change in changes}
    reached: dict[str, int] = defaultdict(int)
    moved: dict[str, int] = defaultdict(int)
    for number, case in enumerate(cases, 1):
        print(f"{number} of {len(cases)}: {case.name}", file=sys.stderr, flush=True)
        before, lines = _traced(case)
        live = [c for c in changes if readers[c.name] & lines and moved[c.name] < limits.enough]
        for change in live:
            reached[change.name] += 1
        for group in _groups(live):
            for change, what in _movers(group, before, limits):
                moved[change.name] += 1
                print(f"{change.name}: {what} on {case.name}", flush=True)
    for change in changes:
        if not moved[change.name]:
            print(f"{change.name}: moved none of the {reached[change.name]} that reach it")


def main() -> None:
    kind, *words = sys.argv[1:] or ["parts"]
    parts = (Change(name, name, off) for name, off in PARTS.items())
    changes = list(numbers() if kind == "numbers" else parts)
    wanted = [c for c in changes if not words or any(word in c.name for word in words)]
    ablate(wanted, all_cases(), FLIP if kind == "numbers" else NOISE)


if __name__ == "__main__":
    main()
