"""The curve of a movie's region, and that of any region which is being drawn."""

import asyncio
import contextlib
from typing import Any

import numpy as np
from nicegui import ui

import fitting

from .._errors import InputError
from .._report.canvas import GREY, ORANGE
from .widgets import whenever
from .workspace import Focus


def region_chart(focus: Focus, preview: fitting.Preview) -> None:
    async def follow_the_pen() -> None:
        means = np.zeros((0, 2))
        if len(focus.corners) > 2:
            with contextlib.suppress(InputError):  # The movie's own notice says why.
                means = await asyncio.to_thread(preview.mean_within, focus.corners)
        points = np.c_[_times_of(preview, means[:, 0].astype(int)), means[:, 1]]
        chart.options["series"][-1]["data"] = _finite(points)
        chart.update()

    def line(name: str, colour: str, points: np.ndarray) -> dict[str, Any]:
        look = {"color": colour, "showSymbol": False, "lineStyle": {"width": 1.5}}
        return {"type": "line", "name": name, "data": _finite(points), **look}

    across = "frame" if preview.times is None else "time (s)"
    found = [line("the region", ORANGE, curve.T) for curve in preview.curves]
    options = {
        "animation": False,
        "grid": {"left": 50, "right": 10, "top": 30, "bottom": 38},
        "legend": {"top": 0, "itemWidth": 14, "icon": "rect", "itemHeight": 3},
        "xAxis": {"name": across, "nameLocation": "middle", "nameGap": 22, "splitNumber": 3},
        "yAxis": {"name": "counts", "scale": True, "axisLine": {"onZero": False}, "splitNumber": 4},
        "series": [*found, line("your drawing", GREY, np.zeros((0, 2)))],
    }
    chart = ui.echart(options, renderer="svg").classes("w-full h-56 region")
    whenever(lambda: focus.corners, follow_the_pen, at_once=False)


def _times_of(preview: fitting.Preview, numbers: np.ndarray) -> np.ndarray:
    """From the bleach, where that is known."""
    if preview.times is None:
        return numbers
    zero = (preview.bleach_frame or preview.frames[0]) - preview.frames[0]
    return preview.times[numbers - preview.frames[0]] - preview.times[zero]


def _finite(points: np.ndarray) -> list[list[float]]:
    return points[np.isfinite(points).all(axis=1)].tolist()
