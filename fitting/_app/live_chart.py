"""A chart on the page, as the options of Apache ECharts."""

from typing import Any

import numpy as np
from nicegui import ui

from .._labels import printable
from .._report.chart import Axis, Chart, Layer, shown_points

# With fewer series than this, there is room for larger dots.
_FEW_SERIES = 5


def live_chart(chart: Chart, most_points: int, **more: Any) -> ui.echart:
    """Each series has its place as its id. `more` are options to add."""
    dot = 5 if len(chart.series) < _FEW_SERIES else 3
    series = [
        {"id": place, "data": points_of(own, most_points), "symbolSize": dot, **look_of(own)}
        for place, own in enumerate(chart.series)
    ]
    for mark in chart.marks[:1]:
        line = {
            "symbol": "none",
            "lineStyle": {"color": mark.colour, "width": 2},
            "label": {"formatter": mark.label, "align": "left", "color": mark.colour},
            "data": [{"xAxis": mark.x}],
            "precision": 9,
        }
        series.append({"type": "line", "markLine": line})
    options = {
        "animation": False,
        "grid": {"left": 62, "right": 15, "top": 50 if chart.marks else 30, "bottom": 42},
        "legend": {"type": "scroll", "top": 0},
        "xAxis": _axis(chart.x, gap=25),
        "yAxis": _axis(chart.y, gap=46),
        "series": series,
    }
    return ui.echart(options | more, renderer="svg")


def points_of(series: Layer, most: int) -> list[list[float]]:
    """Each has x, y and its index in the series, which a click reports."""
    points = np.c_[series.x, series.heights, np.arange(len(series.x))]
    points = points[np.isfinite(points).all(axis=1)]
    return points[shown_points(points[:, 0], most)].tolist()


def look_of(series: Layer) -> dict[str, Any]:
    """All but its points, so that a change of look need not send those again."""
    is_dashed = series.kind == "dashes"
    return {
        "type": "line",
        "name": printable(series.label),
        "color": series.colour,
        "lineStyle": {
            "color": series.colour,
            "width": 1.2,
            "opacity": series.opacity,
            "type": "dashed" if is_dashed else "solid",
        },
        "symbol": "circle",
        "showSymbol": series.kind == "trace",
        "showAllSymbol": True,
        "triggerLineEvent": series.kind != "trace",
        "emphasis": {"lineStyle": {"width": 3, "opacity": 1}},
    }


def _axis(axis: Axis, gap: int) -> dict[str, Any]:
    return {
        "name": printable(axis.label),
        "nameLocation": "middle",
        "nameGap": gap,
        "scale": 0 not in axis.shows,
        "splitNumber": 4,
        "axisLine": {"onZero": False},
    }
