"""Half times, mean curves and comparisons: `python -m benchmarks.groups`."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import optimize

import fitting
from tests import closed_forms as exact

from .tools import record_table

CURVES, AVERAGES, COMPARISONS = 1000, 200, 2000
T = exact.frames(200, 0.05)
RATE = 1.0
# The standard deviation between cells of the log of their rate, and of their mobile fraction.
RATE_SPREAD, MOBILE_SPREAD = 0.3, 0.08


def exponential(rate: float, mobile: float = 0.8) -> np.ndarray:
    return exact.curve(T, lambda t: np.exp(-rate * t), mobile=mobile)


def cells(rng: np.random.Generator, count: int, noise: float) -> np.ndarray:
    rates = RATE * rng.lognormal(0, RATE_SPREAD, count)
    clean = list(map(exponential, rates, rng.normal(0.8, MOBILE_SPREAD, count)))
    return clean + rng.normal(0, noise, (count, T.size))


def share_held(fits: list[fitting.Fit], truth: float) -> str:
    found = [fit.derived.get("t_half") for fit in fits]
    return f"{np.mean([e is not None and e.low <= truth <= e.high for e in found]):.1%}"


def half_times(rng: np.random.Generator) -> Iterator[list[str]]:
    def two_pools(t: np.ndarray) -> np.ndarray:
        return 0.6 * np.exp(-5 * t) + 0.4 * np.exp(-0.6 * t)

    for name, left, options in (
        ("exponential", lambda t: np.exp(-RATE * t), {}),
        ("diffusion", exact.left_disc, {"radius": 1.0}),
        ("double exponential", two_pools, {"model": "double-exponential"}),
    ):
        truth = optimize.brentq(lambda t, f=left: f(np.array([t]))[0] - 0.5, 1e-3, 10)
        noisy = exact.curve(T, left) + rng.normal(0, 0.02, (CURVES, T.size))
        fits = fitting.fit_curves(T, noisy, **options)
        warned = np.mean([any(w.code == "exchange" for w in fit.warnings) for fit in fits])
        yield [name, share_held(fits, truth), f"{warned:.1%}"]


def averages(rng: np.random.Generator) -> Iterator[list[str]]:
    truth = fitting.fit_curve(T, cells(rng, 50_000, 0).mean(axis=0)).derived["t_half"].value
    for count, noise in ((6, 0.03), (20, 0.15)):
        groups = (fitting.fit_curves(T, cells(rng, count, noise)) for _ in range(AVERAGES))
        fits = [fitting.fit_averages(group)[0] for group in groups]
        yield [f"{count}", f"{noise:.0%}", share_held(fits, truth)]


def false_alarms(rng: np.random.Generator) -> Iterator[list[str]]:
    """Each experiment draws its groups from one pool of fitted cells."""
    pool = fitting.fit_curves(T, cells(rng, 4000, 0.03))
    for sizes in ((10, 10), (6, 20), (10, 10, 10, 10)):
        labels, alarms = np.repeat(np.arange(len(sizes)), sizes), []
        for _ in range(COMPARISONS):
            drawn = zip(rng.choice(len(pool), len(labels), replace=False), labels, strict=True)
            fits = [replace(pool[k], group=f"group {label}") for k, label in drawn]
            found = [fitting.compare_groups(fits, name) for name in ("t_half", "mobile_fraction")]
            pairs = [min(pair.p_adjusted for pair in own.comparisons) for own in found]
            alarms.append([*pairs, found[0].p_value])
        shares = np.mean(np.less(alarms, 0.05), axis=0)
        yield [", ".join(map(str, sizes)), *(f"{share:.1%}" for share in shares)]


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    record_table(["truth and model", "interval holds t½", "`exchange`"], half_times(rng))
    record_table(["cells", "t½", "mobile fraction", "t½ across all"], false_alarms(rng))
    record_table(["cells", "noise", "interval holds t½"], averages(rng))
