"""What the output folder costs: `python -m benchmarks.report`."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from tests import closed_forms

from .tools import duration, race, record_table

CURVES, FRAMES = 200, 300


def write_cells(folder: Path, count: int) -> None:
    """A table for each of two groups, with a column for each noisy cell."""
    t, rng = closed_forms.frames(FRAMES, 0.05), np.random.default_rng(0)
    for group, D in {"control": 1.0, "treated": 0.5}.items():
        curves = [closed_forms.disc_curve(t, own) for own in D * rng.lognormal(0, 0.3, count // 2)]
        noisy = np.transpose(rng.normal(curves, 0.02))
        header = ",".join(["time_s", *(f"cell{k}" for k in range(count // 2))])
        (folder / group).mkdir(parents=True)
        path = folder / group / f"{group}.csv"
        np.savetxt(path, np.c_[t, noisy], "%.5f", ",", header=header, comments="")


def rows(folder: Path) -> list[list[str]]:
    write_cells(folder / "cells", CURVES)
    command = [Path(sys.executable).with_name("jufdm"), "fit", "cells", "--radius", "1"]
    flags = ["", "--out bare --no-figures", "--out whole"]

    def run(more: str) -> None:
        subprocess.run([*command, *more.split()], cwd=folder, capture_output=True, check=True)

    timings = race(*(lambda _, more=more: run(more) for more in flags), seconds=0, rounds=3)
    size = f"{(folder / 'whole/report.html').stat().st_size / 1e6:.2f} MB"
    return [
        [more or "none", duration(t.warm), f"{t.warm / timings[0].warm:.2f}", size * bool(more)]
        for more, t in zip(flags, timings, strict=True)
    ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        record_table(["further flags", "time", "over none", "report"], rows(Path(scratch)))
