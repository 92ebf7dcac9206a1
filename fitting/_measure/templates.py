"""Every shape at every half time, as it would look on one time axis.

A curve is `levels @ β + rise (shape + shift · slope)`: its levels before and after the bleach,
and one shape at a half time that is shifted a little from a step of the grid. That is linear in
all but the choice of shape and step, so one product of matrices fits them all.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .grids import LOG_STEP, cubic_weights
from .recovery_shapes import REACH, shape_table
from .slow_noise import Wander

# A recovery is smooth in log t, so this many bins that lengthen with time lose nothing of it.
_BINS = 24
# Half times are tried from this share of the first interval between frames.
_FASTEST_OVER_FRAME = 1 / 16
# With a delay, they start at this share of it. A faster recovery would leave too little to see.
_FASTEST_OVER_DELAY = 1 / 4
# They end at this many times the recording, where every shape looks like its own start.
_SLOWEST_OVER_RECORDING = 20
# One shape in so many finds roughly where the half time lies.
_SCOUT_STRIDE = 16
_TINY = 1e-12


class Templates(NamedTuple):
    """Arrays with a row for each shape at one step of the half time, and then at the next.

    Attributes:
        rough_shapes: The first of the `directions`, in single precision and as columns.
        directions: Two unit vectors over the bins: the shape apart from the levels, and its
            slope in log t½ apart from both.
        size: The length of the shape along the first.
        slope_along: That of the slope along the first.
        slope_across: That of the slope along the second.
        turn: That over the `size`, which is how fast the shape turns with log t½.
        shape_in_levels: How much of the shape each level takes up.
        slope_in_levels: The same for the slope.
    """

    rough_shapes: np.ndarray
    directions: np.ndarray
    size: np.ndarray
    slope_along: np.ndarray
    slope_across: np.ndarray
    turn: np.ndarray
    shape_in_levels: np.ndarray
    slope_in_levels: np.ndarray

    def part(self, rows: slice) -> "Templates":
        return Templates(self.rough_shapes[:, rows], *(array[rows] for array in self[1:]))


class TimeAxis:
    """The frames of a curve, in bins whose errors are alike and independent.

    Args:
        times: Seconds, negative before the bleach.
        weights: 1/variance of each frame, with a mean of about 1.
        delay: The seconds from the bleach to time 0.
        wander: The slow part of the noise.
        drift: How the curve would change if it faded faster, where that is not known.
        is_bounded: Whether only half times within the recording are tried.
    """

    def __init__(
        self,
        times: np.ndarray,
        weights: np.ndarray,
        delay: float,
        wander: Wander,
        drift: np.ndarray | None = None,
        is_bounded: bool = False,
    ) -> None:
        self.times = times
        self.before = int(times.searchsorted(0))
        self.elapsed = np.where(times < 0, 0, times + delay)
        self._to_bins = _binning(self.before, weights, wander)
        self.bins = self._to_bins.shape[1]
        self.bins_before = min(self.before, 2)
        self.gain_on_level = float(np.linalg.norm(self._to_bins.sum(axis=0)) / weights.sum() ** 0.5)

        # The level after the bleach comes first, as every curve has one.
        levels = [times >= 0]
        if self.before:
            levels.append(times < 0)
        if drift is not None:
            levels.append(drift)
        self.levels = np.array(levels, float)
        self._binned_levels = self.binned(self.levels)
        self.to_levels = np.linalg.pinv(self._binned_levels)
        self.level_errors = np.transpose(np.linalg.qr(self.to_levels, mode="r"))

        self.fastest = fastest_half_time(times, delay)
        slowest = (1 if is_bounded else _SLOWEST_OVER_RECORDING) * self.elapsed[-1]
        self.steps = max(math.ceil(math.log(slowest / self.fastest) / LOG_STEP), 1)
        self._entries, self._to_frames = _interpolation(self.elapsed / self.fastest)
        self._parts_to_frames = np.vstack([self.levels, self._to_frames])
        self._known: tuple[int, int, Templates] | None = None

    def binned(self, values: np.ndarray) -> np.ndarray:
        """The bins of the last axis. Each has the variance of one frame's own error."""
        return values @ self._to_bins

    def without_levels(self, binned: np.ndarray) -> np.ndarray:
        return binned - binned @ self.to_levels @ self._binned_levels

    def half_time(self, step: np.ndarray) -> np.ndarray:
        return self.fastest * np.exp(LOG_STEP * step)

    def curves(
        self,
        step: np.ndarray,
        shape: np.ndarray,
        levels: np.ndarray,
        rise: np.ndarray,
        slope: np.ndarray,
    ) -> np.ndarray:
        """Curves over the frames: the `levels`, and so much of these templates and their slopes."""
        # The entries are consecutive, so a step faster or slower is the same row, moved by one.
        entries = np.arange(self._entries[0] - 1, self._entries[-1] + 2)
        rows = shape_table().recovered[shape[..., None], _columns_at(entries, step)]
        slopes = (rows[..., :-2] - rows[..., 2:]) / (2 * LOG_STEP)
        recovered = rise[..., None] * rows[..., 1:-1] + slope[..., None] * slopes
        return np.concatenate([levels, recovered], axis=-1) @ self._parts_to_frames

    @functools.cached_property
    def scouts(self) -> np.ndarray:
        """The directions of a few shapes, step after step."""
        return self._templates(0, self.steps, _SCOUT_STRIDE).directions[:, 0].T.copy()

    def templates(self, first: int, end: int) -> Templates:
        """The templates of every shape, from step `first` up to `end`."""
        if self._known is None or first < self._known[0] or end > self._known[1]:
            # The window only grows, as the curves of a batch ask for like ones.
            ends = [first, end, *(self._known[:2] if self._known else ())]
            self._known = min(ends), max(ends), self._templates(min(ends), max(ends))
        start, _, known = self._known
        count = len(shape_table().recovered)
        return known.part(slice((first - start) * count, (end - start) * count))

    def _templates(self, first: int, end: int, stride: int = 1) -> Templates:
        table = shape_table().recovered[::stride]
        to_bins = self.binned(self._to_frames)
        # Each step reads the same run of entries, moved by one, so they are gathered once.
        entries = np.arange(self._entries[0] - end, self._entries[-1] - first + 2)
        rows = table[:, _columns_at(entries, np.array(0))]
        windows = sliding_window_view(rows, len(self._entries), axis=1).swapaxes(0, 1)[::-1]

        def shape_and_slope(onto: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            # A product for each step, so that its rounding does not depend on the others made.
            values = np.empty((len(windows), len(table), onto.shape[1]))
            for window, own in zip(windows, values, strict=True):
                np.matmul(window, onto, out=own)
            slopes = values[2:] - values[:-2]
            slopes /= 2 * LOG_STEP
            return values[1:-1].reshape(-1, onto.shape[1]), slopes.reshape(-1, onto.shape[1])

        shape, slope = shape_and_slope(self.without_levels(to_bins))
        in_levels = shape_and_slope(to_bins @ self.to_levels)
        size = np.sqrt(_dot(shape, shape)) + _TINY
        directions = np.empty((len(shape), 2, shape.shape[1]))
        along = np.divide(shape, size[:, None], out=directions[:, 0])
        slope_along = _dot(slope, along)
        slope -= slope_along[:, None] * along
        slope_across = np.sqrt(_dot(slope, slope)) + _TINY
        np.divide(slope, slope_across[:, None], out=directions[:, 1])
        rough = along.T.astype(np.float32, order="C")
        turn = slope_across / size
        return Templates(rough, directions, size, slope_along, slope_across, turn, *in_levels)


def fastest_half_time(times: np.ndarray, delay: float) -> float:
    first = int(times.searchsorted(0))
    return max(_FASTEST_OVER_FRAME * (times[first + 1] - times[first]), _FASTEST_OVER_DELAY * delay)


def _columns_at(entries: np.ndarray, steps: np.ndarray) -> np.ndarray:
    """The table's columns for these entries in log t, at each step of the half time."""
    return (REACH + entries - steps[..., None]).clip(0, 2 * REACH)


def _binning(before: int, weights: np.ndarray, wander: Wander) -> np.ndarray:
    """The matrix from frames to bins."""
    firsts = _first_frames(before, len(weights) - before)
    bins = firsts.searchsorted(np.arange(len(weights)), side="right") - 1
    sums = (bins == np.arange(len(firsts))[:, None]) * np.sqrt(weights)
    sums /= np.linalg.norm(sums, axis=1, keepdims=True)
    if wander.step_variance:
        covariance = np.eye(len(sums)) + wander.covariance(sums)
        sums = np.linalg.solve(np.linalg.cholesky(covariance), sums)
    return (sums * np.sqrt(weights)).T


def _interpolation(elapsed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries in log t that the frames lie among, and the matrix from them to the frames.

    Frames up to the bleach get nothing, as nothing has recovered by then.
    """
    (frames,) = np.nonzero(elapsed > 0)
    nearest, shares = cubic_weights(np.log(elapsed[frames]) / LOG_STEP)
    entries = np.arange(nearest.min(), nearest.max() + 1)
    matrix = np.zeros((len(entries), len(elapsed)))
    matrix[nearest - entries[0], frames[:, None]] = shares
    return entries, matrix


def _dot(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.einsum("...i,...i", first, second)


def _first_frames(before: int, after: int) -> np.ndarray:
    """The first frame of each bin. Two bins lie before the bleach, which shows any fading."""
    edges = np.rint(np.geomspace(1, after + 1, _BINS + 1)).astype(int) - 1
    return np.unique([0, before // 2, *(before + edges[edges < after])])
