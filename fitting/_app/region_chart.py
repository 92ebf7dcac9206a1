"""The curve of a movie's region, and that of any region which is being drawn."""

import asyncio
import contextlib

import numpy as np
from nicegui import ui

import fitting

from .._errors import InputError
from .._projects.corrections import Corrections, Point
from .._report.canvas import GREY, ORANGE
from .._report.chart import MOST_POINTS, Axis, Chart, Layer
from .live_chart import live_chart, points_of
from .widgets import whenever
from .workspace import Focus


def region_chart(focus: Focus, preview: fitting.Preview, said: Corrections) -> None:
    def corners() -> list[Point]:
        """Of what is being drawn, or else of the last drawing."""
        return focus.corners if focus.drawing else [[], *said.regions.values()][-1]

    def drawing(means: np.ndarray) -> Layer:
        times = _times_of(preview, means[:, 0].astype(int))
        return Layer("line", times, means[:, 1], GREY, "your drawing")

    async def follow_the_pen() -> None:
        means = np.zeros((0, 2))
        if len(corners()) > 2:
            with contextlib.suppress(InputError):  # The movie's own notice says why.
                means = await asyncio.to_thread(preview.mean_within, corners())
        chart.options["series"][-1]["data"] = points_of(drawing(means), MOST_POINTS)
        chart.update()

    found = [Layer("line", times, counts, ORANGE, "the region") for times, counts in preview.curves]
    across = Axis("frame" if preview.times is None else "time (s)")
    described = Chart(across, Axis("counts"), [*found, drawing(np.zeros((0, 2)))])
    chart = live_chart(described, MOST_POINTS).classes("w-full h-56 region")
    whenever(corners, follow_the_pen, at_once=False)
    ui.timer(0, follow_the_pen, once=True)


def _times_of(preview: fitting.Preview, numbers: np.ndarray) -> np.ndarray:
    """From the bleach, where that is known."""
    if preview.times is None:
        return numbers
    zero = (preview.bleach_frame or preview.frames[0]) - preview.frames[0]
    return preview.times[numbers - preview.frames[0]] - preview.times[zero]
