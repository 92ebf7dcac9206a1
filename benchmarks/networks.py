"""Reaction schemes and binding sites: `python -m benchmarks.networks [coverage|times|sites]`."""

import functools
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import fitting

from .tools import duration, race, record_table

sys.path.insert(0, "tests")  # The scenes import each other by name.
import cells
import schemes

RUNS, MOVIES = 100, 20
T = np.arange(-10, 300) * 0.05
CYCLE_RADII, CYCLE_NOISE, PATCH_NOISE = (0.5, 2.0), 0.005, 0.001
# D, k_off, and the bound molecules for each free one in the bleached focus.
SITES = ((3.0, 0.5, 1.5), (3.0, 0.5, 4.0), (3.0, 0.5, 10.0), (3.0, 0.5, 25.0), (10.0, 2.0, 10.0))
PHOTONS, DIM_PHOTONS = 6000, 300


Rows = Iterator[list[str]]


def errors_and_coverage(
    data: str, fit_with_noise: Callable[[float, int], fitting.Fit], noise: float, truth: dict
) -> Rows:
    exact, noisy = fit_with_noise(0, 0), [fit_with_noise(noise, seed) for seed in range(RUNS)]
    for place, (name, value) in enumerate(truth.items()):
        found = [fit.parameters[name] for fit in noisy]
        width = np.median([np.inf if e.is_open else e.high / e.low for e in found])
        yield [
            "" if place else data,
            name,
            f"{exact.parameters[name].value / value - 1:+.2%}",
            f"{width:.3g}" if np.isfinite(width) else "open",
            f"{sum(e.value > 0 and e.low <= value <= e.high for e in found)}",
        ]


def with_noise(curves: np.ndarray, noise: float, seed: int) -> np.ndarray:
    return curves + noise * np.random.default_rng(seed).standard_normal(curves.shape)


def fit_of_cycle(noise: float, seed: int, model: Any = schemes.CYCLE) -> fitting.Fit:
    y = with_noise(_cycle_curve(1.0), noise, seed)
    return fitting.fit_curve(2 * T, y, model=model, radius=1, cell_radius=8)


@functools.cache
def _cycle_curve(radius: float) -> np.ndarray:
    return schemes.cycle_curve(2 * T, radius, **schemes.CYCLE_TRUTH)


def coverage() -> Rows:
    both = np.array([_cycle_curve(radius) for radius in CYCLE_RADII])
    patch = schemes.patch_curve(T, **schemes.PATCH_TRUTH)

    def jointly(noise: float, seed: int) -> fitting.Fit:
        Y, order = with_noise(both, noise, seed), {"k2": (0.6, None), "k3": (None, 0.6)}
        return fitting.fit_curves(
            2 * T,
            Y,
            model=schemes.CYCLE,
            radius=CYCLE_RADII,
            cell_radius=8,
            share=True,
            bounds=order,
        )[0]

    def of_patch(noise: float, seed: int) -> fitting.Fit:
        return fitting.fit_curve(T, with_noise(patch, noise, seed), **schemes.PATCH_SETTINGS)

    for data, fit in {
        "A three-state cycle, one curve": fit_of_cycle,
        "The same from two radii, told that k2 is the larger": jointly,
    }.items():
        yield from errors_and_coverage(data, fit, CYCLE_NOISE, schemes.CYCLE_TRUTH)
    data = "A wave-pinning patch with a pool"
    yield from errors_and_coverage(data, of_patch, PATCH_NOISE, schemes.PATCH_TRUTH)


def times() -> Rows:
    written = fitting.Network({"free": "D", "bound": 0}, {"free <-> bound": ["k_on", "k_off"]})
    models = {
        "`binding`": "binding",
        "The same as a `Network`": written,
        "The cycle": schemes.CYCLE,
    }
    sides = [functools.partial(fit_of_cycle, CYCLE_NOISE, model=own) for own in models.values()]
    timings = race(*sides, seconds=30)
    for name, own in zip(models, timings, strict=True):
        yield [name, duration(own.warm), f"{own.warm / timings[0].warm:.1f}"]


def _sites_row(D: float, k_off: float, strength: float, photons: int, seeds: range) -> list[str]:
    t, frames = schemes.sites_scene(D, k_off, strength)
    pixels, seconds, fits = cells.in_pixels(frames) / (1 + strength), [], []
    for seed in seeds:
        movie, start = cells.recorded(pixels, photons, seed), time.perf_counter()
        fitting.fit_movie(movie, t, pixel_size=cells.PIXEL)
        middle = time.perf_counter()
        fits.append(fitting.fit_movie(movie, t, pixel_size=cells.PIXEL, model="sites"))
        seconds.append((middle - start, time.perf_counter() - middle))
    row = [f"{D:g}, {k_off:g}, {strength:g}", f"{photons}"]
    is_held = np.ones(len(fits), bool)
    for name, value in {"D": D, "k_off": k_off}.items():
        found = [fit.parameters.get(name, fitting.Estimate()) for fit in fits]
        errors = np.array([e.value for e in found]) / value - 1
        is_held &= [e.value > 0 and e.low <= value <= e.high for e in found]
        row.append(f"{np.median(errors):+.1%}, {np.abs(errors).max():.1%}")
    default, own = np.median(seconds, axis=0)
    return [*row, f"{is_held.sum()}", f"{own / default:.1f}"]


def sites() -> Rows:
    cases = [*((*case, PHOTONS) for case in SITES), (*SITES[1], DIM_PHOTONS)]
    for k, case in enumerate(cases):
        yield _sites_row(*case, range(k * MOVIES, (k + 1) * MOVIES))


HEADERS = {
    coverage: ["data", "parameter", "error with no noise", "median high/low", f"held, of {RUNS}"],
    times: ["model", "a fit, once compiled", "over `binding`"],
    sites: [
        "D, k_off, strength",
        "photons",
        "error of D: median, worst",
        "error of k_off: median, worst",
        f"both held, of {MOVIES}",
        "time over the default fit",
    ],
}

if __name__ == "__main__":
    for part, header in HEADERS.items():
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            record_table(header, part())
