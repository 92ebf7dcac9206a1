"""Curves against the templates: which half times and shapes are worth trying, and which is best."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from .grids import LOG_STEP
from .recovery_shapes import shape_table
from .templates import Templates, TimeAxis

# A template stands for the half times within about this of its own, in log t½. Bell curves of
# this width, a step apart, add up to a constant.
SHIFT = LOG_STEP / 2
# A template whose squares exceed the least by this many variances has no weight to speak of.
NEGLIGIBLE = 30
# The start, the rise, the half time, and about one for the shape.
FITTED = 4
# The scouts may miss the half time by this many steps. Windows are also rounded to it, so that
# like curves share their templates.
_MARGIN = 3
# Single precision gives a length to well within this share of the curve's.
_ROUNDING = 1e-5

Arrays = TypeVar("Arrays", bound=tuple)


class Candidates(NamedTuple):
    """Some templates, against one curve.

    Attributes:
        rows: Which they are.
        along: The curve's length along each one's shape.
        across: Its length along each one's slope.
        reach: How far across a shift of `SHIFT` takes that recovery.
    """

    rows: np.ndarray
    along: np.ndarray
    across: np.ndarray
    reach: np.ndarray

    def among(self, chosen: np.ndarray | int) -> "Candidates":
        return Candidates(*(array[chosen] for array in self))


class Matches(NamedTuple):
    """Curves against the templates, which run over steps from `first` and then over shapes.

    Attributes:
        axis: The curves' frames.
        first: The step of the first template.
        templates: Those that are worth trying for any of them.
        towards: 1 if a recovery rises, and -1 if it falls.
        levels: A row for each curve, with its levels if it had no recovery.
        rests: What those leave of its bins.
        roughly: How far it recovers along each shape, in single precision, or -inf if not tried.
    """

    axis: TimeAxis
    first: int
    templates: Templates
    towards: int
    levels: np.ndarray
    rests: np.ndarray
    roughly: np.ndarray

    def of(self, curves: list[int]) -> "Matches":
        if len(curves) == len(self.rests):
            return self
        return self._replace(
            levels=self.levels[curves], rests=self.rests[curves], roughly=self.roughly[curves]
        )

    def step_and_shape(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps, shapes = np.divmod(rows, len(shape_table().recovered))
        return self.first + steps, shapes

    def near_best(self, margins: np.ndarray) -> Iterator[Candidates]:
        """Each curve's templates whose squares are within its margin of the best one's."""
        is_possible = self._not_ruled_out(margins)
        (rows,) = np.nonzero(is_possible.any(axis=0))
        directions = self.templates.directions.take(rows, axis=0)
        lengths = self.rests @ directions.transpose(1, 2, 0)
        turns = self.templates.turn[rows] * SHIFT
        for curve, margin in enumerate(margins):
            (own,) = np.nonzero(is_possible[curve].take(rows))
            along, across = lengths[:, curve].take(own, axis=1)
            reach = np.abs(along) * turns[own]
            gains = along**2 + across**2 - np.maximum(np.abs(across) - reach, 0) ** 2
            # A curve that fades may fall more than it rises, but that is not its recovery.
            gains[self.towards * along < 0] = 0
            (kept,) = np.nonzero(gains >= gains.max() - margin)
            yield Candidates(rows[own], along, across, reach).among(kept)

    def _not_ruled_out(self, margins: np.ndarray) -> np.ndarray:
        """Most shapes leave so much that no shift within reach could make up for it."""
        lengths = np.linalg.norm(self.rests, axis=1)
        slack = _ROUNDING * lengths
        best = np.maximum(self.roughly.max(axis=1) - slack, 0)
        furthest_reach = lengths * self.templates.turn.max() * SHIFT
        most_left = np.sqrt(lengths**2 - best**2 + margins) + furthest_reach
        least = np.sqrt(np.maximum(lengths**2 - most_left**2, 0))
        least = np.where(least > 0, least, -lengths) - slack
        return self.roughly >= least.astype(np.float32)[:, None]


def match(axis: TimeAxis, signals: np.ndarray, towards: int) -> Matches:
    """Match every template to each row.

    The templates are too many for the cache, so all rows share one pass.
    """
    binned = axis.binned(signals)
    rests = axis.without_levels(binned)
    firsts, ends = _windows(axis, towards * rests)
    first = min(firsts)
    shapes = len(shape_table().recovered)
    templates = axis.templates(first, max(ends))
    roughly = (towards * rests).astype(np.float32) @ templates.rough_shapes
    # Or a curve's figures would depend on which others it was measured with.
    for row, start, end in zip(roughly, firsts, ends, strict=True):
        row[: (start - first) * shapes] = row[(end - first) * shapes :] = -np.inf
    return Matches(axis, first, templates, towards, binned @ axis.to_levels, rests, roughly)


def _windows(axis: TimeAxis, rests: np.ndarray) -> tuple[list[int], list[int]]:
    """The steps of the half time that are worth trying with every shape, for each row."""
    gains = (rests @ axis.scouts).reshape(len(rests), axis.steps, -1).max(axis=2).clip(0) ** 2
    best = gains.max(axis=1)
    # Whatever the scouts leave counts as noise, so a poor match widens the window.
    left = np.maximum(np.vecdot(rests, rests) - best, 0)
    variances = left / max(rests.shape[1] - FITTED - len(axis.levels), 1)
    is_likely = gains >= (best - NEGLIGIBLE * variances)[:, None]
    first, last = is_likely.argmax(axis=1), axis.steps - 1 - is_likely[:, ::-1].argmax(axis=1)
    ends = np.array([first // _MARGIN - 1, last // _MARGIN + 2]) * _MARGIN
    return tuple(ends.clip(0, axis.steps).tolist())


def best_fits(matches: Matches) -> np.ndarray:
    """The least-squares fit of each curve's best template, at each frame."""
    templates = matches.templates
    best = matches.near_best(np.zeros(len(matches.rests)))
    rows, along, across, _ = stacked([own.among(0) for own in best])
    slope = across / templates.slope_across[rows]
    rise = (along - slope * templates.slope_along[rows]) / templates.size[rows]
    taken_up = rise * templates.shape_in_levels[rows].T + slope * templates.slope_in_levels[rows].T
    step, shape = matches.step_and_shape(rows)
    return matches.axis.curves(step, shape, matches.levels - taken_up.T, rise, slope)


def stacked(each: Sequence[Arrays]) -> Arrays:
    """Named tuples of arrays as one, with a row for each."""
    return type(each[0])(*map(np.array, zip(*each, strict=True)))
