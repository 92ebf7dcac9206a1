"""A movie at the size at which it is worked on: binned pixels, and frames merged into rows."""

import math
from typing import NamedTuple

import numpy as np

from .images import nearest_known, window_of
from .overview import FrameSource, shrink
from .runs import runs_of
from .valid import OFTEN_CLIPPED, is_clipped

# Frames are binned to about this many pixels a side.
_SIDE = 128
# The frames after the bleach are merged into at most this many rows.
MOST_ROWS = 95
# Those before it are merged into at most this many.
_MOST_ROWS_BEFORE = 10
# More pre-bleach frames than this add time and no precision.
_MOST_BEFORE = 30


class BinnedMovie(NamedTuple):
    """A movie with its pixels binned, and its frames merged into rows.

    Attributes:
        images: Indexed by row and the two axes of the binned pixels.
        frames: The indices of each row's frames in the movie.
        times: The mean time of each row, from the bleach.
        spreads: The standard deviation of its frames' times.
        before: The number of rows from before the bleach.
        block: The side of a binned pixel in the movie's pixels.
        clipped: For each binned pixel, the share of its values at the detector's full scale, in
            the rows that set the scale: those before the bleach, or the first after it.
        corner: The row and column of its first pixel in the whole field.
    """

    images: np.ndarray
    frames: list[np.ndarray]
    times: np.ndarray
    spreads: np.ndarray
    before: int
    block: int
    clipped: np.ndarray
    corner: tuple[int, ...] = (0, 0)

    @property
    def shape(self) -> tuple[int, ...]:
        return self.images.shape[1:]

    @property
    def counts(self) -> np.ndarray:
        return np.array([len(frames) for frames in self.frames])

    def mean(self, rows: slice) -> np.ndarray:
        return np.average(self.images[rows], axis=0, weights=self.counts[rows])

    @property
    def last_rows(self) -> slice:
        """About the last tenth of the recording."""
        return slice(-((len(self.times) - self.before) // 10 + 1), None)

    @property
    def unbleached_rows(self) -> slice:
        """The rows before the bleach, or else the last."""
        return slice(self.before) if self.before else self.last_rows

    def unbleached_mean(self, values: np.ndarray) -> np.ndarray:
        """The mean over the unbleached rows of `values` that have an entry for each row."""
        rows = self.unbleached_rows
        return np.average(values[rows], axis=0, weights=self.counts[rows])

    def mean_in(self, weights: np.ndarray) -> np.ndarray:
        """The mean of each row, under `weights` that cover the whole field."""
        weights = window_of(weights, self.corner, self.shape)
        return self.images[:, weights > 0] @ weights[weights > 0] / weights.sum()

    def less(self, levels: np.ndarray) -> "BinnedMovie":
        return self._replace(images=self.images - levels[:, None, None].astype(np.float32))

    def until(self, end: int) -> "BinnedMovie":
        rows = {
            name: getattr(self, name)[:end] for name in ("images", "frames", "times", "spreads")
        }
        return self._replace(**rows)


def binned_movie(
    source: FrameSource,
    kept: np.ndarray,
    times: np.ndarray,
    coarsest: float,
    largest_side: int,
) -> BinnedMovie:
    """Bin the frames that are `kept`, whose `times` count from the bleach.

    Pixels are binned by no more than `coarsest`, unless that leaves more than `largest_side`.
    One that is clipped throughout is taken from its nearest neighbour.
    """
    shape = source[0].shape
    first = int(times.searchsorted(0))
    side = math.sqrt(math.prod(shape))
    block = min(round(side / _SIDE), int(coarsest), min(shape) // 4)
    block = max(block, math.ceil(side / largest_side))

    earlier = np.arange(max(first - _MOST_BEFORE, 0), first)
    groups = np.array_split(earlier, min(len(earlier), _MOST_ROWS_BEFORE)) if first else []
    before = len(groups)
    row_of = runs_of(len(kept) - first, MOST_ROWS)
    groups += [first + np.flatnonzero(row_of == row) for row in range(row_of[-1] + 1)]

    images = np.zeros((len(groups), *(side // block for side in shape)), np.float32)
    clipped = np.zeros_like(images)
    for row, group in enumerate(groups):
        total, at_peak = np.zeros((2, *shape), np.float32)
        for k in kept[group]:
            total += (frame := source[k])
            at_peak += is_clipped(frame)
        images[row] = shrink(total / len(group), block)
        clipped[row] = shrink(at_peak / len(group), block) if at_peak.any() else 0
    always = clipped.mean(axis=0) > OFTEN_CLIPPED
    if always.any() and not always.all():
        images = np.array([nearest_known(image, ~always) for image in images])
    at_bleach = np.maximum(clipped[: max(before, 1)].mean(axis=0), clipped[before])
    return BinnedMovie(
        images=images,
        frames=[kept[group] for group in groups],
        times=np.array([times[group].mean() for group in groups]),
        spreads=np.array([times[group].std() for group in groups]),
        before=before,
        block=block,
        clipped=np.maximum(at_bleach, always),
    )
