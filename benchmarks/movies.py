"""Bias, coverage, time and memory of movie fits: `python -m benchmarks.movies`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

import fitting
from tests import scenes
from tests.scenes import INTERVAL, PIXEL

from .tools import duration, record_table

COUNT = 200
Rows = Iterator[list[Any]]


def statistics() -> Rows:
    t, r = scenes.times(), scenes.distances()
    # The curve's fit is told the true profile and fading, which a real one never is.
    scene, radii = scenes.spread(t, scenes.disc(r)), np.linspace(0, 20, 81)
    told = {"radius": 10 * PIXEL, "profile": np.c_[radii * PIXEL, 1 - scenes.disc(radii)]}
    rough: dict[str, Any] = {
        "offset": 100,
        "fading": 0.2,
        "light": np.exp(-((r / 120) ** 2)),
        "blur": 1.0,
    }
    for name, camera in {"plain": {}, "offset, fading, uneven light, blur": rough}.items():
        found: dict[str, list[fitting.Estimate]] = {"movie": [], "curve": []}
        for seed in range(COUNT):
            frames, offset = scenes.recorded(scene, seed=seed, **camera), camera.get("offset", 0)
            fit = fitting.fit_movie(frames, t, pixel_size=PIXEL, offset=offset, symmetry="radial")
            found["movie"].append(fit.parameters["D"])
            spot = frames[:, r < 10].mean(axis=1) - offset
            fading = camera.get("fading", 0) / np.ptp(t)
            found["curve"].append(fitting.fit_curve(t, spot, fading=fading, **told).parameters["D"])
        for kind, estimates in found.items():
            errors = np.array([e.value for e in estimates]) / 0.5 - 1
            held = np.mean([e.low <= 0.5 <= e.high for e in estimates])
            bias = f"{errors.mean():+.2%} ± {errors.std() / COUNT**0.5:.2%}"
            yield [name, kind, bias, f"{errors.std():.2%}", f"{held:.1%}"]


def write_stack(path: Path, count: int) -> None:
    t, r = scenes.times(count - 5), scenes.distances(512, (250.3, 260.6))
    rng = np.random.default_rng(0)
    noises = rng.standard_normal((16, 512, 512), np.float32)

    def frames() -> Iterator[np.ndarray]:
        for now in t:
            mean = 400 * scenes.gaussian(np.array([0, now]), r, 2, width=40.0)[1]
            noise = np.roll(noises[rng.integers(16)], rng.integers(512, size=2), (0, 1))
            yield (mean + mean**0.5 * noise).round().astype(np.uint16)

    metadata = {"axes": "TYX", "unit": "um", "finterval": INTERVAL}
    tifffile.imwrite(
        path,
        frames(),
        shape=(count, 512, 512),
        dtype="uint16",
        imagej=True,
        resolution=(1 / PIXEL,) * 2,
        metadata=metadata,
    )


def size() -> Rows:
    """The whole process, with an empty cache of compilations. Needs a Unix."""
    for count in (500, 5000):
        with tempfile.TemporaryDirectory() as folder:
            write_stack(path := Path(folder, "stack.tif"), count)
            runs = {symmetry: command(path, symmetry) for symmetry in ("radial", "auto", "none")}
        for symmetry, (seconds, peak, fit) in runs.items():
            yield [
                f"512 × 512 × {count}",
                symmetry,
                duration(seconds),
                f"{seconds / runs['radial'][0]:.2f}",
                f"{peak / 1024:.0f} MB",
                f"{fit.parameters['D'].value / 0.5 - 1:+.2%}",
            ]


def command(path: Path, symmetry: str) -> tuple[float, int, fitting.Fit]:
    """The seconds, the peak memory in kB, and the result."""
    words = [Path(sys.executable).with_name("jufdm"), "fit", path, "--json", "--symmetry", symmetry]
    cache = {"XDG_CACHE_HOME": str(path.with_name(symmetry))}
    start = time.perf_counter()
    with subprocess.Popen(words, stdout=subprocess.PIPE, env=os.environ | cache) as child:
        assert child.stdout is not None
        fit = fitting.Fit.from_json(child.stdout.read())
        peak = os.wait4(child.pid, 0)[2].ru_maxrss
    return time.perf_counter() - start, peak, fit


if __name__ == "__main__":
    # First, as a child's peak memory starts from its parent's.
    header = ["stack", "`--symmetry`", "time", "over `radial`", "peak memory", "error in D"]
    record_table(header, size())
    record_table(["recording", "fit of the", "bias", "scatter", "interval holds D"], statistics())
