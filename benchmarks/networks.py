"""Reaction schemes and binding sites: `python -m benchmarks.networks [cycle|patch|sites]`."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

import fitting

from .tools import duration, print_table, race

sys.path.insert(0, "tests")  # The scenes import each other by name.
import cells
import schemes

RUNS = 100
T = np.arange(-10, 300) * 0.05
CYCLE_RADII, CYCLE_NOISE, PATCH_NOISE = (0.5, 2.0), 0.005, 0.001
# D, k_off, and the bound molecules for each free one in the bleached focus.
SITES = ((3.0, 0.5, 1.5), (3.0, 0.5, 4.0), (3.0, 0.5, 10.0), (3.0, 0.5, 25.0), (10.0, 2.0, 10.0))
PHOTONS, DIM_PHOTONS = 6000, 300


def errors_and_coverage(
    exact: fitting.Fit, noisy: Sequence[fitting.Fit], truth: Mapping[str, float]
) -> Iterator[list[str]]:
    for name, value in truth.items():
        found = [fit.parameters[name] for fit in noisy]
        yield [
            name,
            f"{exact.parameters[name].value / value - 1:+.2%}",
            f"{np.median([e.high / e.low if not e.is_open else np.inf for e in found]):.3g}",
            f"{sum(e.value > 0 and e.low <= value <= e.high for e in found)}",
        ]


def report(fit_with_noise: Callable[[float, int], fitting.Fit], noise: float, truth: dict) -> None:
    exact, noisy = fit_with_noise(0, 0), [fit_with_noise(noise, seed) for seed in range(RUNS)]
    header = ["parameter", "error with no noise", "median high/low", f"held, of {RUNS}"]
    print_table(header, errors_and_coverage(exact, noisy, truth))


def with_noise(curves: np.ndarray, noise: float, seed: int) -> np.ndarray:
    return curves + noise * np.random.default_rng(seed).standard_normal(curves.shape)


def cycle() -> None:
    truth, t = schemes.CYCLE_TRUTH, 2 * T
    y, both = (
        schemes.cycle_curve(t, **truth),
        [schemes.cycle_curve(t, r, **truth) for r in CYCLE_RADII],
    )

    def alone(noise: float, seed: int, model: object = schemes.CYCLE) -> fitting.Fit:
        return fitting.fit_curve(
            t, with_noise(y, noise, seed), model=model, radius=1, cell_radius=8
        )

    def jointly(noise: float, seed: int) -> fitting.Fit:
        Y, order = with_noise(np.array(both), noise, seed), {"k2": (0.6, None), "k3": (None, 0.6)}
        return fitting.fit_curves(
            t, Y, model=schemes.CYCLE, radius=CYCLE_RADII, cell_radius=8, share=True, bounds=order
        )[0]

    print("A cycle, from one curve. Which of k2 and k3 is the larger is not determined.")
    report(alone, CYCLE_NOISE, truth)
    print("From two radii, and told that.")
    report(jointly, CYCLE_NOISE, truth)
    written = fitting.Network({"free": "D", "bound": 0}, {"free <-> bound": ["k_on", "k_off"]})
    models = {"binding": "binding", "the same as a Network": written, "the cycle": schemes.CYCLE}
    sides = [lambda k, model=model: alone(CYCLE_NOISE, k, model) for model in models.values()]
    timings = race(*sides, seconds=30)
    rows = [
        [name, duration(own.first), duration(own.warm), f"{own.warm / timings[0].warm:.1f}"]
        for name, own in zip(models, timings, strict=True)
    ]
    print_table(["model", "first fit", "later fits", "over binding"], rows)


def patch() -> None:
    y = schemes.patch_curve(T, **schemes.PATCH_TRUTH)
    print("A wave-pinning patch.")
    report(
        lambda noise, seed: fitting.fit_curve(
            T, with_noise(y, noise, seed), **schemes.PATCH_SETTINGS
        ),
        PATCH_NOISE,
        schemes.PATCH_TRUTH,
    )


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
    for name, value in {"D": D, "k_off": k_off}.items():
        found = [fit.parameters.get(name, fitting.Estimate()) for fit in fits]
        errors = np.array([e.value for e in found]) / value - 1
        held = sum(e.value > 0 and e.low <= value <= e.high for e in found)
        row += [f"{np.median(errors):+.1%}, {np.abs(errors).max():.1%}", f"{held}"]
    default, own = np.median(seconds, axis=0)
    return [*row, f"{duration(default)}, {duration(own)}"]


def sites() -> None:
    each = RUNS // len(SITES)
    header = ["D, k_off, strength", "photons"]
    header += ["D: median, worst", f"held, of {each}", "k_off: median, worst", f"held, of {each}"]
    cases = [*((*case, PHOTONS) for case in SITES), (*SITES[1], DIM_PHOTONS)]
    rows = (_sites_row(*case, range(k * each, (k + 1) * each)) for k, case in enumerate(cases))
    print_table([*header, "default, sites"], rows)


if __name__ == "__main__":
    for part in (cycle, patch, sites):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
