"""Movies of cells that are not round: `python -m benchmarks.shapes`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import fitting
from tests import cells

from .tools import record_table

COUNT, PHOTONS, BRIGHT = 24, 60, 5000


def fitted(frames: np.ndarray, symmetry: Any = "auto") -> fitting.Fit | None:
    try:
        return fitting.fit_movie(frames, cells.T, pixel_size=cells.PIXEL, symmetry=symmetry)
    except fitting.InputError:
        return None


def ratio(fit: fitting.Fit | None) -> str:
    if fit is None or fit.status != "ok":
        return "refused"
    D = fit.parameters["D"].value
    return "no D" if np.isnan(D) else f"{D / cells.D:.3f}"


def rows() -> Iterator[list[str]]:
    for k, (name, cell) in enumerate(cells.KINDS.items()):
        scene = cells.in_pixels(cells.expected(cell))
        bright = cells.recorded(scene, BRIGHT)
        noisy = [fitted(cells.recorded(scene, PHOTONS, COUNT * k + seed)) for seed in range(COUNT)]
        fits = [fit for fit in noisy if fit is not None and fit.status == "ok"]
        found = [fit.parameters["D"] for fit in fits]
        errors = np.array([e.value for e in found if not e.is_open]) / cells.D - 1
        yield [
            name,
            ratio(fitted(bright, "radial")),
            ratio(fitted(bright)),
            f"{errors.mean():+.1%} ± {errors.std() / len(errors) ** 0.5:.1%}",
            f"{sum(e.value > 0 and e.low <= cells.D <= e.high for e in found)}",
            f"{sum(bool(fit.warnings) for fit in fits)}",
        ]


if __name__ == "__main__":
    header = ["scene", "rings", "default", "bias", f"held, of {COUNT}", f"warned, of {COUNT}"]
    record_table(header, rows())
