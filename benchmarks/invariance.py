"""What holds no information must change no result: `python -m benchmarks.invariance [WORD ...]`.

Each real movie is fitted as it is, and after each of five changes. With words, every known movie
whose family or name has one is, and no table is recorded.
"""

import contextlib
import math
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from unittest import mock

import numpy as np

from fitting._movies import inputs
from fitting._read.movies.stack import Stack

from .all_movies import scored
from .movie_cases import Case, all_cases
from .tools import record_table

CHANGES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "a border": lambda frame: np.pad(frame, [(2, 5), (4, 3)]),
    "a crop": lambda frame: frame[:, 3:-2] if frame.shape[1] >= len(frame) else frame[3:-2],
    "a mirror": np.fliplr,
    "a quarter turn": np.rot90,
    "another gain": lambda frame: frame * np.float32(0.37),
}
# The share regained may move by this much.
_DIFFERENCE = 0.03
# t½ and D may move by this share.
_SHARE = 0.1


def moves(before: list[dict[str, float]], after: list[dict[str, float]]) -> Iterator[str]:
    """Each figure that moved beyond its limit, came or went."""
    if len(before) != len(after):
        yield f"{len(after)} results for {len(before)}"
        return
    for old, new in zip(before, after, strict=True):
        for name in ("regained", "t_half", "D"):
            first, second = (own.get(name, math.nan) for own in (old, new))
            allowed = _DIFFERENCE if name == "regained" else _SHARE * first
            if math.isnan(first) != math.isnan(second) or abs(second - first) > allowed:
                yield f"{name} {first:.3g} to {second:.3g}".replace("nan", "none")


@contextlib.contextmanager
def _with_each_frame(change: Callable[[np.ndarray], np.ndarray]) -> Iterator[None]:
    original = inputs.recoveries_in_stack

    def changed(stack: Stack, *others: object) -> object:
        return original(replace(stack, read=lambda k: change(stack.read(k))), *others)

    with mock.patch.object(inputs, "recoveries_in_stack", changed):
        yield


def rows(cases: list[Case]) -> Iterator[list[str]]:
    for case in cases:
        before = scored(case).values
        for name, change in CHANGES.items():
            with _with_each_frame(change):
                if moved := list(moves(before, scored(case).values)):
                    yield [case.name, name, "; ".join(moved)]


def main() -> None:
    words = sys.argv[1:]
    cases = [
        case
        for case in all_cases()
        if any(word in f"{case.family} {case.name}" for word in words)
        or (case.family == "real" and not words)
    ]
    record_table(["movie", "change", "what moved"], rows(cases))


if __name__ == "__main__":
    main()
