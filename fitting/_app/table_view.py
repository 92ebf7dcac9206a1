"""A table's raw curves, coloured by their roles."""

import functools
import math
from typing import Any

import numpy as np
from nicegui import ui

import fitting

from .._preview.views import ColumnView
from .._report.canvas import BLUE, GOLD, GREEN, GREY, ORANGE, PINK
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
# More curves or points than these would only slow the chart.
_MOST_CURVES, _MOST_POINTS = 60, 1500


def table_view(workspace: Workspace, item: Dropped, preview: fitting.Preview) -> None:
    def move_bleach(event: Any) -> None:
        if event.component_type == "series":
            item.said.set_option("bleach_frame", int(event.value[2]))
            workspace.changed()

    def set_role(column: ColumnView, event: Any) -> None:
        if "columns" not in item.said.options:
            # Choosing among this table's columns must not drop the tables beside it.
            keys = [c.key for p in item.previews for c in p.columns if c.role == "bleached"]
            item.said.set_option("columns", ",".join(dict.fromkeys(keys)))
        item.said.set_role(preview.columns, column.key, event.value)
        workspace.changed()

    chart = ui.echart(_chart(preview), renderer="svg").classes("w-full h-80")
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


def _chart(preview: fitting.Preview) -> dict[str, Any]:
    first = preview.columns[0]
    frames = np.arange(1, len(first.values) + 1)
    x, label = (frames, "frame") if preview.times is None else (preview.times, "time (s)")
    if first.role == "position":
        x, label = first.values, first.name
    curves = [column for column in preview.columns if column.role in _COLOURS]
    has_roles = any(column.role == "bleached" for column in curves)
    curves = sorted(curves, key=lambda column: column.role == "unused")[:_MOST_CURVES]
    kept = slice(None, None, math.ceil(len(frames) / _MOST_POINTS))

    def series(column: ColumnView) -> dict[str, Any]:
        points = np.c_[x, column.values, frames][kept]
        return {
            "type": "line",
            "name": _ROLES.get(column.role, column.role) if has_roles else column.name,
            "data": points[np.isfinite(points).all(axis=1)].tolist(),
            "color": _COLOURS[column.role] if has_roles else None,
            "symbol": "circle",
            "symbolSize": 5 if len(curves) < 5 else 3,
            "showAllSymbol": True,
            "lineStyle": {"width": 1},
        }

    return {
        "animation": False,
        "grid": {"left": 60, "right": 20, "top": 50, "bottom": 45},
        # An unused column, such as an area, may lie far off the scale of the rest.
        "legend": {"type": "scroll", "top": 0, "selected": {_ROLES["unused"]: False}},
        "xAxis": {"name": label, "nameLocation": "middle", "nameGap": 25, "scale": True},
        "yAxis": {"name": "intensity", "nameLocation": "middle", "nameGap": 45, "scale": True},
        "dataZoom": [{"type": "inside"}],
        "series": [*map(series, curves), _bleach_mark(preview)],
    }


def _bleach_mark(preview: fitting.Preview) -> dict[str, Any]:
    if preview.bleach_frame is None or preview.times is None:
        return {"type": "line"}
    frame, times = preview.bleach_frame, preview.times
    step = (
        f", then {times[frame] - times[frame - 1]:.3g} s to the next" if frame < len(times) else ""
    )
    mark = {
        "symbol": "none",
        "lineStyle": {"color": ORANGE, "width": 2},
        "label": {"formatter": f"bleach: frame {frame}{step}", "align": "left", "color": ORANGE},
        "data": [{"xAxis": float(times[frame - 1])}],
        "precision": 9,
    }
    return {"type": "line", "markLine": mark}
