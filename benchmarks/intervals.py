"""Coverage, efficiency, model choice and planning: `python -m benchmarks.intervals`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize, signal

import fitting
from tests import closed_forms as exact

from .tools import record_table

COUNT = 1000
Rows = Iterator[list[Any]]


def estimates(
    t: np.ndarray, noise: float, radius: float = 1, memory: float = 0
) -> list[fitting.Estimate]:
    white = np.random.default_rng(0).normal(0, noise, (COUNT, t.size))
    curves = exact.disc_curve(t, 1, radius) + signal.lfilter(
        [(1 - memory**2) ** 0.5], [1, -memory], white
    )
    return [fit.parameters["D"] for fit in fitting.fit_curves(t, curves, radius=radius)]


def scatter(found: list[fitting.Estimate]) -> float:
    return float(np.nanstd([e.value for e in found]))


def cramer_rao(t: np.ndarray, noise: float) -> float:
    """From the closed form, with the pre-bleach level unknown too."""
    jacobian = optimize.approx_fprime(
        [1, 0.7, 0.85, 1], lambda p: p[3] * exact.disc_curve(t, p[0], depth=p[1], mobile=p[2]), 1e-7
    )
    return noise * np.linalg.inv(jacobian.T @ jacobian)[0, 0] ** 0.5


def coverage() -> Rows:
    for frames, interval, noise, memory in (
        (200, 0.05, 0.02, 0),
        (30, 0.15, 0.04, 0),
        (200, 0.05, 0.02, 0.8),
    ):
        t = exact.frames(frames, interval)
        found = estimates(t, noise, memory=memory)
        name = f"{frames} frames, {noise:.0%} noise" + f", correlation {memory}" * bool(memory)
        held = np.mean([e.low <= 1 <= e.high and not np.isnan(e.value) for e in found])
        yield [
            name,
            f"{held:.1%}",
            f"{scatter(found):.2%}",
            "" if memory else f"{cramer_rao(t, noise):.2%}",
        ]


def choice() -> Rows:
    t = exact.frames(300, 0.1)
    truths = {
        "diffusion": exact.disc_curve(t, 2, 2),
        "binding": exact.curve(t, lambda t: exact.left_binding(t, 5, 0.5, 0.3, 2), mobile=1),
    }
    for name, y in truths.items():
        curves = y + np.random.default_rng(0).normal(0, 0.01, (200, t.size))
        picks = [fit.model for fit in fitting.fit_curves(t, curves, radius=2, model="auto")]
        yield [name, *(f"{picks.count(m) / len(picks):.1%}" for m in MODELS)]


def planning() -> Rows:
    plan = fitting.plan(
        D=1, radius=1, frames=60, frame_interval=0.25, noise=0.02, mobile_fraction=0.85
    )
    for design in (plan.planned, *plan.recommendations):
        t = np.append(-0.25 * np.arange(10, 0, -1), design.times)
        found = scatter(estimates(t, design.noise, design.radius))
        yield [design.name, f"{design.relative_error['D']:.2%}", f"{found:.2%}"]


MODELS = ("diffusion", "binding", "two-component", "reaction")

if __name__ == "__main__":
    record_table(["curves", "interval holds D", "scatter of D", "Cramér-Rao bound"], coverage())
    record_table(["truth", *(f"`auto` picks {model}" for model in MODELS)], choice())
    record_table(["design", "planned error of D", "scatter of 1000 fits"], planning())
