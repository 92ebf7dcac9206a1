"""jufdm beside its peers, in one run: `python -m benchmarks.speed [part ...]`."""

import sys
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import jax
import numpy as np

import fitting
import jufdm
from tests import closed_forms as exact

from . import peers
from .tools import Timing, duration, race, record_table

T = exact.frames(300, 0.02)
Rows = Iterator[list[str]]


def noisy(y: np.ndarray, count: int = 1000, sd: float = 0.02) -> np.ndarray:
    return y + np.random.default_rng(0).normal(0, sd, (count, len(y)))


CURVES = noisy(exact.disc_curve(T))


def row(
    work: str, against: str, ours: Timing, theirs: Timing, target: float, note: str = ""
) -> list[str]:
    """A positive `target` is the least speed-up, a negative one the most time, and 0 none."""
    ratio = theirs.warm / ours.warm if target >= 0 else ours.warm / theirs.warm
    met = ratio >= target if target >= 0 else ratio <= -target
    kind = "as fast" if target >= 0 else "as long"
    times = [f"{duration(t.first)} / {duration(t.warm)}" for t in (ours, theirs)]
    verdict = f"{abs(target):g}×, {'met' if met else 'missed'}" if target else ""
    return [work, against, *times, f"{ratio:,.{2 * (ratio < 100)}f}× {kind}", verdict, note]


def our_fit(t: np.ndarray, y: np.ndarray, **settings: Any) -> tuple[float, float]:
    D = fitting.fit_curve(t, y, **{"radius": 1} | settings).parameters["D"]
    return D.value, D.high - D.low


def one_fit() -> Rows:
    clean = exact.disc_curve(T)
    for name, peer, target in (
        ("SciPy, Soumpasis", peers.soumpasis, 1),
        (
            "optimistix, diffrax tabulated once",
            partial(peers.diffrax_optimistix, tabulated=True),
            0,
        ),
        ("SciPy, py-pde tabulated once", peers.py_pde_tabulated, 0),
        ("Plain use: optimistix, diffrax at each step", peers.diffrax_optimistix, 0),
        ("Plain use: SciPy, py-pde at each step", peers.py_pde, 0),
    ):
        jax.clear_caches()
        timings = race(
            lambda k: our_fit(T, CURVES[k % 1000]),
            lambda k, f=peer: f(T, CURVES[k % 1000]),
            rounds=3,
        )
        errors = " / ".join(f"{abs(f(T, clean)[0] - 1):.3%}" for f in (our_fit, peer))
        yield row("One fit, 300 frames", name, *timings, target, f"error in D: {errors}")


def own_optics() -> Rows:
    """As for real cells, no two fits have the same times, or the same r_e."""
    rng = np.random.default_rng(0)
    count = 2000  # Far more than any cache holds.
    times, widths = np.outer(rng.uniform(0.9, 1.1, count), T), rng.uniform(0.8, 1.8, count)
    soft = [
        rng.normal(exact.curve(t, partial(exact.left_gaussian, width=width)), 0.02)
        for t, width in zip(times, widths, strict=True)
    ]
    sharp = rng.normal([exact.disc_curve(t) for t in times], 0.02)
    timings = race(
        lambda k: our_fit(times[k % count], soft[k % count], effective_radius=widths[k % count]),
        lambda k: our_fit(
            times[k % count], soft[k % count], effective_radius=widths[k % count], cell_radius=30
        ),
        lambda k: peers.soumpasis(times[k % count], sharp[k % count]),
        seconds=6,
    )
    yield row("One fit, its own times and r_e", "SciPy, Soumpasis", timings[0], timings[2], -5)
    yield row("The same in a bounded cell", "SciPy, Soumpasis", timings[1], timings[2], 0)


def batch() -> Rows:
    timings = race(
        lambda _: fitting.fit_curves(T, CURVES, radius=1),
        lambda _: [peers.soumpasis(T, y) for y in CURVES],
        seconds=10,
    )
    yield row("1000 curves", "a loop of the SciPy fit", *timings, 3)


def binding() -> Rows:
    t = exact.frames(300, 0.1)
    clean = exact.curve(t, lambda t: exact.left_binding(t, 5, 0.5, 0.3, 2), mobile=1)
    fits = (lambda y: our_fit(t, y, radius=2, model="binding"), lambda y: peers.sprague(t, y, 2))
    curves = noisy(clean, sd=0.01)
    timings = race(*(lambda k, f=f: f(curves[k % 1000]) for f in fits), seconds=10)
    errors = " / ".join(f"{abs(f(clean)[0] / 5 - 1):.3%}" for f in fits)
    yield row("One `binding` fit", "SciPy, Sprague", *timings, 0, f"error in D: {errors}")


def stepping(op: jufdm.Operator, steps: int = 3000, dt: float = 0.01) -> Callable[[Any], jax.Array]:
    """The centre at the end, observed every ten steps, as a function of D."""
    u0, centre = np.exp(-(op.grid.r**2)), (op.grid.centre,) * op.grid.ndim
    return lambda D: jufdm.rollout(
        jufdm.explicit(op, D, dt), u0, steps, save_every=10, observe=lambda u: u[centre]
    )[-1]


def at_D(function: Callable[[Any], jax.Array]) -> Callable[[int], jax.Array]:
    compiled = jax.jit(function)
    return lambda _: compiled(0.1)


def steps() -> Rows:
    ring = jufdm.Ring(12.0, 120)
    run = stepping(jufdm.ufdm(ring))
    with jax.enable_x64(True):
        ours, matrix, loop, square, forward, reverse = race(
            at_D(run),
            lambda _: peers.matrix_loop(ring.x, 0.1, 0.01, 3000),
            lambda _: peers.spline_loop(ring.x, 0.1, 0.01, 3000),
            at_D(stepping(jufdm.fdm(jufdm.Square(12.0, 120)))),
            at_D(jax.jacfwd(run)),
            at_D(jax.grad(run)),
        )
    for name, peer in (("NumPy, one matrix", matrix), ("Plain use: a SciPy spline a step", loop)):
        gap = abs(float(ours.result) / peer.result - 1)
        yield row("3000 explicit steps", name, ours, peer, 0, f"results differ by {gap:.0e}")
    yield row("3000 explicit steps", "our 2D-FDM", ours, square, 20)
    yield row("Gradient, reverse mode", "the forward pass", reverse, ours, -4)
    yield row("Gradient, forward mode", "the forward pass", forward, ours, -4)


def scaling() -> Rows:
    def ring_run(points: int, steps: int) -> Callable[[int], jax.Array]:
        return at_D(stepping(jufdm.ufdm(jufdm.Ring(points / 10, points)), steps))

    def frames(count: int) -> Callable[[int], Any]:
        t = exact.frames(count, 6 / count)
        curves = noisy(exact.disc_curve(t), 50)
        return lambda k: our_fit(t, curves[k % 50])

    with jax.enable_x64(True):
        for points in (120, 1200):
            timings = race(ring_run(10 * points, 3000), ring_run(points, 3000))
            yield row(f"{10 * points} points", f"{points} points", *timings, -12)
        yield row(
            "30,000 steps", "3000 steps", *race(ring_run(120, 30_000), ring_run(120, 3000)), -12
        )
    yield row("3000 frames", "300 frames", *race(frames(3000), frames(300)), -12)
    batches = [noisy(exact.disc_curve(T), count) for count in (10_000, 1000)]
    timings = race(*(lambda _, y=y: len(fitting.fit_curves(T, y, radius=1)) for y in batches))
    tracemalloc.start()
    fits = fitting.fit_curves(T, batches[0], radius=1)
    kept, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    note = f"peak memory: {peak / kept:.2f}× the {len(fits):,} results"
    yield row("10,000 curves", "1000 curves", *timings, -12, note)


PARTS = {part.__name__: part for part in (one_fit, own_optics, batch, binding, steps, scaling)}

if __name__ == "__main__":
    header = [
        "work",
        "against",
        "ours: first / warm",
        "theirs: first / warm",
        "warm ratio",
        "target",
        "note",
    ]
    record_table(header, (row for name in sys.argv[1:] or PARTS for row in PARTS[name]()))
