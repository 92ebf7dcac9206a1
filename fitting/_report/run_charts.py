"""The charts that set the groups side by side."""

from collections.abc import Sequence

import numpy as np

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.pooling import comparable, counted
from .._groups.statistics import Summary, by_group
from .._results.parts import Estimate
from .._results.run import Run
from . import phrases
from .chart import Axis, Chart, Layer
from .style import in_order, palette_of, style_in

# Values that span more than this factor get a log axis.
_WIDE = 30
# A cell's interval is kept in view up to this many times the largest value.
_HEADROOM = 2
# Across a group's place on the axis, its cells lie between these, and its mean at this.
_CELLS_AT = (-0.3, 0.1)
_MEAN_AT = 0.25


def cells_shown(run: Run, statistics: GroupStatistics) -> list[tuple[Summary, list[Estimate], str]]:
    """Each group in its place, with the values that enter its mean, and its colour."""
    name = statistics.parameter
    palette = palette_of(run)
    groups = by_group(comparable(run, name))
    return [
        (own, [fit._quotable(name) for fit in counted(groups[own.group], name)], palette[own.group])
        for own in in_order(statistics.groups, palette)
    ]


def needs_log_axis(values: Sequence[float]) -> bool:
    return bool(values and min(values) > 0 and max(values) > _WIDE * min(values))


def group_chart(run: Run, statistics: GroupStatistics) -> Chart:
    """Every cell with its interval, and each group's mean."""
    shown = cells_shown(run, statistics)
    series = []
    for place, (summary, cells, colour) in enumerate(shown):
        across = place + np.linspace(*_CELLS_AT, len(cells) + 2)[1:-1]
        value, low, high = np.reshape([(e.value, e.low, e.high) for e in cells], (-1, 3)).T
        series.append(Layer("dots", across, value, colour, interval=(low, high)))
        across, mean, low, high = np.c_[[place + _MEAN_AT, summary.mean, summary.low, summary.high]]
        label = "" if place else "the mean beside each cell, with 95% intervals"
        series.append(Layer("mean", across, mean, "#000000", label, (low, high)))

    summaries = [summary for summary, _, _ in shown]
    every_cell = [cell for _, cells, _ in shown for cell in cells]
    values = [cell.value for cell in every_cell]
    highest = max((cell.high for cell in every_cell), default=0)
    top = min(highest, _HEADROOM * max(values, default=0))
    names = [phrases.group_label(summary.group, summaries) for summary in summaries]
    label = phrases.compared_label(statistics, is_in_words=True)
    return Chart(
        Axis(names=names, counts=[summary.cells for summary in summaries]),
        Axis(label, is_log=needs_log_axis(values), shows=(0, top)),
        series,
    )


def means_chart(run: Run, means: Sequence[MeanCurve]) -> Chart:
    """All conditions together: the mean with its spread, and any fit to the mean."""
    style = style_in(run.options)
    palette = palette_of(run)
    # A fit is drawn only on the scale that it was made on.
    averages = run.averages if style.normalise == "double" else ()
    fits = {fit.group: fit.curve for fit in averages if fit.status == "ok"}
    series = []
    for own in in_order(means, palette):
        colour = palette[own.group]
        label = f"{phrases.group_label(own.group, palette)} (n = {len(own.names)})"
        fit = fits.get(own.group)
        series.append(Layer("band", own.times, own.mean, colour, spread=getattr(own, style.spread)))
        series.append(Layer("line" if fit is None else "dots", own.times, own.mean, colour, label))
        if fit is not None:
            series.append(Layer("line", fit.times, fit.fitted, colour))
    return Chart(
        Axis("Time after the bleach (s)", is_time=True),
        Axis(f"{style.intensity_label}\n(mean ± {style.spread.upper()})", shows=(0,)),
        series,
        level=1,
    )
