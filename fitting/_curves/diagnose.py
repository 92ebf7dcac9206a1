"""Whether a curve holds a recovery, and whether the model describes it."""

import math
from typing import NamedTuple

import numpy as np

from .._bleach import Bleach, find_bleach
from .._optimise.noise import f_point
from .._optimise.problem import Problem
from .._optimise.solve import Solution, Solutions
from .._results import catalogue
from .._results.parts import Notice
from .._settings import Settings
from .batch import Batch
from .nodes import END, START
from .starts import bins_of


class Lenses(NamedTuple):
    """Unit vectors along the frames, one a column, to project curves on.

    Attributes:
        bins: The mean of each stretch of post-bleach frames.
        others: The trend before the bleach, the trend in the second half of the
            recovery, and the weighted mean after the bleach and of all frames.
        trend_scales: Turn the two trends into changes over the whole recording.
    """

    bins: np.ndarray
    others: np.ndarray
    trend_scales: list[float]


def lenses_for(times: np.ndarray, weights: np.ndarray) -> Lenses:
    count, before = len(times), int(times.searchsorted(0))
    _, sizes = bins_of(count - before)
    bins = np.zeros((count, len(sizes)))
    bins[before:] = np.diag(sizes**-0.5).repeat(sizes, axis=0)

    others = np.zeros((4, count))
    for row, frames in enumerate((slice(before), slice((before + count) // 2, None))):
        if len(t := times[frames]) >= 4:
            w = weights[frames]
            others[row, frames] = w * (t - w**2 @ t / (w @ w))
    others[2, before:], others[3] = weights[before:], weights
    norms = np.sqrt(np.vecdot(others, others)) + 1e-100
    return Lenses(bins, others.T / norms, (times[-1] / norms[:2]).tolist())


class Evidence(NamedTuple):
    """What the frames and residuals of one curve show. Squares are weighted.

    Attributes:
        recovery: The squares by which the unfaded fit varies after the bleach.
        bleach: The same over all frames.
        stretches: The squares of the residuals that lie in the means of the bins.
        early_trend: Of the residuals before the bleach, in the units of one residual.
        late_trend: Of the signal in the second half of the recovery, likewise.
        second: The unfaded fit at the second frame.
        last: And at the last.
    """

    recovery: float
    bleach: float
    stretches: float
    early_trend: float
    late_trend: float
    second: float
    last: float


def gather(batch: Batch, problem: Problem, solutions: Solutions, lenses: Lenses) -> list[Evidence]:
    unfaded, before, space = solutions.fitted, batch.before, problem.space
    if "fading" in space.names:
        rates = np.array([[space.decode(s.best.x)["fading"]] for s in solutions.each])
        unfaded = unfaded * np.exp(np.minimum(rates * batch.times, 30))
    # About the last frame, so that a flat curve leaves no rounding in the squares.
    varying = (unfaded - unfaded[:, -1:]) * problem.model.sampling.weights
    binned = solutions.residuals @ lenses.bins
    columns = zip(
        np.vecdot(varying[:, before:], varying[:, before:]).tolist(),
        np.vecdot(varying, varying).tolist(),
        np.vecdot(binned, binned).tolist(),
        (solutions.residuals @ lenses.others).tolist(),
        (varying @ lenses.others).tolist(),
        unfaded[:, before + 1].tolist(),
        unfaded[:, -1].tolist(),
        strict=True,
    )
    return [
        Evidence(
            after - fit[2] ** 2, whole - fit[3] ** 2, bins, left[0], left[1] + fit[1], second, last
        )
        for after, whole, bins, left, fit, second, last in columns
    ]


def failure(
    evidence: Evidence,
    solution: Solution,
    mobile: float,
    accuracy: float,
    batch: Batch,
    row: int,
    settings: Settings,
) -> Notice | None:
    """Why there is no estimate: a constant explains the curve as well as the model."""
    noise, inflation = solution.noise, solution.noise.inflation
    # Slow noise can look like a recovery, but not like the jump of a bleach.
    if inflation > 1 and _starts_at_zero(_jump(batch, row, settings), batch):
        inflation = 1
    variance = noise.variance * inflation + 25 * accuracy**2
    no_recovery = evidence.recovery < variance * f_point(2, noise.freedom, 0.999) or mobile < 0
    if evidence.bleach < variance * f_point(3, noise.freedom, 0.999) or (
        no_recovery and not batch.before
    ):
        return catalogue.no_bleach(settings.photoactivation)
    if no_recovery:
        return catalogue.NO_RECOVERY
    return None if solution.best.converged else catalogue.NO_CONVERGENCE


def _jump(batch: Batch, row: int, settings: Settings) -> Bleach | None:
    return find_bleach(batch.signals[row] * (-1 if settings.photoactivation else 1))


def _starts_at_zero(bleach: Bleach | None, batch: Batch) -> bool:
    return bleach is not None and bleach.before <= batch.before <= bleach.first


def misplaced_bleach(batch: Batch, row: int, settings: Settings) -> Notice | None:
    """A jump in the signal that is not at time 0 explains any poor fit."""
    bleach = _jump(batch, row, settings)
    if bleach is None or _starts_at_zero(bleach, batch):
        return None
    return catalogue.misplaced_bleach(batch.times[bleach.first])


def is_misfit(
    evidence: Evidence, solution: Solution, accuracy: float, batch: Batch, lenses: Lenses
) -> bool:
    """Whether neighbouring residuals, or whole stretches of them, lean the same way."""
    noise, count, bins = (solution.noise, len(batch.times) - batch.before, lenses.bins.shape[1])
    between, within = bins - (count - noise.freedom), count - bins
    if noise.inflation > 1 or between < 2 or within < 5:
        return noise.inflation > 1
    scatter = abs(noise.variance * noise.freedom - evidence.stretches) / within
    return evidence.stretches > scatter * f_point(between, within, 0.999) + 25 * count * accuracy**2


def recording_notices(
    evidence: Evidence,
    solution: Solution,
    accuracy: float,
    batch: Batch,
    row: int,
    lenses: Lenses,
    settings: Settings,
) -> tuple[float, list[Notice]]:
    """How much of the recovery was recorded, and how the recording could be better."""
    nodes, baseline = solution.best.curves, batch.baselines[row]
    start, rise = (nodes.item(0, START), nodes.item(0, END) - nodes.item(0, START) or 1e-100)
    early, late = (evidence.second - start) / rise, (evidence.last - start) / rise
    noise = math.sqrt(solution.noise.variance + accuracy**2)

    found = []
    if late < 0.8:
        found.append(catalogue.incomplete_recovery(late))
    if early > 2 / 3:
        found.append(catalogue.fast_recovery(early))
    if abs(baseline - start) < max(0.1, 5 * noise):
        found.append(catalogue.shallow_bleach(abs(baseline - start), noise))
    if batch.saturated[row]:
        found.append(catalogue.SATURATED)
    if len(batch.times) - batch.before < 12:
        found.append(catalogue.FEW_POINTS)

    # Against the noise from frame to frame: the slow part of the residuals is the drift.
    clear = 4 * noise * math.sqrt(1 - solution.noise.correlation**2)
    before, after = evidence.early_trend, -math.copysign(1, rise) * evidence.late_trend
    if abs(before) > max(clear, 0.03 * abs(rise) / lenses.trend_scales[0]) or (
        settings.fading is None and after > max(clear, 0.02 * abs(rise) / lenses.trend_scales[1])
    ):
        found.append(catalogue.DRIFT)
    return late, found
