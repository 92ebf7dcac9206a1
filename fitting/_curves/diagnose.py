"""Whether a curve holds a recovery, and whether the model describes it."""

import math
from typing import NamedTuple

import numpy as np

from .._bleach import Bleach, find_bleach
from .._judge.doubts import COMPLETE, Pace
from .._measure.unfading import unfading
from .._models.kinetics import DIFFUSION
from .._optimise.noise import PLAUSIBLE, SURE, Noise, f_point, solver_variance
from .._optimise.problem import Problem
from .._optimise.solve import Solution, Solutions
from .._results import catalogue
from .._results.parts import Estimate, Levels, Notice
from .._settings import Settings
from .batch import Batch
from .nodes import END, START
from .rivals import exponentials_for, plainly_rises, squares_left
from .starts import bins_of

# Below this depth, D rests more on the model than on the data. docs/warnings.md gives it.
_SHALLOW_DEPTH = 0.1
# So it does if the depth is less than this many times the noise.
_SHALLOW_IN_NOISE = 5
_FEW_FRAMES = 12
# A trend counts as drift only if it is this many times the noise.
_DRIFT_IN_NOISE = 4
# A trend before the bleach must also move the curve by this share of its recovery.
_EARLY_DRIFT = 0.03
# A decline in the second half of the recovery must move it by this share.
_LATE_DRIFT = 0.02
# Fewer frames than this give no trend.
_TREND_FRAMES = 4
# The test for misfit needs this many degrees of freedom between the bins.
_FREEDOM_BETWEEN = 2
# It needs this many within them.
_FREEDOM_WITHIN = 5
# A lead of this many variances is strong evidence on the usual scale. Where diffusion is
# true, an exponential gets it by chance in under 1% of curves.
_CLEARLY_BETTER = 6
_TINY = 1e-100


class Contrasts(NamedTuple):
    """Unit vectors along the frames. Projecting a curve on one tests it for that pattern.

    Attributes:
        bins: As columns, the mean of each stretch of post-bleach frames.
        early_trend: A straight line through the frames before the bleach.
        late_trend: One through the second half of the recovery.
        mean_after: The weighted mean after the bleach.
        mean: The weighted mean of all frames.
        exponentials: Over the bins, a constant and then exponentials of many rates.
        quarters: As rows, lines through the two halves of that second half.
        early_span: Turns the early trend into a change over the whole recording.
        late_span: Likewise for the late one.
        quarter_spans: Likewise for each quarter.
    """

    bins: np.ndarray
    early_trend: np.ndarray
    late_trend: np.ndarray
    mean_after: np.ndarray
    mean: np.ndarray
    exponentials: np.ndarray
    quarters: np.ndarray
    early_span: float
    late_span: float
    quarter_spans: np.ndarray


def contrasts_for(times: np.ndarray, weights: np.ndarray) -> Contrasts:
    count = len(times)
    before = int(times.searchsorted(0))
    _, sizes = bins_of(count - before)
    bins = np.zeros((count, len(sizes)))
    bins[before:] = np.diag(sizes**-0.5).repeat(sizes, axis=0)

    def trend(frames: slice) -> np.ndarray:
        line = np.zeros(count)
        if len(t := times[frames]) >= _TREND_FRAMES:
            w = weights[frames]
            line[frames] = w * (t - w**2 @ t / (w @ w))
        return line

    middle = (before + count) // 2
    cut = (middle + count) // 2
    stretches = slice(before), slice(middle, None), slice(middle, cut), slice(cut, None)
    vectors = np.array([*map(trend, stretches), weights * (times >= 0), weights])
    norms = np.linalg.norm(vectors, axis=1) + _TINY
    early, late, *quarters, mean_after, mean = vectors / norms[:, None]
    spans = times[-1] / norms
    return Contrasts(
        bins,
        early,
        late,
        mean_after,
        mean,
        exponentials_for(times[before:], weights[before:]),
        np.array(quarters),
        early_span=spans.item(0),
        late_span=spans.item(1),
        quarter_spans=spans[2:4],
    )


class Evidence(NamedTuple):
    """What the frames and residuals of one curve show. Squares are weighted.

    Attributes:
        recovery: The squares by which the unfaded fit varies after the bleach.
        bleach: The same over all frames.
        stretches: The squares of the residuals that lie in the means of the bins.
        exponential: The same for the best exponential, with the fading taken out.
        early_trend: The trend of the residuals before the bleach, in the units of one.
        early_scatter: Their standard deviation about that trend.
        late_trend: That of the signal in the second half of the recovery.
        second: The unfaded fit at the second frame.
        last: The unfaded fit at the last frame.
        third_quarter: The trend of the signal in that quarter of the recovery.
        last_quarter: Likewise.
    """

    recovery: float
    bleach: float
    stretches: float
    exponential: float
    early_trend: float
    early_scatter: float
    late_trend: float
    second: float
    last: float
    third_quarter: float
    last_quarter: float


class Case(NamedTuple):
    """One `row` of a batch and its fit. `accuracy` is the rms error of the solver."""

    batch: Batch
    row: int
    settings: Settings
    contrasts: Contrasts
    evidence: Evidence
    solution: Solution
    accuracy: float


def gather(
    batch: Batch, problem: Problem, solutions: Solutions, contrasts: Contrasts
) -> list[Evidence]:
    unfaded = solutions.fitted
    residuals = solutions.residuals
    before = batch.before
    if "fading" in problem.space.names:
        rates = [problem.space.decode(s.best.x)["fading"] for s in solutions.each]
        unfaded = unfaded * unfading(rates, batch.times)
    # About the last frame, so that a flat curve leaves no rounding in the squares.
    varying = (unfaded - unfaded[:, -1:]) * problem.predictor.sampling.weights
    recovery = np.sum(varying[:, before:] ** 2, axis=1) - (varying @ contrasts.mean_after) ** 2
    bleach = np.sum(varying**2, axis=1) - (varying @ contrasts.mean) ** 2
    stretches = np.sum((residuals @ contrasts.bins) ** 2, axis=1)
    early = residuals @ contrasts.early_trend
    about_trend = (residuals - np.outer(early, contrasts.early_trend))[:, :before]
    scatter = about_trend.std(axis=1, ddof=2) if before >= _TREND_FRAMES else 0 * early
    late = (residuals + varying) @ contrasts.late_trend
    exponential = squares_left(contrasts.exponentials, (residuals + varying) @ contrasts.bins)
    ends = unfaded[:, [before + 1, -1]]
    quarters = (residuals + varying) @ contrasts.quarters.T
    rows = np.column_stack(
        [recovery, bleach, stretches, exponential, early, scatter, late, ends, quarters]
    )
    return [Evidence(*row) for row in rows.tolist()]


def failure(case: Case, mobile_fraction: float) -> Notice | None:
    """Why there is no estimate: a constant explains the curve as well as the model."""
    evidence = case.evidence
    noise = case.solution.noise
    # Slow noise can look like a recovery, but not like the jump of a bleach.
    is_jump = noise.inflation > 1 and _is_at_zero(_jump(case), case.batch)
    variance = noise.variance * (1 if is_jump else noise.inflation) + solver_variance(case.accuracy)
    after = slice(case.batch.before, None)
    sign = -1 if case.settings.photoactivation else 1
    # A recovery adds two parameters to a constant, and a bleach with its recovery three.
    no_recovery = mobile_fraction < 0 or (
        evidence.recovery < variance * f_point(2, noise.freedom, SURE)
        and not plainly_rises(
            case.batch.times[after], sign * case.batch.signals[case.row, after], noise.inflation
        )
    )
    no_bleach = evidence.bleach < variance * f_point(3, noise.freedom, SURE)
    if no_bleach or (no_recovery and not case.batch.before):
        return catalogue.NO_ACTIVATION() if case.settings.photoactivation else catalogue.NO_BLEACH()
    if no_recovery:
        return catalogue.NO_RECOVERY()
    return None if case.solution.best.converged else catalogue.NO_CONVERGENCE()


def suggests_exchange(case: Case) -> bool:
    """Whether an exponential, with as many parameters, fits clearly better than diffusion."""
    settings = case.settings
    noise = case.solution.noise
    if settings.model != DIFFUSION.name or settings.geometry == "droplet" or settings.bounds:
        return False
    gain = case.evidence.stretches - case.evidence.exponential
    variance = max(noise.variance - gain / noise.freedom, 0) * noise.inflation
    by_solver = len(case.batch.times) * solver_variance(case.accuracy)
    return not settings.fix and gain > _CLEARLY_BETTER * variance + by_solver


def misplaced_bleach(case: Case) -> Notice | None:
    """A jump in the signal that is not at time 0 explains any poor fit."""
    bleach = _jump(case)
    if bleach is None or _is_at_zero(bleach, case.batch):
        return None
    return catalogue.MISPLACED_BLEACH(time=case.batch.times[bleach.first])


def _jump(case: Case) -> Bleach | None:
    return find_bleach(case.batch.signals[case.row] * (-1 if case.settings.photoactivation else 1))


def _is_at_zero(bleach: Bleach | None, batch: Batch) -> bool:
    return bleach is not None and bleach.before <= batch.before <= bleach.first


def is_misfit(case: Case) -> bool:
    """Whether neighbouring residuals, or whole stretches of them, lean the same way."""
    noise = case.solution.noise
    stretches = case.evidence.stretches
    count = len(case.batch.times) - case.batch.before
    bins = case.contrasts.bins.shape[1]
    between = bins - (count - noise.freedom)
    within = count - bins
    if noise.inflation > 1 or between < _FREEDOM_BETWEEN or within < _FREEDOM_WITHIN:
        return noise.inflation > 1
    scatter = abs(noise.variance * noise.freedom - stretches) / within
    by_chance = scatter * f_point(between, within, SURE)
    return stretches > by_chance + count * solver_variance(case.accuracy)


def pace_of(case: Case, is_endless: bool) -> Pace:
    """How much of the recovery is over by the second and the last frame, by the model.

    If it `is_endless`, nothing limits the mobile fraction, so 1 is taken.
    """
    start, rise = _start_and_rise(case)
    early = (case.evidence.second - start) / rise
    late = (case.evidence.last - start) / rise
    depth = abs(case.batch.baselines[case.row] - start)
    if late < COMPLETE and is_endless and abs(rise) > depth:
        late = min(late * abs(rise) / depth, COMPLETE)
    return Pace(early, late)


def _start_and_rise(case: Case) -> tuple[float, float]:
    nodes = case.solution.best.nodes
    return nodes.item(START), nodes.item(END) - nodes.item(START) or _TINY


def recording_warnings(case: Case, noise: Noise, levels: Levels) -> list[Notice]:
    """How the recording could be better. Its `noise` must be free of any model's misfit."""
    batch = case.batch
    warnings = []
    deviation = math.sqrt(noise.variance + case.accuracy**2)
    depth = abs(levels.baseline - levels.start)
    if depth < max(_SHALLOW_DEPTH, _SHALLOW_IN_NOISE * deviation):
        warnings.append(catalogue.SHALLOW_BLEACH(depth=depth, noise=deviation))
    if batch.saturated[case.row]:
        warnings.append(catalogue.SATURATED())
    if len(batch.times) - batch.before < _FEW_FRAMES:
        warnings.append(catalogue.FEW_POINTS())
    return warnings


def drift_beyond(mobile: Estimate, case: Case, noise: Noise, levels: Levels) -> float:
    """How far a drift may move the `mobile` fraction, or 0 if its interval allows for that."""
    depth = abs(levels.baseline - levels.start)
    # Against the noise from frame to frame: the slow part of the residuals is the drift.
    variance = (noise.variance + case.accuracy**2) * (1 - noise.correlation**2)
    drift = _drift(case, math.sqrt(variance), depth)
    share = drift and drift / (depth or _TINY)
    return 0.0 if share <= mobile.high - mobile.low < math.inf else share


def _drift(case: Case, noise: float, depth: float) -> float:
    """How far a clear trend, before the bleach or late after it, moves the signal, or 0."""
    contrasts = case.contrasts
    # A model that follows the drift may head far beyond what was bleached.
    rise = float(np.fmin(abs(_start_and_rise(case)[1]), depth))
    early = abs(case.evidence.early_trend)
    downwards = 1 if case.settings.photoactivation else -1
    moves = [0.0]
    # The frames before the bleach are the brightest, and so may be the noisiest.
    is_clear = early > _DRIFT_IN_NOISE * max(noise, case.evidence.early_scatter)
    if is_clear and early * contrasts.early_span > _EARLY_DRIFT * rise:
        # Focus and fading scale the signal, so they move a dim plateau less.
        plateau = float(np.fmin(abs(sum(_start_and_rise(case))), 1))
        moves.append(early * contrasts.early_span * (1 if downwards > 0 else plateau))
    decline = downwards * case.evidence.late_trend
    overall = decline * contrasts.late_span
    is_clear = decline > _DRIFT_IN_NOISE * noise and overall > _LATE_DRIFT * rise
    if is_clear and case.settings.fading is None:
        # Fading is steady, and so reaches back to the bleach. A late dip counts only as seen.
        quarters = np.array([case.evidence.third_quarter, case.evidence.last_quarter])
        fastest = downwards * quarters + math.sqrt(PLAUSIBLE) * noise
        steady = min(overall, *(fastest * contrasts.quarter_spans))
        moves += [steady, overall / 2]
    return max(moves)
