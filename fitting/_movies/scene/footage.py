"""A movie at the size at which it is worked on: binned pixels, and frames merged into rows."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from ..._bleach import SD_PER_MAD
from .clipping import OFTEN_CLIPPED, is_clipped
from .overview import FrameSource, shrink
from .runs import runs_of

# Frames are binned to about this many pixels a side.
_SIDE = 128
# The frames after the bleach are merged into at most this many rows.
MOST_ROWS = 95
# Those before it are merged into at most this many.
_MOST_ROWS_BEFORE = 10
# More pre-bleach frames than this add time and no precision.
_MOST_BEFORE = 30


class Footage(NamedTuple):
    """Each row is the mean of one or more successive frames.

    Attributes:
        images: Indexed by row and the two axes of the binned pixels. NaN is unknown.
        frames: The indices of each row's frames in the movie.
        times: The mean time of each row, from the bleach.
        spreads: The standard deviation of its frames' times.
        before: The number of rows from before the bleach.
        block: The side of a binned pixel in the movie's pixels.
        clipped: For each binned pixel, the share of its values at the detector's full scale.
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
        """Those before the bleach, or else the last."""
        return slice(self.before) if self.before else self.last_rows

    def unbleached_mean(self, values: np.ndarray) -> np.ndarray:
        """Of any `values` that have an entry for each row."""
        rows = self.unbleached_rows
        return np.average(values[rows], axis=0, weights=self.counts[rows])

    def mean_in(self, weights: np.ndarray) -> np.ndarray:
        """For each row, under `weights` that cover the whole field."""
        weights = window_of(weights, self.corner, self.shape)
        return self.images[:, weights > 0] @ weights[weights > 0] / weights.sum()

    def less(self, levels: np.ndarray) -> "Footage":
        return self._replace(images=self.images - levels[:, None, None].astype(np.float32))

    def until(self, end: int) -> "Footage":
        rows = {
            name: getattr(self, name)[:end] for name in ("images", "frames", "times", "spreads")
        }
        return self._replace(**rows)


def read_footage(
    source: FrameSource,
    kept: np.ndarray,
    times: np.ndarray,
    coarsest: float,
    largest_side: int,
) -> Footage:
    """`kept` indexes the frames to use, and `times` counts from the bleach for each.

    Pixels are binned by no more than `coarsest`, unless that leaves more than `largest_side`.
    """
    shape, first = source[0].shape, int(times.searchsorted(0))
    side = math.sqrt(math.prod(shape))
    block = min(round(side / _SIDE), int(coarsest), min(shape) // 4)
    block = max(block, math.ceil(side / largest_side))

    earlier = np.arange(max(first - _MOST_BEFORE, 0), first)
    groups = np.array_split(earlier, min(len(earlier), _MOST_ROWS_BEFORE)) if first else []
    before, row_of = len(groups), runs_of(len(kept) - first, MOST_ROWS)
    groups += [first + np.flatnonzero(row_of == row) for row in range(row_of[-1] + 1)]

    images, clipped = [], np.zeros(shape, np.float32)
    for group in groups:
        total, at_peak = np.zeros((2, *shape), np.float32)
        for k in kept[group]:
            total += (frame := source[k])
            at_peak += is_clipped(frame)
        images.append(shrink(np.where(np.isfinite(total), total, np.nan) / len(group), block))
        clipped += at_peak / len(group) / len(groups)
    return Footage(
        images=np.array(images),
        frames=[kept[group] for group in groups],
        times=np.array([times[group].mean() for group in groups]),
        spreads=np.array([times[group].std() for group in groups]),
        before=before,
        block=block,
        clipped=shrink(clipped, block),
    )


def without_gaps(footage: Footage) -> Footage:
    """With each pixel that is missing, or mostly clipped, taken from its nearest neighbour."""
    always = footage.clipped > OFTEN_CLIPPED
    images = footage.images.copy()
    for image in images:
        if (unknown := always | np.isnan(image)).any() and not unknown.all():
            image[:] = nearest_known(image, ~unknown)
    return footage._replace(images=np.nan_to_num(images))


def window_of(image: np.ndarray, corner: Iterable[int], shape: Iterable[int]) -> np.ndarray:
    """Past the border, the last pixels go on."""
    rows, columns = (start + np.arange(side) for start, side in zip(corner, shape, strict=True))
    return image.take(rows, 0, mode="clip").take(columns, 1, mode="clip").astype(float)


def box_about(mask: np.ndarray, margin: int) -> tuple[slice, ...]:
    return tuple(
        slice(max(int(at.min()) - margin, 0), min(int(at.max()) + margin + 1, side))
        for at, side in zip(np.nonzero(mask), mask.shape, strict=True)
    )


def distances_from(point: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    return np.hypot(*(np.indices(shape) - np.reshape(point, (2, 1, 1))))


def blob_at(mask: np.ndarray, point: ArrayLike) -> np.ndarray:
    """The connected part of `mask` that is nearest to the `point`."""
    if not mask.any():
        return mask
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    return labels == labels[mask][distances_from(point, mask.shape)[mask].argmin()]


def nearest_known(image: np.ndarray, known: np.ndarray) -> np.ndarray:
    indices = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    return image[tuple(indices)]


def smoothed_ratio(
    image: np.ndarray, reference: np.ndarray, inside: np.ndarray, width: float
) -> np.ndarray:
    """`image` over `reference`, from the light of both within about `width` pixels."""
    above, below = (
        ndimage.gaussian_filter(np.where(inside, a, 0), width) for a in (image, reference)
    )
    return above / np.maximum(below, 1e-6 * below.max())


def pixel_noise(image: np.ndarray, where: np.ndarray) -> float:
    """The standard deviation of one pixel, unmoved by edges."""
    # A product of second differences, whose weights have squares that add up to 36.
    bends = np.diff(np.diff(image, 2, axis=0), 2, axis=1)[where[1:-1, 1:-1]]
    return SD_PER_MAD * float(np.median(np.abs(bends))) / 6 if bends.size else 0.0


def noise_after_smoothing(noise: float, width: float) -> float:
    return noise / max(2 * math.sqrt(math.pi) * width, 1)
