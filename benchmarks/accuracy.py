"""jufdm beside the usual formulas on exact curves: `python -m benchmarks.accuracy`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

import fitting
from tests import closed_forms as exact

from . import peers
from .tools import record_table

_PAPER = 2**0.5 / 0.55
# With r_n = 1 and D = 1: the settings, and the share of the bleach that is left.
CASES: dict[str, tuple[dict[str, Any], Any]] = {
    "Sharp disc": ({}, exact.left_disc),
    "Gaussian, r_e = r_n": ({"effective_radius": 1}, partial(exact.left_gaussian, width=1)),
    "Gaussian, the paper's radii": (
        {"effective_radius": _PAPER},
        partial(exact.left_gaussian, width=_PAPER),
    ),
    "Disc in a cell of radius 3 r_n": (
        {"cell_radius": 3},
        partial(exact.left_disc_in_cell, cell=3),
    ),
    "Cap on a sphere of radius 1.5 r_n": (
        {"geometry": "sphere", "cell_radius": 1.5},
        partial(exact.left_cap, sphere=1.5),
    ),
    "Gaussian in 3D, r_e = 1.5 r_n": (
        {"geometry": "ball", "effective_radius": 1.5},
        partial(exact.left_gaussian_ball, width=1.5),
    ),
    "Ball in a droplet of radius 2.5 r_n": (
        {"geometry": "ball", "cell_radius": 2.5},
        partial(exact.left_ball_in_droplet, droplet=2.5),
    ),
    "Strip": ({"geometry": "line"}, exact.left_strip),
}


def rows() -> Iterator[list[str]]:
    for name, (settings, left) in CASES.items():
        # 300 frames over 30 times the formula's half time.
        t = exact.frames(300, (1 + settings.get("effective_radius", 1) ** 2) / 80)
        y = exact.curve(t, left)
        fits = [fitting.fit_curve(t, y, radius=1, solver=s, **settings) for s in ("modal", "scan")]
        ours = [f"{fit.parameters['D'].value:.5f}" for fit in fits]
        others = [f"{fits[0].half_time.D:.2f}", f"{peers.soumpasis(t, y)[0]:.2f}"]
        noisy = np.random.default_rng(list(CASES).index(name)).normal(y, 0.02, (1000, len(t)))
        found = [fit.parameters["D"] for fit in fitting.fit_curves(t, noisy, radius=1, **settings)]
        held = np.mean([e.low <= 1 <= e.high and not np.isnan(e.value) for e in found])
        yield [name, *ours, *others, f"{held:.1%}"]


if __name__ == "__main__":
    methods = ["jufdm, modal", "jufdm, scan", "half-time formula", "Soumpasis fit"]
    record_table(["experiment", *methods, "interval holds D"], rows())
