"""Profile-likelihood intervals.

One parameter is pinned ever further from its best value while the others are refitted.
The interval ends where the sum of squares has risen by the threshold.
"""

import math
from collections.abc import Callable, Generator, Hashable, Mapping, Sequence
from typing import TypeVar

import numpy as np

from .descent import Task
from .kernel import Minimum
from .space import Space

Key = TypeVar("Key", bound=Hashable)
# A search asks for descents and is sent their minima, so that many can share a call.
Search = Generator[Task, Minimum, float]

# A search that has not found its end after this many descents calls it open.
_ROUNDS = 40
# The gap to which each of them descends. An end needs less precision than the minimum.
_TOLERANCE = 0.03
# Two probes can stand in for a search if the half width, in coordinates, is below this.
_NARROW = 0.2
# The sum of squares must also be this nearly symmetric about the minimum.
_UPRIGHT = 0.04
# It must differ from a quadratic by less than this share.
_QUADRATIC = 0.06
# A point this share of the threshold below the minimum is a better minimum.
_DEEPER = 0.02
# A bracket narrower than this share of its distance has closed on a jump in the profile.
_BRACKET = 0.02
# A limit of the search holds a fit back if the gradient there is this share of the threshold.
_PULLS = 0.25
# An end is found when the rise, as a distance, is this close to the threshold.
_CLOSE = 0.03
# The others start at most this far on for each unit of a stride. The curvature would fling one
# that the data leave open to its other end, from where no descent returns.
_FURTHEST = 3


def nearly_quadratic(
    best: Minimum, column: int, half: float, threshold: float
) -> tuple[float, float] | None:
    """Both ends with no search, if the probes show a bowl that is nearly quadratic.

    `half` is the half width that the curvature alone gives. Within these limits the ends
    are those of the search, to 3% of the half width.
    """
    down, up = best.probes[column]
    further = threshold / (4 * best.noise)
    lean = (up - down) / 2 * math.sqrt(further)
    steepness = (up + down) / 2
    half /= steepness or 1
    if not (half < _NARROW and abs(lean) < _UPRIGHT and abs(steepness - 1) * further < _QUADRATIC):
        return None
    return best.x[column] - half / (1 - lean), best.x[column] + half / (1 + lean)


def search_end(
    space: Space,
    task: Task,
    best: Minimum,
    side: int,
    threshold: float,
    better: dict[int, list[float]],
    plausible: list[list[float]],
) -> Search:
    """The lower (`side` 0) or upper (1) end of one interval, infinite if it is open.

    Args:
        space: The parameters.
        task: The data set, the furthest point known to be inside, and the coordinate.
        best: The minimum.
        side: Which end.
        threshold: The rise that marks the end.
        better: Receives any point met that fits this data set better than `best`.
        plausible: Receives those that are met within the interval.
    """
    row = task.row
    anchor = np.array(task.start)
    column = task.pinned
    assert column is not None
    sign = 2 * side - 1
    origin = best.x[column]
    room = sign * (space.limits[column][side] - origin)
    covariances = best.covariance[column]
    spread = max(covariances[column], 1e-300)
    heading = sign * np.array(covariances) / spread

    # Distances from the minimum, with the root of the rise at each: 1 marks the end.
    inner = sign * (anchor[column] - origin)
    inner_rise = 0.0
    outer = outer_rise = math.inf
    trial = min(inner + min(math.sqrt(threshold * spread), 1), room)
    for _ in range(_ROUNDS):
        if inner >= room:
            return space.limits[column][side] if space.hard[side, column] else sign * math.inf
        stride = trial - inner
        furthest = _FURTHEST * max(stride, 1)
        start = anchor + (heading * stride).clip(-furthest, furthest)
        found = yield Task(row, start.clip(*space.box).tolist(), column)
        excess = (
            found.squares - min(_TOLERANCE, found.gap) * found.noise - best.squares
        ) / threshold
        if excess < -_DEEPER:
            better[row] = found.x
        rise = math.sqrt(max(excess, 0)) if excess < 1e6 else 1e3
        crossing = inner + stride * (1 - inner_rise) / max(rise - inner_rise, 1e-9)

        if rise < 1 + _CLOSE:
            plausible.append(found.x)
        close = abs(rise - 1) < _CLOSE and (trial < room or rise > 1)
        if close or (rise > 1 and trial == outer):
            if math.isinf(found.squares) or _held_by_search_limit(space, found, column, threshold):
                break
            return origin + sign * (min(crossing, 1.1 * trial, room) if close else trial)
        if rise > 1:
            outer = trial
            outer_rise = rise
        else:
            heading = (found.x - anchor) / stride
            anchor = np.array(found.x)
            inner = trial
            inner_rise = rise

        if inner >= outer or math.isinf(outer):
            # A verdict of "outside" falls when a nearer start gets in there after all.
            outer = math.inf
            trial = min(crossing, inner + 2 * stride, room)
        elif outer - inner < _BRACKET * outer:
            trial = outer
        else:
            share = (1 - inner_rise) / (outer_rise - inner_rise)
            trial = inner + min(max(share, 0.1), 0.95) * (outer - inner)
    return sign * math.inf


def run_together(
    descend: Callable[[list[Task], float], list[Minimum]], searches: Mapping[Key, Search]
) -> dict[Key, float]:
    """Advance every search by one descent at a time, and collect what each returns."""
    ends: dict[Key, float] = {}
    keys: Sequence[Key] = list(searches)
    answers: Sequence = [None] * len(keys)
    while True:
        asked = {}
        for key, answer in zip(keys, answers, strict=True):
            try:
                asked[key] = searches[key].send(answer)
            except StopIteration as finished:
                ends[key] = finished.value
        if not asked:
            return ends
        keys = list(asked)
        answers = descend(list(asked.values()), _TOLERANCE)


def _held_by_search_limit(space: Space, found: Minimum, column: int, threshold: float) -> bool:
    """Whether the fit is only poor because another parameter may go no further."""
    at_limit = ((found.x == space.box) & ~space.hard).any(axis=0)
    at_limit[column] = False
    return bool(np.any(at_limit & (np.abs(found.gradient) > _PULLS * threshold)))
