"""The figures that set the groups side by side."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.pooling import comparable, counted
from .._groups.run_statistics import statistics_of
from .._groups.statistics import Summary, by_group
from .._results.parts import Curve, Estimate
from .._results.run import Run
from . import phrases
from .canvas import GREY, canvas, literal
from .droplet_sizes import has_several_sizes, sizes_figure
from .style import in_order, palette_of, style_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Values that span more than this factor get a log axis.
_WIDE = 30
# So many parameters get a panel, and so many letters fit under a group.
_MOST_PANELS, _LABEL_WIDTH = 4, 14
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
        _draw_groups(ax, results, own)
    figure.suptitle("● each cell and ◆ the mean, with 95% intervals", fontsize="small")
    return figure


def cells_shown(run: Run, statistics: GroupStatistics) -> list[tuple[Summary, list[Estimate], str]]:
    """Each group in its place, with the values that enter its mean, and its colour."""
    name, palette = statistics.parameter, palette_of(run)
    groups = by_group(comparable(run, name))
    return [
        (own, [fit._quotable(name) for fit in counted(groups[own.group], name)], palette[own.group])
        for own in in_order(statistics.groups, palette)
    ]


def cell_positions(count: int) -> np.ndarray:
    """Across a group's place on the axis, with room on the right for its mean."""
    return np.linspace(-0.3, 0.1, count + 2)[1:-1]


def needs_log_axis(values: Sequence[float]) -> bool:
    return bool(values and min(values) > 0 and max(values) > _WIDE * min(values))


def _draw_groups(ax: Any, run: Run, statistics: GroupStatistics) -> None:
    shown, values = cells_shown(run, statistics), []
    summaries = [summary for summary, _, _ in shown]
    for k, (summary, cells, colour) in enumerate(shown):
        x, y = k + cell_positions(len(cells)), [e.value for e in cells]
        ends = [e.low for e in cells], [e.high for e in cells]
        ax.vlines(x, *ends, color=colour, alpha=0.5, linewidth=1)
        ax.plot(x, y, "o", color=colour, markersize=4)
        ax.plot(k + 0.25, summary.mean, "D", color="black")
        if np.isfinite(summary.high):
            ax.vlines(k + 0.25, summary.low, summary.high, color="black")
        values += y
    if needs_log_axis(values):
        ax.set_yscale("log", nonpositive="clip")
        ax.set_ylim(bottom=min(values) / 3)
    else:
        ax.set_ylim(bottom=0)
    names = [literal(phrases.group_label(s.group, summaries), 42) for s in summaries]
    wrapped = [textwrap.wrap(name, _LABEL_WIDTH) for name in names]
    labels = [
        "\n".join([*lines, f"n = {s.cells}"]) for lines, s in zip(wrapped, summaries, strict=True)
    ]
    ax.set_xticks(range(len(summaries)), labels, fontsize="small")
    ax.set(
        xlim=(-0.6, len(summaries) - 0.4),
        ylabel=literal(phrases.compared_label(statistics, is_in_words=True)),
    )
    ax.spines[["top", "right"]].set_visible(False)


def means_figure(run: Run, means: Sequence[MeanCurve]) -> "Figure":
    figure = canvas(5.2, 3.6)
    draw_means(ax := figure.subplots(), run, means)
    if means:
        ax.legend(fontsize="small", **LEGEND)
    return figure


def fits_to_means(run: Run) -> dict[str, Curve | None]:
    """By group. They are drawn only on the scale that they were fitted on."""
    is_shown = style_in(run.options).normalise == "double"
    return {fit.group: fit.curve for fit in run.averages if fit.status == "ok" and is_shown}


def draw_means(ax: Any, run: Run, means: Sequence[MeanCurve]) -> None:
    """All conditions together: the mean with its spread, and any fit to the mean."""
    style, palette, fitted = style_in(run.options), palette_of(run), fits_to_means(run)
    for curve in in_order(means, palette):
        t, mean, spread = curve.times, curve.mean, getattr(curve, style.spread)
        colour, fit = palette[curve.group], fitted.get(curve.group)
        for side in (t < 0, t >= 0):
            band = (mean - spread)[side], (mean + spread)[side]
            ax.fill_between(t[side], *band, color=colour, alpha=0.2, lw=0)
        label = f"{literal(phrases.group_label(curve.group, palette), 40)} (n = {len(curve.names)})"
        if fit is None:
            ax.plot(t, mean, color=colour, linewidth=1.1, label=label)
        else:
            ax.plot(t, mean, "o", color=colour, markersize=2, alpha=0.8, mew=0, label=label)
            after = fit.times >= 0
            ax.plot(fit.times[after], fit.fitted[after], color=colour, linewidth=1)
    ax.axhline(1, color=GREY, linewidth=0.6, linestyle=":", zorder=0)
    ax.set_xlabel("Time after the bleach (s)")
    ax.set_ylabel(f"{style.intensity_label}\n(mean ± {style.spread.upper()})")
    ax.set_ylim(bottom=min(ax.get_ylim()[0], 0))
    ax.margins(x=0.01)
    ax.spines[["top", "right"]].set_visible(False)
