"""Recoveries that agree with a curve, drawn in proportion to how well they do.

This is Bayes' rule over the shapes and the half time. The levels enter linearly, so they are
integrated out exactly. The draws come from a lattice, and so repeat exactly.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from .._arrays import TINY
from .grids import LOG_STEP, lattice
from .matches import NEGLIGIBLE, SHIFT, Candidates, Matches, stacked
from .recovery_shapes import shape_table
from .templates import TimeAxis

# So many draws place the end of an interval to a few percent of its width.
_DRAWS = 512
_EVEN, *_CUBE = lattice(_DRAWS, 6)
_NORMAL = special.ndtri(_CUBE)
# A depth or a mobile fraction up to this is as plausible as any other.
_PLAUSIBLE_SHARE = 1.05
# Beyond it the weight falls on this scale, slowly enough that clear data overrule it.
_EXCESS_SCALE = 0.05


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


class Draws(NamedTuple):
    """A row for each curve, with an entry for each draw.

    Attributes:
        t_half: In seconds from the bleach.
        rise: From the start to the plateau.
        levels: Each of the axis' levels, on a middle axis.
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


def draw(
    matches: Matches, limits: KnownLevels, variances: np.ndarray, between_shapes: np.ndarray
) -> Draws:
    """Draw curves that fit the data, given these `variances` of a bin.

    The variances `between_shapes` also hold the table's own error.
    """
    axis = matches.axis
    templates = matches.templates
    chosen = [
        _chosen(matches, curve, near, limits, variances.item(curve), between_shapes.item(curve))
        for curve, near in enumerate(matches.near_best(NEGLIGIBLE * between_shapes))
    ]
    rows, along, across, reach = stacked(chosen)
    variance = variances[:, None]
    sharpness = 1 + reach**2 / variance
    pull = along * across * templates.turn[rows] / variance
    shift = SHIFT**2 * pull / sharpness + SHIFT * _NORMAL[0] / np.sqrt(sharpness)
    size = templates.size[rows] + shift * templates.slope_along[rows]
    rise = (along + np.sqrt(variance) * _NORMAL[1]) / size

    scatter = axis.level_errors @ _NORMAL[2 : 2 + len(axis.levels)]
    levels = matches.levels[..., None] + np.sqrt(variance)[..., None] * scatter
    levels -= rise[:, None] * templates.shape_in_levels.take(rows, axis=0).mT
    levels -= (rise * shift)[:, None] * templates.slope_in_levels.take(rows, axis=0).mT
    step, shape = matches.step_and_shape(rows)
    t_half = axis.half_time(step + shift / LOG_STEP)
    return Draws(t_half, rise, levels, _baseline(axis, levels, limits), step, shape, shift)


def with_unsure_baseline(draws: Draws, errors: np.ndarray) -> Draws:
    """With a further error for each curve. It takes the place that a fitted fading would have."""
    return draws._replace(baseline=draws.baseline + errors[:, None] * _NORMAL[-1])


def _chosen(
    matches: Matches,
    curve: int,
    near: Candidates,
    limits: KnownLevels,
    variance: float,
    between_shapes: float,
) -> Candidates:
    """The template of each draw."""
    sharpness = 1 + near.reach**2 / variance
    explained = near.along**2 + near.across**2 * (1 - 1 / sharpness)
    rise = near.along / matches.templates.size[near.rows]
    taken_up = matches.templates.shape_in_levels.take(near.rows, axis=0).T.copy()
    levels = matches.levels[curve, :, None] - rise * taken_up

    log_weights = explained / (2 * between_shapes) - np.log(sharpness) / 2
    log_weights += shape_table().log_weights[matches.step_and_shape(near.rows)[1]]
    baseline = _baseline(matches.axis, levels, limits)
    log_weights += _log_plausibility(rise, levels[0], baseline, limits)
    totals = np.exp(log_weights - log_weights.max()).cumsum()
    return near.among(totals.searchsorted(_EVEN * totals[-1]))


def drawn_curves(axis: TimeAxis, draws: Draws, stride: int) -> np.ndarray:
    """Every draw in `stride`, at each frame."""
    some = Draws(*(array[..., stride // 2 :: stride] for array in draws))
    return axis.curves(some.step, some.shape, some.levels.mT, some.rise, some.rise * some.shift)


def _baseline(axis: TimeAxis, levels: np.ndarray, limits: KnownLevels) -> np.ndarray:
    return levels[..., 1, :] if axis.before else np.full_like(levels[..., 0, :], limits.baseline)


def _log_plausibility(
    rise: np.ndarray, start: np.ndarray, baseline: np.ndarray, limits: KnownLevels
) -> np.ndarray | float:
    """No more can come back than was bleached, and no more can be bleached than there was."""
    if math.isnan(baseline[0]):
        return 0.0
    bleached = baseline - start
    share = np.abs(rise) / (np.abs(bleached) * limits.refill + TINY)
    if not limits.is_activation:
        share = np.maximum(share, bleached / (np.abs(baseline) + TINY))
    return -2 * np.log1p((np.maximum(share - _PLAUSIBLE_SHARE, 0) / _EXCESS_SCALE) ** 2)
