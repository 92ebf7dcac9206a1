"""The centre lines of a thread and its branches, traced from a point on it.

Thinning a mask would break between beads and grow spurs in noise. So the thread is walked along,
with a look ahead that carries over its gaps.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, spatial

from ..._arrays import TINY

# Lengths are in widths of the thread.
# The walk looks this far ahead, which bridges the gap between two beads.
_LOOK_AHEAD = 8
# What it sees counts less by a factor of e over this distance, so that it follows a bend.
_FORESIGHT = 2
# In one width it turns by at most this angle.
_SHARPEST_TURN = math.radians(40)
# A branch is at least this long. Anything shorter is a bead or a spine.
_SHORTEST_BRANCH = 4
# It is looked for at this distance from the line that it leaves, just clear of that one's blur.
_BRANCH_GAP = 2.5
# A skeleton has no more lines than this, so that a dense one stays quick.
_MOST_LINES = 16
# A line is smoothed over this length.
_STIFFNESS = 1.5


class Line(NamedTuple):
    """A centre line: `points` a pixel apart, and for either end whether it goes on unseen."""

    points: np.ndarray
    is_open: tuple[bool, bool]

    @property
    def normals(self) -> np.ndarray:
        return _normals_of(self.points)


class _Walker(NamedTuple):
    """Walks along a thread, on which `strength` is 1, for no more than `reach` pixels."""

    strength: np.ndarray
    width: float
    reach: float

    def at(self, points: np.ndarray) -> np.ndarray:
        return ndimage.map_coordinates(self.strength, np.moveaxis(points, -1, 0), order=1)

    def rays(self, point: np.ndarray, angles: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How well each direction follows the thread, and the most that lies along it."""
        steps = np.arange(0.5, _LOOK_AHEAD, 0.25)
        seen = self.at(point + self.width * steps[:, None] * _towards(angles)[:, None])
        return seen @ np.exp(-steps / _FORESIGHT), seen.max(axis=1)

    def walk(self, point: np.ndarray, angle: float, taken: np.ndarray) -> tuple[np.ndarray, bool]:
        """The points from here until the thread ends or meets those `taken`, and if it goes on."""
        turns = np.linspace(-_SHARPEST_TURN, _SHARPEST_TURN, 33)
        limits = np.subtract(self.strength.shape, 1)
        path = [point]
        for _ in range(int(self.reach / self.width)):
            scores, most = self.rays(path[-1], angle + turns)
            best = np.argmax(scores * np.cos(turns) ** 2)
            if most[best] < 0.5:
                break
            angle += turns[best]
            point = self._centred(path[-1] + self.width * _towards(angle), angle)
            if np.any((point < 0) | (point > limits)):
                return np.array(path), True
            path.append(point)
            earlier = np.vstack([taken, *path[:-4]])
            if len(path) > 4 and np.hypot(*(earlier - point).T).min() < self.width:
                return np.array(path), False
        else:
            return np.array(path), True
        last = path[-1]
        ahead = last + np.arange(1, 2 * self.width)[:, None] * _towards(angle)
        on_thread = np.cumprod(self.at(ahead) > 0.5, dtype=bool)
        room = np.minimum(last, limits - last)[np.argmax(np.abs(_towards(angle)))]
        # An end that is this near the border may be a gap between beads.
        return np.vstack([*path, ahead[on_thread][-1:]]), bool(room < _LOOK_AHEAD / 2 * self.width)

    def _centred(self, point: np.ndarray, angle: float) -> np.ndarray:
        offsets = np.linspace(-1, 1, 9)[:, None] * self.width * _towards(angle + math.pi / 2)
        weights = self.at(point + offsets) ** 2
        return point + weights @ offsets / (weights.sum() + 0.5)


def trace_lines(
    height: np.ndarray, level: float, start: np.ndarray, width: float, reach: float
) -> list[Line]:
    """The line through `start`, and then its branches. Where `height` has `level`, it is full."""
    strength = ndimage.gaussian_filter((height / level).clip(0, 1), width / 4)
    walker = _Walker(strength, width, reach)
    angles = np.radians(np.arange(0, 180, 3))
    angle = angles[
        np.argmax(walker.rays(start, angles)[0] + walker.rays(start, angles + math.pi)[0])
    ]
    ahead, is_open_ahead = walker.walk(start, angle, np.full((1, 2), np.inf))
    if len(ahead) > 2 * _LOOK_AHEAD and math.dist(ahead[-1], start) < 2 * width:
        ahead = ahead[: len(ahead) // 2]  # A loop is to close on the far side.
    behind, is_open_behind = walker.walk(
        start, angle + math.pi, np.vstack([ahead[4:], [np.inf] * 2])
    )
    trunk = np.vstack([behind[:0:-1], ahead])
    if len(trunk) < 2:
        return []
    lines = [Line(centred_line(trunk, height, width), (is_open_behind, is_open_ahead))]

    untried = (strength > 0.5) & (np.hypot(*(np.indices(height.shape).T - start).T) < reach)
    while len(lines) < _MOST_LINES and (branch := _next_branch(walker, lines, untried, start)):
        lines.append(Line(centred_line(branch.points, height, width), branch.is_open))
    return lines


def _next_branch(
    walker: _Walker, lines: list[Line], untried: np.ndarray, start: np.ndarray
) -> Line | None:
    """The nearest to `start`. Each place that is tried is struck off `untried`."""
    width = walker.width
    taken = np.vstack([line.points for line in lines])
    pixels = np.argwhere(untried)
    gaps, nearest = spatial.KDTree(taken).query(pixels)
    beside = np.flatnonzero(np.abs(gaps - _BRANCH_GAP * width) < 0.5)
    for k in beside[np.argsort(np.hypot(*(pixels[beside] - start).T))]:
        pixel = pixels[k]
        if not untried[tuple(pixel)]:
            continue
        untried[tuple(pixels[np.hypot(*(pixels - pixel).T) < width].T)] = False
        angles = math.atan2(*(pixel - taken[nearest[k]])) + np.radians(np.arange(-70, 71, 3))
        angle = angles[walker.rays(pixel, angles)[0].argmax()]
        outwards, is_open = walker.walk(pixel.astype(float), angle, taken)
        if len(outwards) < _SHORTEST_BRANCH:
            continue
        heading = outwards[_SHORTEST_BRANCH - 1] - outwards[1]
        back = outwards[1] - np.outer(
            np.linspace(0, _LOOK_AHEAD, 64), heading / np.hypot(*heading) * width
        )
        misses, joints = spatial.KDTree(taken).query(back)
        root = taken[joints[misses.argmin()]]
        if walker.at(np.linspace(root, outwards[1])).min() > 0.5:
            return Line(_resampled(np.vstack([root, outwards[1:]])), (False, is_open))
    return None


def centred_line(points: np.ndarray, height: np.ndarray, width: float) -> np.ndarray:
    """Smoothed, as a jagged line is too long, and centred again, as a smoothed one is too short."""
    across = np.arange(-math.ceil(width), math.ceil(width) + 1)
    stiffness = _STIFFNESS * width
    points = _resampled(points)
    margin = min(round(4 * stiffness), len(points) - 1)
    padded = np.pad(points, [(margin, margin), (0, 0)], "reflect", reflect_type="odd")
    points = ndimage.gaussian_filter1d(padded, stiffness, axis=0)[margin : margin + len(points)]
    for _ in range(2):
        normals = _normals_of(points)
        samples = points.T[..., None] + normals.T[..., None] * across
        weights = ndimage.map_coordinates(height, samples, order=1).clip(0) ** 2
        moment, mass = (
            ndimage.gaussian_filter1d(a, stiffness) for a in (weights @ across, weights.sum(axis=1))
        )
        points = points + normals * (moment / (mass + 0.02 * np.median(mass) + TINY))[:, None]
    return _resampled(points)


def _resampled(points: np.ndarray) -> np.ndarray:
    lengths = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
    steps = np.arange(max(round(lengths[-1]), 1) + 1.0)
    steps += (lengths[-1] - steps[-1]) / 2  # The same points from either end.
    return np.column_stack([np.interp(steps, lengths, along) for along in points.T])


def _normals_of(points: np.ndarray) -> np.ndarray:
    down, across = np.gradient(points, axis=0).T
    return np.column_stack([across, -down]) / np.hypot(down, across).clip(TINY)[:, None]


def _towards(angle: np.ndarray | float) -> np.ndarray:
    return np.stack([np.sin(angle), np.cos(angle)], axis=-1)
