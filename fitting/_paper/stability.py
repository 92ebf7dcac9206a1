"""Where the schemes turn unstable (Fig. S3, Tables S2 to S4).

A linear step is stable if no eigenvalue of its matrix is larger than 1, which no run of
finite length can tell as sharply. One clipped run of an hour checks that.
"""

import functools
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np

import jufdm

from .._report.canvas import BLUE
from .item import Claim, Item, draw_family, panels
from .meshes import HUNDREDTHS, RING, STEPPERS, D, Method, matrix_of, ring_of

_MESHES = list(product(HUNDREDTHS, HUNDREDTHS))
# The paper's Table S3, by dx: the least dy at which its bound failed, and its dt from there on.
_FAILED = {
    0.01: (0.03, [4.7e-4, 4.8e-4, 4.9e-4, 4.9e-4, 4.9e-4, 5.0e-4, 5.0e-4, 5.0e-4]),
    0.02: (0.06, [1.9e-3, 1.9e-3, 1.9e-3, 2.0e-3, 2.0e-3]),
    0.03: (0.09, [4.2e-3, 4.3e-3]),
}
_FAILED_MESHES = [(dx, dy) for dx, dy in _MESHES if dx in _FAILED and dy >= _FAILED[dx][0]]


def _limit(dx: float, dy: float, method: Method) -> float:
    return jufdm.paper_dt(jufdm.ufdm(ring_of(dx), dy), D, method=method)


def _radius(linear: Callable[[np.ndarray], object], ring: jufdm.Ring) -> float:
    return float(np.abs(np.linalg.eigvals(matrix_of(linear, ring))).max())


@functools.cache
def _true_over_stated(dx: float, dy: float) -> float:
    ring = ring_of(dx)
    return 2 / (D * _radius(jufdm.ufdm(ring, dy), ring)) / _limit(dx, dy, "explicit")


def _grid(cell: Callable[[float, float], Any]) -> list[list[Any]]:
    header = ["dy (µm)", *(f"dx = {dx:g}" for dx in HUNDREDTHS)]
    return [header, *([dy, *(cell(dx, dy) for dx in HUNDREDTHS)] for dy in HUNDREDTHS)]


def _hour_past_limit(method: Method) -> Claim:
    op = jufdm.ufdm(RING, clip=True)
    dt = 1.01 * jufdm.paper_dt(op, D, method=method)
    step = STEPPERS[method](op, D, dt, check_stability=False)
    steps = round(3600 / dt)
    end = np.abs(jufdm.rollout(step, np.exp(-(RING.x**2)), steps, save_every=steps)[-1]).max()
    what = "An hour at 1% past the limit, clipped, dx = dy = 0.1"
    return Claim(what, "blows up", f"largest |u| is {end:.3g}", not end < 1)


def _count(what: str, paper: int, found: int, of: int = len(_MESHES)) -> Claim:
    return Claim(what, f"{paper} of {of}", f"{found} of {of}", paper == found)


def figS3(full: bool) -> Item:
    figure, axes = panels("Fig. S3: the largest stable dt, for D = 0.1 µm²/s", 1, 3)
    methods: tuple[Method, ...] = ("explicit", "semi_implicit")
    for ax, method in zip(axes, methods, strict=False):
        family = {
            dy: (HUNDREDTHS, [_limit(dx, dy, method) for dx in HUNDREDTHS]) for dy in HUNDREDTHS
        }
        title = f"{method.replace('_', '-')}; dots: dx = dy"
        draw_family(ax, family, "dy (µm)", xlabel="dx (µm)", ylabel="dt (s)", title=title)
        ax.plot(HUNDREDTHS, [_limit(d, d, method) for d in HUNDREDTHS], "k.")
    ratios = sorted((dy / dx, _true_over_stated(dx, dy)) for dx, dy in _MESHES)
    axes[2].plot(*zip(*ratios, strict=True), ".", color=BLUE)
    axes[2].axhline(1, color="black", linestyle=":")
    axes[2].set(xscale="log", xlabel="dy / dx", ylabel="true limit / the paper's", title="explicit")
    return Item(figure)


def tableS2(full: bool) -> Item:
    ratios = {mesh: _true_over_stated(*mesh) for mesh in _MESHES}
    unsafe = {mesh for mesh, ratio in ratios.items() if ratio < 1 - 1e-3}
    tight = sum(ratio < 1.01 for ratio in ratios.values())
    return Item(
        table=_grid(_true_over_stated),
        claims=[
            _count(
                "Meshes stable at 1% below the explicit limit",
                100,
                sum(r > 0.99 for r in ratios.values()),
            ),
            _count(
                "The paper's meshes that are unstable at 0.1% below it",
                15,
                len(unsafe & set(_FAILED_MESHES)),
                15,
            ),
            _count(
                "Other meshes that are unstable there", 0, len(unsafe - set(_FAILED_MESHES)), 85
            ),
            _count("Meshes unstable at 1% above it", 100, tight),
            _hour_past_limit("explicit"),
        ],
        notes=["Each cell is the true limit on dt over the paper's, from the eigenvalues."],
    )


def tableS3(full: bool) -> Item:
    limits = [_limit(*mesh, "explicit") for mesh in _FAILED_MESHES]
    printed = [dt for _, column in _FAILED.values() for dt in column]
    alike = sum(float(f"{a:.2g}") == b for a, b in zip(limits, printed, strict=True))
    rows = [
        [*mesh, dt, dt / 100, dt * _true_over_stated(*mesh)]
        for mesh, dt in zip(_FAILED_MESHES, limits, strict=True)
    ]
    header = ["dx (µm)", "dy (µm)", "the paper's limit (s)", "1% of it (s)", "true limit (s)"]
    return Item(
        table=[header, *rows], claims=[_count("Time steps alike to two digits", 15, alike, 15)]
    )


def tableS4(full: bool) -> Item:
    @functools.cache
    def growth(dx: float, dy: float, factor: float = 1.01) -> float:
        ring = ring_of(dx)
        dt = factor * _limit(dx, dy, "semi_implicit")
        return _radius(
            jufdm.semi_implicit(jufdm.ufdm(ring, dy), D, dt, check_stability=False), ring
        )

    below, above = (
        sum(growth(*mesh, factor) > 1 + 1e-9 for mesh in _MESHES) for factor in (1 - 1e-4, 1.01)
    )
    return Item(
        table=_grid(lambda dx, dy: growth(dx, dy, 1.01)),
        claims=[
            _count("Meshes stable just below the semi-implicit limit", 100, len(_MESHES) - below),
            _count("Meshes unstable at 1% above it", 100, above),
            _hour_past_limit("semi_implicit"),
        ],
        notes=[
            "Each cell is the largest growth in one step at 1% past the paper's limit; 1 is stable."
        ],
    )
