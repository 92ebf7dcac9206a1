"""The figures that set the groups side by side."""

import textwrap
from collections.abc import Sequence
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.pooling import comparable, counted
from .._groups.run_statistics import statistics_of
from .._groups.statistics import by_group
from .._results.fit import Fit
from .._results.parts import Estimate
from .._results.run import Run
from . import phrases
from .canvas import BLUE, COLOURS, GREY, ORANGE, SKY, canvas, literal
from .droplet_sizes import has_several_sizes, sizes_figure

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Values that span more than this factor get a log axis.
_WIDE = 30
# So many parameters get a panel, and so many letters fit under a group.
_MOST_PANELS, _LABEL_WIDTH = 4, 14


def run_figure(results: Run) -> "Figure":
    statistics = statistics_of(results)
    if has_several_sizes(results):
        return sizes_figure(results, show=True)
    return group_figure(results, statistics[:1], show=True) if statistics else results[0].plot()


def group_figure(
    results: Sequence[Fit], statistics: Sequence[GroupStatistics], show: bool = False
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
        _draw_groups(ax, results, own)
    handles = axes[0].get_legend_handles_labels()
    figure.legend(*handles, frameon=False, fontsize="small", loc="outside upper center", ncols=2)
    return figure


def cells_shown(results: Sequence[Fit], name: str) -> list[list[Estimate]]:
    """For each group, the values that enter its mean."""
    groups = by_group(comparable(results, name)).values()
    return [[fit._quotable(name) for fit in counted(group, name)] for group in groups]


def cell_positions(count: int) -> np.ndarray:
    """Across a group's place on the axis, with room on the right for its mean."""
    return np.linspace(-0.3, 0.1, count + 2)[1:-1]


def needs_log_axis(values: Sequence[float]) -> bool:
    return bool(values and min(values) > 0 and max(values) > _WIDE * min(values))


def _draw_groups(ax: Any, results: Sequence[Fit], statistics: GroupStatistics) -> None:
    name, summaries, values = statistics.parameter, statistics.groups, []
    for k, (cells, summary) in enumerate(zip(cells_shown(results, name), summaries, strict=True)):
        x, y = k + cell_positions(len(cells)), [e.value for e in cells]
        ax.vlines(x, [e.low for e in cells], [e.high for e in cells], color=SKY, linewidth=1)
        ax.plot(x, y, "o", color=BLUE, markersize=4, label="cell, 95% interval" * (k == 0))
        ax.plot(k + 0.25, summary.mean, "D", color=ORANGE, label="mean, 95% interval" * (k == 0))
        if np.isfinite(summary.high):
            ax.vlines(k + 0.25, summary.low, summary.high, color=ORANGE)
        values += y
    if needs_log_axis(values):
        ax.set_yscale("log", nonpositive="clip")
        ax.set_ylim(bottom=min(values) / 3)
    else:
        ax.set_ylim(bottom=0)
    wrapped = [textwrap.wrap(literal(s.group, 42) or "all curves", _LABEL_WIDTH) for s in summaries]
    labels = [
        "\n".join([*lines, f"n = {s.cells}"]) for lines, s in zip(wrapped, summaries, strict=True)
    ]
    ax.set_xticks(range(len(summaries)), labels, fontsize="small")
    ax.set(
        xlim=(-0.6, len(summaries) - 0.4),
        ylabel=literal(phrases.compared_label(statistics, is_in_words=True)),
    )
    ax.spines[["top", "right"]].set_visible(False)


def means_figure(means: Sequence[MeanCurve], averages: Sequence[Fit]) -> "Figure":
    """All conditions together: mean ± SD, and any fit to the mean."""
    figure = canvas(5.2, 3.6)
    ax, fitted = figure.subplots(), {fit.group: fit.curve for fit in averages if fit.status == "ok"}
    styles = zip(cycle(COLOURS), cycle("osD^v<>P"), strict=False)
    for curve, (colour, marker) in zip(means, styles, strict=False):
        t, mean, sd = curve.times, curve.mean, curve.sd
        for side in (t < 0, t >= 0):
            ax.fill_between(
                t[side], (mean - sd)[side], (mean + sd)[side], color=colour, alpha=0.2, lw=0
            )
        label = f"{literal(curve.group, 40) or 'all curves'} (n = {len(curve.names)})"
        if (fit := fitted.get(curve.group)) is None:
            ax.plot(t, mean, color=colour, linewidth=1.4, label=label)
        else:
            ax.plot(t, mean, marker, color=colour, markersize=2.5, alpha=0.8, mew=0, label=label)
            ax.plot(
                fit.times[fit.times >= 0], fit.fitted[fit.times >= 0], color=colour, linewidth=1.2
            )
    ax.axhline(1, color=GREY, linewidth=0.6, linestyle=":", zorder=0)
    ax.set(xlabel="Time after the bleach (s)", ylabel="Normalised intensity, mean ± SD")
    ax.set_ylim(bottom=min(ax.get_ylim()[0], 0))
    ax.margins(x=0.01)
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False, fontsize="small", markerscale=2)
    return figure
