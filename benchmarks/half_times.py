"""t½ and the mobile fraction, whatever the shape: `python -m benchmarks.half_times`."""

import itertools
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

import fitting

from .tools import record_table

# The scenes import each other as the tests do.
sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import recoveries

CURVES, POOL, COMPARISONS, CELLS = 300, 600, 2000, 15
# In frames, of which 200 follow the bleach.
HALF_TIMES, UNFINISHED = (6, 18), 150
NOISES = (0.01, 0.03)
CONDITIONS = list(itertools.product(HALF_TIMES, NOISES))
# The standard deviation between cells of the log of their t½, and of their mobile fraction.
SPREADS = {"like cells": (0, 0), "cells that vary": (0.2, 0.04)}
T = recoveries.times()


def fitted(shape: str, t_half: float, noise: float, **options: str) -> list[fitting.Fit]:
    return fitting.fit_curves(T, recoveries.noisy(shape, t_half, noise, CURVES, seed=1), **options)


def share_holding(estimates: Sequence[fitting.Estimate], truth: float) -> str:
    return f"{np.mean([e.low <= truth <= e.high for e in estimates]):.0%}"


def accuracy() -> Iterator[list[str]]:
    for shape in recoveries.SHAPES:
        row, mobile = [shape], []
        for t_half, noise in CONDITIONS:
            fits = fitted(shape, t_half, noise)
            found = [fit.derived["t_half"] for fit in fits]
            median = np.nanmedian([e.value for e in found]) / t_half
            row.append(f"{median:.2f}, {share_holding(found, t_half)}")
            mobile += [fit.parameters["mobile_fraction"] for fit in fits]
        unfinished = [fit.parameters["mobile_fraction"] for fit in fitted(shape, UNFINISHED, 0.01)]
        yield [*row, *(share_holding(own, recoveries.MOBILE) for own in (mobile, unfinished))]


def widths() -> Iterator[list[str]]:
    """On a true exponential, against the interval of a fit that assumes one."""

    def width(fits: Sequence[fitting.Fit]) -> float:
        return float(np.median([f.derived["t_half"].high - f.derived["t_half"].low for f in fits]))

    measured = [width(fitted("exponential", *own)) for own in CONDITIONS]
    assumed = [width(fitted("exponential", *own, model="reaction")) for own in CONDITIONS]
    yield [f"{ratio:.2f}" for ratio in np.divide(measured, assumed)]


def cells(
    shape: str, t_half: float, noise: float, spread: str, seed: int, loss: float = 0
) -> list[fitting.Fit]:
    rng = np.random.default_rng(seed)
    of_time, of_mobile = SPREADS[spread]
    half_times = t_half * rng.lognormal(0, of_time, POOL)
    shares = rng.normal(recoveries.MOBILE, of_mobile, POOL)
    shares += recoveries.MOBILE - loss - shares.mean()
    clean = [recoveries.clean(shape, t, mobile=m) for t, m in zip(half_times, shares, strict=True)]
    return fitting.fit_curves(T, rng.normal(clean, noise))


def share_called_different(
    pools: Sequence[Sequence[fitting.Fit]], counts_caveats: bool = False
) -> float:
    """With no caveat, if that `counts_caveats`."""
    rng, is_called = np.random.default_rng(0), []
    for _ in range(COMPARISONS):
        first, second = ([pool[k] for k in rng.choice(POOL, CELLS)] for pool in pools)
        found = fitting.compare(first, second, "mobile_fraction", "difference")
        is_called.append(found.p_value < 0.05 and not (counts_caveats and found.caveat))
    return float(np.mean(is_called))


def false_alarms() -> Iterator[list[str]]:
    """Groups that differ threefold in D, and not in their mobile fraction."""
    for shape, spread in itertools.product(("sharp disc", "Gaussian", "3D, Gaussian"), SPREADS):
        row = [shape, spread]
        for noise in NOISES:
            pools = [cells(shape, t, noise, spread, seed) for seed, t in enumerate(HALF_TIMES)]
            shares = (share_called_different(pools, own) for own in (False, True))
            row.append(" / ".join(f"{share:.1%}" for share in shares))
        yield row


def power() -> Iterator[list[str]]:
    """The same, where the slower group's mobile fraction is truly lower."""
    for loss in (0.05, 0.1):
        row = [f"{loss}"]
        for noise in NOISES:
            fast = cells("sharp disc", HALF_TIMES[0], noise, "cells that vary", seed=0)
            slow = cells("sharp disc", HALF_TIMES[1], noise, "cells that vary", seed=1, loss=loss)
            row.append(f"{share_called_different([fast, slow]):.0%}")
        yield row


if __name__ == "__main__":
    columns = [f"t½ {t_half}, noise {noise:.0%}" for t_half, noise in CONDITIONS]
    record_table(["true shape", *columns, "mobile fraction", "unfinished"], accuracy())
    record_table(columns, widths())
    noises = [f"noise {noise:.0%}" for noise in NOISES]
    record_table(["true shape", "cells", *noises], false_alarms())
    record_table(["less mobile by", *noises], power())
