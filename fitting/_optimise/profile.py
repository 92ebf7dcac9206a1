"""Profile-likelihood intervals.

One parameter is pinned ever further from its best value while the others are refitted.
The interval ends where the sum of squares has risen by the threshold. Every end of
every data set is one element of the arrays here, and they are all searched together.
"""

import numpy as np

from .descent import Descent, Problem, descend

_ROUNDS = 40
# An end is found when the rise, as a distance, is this close to the threshold.
_CLOSE = 0.04


def profile_ends(
    problem: Problem,
    best: Descent,
    rivals: np.ndarray,
    covariance: np.ndarray,
    threshold: np.ndarray,
    columns: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The two ends for each data set and column, infinite where open.

    Also returns, for each data set, a better point than `best` if one was met, and
    otherwise NaN.

    Args:
        problem: What was fitted.
        best: The minimum for each data set.
        rivals: For each data set, points that are known to lie within the threshold.
        covariance: The inverse of the curvature at the minimum.
        threshold: The rise that marks an end.
        columns: The coordinates to profile.
    """
    space, shape = problem.space, (len(threshold), 2, len(columns))
    row, side, column = np.indices(shape).reshape(3, -1)
    column, sign, every = columns[column], 2.0 * side - 1, np.arange(row.size)
    origin = best.x[row, column]
    room = sign * (space.box[side, column] - origin)

    # The search walks out from `anchor`, the furthest point known to be inside.
    lead = sign[:, None] * (rivals[row, :, column] - origin[:, None])
    anchor, inner = rivals[row, lead.argmax(axis=1)], lead.max(axis=1)
    spread = covariance[row, column, column]
    heading = covariance[row, column] * (sign / spread)[:, None]
    trial = np.minimum(inner + np.minimum(np.sqrt(threshold[row] * spread), 1), room)
    inner_rise, outer, outer_rise = np.zeros(row.size), room + np.inf, room + np.inf

    reach, better = room + np.inf, np.full_like(best.x, np.nan)
    active = every[inner < room]
    for _ in range(_ROUNDS):
        if not active.size:
            break
        a, mine = active, row[active]
        stride = trial[a] - inner[a]
        starts = (anchor[a] + heading[a] * stride[:, None]).clip(*space.box)
        boxes = np.tile(space.box, (a.size, 1, 1))
        here = every[: a.size], column[a]
        boxes[here[0], 0, here[1]] = boxes[here[0], 1, here[1]] = starts[here]
        found = descend(problem, mine, starts, boxes=boxes, tolerance=0.03)

        excess = (found.squares - best.squares[mine]) / threshold[mine]
        gain = np.minimum(found.gap, 0.03) * found.noise / threshold[mine]
        # A point that cannot be computed counts as far outside.
        rise = np.sqrt(np.fmin(np.maximum(excess - gain, 0), 1e6))
        crossing = inner[a] + stride * (1 - inner_rise[a]) / np.maximum(rise - inner_rise[a], 1e-9)
        close = np.abs(rise - 1) < _CLOSE
        ended = close | ((rise > 1) & (trial[a] == outer[a]))
        blocked = _held_by_search_limit(problem, found, column[a], threshold[mine])
        estimate = np.where(close, np.minimum(crossing, 1.1 * trial[a]), trial[a])
        reach[a[ended & ~blocked]] = estimate[ended & ~blocked]
        improved = excess < -0.02
        better[mine[improved]] = found.x[improved]
        if ended.all():
            break

        inside, i, o = rise < 1, a[rise < 1], a[rise >= 1]
        heading[i] = (found.x[inside] - anchor[i]) / stride[inside, None]
        anchor[i], inner[i], inner_rise[i] = found.x[inside], trial[i], rise[inside]
        outer[o], outer_rise[o] = trial[o], rise[~inside]
        # An old verdict of "outside" fell if a nearer start has now got in there.
        outer[i[inner[i] >= outer[i]]] = np.inf

        trial[a] = np.minimum(np.minimum(crossing, inner[a] + 2 * stride), room[a])
        b = a[np.isfinite(outer[a])]
        share = ((1 - inner_rise[b]) / (outer_rise[b] - inner_rise[b])).clip(0.05, 0.95)
        width = outer[b] - inner[b]
        trial[b] = np.where(width < 0.02 * outer[b], outer[b], inner[b] + share * width)
        active = a[~ended & (inner[a] < room[a])]

    stopped = space.hard[side, column] & (reach >= room)
    reach = np.where(stopped, room, np.where(reach >= room, np.inf, reach))
    return (origin + sign * reach).reshape(shape), better


def _held_by_search_limit(
    problem: Problem, found: Descent, column: np.ndarray, threshold: np.ndarray
) -> np.ndarray:
    """Whether the fit is only poor because another parameter may go no further."""
    space = problem.space
    at_limit = ((found.x[:, None] == space.box) & ~space.hard).any(axis=1)
    at_limit[np.arange(len(column)), column] = False
    return (at_limit & (np.abs(found.gradient) > 0.25 * threshold[:, None])).any(axis=1)
