"""What leaving out a cell costs on the page: `python -m benchmarks.judging`."""

import asyncio
import statistics
import tempfile
import time
from pathlib import Path

from fitting._app.library import Library
from fitting._app.project_switcher import ProjectSwitcher
from fitting._app.workspace import Workspace
from fitting._compile_cache import keep_compilations
from fitting._report.style import palette_of
from fitting._report.tables import statistics_table

from .report import CURVES, write_cells
from .tools import duration, record_table

_CLICKS = 21


async def time_of_fit(workspace: Workspace, radius: float) -> float:
    """From the press of Fit to the stored result. A new radius makes every cell new."""
    for item in workspace.items.values():
        item.said.set_option("radius", radius)
    workspace.changed()
    await read(workspace)
    start = time.perf_counter()
    workspace.fit()
    while workspace.is_busy:
        await asyncio.sleep(0.005)
    assert not workspace.failure, workspace.failure
    return time.perf_counter() - start


async def read(workspace: Workspace) -> None:
    while workspace.is_reading:
        await asyncio.sleep(0.05)


def time_of_exclusion(workspace: Workspace, cell: int) -> float:
    """From the click to the saved project, the new means and the table of new tests."""
    start = time.perf_counter()
    workspace.toggle(workspace.judged.run[cell])
    judged = workspace.judged
    statistics_table(judged.statistics, palette_of(judged.run))
    assert sum(len(mean.names) for mean in judged.means) == CURVES - cell - 1
    return time.perf_counter() - start


async def rows(folder: Path) -> list[list[str]]:
    write_cells(folder / "cells", CURVES)
    workspace = ProjectSwitcher(Library(folder / "projects"), folder, folder / "cells").workspace
    workspace.files_changed()
    await read(workspace)
    fits = {
        "The first after the page opens": await time_of_fit(workspace, 1.0),
        "A later one": await time_of_fit(workspace, 1.1),
    }
    click = statistics.median(time_of_exclusion(workspace, cell) for cell in range(_CLICKS))
    workspace.close()
    return [[name, duration(t), duration(click), f"1/{t / click:.0f}"] for name, t in fits.items()]


if __name__ == "__main__":
    keep_compilations()
    with tempfile.TemporaryDirectory() as scratch:
        header = ["fit of 200 cells", "its time", "an exclusion", "share"]
        record_table(header, asyncio.run(rows(Path(scratch).resolve())))
