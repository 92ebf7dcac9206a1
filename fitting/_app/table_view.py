"""A table's raw curves, coloured by their roles."""

import functools
from itertools import cycle
from typing import Any

import numpy as np
from nicegui import ui

import fitting

from .._preview.views import ColumnView
from .._report.canvas import BLUE, COLOURS, GOLD, GREEN, GREY, ORANGE, PINK
from .._report.chart import Axis, Chart, Layer, Mark
from .live_chart import live_chart
from .widgets import remark
from .workspace import Dropped, Workspace

_COLOURS = {
    "bleached": BLUE,
    "reference": GREEN,
    "background": PINK,
    "other half": GOLD,
    "profile": BLUE,
    "unused": "#999999",
}
_ROLES = {role: role for role in ("time", "bleached", "reference", "background")}
_ROLES["unused"] = "not used"
# More curves than this would only slow the chart.
_MOST_CURVES = 60
# So would more points on each.
_MOST_POINTS = 1500


def table_view(workspace: Workspace, item: Dropped, preview: fitting.Preview) -> None:
    def move_bleach(event: Any) -> None:
        if event.component_type == "series":
            item.said.set_option("bleach_frame", int(event.value[2]) + 1)
            workspace.changed()

    def set_role(column: ColumnView, event: Any) -> None:
        if "columns" not in item.said.options:
            # Choosing among this table's columns must not drop the tables beside it.
            keys = [c.key for p in item.previews for c in p.columns if c.role == "bleached"]
            item.said.set_option("columns", ",".join(dict.fromkeys(keys)))
        item.said.set_role(preview.columns, column.key, event.value)
        workspace.changed()

    # An unused column, such as an area, may lie far off the scale of the rest.
    legend = {"type": "scroll", "top": 0, "selected": {_ROLES["unused"]: False}}
    chart = live_chart(_chart(preview), _MOST_POINTS, legend=legend, dataZoom=[{"type": "inside"}])
    chart.classes("w-full h-80")
    if preview.columns[0].role == "position":
        return
    chart.on_point_click(move_bleach)
    remark("Click a point to make it the first frame after the bleach. Scroll to zoom.")
    with ui.element("div").classes("w-full grid grid-cols-4 gap-2 max-h-44 overflow-y-auto"):
        for column in preview.columns:
            roles = {column.role: column.role} | _ROLES
            field = ui.select(roles, label=column.name, value=column.role).props("dense outlined")
            field.style(f"border-left: 5px solid {_COLOURS.get(column.role, GREY)}; min-width: 0")
            field.on_value_change(functools.partial(set_role, column))


def _chart(preview: fitting.Preview) -> Chart:
    first = preview.columns[0]
    if first.role == "position":
        x = first.values
        across = Axis(first.name)
    elif preview.times is None:
        x = np.arange(1, len(first.values) + 1)
        across = Axis("frame")
    else:
        x = preview.times
        across = Axis("time (s)")
    curves = [column for column in preview.columns if column.role in _COLOURS]
    has_roles = any(column.role == "bleached" for column in curves)
    curves = sorted(curves, key=lambda column: column.role == "unused")[:_MOST_CURVES]

    def series(column: ColumnView, colour: str) -> Layer:
        if not has_roles:
            return Layer("trace", x, column.values, colour, column.name)
        role = _ROLES.get(column.role, column.role)
        return Layer("trace", x, column.values, _COLOURS[column.role], role)

    traces = list(map(series, curves, cycle(COLOURS)))
    return Chart(across, Axis("intensity"), traces, list(filter(None, [_bleach_mark(preview)])))


def _bleach_mark(preview: fitting.Preview) -> Mark | None:
    frame = preview.bleach_frame
    times = preview.times
    if frame is None or times is None:
        return None
    label = f"bleach: frame {frame}"
    if frame < len(times):
        label += f", then {times[frame] - times[frame - 1]:.3g} s to the next"
    return Mark(float(times[frame - 1]), ORANGE, label)
