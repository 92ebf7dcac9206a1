"""A chart on the axes of a matplotlib figure."""

import textwrap
from typing import Any

import numpy as np

from .canvas import GREY, literal
from .chart import Axis, Chart, Layer

# So many letters fit in a legend, in a group's name, and in one line under a group.
_LONGEST_LABEL = 50
_LONGEST_NAME = 42
_LINE_OF_NAME = 14
# More dots than this are drawn smaller.
_FEW_DOTS = 60
# More than this are drawn as pixels, which keeps a vector file small.
_MANY_DOTS = 5000
_LOOKS: dict[str, dict[str, Any]] = {
    "dots": {"marker": "o", "linestyle": "", "markeredgewidth": 0},
    "mean": {"marker": "D", "linestyle": "", "markersize": 6},
    "line": {"linewidth": 1.2},
    "dashes": {"linewidth": 1.2, "linestyle": "--"},
    "trace": {"marker": ".", "markersize": 3, "linewidth": 0.6},
}


def plot(ax: Any, chart: Chart) -> None:
    """All but its legend, whose place the figure chooses."""
    for series in chart.series:
        _plot_series(ax, series, chart.x.is_time)
    if chart.level is not None:
        ax.axhline(chart.level, color=GREY, linewidth=0.6, linestyle=":", zorder=0)
    for mark in chart.marks:
        ax.axvline(mark.x, color=mark.colour, linestyle="--", linewidth=1)
        across = ax.get_xaxis_transform()
        ax.text(mark.x, 0.03, f"  {mark.label}", transform=across, color=mark.colour, size="small")

    ax.set(xlabel=_in_lines(chart.x.label), ylabel=_in_lines(chart.y.label))
    if chart.x.is_log:
        ax.set_xscale("log")
    if chart.y.is_log:
        ax.set_yscale("log", nonpositive="clip")
    elif chart.y.shows:
        ax.set_ylim(bottom=min(*chart.y.shows, *map(_lowest, chart.series)))
    if chart.x.names:
        _name_the_groups(ax, chart.x)


def _plot_series(ax: Any, series: Layer, is_time: bool) -> None:
    gap = [int(series.x.searchsorted(0))] if is_time else []
    x = np.insert(series.x.astype(float), gap, np.nan)
    y = np.insert(series.heights, gap, np.nan)
    style = {"color": series.colour, "label": literal(series.label, _LONGEST_LABEL) or None}
    if series.spread is not None:
        spread = np.insert(series.spread, gap, np.nan)
        ax.fill_between(x, y - spread, y + spread, alpha=0.22, linewidth=0, **style)
        return
    if series.interval is not None:
        low, high = np.where(np.isfinite(series.interval), series.interval, np.nan)
        opacity = 1 if series.kind == "mean" else 0.45
        ax.vlines(series.x, low, high, color=series.colour, alpha=opacity, linewidth=1)
    look = {"markersize": 2.2 if len(x) > _FEW_DOTS else 3.8} | _LOOKS[series.kind]
    ax.plot(x, y, rasterized=len(x) > _MANY_DOTS, **look, **style)


def _lowest(series: Layer) -> float:
    bottoms = series.heights - (0 if series.spread is None else series.spread)
    return float(np.min(bottoms, where=np.isfinite(bottoms), initial=np.inf))


def _in_lines(label: str) -> str:
    return "\n".join(map(literal, label.splitlines()))


def _name_the_groups(ax: Any, axis: Axis) -> None:
    labels = [
        "\n".join([*textwrap.wrap(literal(name, _LONGEST_NAME), _LINE_OF_NAME), f"n = {count}"])
        for name, count in zip(axis.names, axis.counts, strict=True)
    ]
    ax.set_xticks(range(len(labels)), labels, fontsize="small")
    ax.set_xlim(-0.6, len(labels) - 0.4)
