"""The figures that set the groups side by side."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.run_statistics import statistics_of
from .._results.run import Run
from .canvas import canvas
from .droplet_sizes import has_several_sizes, sizes_chart
from .plotted import plot
from .run_charts import group_chart, means_chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# So many parameters get a panel.
_MOST_PANELS = 4
LEGEND: dict[str, Any] = {"frameon": False, "markerscale": 2, "handlelength": 1.2}


def run_figure(results: Run) -> "Figure":
    statistics = statistics_of(results)
    if has_several_sizes(results):
        return sizes_figure(results, show=True)
    return group_figure(results, statistics[:1], show=True) if statistics else results[0].plot()


def group_figure(
    results: Run, statistics: Sequence[GroupStatistics], show: bool = False
) -> "Figure":
    """A panel for each parameter: every cell with its interval, and each group's mean."""
    shown = statistics[:_MOST_PANELS]
    width = 1.1 * len(shown[0].groups) + 1.2
    is_stacked = width * len(shown) > 14
    size = (width, 3.4 * len(shown)) if is_stacked else (max(5.5, width * len(shown)), 4.2)
    figure = canvas(*size, show)
    layout = (len(shown), 1) if is_stacked else (1, len(shown))
    axes = figure.subplots(*layout, squeeze=False).ravel()
    for ax, own in zip(axes, shown, strict=True):
        plot(ax, group_chart(results, own))
        ax.spines[["top", "right"]].set_visible(False)
    figure.suptitle("● each cell and ◆ the mean, with 95% intervals", fontsize="small")
    return figure


def sizes_figure(results: Run, show: bool = False) -> "Figure":
    figure = canvas(6, 4.6, show)
    plot(ax := figure.subplots(), sizes_chart(results))
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("{x:g}")
    ax.legend(frameon=False, fontsize="small")
    return figure


def means_figure(run: Run, means: Sequence[MeanCurve]) -> "Figure":
    figure = canvas(5.2, 3.6)
    draw_means(ax := figure.subplots(), run, means)
    if means:
        ax.legend(fontsize="small", **LEGEND)
    return figure


def draw_means(ax: Any, run: Run, means: Sequence[MeanCurve]) -> None:
    plot(ax, means_chart(run, means))
    ax.margins(x=0.01)
    ax.spines[["top", "right"]].set_visible(False)
