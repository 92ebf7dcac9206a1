"""Cells with depth, and side effects of light: `python -m benchmarks.confocal [KIND ...]`.

The scenes are solved in 3D by `shared/scenes/confocal.py`, beside the checkout.
"""

import importlib
import sys
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import fitting

from .tools import SHARED, record_table

SEEDS, DIM_REPEATS, BRIGHT, DIM = 6, 2, 3000, 60


def fitted(scenes: Any, kind: str, seed: int) -> Iterator[tuple[float, bool, bool]]:
    """D over the truth, whether it was held and whether it warned: bright, and then dim."""
    frames, truth = scenes.draw(kind, seed)
    t, rng = np.arange(len(frames)) * truth["interval"], np.random.default_rng(seed)
    for photons in (BRIGHT, *[DIM] * DIM_REPEATS):
        fit = fitting.fit_movie(scenes.observe(frames, rng, photons), t, pixel_size=scenes.PIXEL)
        D = fit.parameters["D"]
        yield D.value / truth["D"], D.low <= truth["D"] <= D.high, bool(fit.warnings)


def rows(scenes: Any, kinds: Sequence[str]) -> Iterator[list[str]]:
    for kind in kinds:
        ratios, held, warned = np.transpose([list(fitted(scenes, kind, s)) for s in range(SEEDS)])
        bright, dim = ratios[0], ratios[1:]
        yield [
            f"`{kind}`",
            f"{bright.mean():.3f} ({bright.min():.3f} to {bright.max():.3f})",
            f"{dim.mean():.3f} ± {dim.std():.3f}",
            f"{held.sum():.0f}",
            f"{warned.sum():.0f}",
        ]


if __name__ == "__main__":
    if not (SHARED / "scenes/confocal.py").is_file():
        print("The scenes (../shared/scenes/confocal.py) are not on this machine.")
        raise SystemExit
    sys.path.append(str(SHARED / "scenes"))
    scenes, count = importlib.import_module("confocal"), SEEDS * (1 + DIM_REPEATS)
    header = ["scene", "bright", "dim", f"held, of {count}", f"warned, of {count}"]
    record_table(header, rows(scenes, sys.argv[1:] or list(scenes.KINDS)))
