"""Recoveries that agree with a curve, drawn in proportion to how well they do.

This is Bayes' rule over the shapes and the half time. The levels enter linearly, so they are
integrated out exactly. The draws come from a lattice, and so repeat exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .grids import LOG_STEP, lattice
from .recovery_shapes import shape_table
from .templates import Templates, TimeAxis

# So many draws place the end of an interval to a few percent of its width.
_DRAWS = 512
_EVEN, *_CUBE = lattice(_DRAWS, 6)
_NORMAL = special.ndtri(_CUBE)
# A template stands for the half times within about this of its own, in log t½. Bell curves of
# this width, a step apart, add up to a constant.
_SHIFT = LOG_STEP / 2
# A template whose squares exceed the least by this many variances has no weight to speak of.
_NEGLIGIBLE = 30
# The scouts may miss the half time by this many steps. Windows are also rounded to it, so that
# like curves share their templates.
_MARGIN = 3
# A depth or a mobile fraction up to this is as plausible as any other. Beyond it the weight
# falls, but slowly enough that clear data overrule it.
_PLAUSIBLE_SHARE, _EXCESS_SCALE = 1.05, 0.05
# The start, the rise, the half time, and about one for the shape.
FITTED = 4
_TINY = 1e-30


class KnownLevels(NamedTuple):
    """What is known of the levels.

    Attributes:
        baseline: The signal before the bleach, for a curve with no frames from then, or NaN.
        refill: The share of the bleach that comes back if every molecule moves.
        is_activation: Whether the spot was brightened, by any amount.
    """

    baseline: float = math.nan
    refill: float = 1.0
    is_activation: bool = False


class Matches(NamedTuple):
    """A curve against the templates, which run over steps from `first` and then over shapes.

    Attributes:
        axis: The curve's frames.
        first: The step of the first template.
        templates: Those that are worth trying.
        levels: The curve's levels if it had no recovery.
        along: Its length along each template's shape.
        across: Its length along each one's slope.
        reach: How far across a shift of `_SHIFT` takes that recovery.
        gains: The squares that each explains.
    """

    axis: TimeAxis
    first: int
    templates: Templates
    levels: np.ndarray
    along: np.ndarray
    across: np.ndarray
    reach: np.ndarray
    gains: np.ndarray

    def step_and_shape(self, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        steps, shapes = np.divmod(chosen, len(shape_table().recovered))
        return self.first + steps, shapes


class Draws(NamedTuple):
    """An entry for each draw.

    Attributes:
        t_half: In seconds from the bleach.
        rise: From the start to the plateau.
        levels: A row for each of the axis' levels.
        baseline: The signal before the bleach.
        step: The step of the half time.
        shape: The row of the table.
        shift: From that step, in log t½.
    """

    t_half: np.ndarray
    rise: np.ndarray
    levels: np.ndarray
    baseline: np.ndarray
    step: np.ndarray
    shape: np.ndarray
    shift: np.ndarray


def match(axis: TimeAxis, signal: np.ndarray, limits: KnownLevels) -> Matches:
    binned, towards = axis.binned(signal), -1 if limits.is_activation else 1
    first, end = _window(axis, towards * binned)
    templates = axis.templates(first, end)
    along, across = binned @ templates.directions
    reach = np.abs(along) * templates.slope_across / templates.size * _SHIFT
    sideways = np.abs(across)
    reached = np.minimum(sideways, reach)
    # A curve that fades may fall more than it rises, but that is not its recovery.
    gains = (along**2 + reached * (2 * sideways - reached)) * (towards * along >= 0)
    return Matches(axis, first, templates, binned @ axis.to_levels, along, across, reach, gains)


def _window(axis: TimeAxis, binned: np.ndarray) -> tuple[int, int]:
    """The steps of the half time that are worth trying with every shape."""
    gains = (binned @ axis.scouts).reshape(axis.steps, -1).max(axis=1).clip(0) ** 2
    # Whatever the scouts leave counts as noise, so a poor match widens the window.
    left = max(np.sum(axis.without_levels(binned) ** 2) - gains.max(), 0)
    variance = left / max(len(binned) - FITTED - len(axis.levels), 1)
    (steps,) = np.nonzero(gains >= gains.max() - _NEGLIGIBLE * variance)
    first = (steps[0] // _MARGIN - 1) * _MARGIN
    end = (steps[-1] // _MARGIN + 2) * _MARGIN
    return int(max(first, 0)), int(min(end, axis.steps))


def best_residuals(matches: Matches, signal: np.ndarray) -> np.ndarray:
    """What the best template leaves of each frame."""
    axis, best = matches.axis, np.atleast_1d(matches.gains.argmax())
    rows = np.concatenate(axis.shape_and_slope(*matches.step_and_shape(best)))
    design = np.vstack([axis.levels, axis.on_frames(rows)])
    amounts = np.linalg.lstsq(axis.binned(design).T, axis.binned(signal))[0]
    return signal - amounts @ design


def draw(matches: Matches, limits: KnownLevels, variance: float, between_shapes: float) -> Draws:
    """With this `variance` of a bin. That `between_shapes` also holds the table's own error."""
    axis, templates = matches.axis, matches.templates
    chosen = _chosen(matches, limits, variance, between_shapes)
    along, size = matches.along[chosen], templates.size[chosen]
    sharpness = 1 + matches.reach[chosen] ** 2 / variance
    pull = along * matches.across[chosen] * templates.slope_across[chosen] / (size * variance)
    shift = _SHIFT**2 * pull / sharpness + _SHIFT * _NORMAL[0] / np.sqrt(sharpness)
    size = size + shift * templates.slope_along[chosen]
    rise = (along + math.sqrt(variance) * _NORMAL[1]) / size

    scatter = math.sqrt(variance) * axis.level_errors @ _NORMAL[2 : 2 + len(axis.levels)]
    taken_up = templates.shape_in_levels[chosen].T + shift * templates.slope_in_levels[chosen].T
    levels = matches.levels[:, None] + scatter - rise * taken_up
    step, shape = matches.step_and_shape(chosen)
    t_half = axis.half_time(step) * np.exp(shift)
    return Draws(t_half, rise, levels, _baseline(axis, levels, limits), step, shape, shift)


def _chosen(
    matches: Matches, limits: KnownLevels, variance: float, between_shapes: float
) -> np.ndarray:
    """The template of each draw."""
    templates = matches.templates
    (kept,) = np.nonzero(matches.gains >= matches.gains.max() - _NEGLIGIBLE * between_shapes)
    along, across = matches.along[kept], matches.across[kept]
    sharpness = 1 + matches.reach[kept] ** 2 / variance
    explained = along**2 + across**2 * (1 - 1 / sharpness)
    rise = along / templates.size[kept]
    levels = matches.levels[:, None] - rise * templates.shape_in_levels[kept].T

    log_weights = explained / (2 * between_shapes) - np.log(sharpness) / 2
    log_weights += shape_table().log_weights[matches.step_and_shape(kept)[1]]
    baseline = _baseline(matches.axis, levels, limits)
    log_weights += _log_plausibility(rise, levels[0], baseline, limits)
    totals = np.exp(log_weights - log_weights.max()).cumsum()
    return kept[totals.searchsorted(_EVEN * totals[-1])]


def drawn_curves(axis: TimeAxis, draws: Draws, stride: int) -> np.ndarray:
    """Every draw in `stride`, at each frame."""
    some = slice(stride // 2, None, stride)
    shape, slope = axis.shape_and_slope(draws.step[some], draws.shape[some])
    recovered = axis.on_frames(shape + draws.shift[some, None] * slope)
    return draws.levels[:, some].T @ axis.levels + draws.rise[some, None] * recovered


def _baseline(axis: TimeAxis, levels: np.ndarray, limits: KnownLevels) -> np.ndarray:
    return levels[1] if axis.before else np.full(levels.shape[1], limits.baseline)


def _log_plausibility(
    rise: np.ndarray, start: np.ndarray, baseline: np.ndarray, limits: KnownLevels
) -> np.ndarray | float:
    """No more can come back than was bleached, and no more can be bleached than there was."""
    if math.isnan(baseline[0]):
        return 0.0
    bleached = baseline - start
    share = np.abs(rise) / (np.abs(bleached) * limits.refill + _TINY)
    if not limits.is_activation:
        share = np.maximum(share, bleached / (np.abs(baseline) + _TINY))
    return -2 * np.log1p((np.maximum(share - _PLAUSIBLE_SHARE, 0) / _EXCESS_SCALE) ** 2)
