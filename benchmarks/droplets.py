"""Movies of droplets that exchange with their surroundings: `python -m benchmarks.droplets`."""

from collections.abc import Iterator
from itertools import product

import numpy as np

import fitting
from tests import cells, condensates

from .tools import record_table

D, R, BIOTS = 1.2, 3.6, (0.1, 1.0, 10.0)
COUNT, PHOTONS, BRIGHT = 18, 60, 5000


def fitted(scene: np.ndarray, photons: int, seed: int) -> list[fitting.Estimate]:
    frames = cells.recorded(scene, photons, seed)
    fit = fitting.fit_movie(frames, condensates.T, pixel_size=condensates.PIXEL, geometry="droplet")
    return [fit.parameters["D"], fit.parameters["permeability"]]


def columns(bright: fitting.Estimate, noisy: list[fitting.Estimate], truth: float) -> list[str]:
    ratios = np.array([e.value for e in noisy if not e.is_open]) / truth
    return [
        "a limit" if bright.is_open else f"{bright.value / truth:.3f}",
        f"{ratios.mean():.3f} ± {ratios.std():.3f}" if len(ratios) > COUNT / 2 else "a limit",
        f"{sum(e.low <= truth <= e.high for e in noisy)}",
    ]


def rows() -> Iterator[list[str]]:
    for k, ((name, dose), biot) in enumerate(product(condensates.DOSES.items(), BIOTS)):
        scene = condensates.in_field(condensates.section(dose, D, biot, R))
        bright = fitted(scene, BRIGHT, 0)
        noisy = zip(*(fitted(scene, PHOTONS, COUNT * k + n) for n in range(COUNT)), strict=True)
        both = zip(bright, map(list, noisy), (D, biot * D / R), strict=True)
        yield [name, f"{biot:g}", *(cell for each in both for cell in columns(*each))]


if __name__ == "__main__":
    each = ["bright", "noisy", f"held, of {COUNT}"]
    record_table(["bleach", "κR/D", *(f"{n}: {c}" for n in "Dκ" for c in each)], rows())
