"""What a fitted recovery must own up to."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import special

from .._measure.batch import Batch
from .._measure.bleach import find_bleach
from .._optimise.descent import Problem
from .._optimise.solve import Solution
from .._result.types import Notice
from .._settings import Settings
from .notices import NO_CONVERGENCE, structure_notice
from .starts import bins_of

FEWEST_FRAMES = 6


class Diagnosis(NamedTuple):
    """By row of the batch: why a fit failed, and what limits one that did not."""

    failures: dict[int, Notice]
    warnings: dict[int, list[Notice]]
    recovered: np.ndarray


def too_few_frames(count: int, needed: int) -> Notice:
    return Notice(
        "too_few_points",
        f"There are too few points: {count} after the bleach, where this fit needs at "
        f"least {needed}. Record more frames, or raise --until.",
    )


def diagnose(batch: Batch, settings: Settings, problem: Problem, solution: Solution) -> Diagnosis:
    count, after = batch.times.size, problem.scored
    noise, fitted = solution.noise, solution.fitted
    variance = noise.variance + problem.accuracy**2
    residuals = batch.weights * (batch.signals - fitted[:, :count])
    values = dict(zip(problem.space.names, problem.space.decode(solution.best.x).T, strict=True))

    # How far the fitted recovery has gone by the second frame and by the last.
    probes = [batch.before + 1, count - 1]
    unfaded = fitted[:, probes]
    if "fading" in values:
        unfaded = unfaded * np.exp(values["fading"][:, None] * batch.times[probes])
    start, rise = fitted[:, count], fitted[:, count + 1] - fitted[:, count]
    early, late = (unfaded.T - start) / np.where(rise == 0, 1, rise)
    change = np.abs(values["baseline"] - start)

    warnings: dict[int, list[Notice]] = defaultdict(list)

    def warn(code: str, applies: np.ndarray, message: str, *figures: np.ndarray) -> None:
        for row in applies.nonzero()[0].tolist():
            warnings[row].append(Notice(code, message.format(*(f[row] for f in figures))))

    warn(
        "incomplete_recovery",
        late < 0.8,
        "The recovery is only about {:.0%} complete at the last frame, so its end is "
        "extrapolated. Record for longer, or bleach a smaller spot.",
        late,
    )
    warn(
        "fast_recovery",
        early > 2 / 3,
        "The recovery is faster than the frames: {:.0%} of it is over by the second one. "
        "Image faster, or bleach a larger spot.",
        early,
    )
    warn(
        "shallow_bleach",
        np.isfinite(batch.baseline) & ((change < 0.1) | (change**2 < 25 * variance)),
        "The bleach is shallow: {:.1%} of the signal, against noise of {:.1%}. Bleach "
        "harder, and check that the region lies on the spot.",
        change,
        np.sqrt(variance),
    )
    warn(
        "saturated",
        batch.saturated,
        "The signal sits at the detector's full scale, which hides how bright it was. "
        "Lower the gain or the exposure.",
    )
    warn(
        "few_points",
        np.full(len(rise), count - batch.before < 12),
        "There are too few points after the bleach to check the model or measure the "
        "noise well. Record more frames.",
    )
    warn(
        "drift",
        _drifts(batch, residuals, variance * noise.inflation, rise, settings),
        "The signal drifts apart from the recovery, which biases every parameter. Divide "
        "by a reference region or use --fading fit, and check the focus.",
    )
    misfit = _misfits(residuals[:, after], variance, problem) | (noise.inflation > 1)
    for row in misfit.nonzero()[0].tolist():
        advice = "Check the profile, radii and geometry, and try --model auto."
        warnings[row].append(structure_notice(noise.inflation[row], advice))

    failures = _failures(batch, settings, problem, solution, values["mobile_fraction"])
    for row in {*failures, *misfit.nonzero()[0].tolist()}:
        if misplaced := _misplaced_bleach(batch, row, settings):
            failures[row] = misplaced
    return Diagnosis(failures, warnings, late)


def _failures(
    batch: Batch, settings: Settings, problem: Problem, solution: Solution, mobile: np.ndarray
) -> dict[int, Notice]:
    """Curves that a constant explains as well as the model does, and unconverged ones."""
    noise, after = solution.noise, problem.scored
    variance = noise.variance * noise.inflation + 25 * problem.accuracy**2
    fitted, weights = solution.fitted[:, : batch.times.size], batch.weights**2
    if "fading" in problem.space.names:
        fading = problem.space.decode(solution.best.x)[:, -1:]
        fitted = fitted * np.exp(fading * batch.times)

    def is_flat(frames: slice | np.ndarray, extra: int, chance: float) -> np.ndarray:
        y, w = fitted[:, frames], weights[:, frames]
        squares = np.vecdot(w, (y - (np.vecdot(w, y) / w.sum(axis=1))[:, None]) ** 2)
        return squares < extra * variance * special.fdtri(extra, noise.freedom, 1 - chance)

    no_recovery = is_flat(after, 2, 1e-3) | (mobile < 0)
    no_bleach = is_flat(slice(None), 3, 1e-3) | (no_recovery & (batch.before == 0))
    failures = {}
    for row in (no_bleach | no_recovery | ~solution.converged).nonzero()[0].tolist():
        if no_bleach[row]:
            failures[row] = no_bleach_found(settings.photoactivation)
        elif no_recovery[row]:
            failures[row] = _NO_RECOVERY
        else:
            failures[row] = NO_CONVERGENCE
    return failures


def no_bleach_found(photoactivation: bool) -> Notice:
    if photoactivation:
        message = "No activation found: the signal does not jump and then decay."
    else:
        message = (
            "No bleach found: the signal does not drop and then recover. Check that this "
            "is the bleached region; for a spot that brightens, use --photoactivation."
        )
    return Notice("no_bleach", message)


_NO_RECOVERY = Notice(
    "no_recovery",
    "The signal does not recover beyond its noise: the molecules are immobile, the "
    "recording is too short, or the recovery was over before the first frame. If the "
    "signal keeps falling, correct for fading.",
)


def _misplaced_bleach(batch: Batch, row: int, settings: Settings) -> Notice | None:
    bleach = find_bleach(batch.signals[row] * (-1 if settings.photoactivation else 1))
    if bleach is None or bleach.before <= batch.before <= bleach.first:
        return None
    return Notice(
        "misplaced_bleach",
        f"The signal jumps at t = {batch.times[bleach.first]:g} s, but time 0 must be the "
        "first frame after the bleach. Subtract that from the times.",
    )


def _misfits(residuals: np.ndarray, variance: np.ndarray, problem: Problem) -> np.ndarray:
    """Whether stretches of residuals lean one way, which noise hides from neighbours."""
    count = residuals.shape[1]
    firsts, sizes = bins_of(count)
    left = sizes.size - int(problem.space.free.sum()) + 1
    if left < 2 or count < sizes.size + 5:
        return np.zeros(len(residuals), bool)
    between = np.add.reduceat(residuals, firsts, axis=1) ** 2 @ (1 / sizes)
    within = np.abs(np.vecdot(residuals, residuals) - between) / (count - sizes.size)
    limit = left * within * special.fdtri(left, count - sizes.size, 0.999)
    return between > limit + 25 * count * problem.accuracy**2


def _drifts(
    batch: Batch, residuals: np.ndarray, variance: np.ndarray, rise: np.ndarray, settings: Settings
) -> np.ndarray:
    """A trend before the bleach, or a late one against the recovery."""

    def trend(values: np.ndarray, frames: slice) -> np.ndarray:
        """The slope where it is significant, as a change over the whole recording."""
        times = batch.times[frames]
        if times.size < 4:
            return np.zeros(len(values))
        times = times - times.mean()
        slope = values[:, frames] @ times / (times @ times)
        return slope * (slope**2 * (times @ times) > 16 * variance) * batch.times[-1]

    drifts = np.abs(trend(residuals, slice(batch.before))) > 0.03 * np.abs(rise)
    if settings.fading is None:
        second_half = slice((batch.before + batch.times.size) // 2, None)
        drifts |= trend(batch.signals, second_half) * rise < -0.02 * rise**2
    return drifts
