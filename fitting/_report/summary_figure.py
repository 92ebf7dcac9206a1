"""The one figure for a paper: the mean curves, and every cell's values with the comparisons."""

import math
from collections.abc import Sequence
from string import ascii_lowercase
from typing import TYPE_CHECKING, Any

import numpy as np

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.pooling import comparable
from .._groups.run_statistics import statistics_of
from .._groups.statistics import Summary, by_group, unit_values
from .._results.run import Run
from . import phrases
from .canvas import canvas, literal
from .group_figures import LEGEND, draw_means
from .group_phrases import held_and_shared
from .run_charts import cells_shown, needs_log_axis
from .style import Style, palette_of, style_in

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN = ("t_half", "mobile_fraction", "D")
_MM_PER_INCH = 25.4
# Journals ask for text of 5 to 8 points at the printed size.
_TEXT = 7
# In mm: the least width of the curves, that of a panel's axis, and that of each group in it.
_CURVES_WIDTH = 65
_AXIS_WIDTH = 17
_GROUP_WIDTH = 5.5
# More groups than this leave no room for a key among the curves, or for a bracket each.
_MOST_BESIDE = 4
# A name in the key is cut to this many letters.
_LONGEST_KEY = 70
# The height of a row of panels in mm.
_ROW_HEIGHT = 58
# It has room for so many brackets.
_FEW_BRACKETS = 3
# Each further one adds this many mm.
_BRACKET_HEIGHT = 6
# The share of a panel that each comparison takes.
_BRACKET_SHARE = 0.11
# So many brackets, for every pair of four groups, take half of a panel.
_MOST_BRACKETS = 6
# The share of a panel that an upright p takes.
_UPRIGHT_SHARE = 0.36
# So much of it is left clear above the cells.
_CLEARANCE = 0.05
# Longer names than this fit neither under a panel nor among the curves, so a key stands above all.
_LONGEST_NAME = 14
# A letter of the key is about this many mm wide, and a line of it twice as high.
_LETTER = 1.7


def summary_figure(
    run: Run, statistics: Sequence[GroupStatistics], means: Sequence[MeanCurve]
) -> "Figure":
    style = style_in(run.options)
    palette = palette_of(run)
    panels = _panels_among(run, statistics)
    width = style.figure_width
    beside = _AXIS_WIDTH + _GROUP_WIDTH * len(palette)
    is_stacked = bool(panels) and _CURVES_WIDTH + beside * len(panels) > width
    columns = max(min(int(width / beside), len(panels)), 1)
    rows = math.ceil(len(panels) / columns) if is_stacked else 0
    longest = max(len(literal(group, _LONGEST_KEY)) for group in palette)
    has_key = longest > _LONGEST_NAME or len(palette) > _MOST_BESIDE
    key_columns = max(int(width / _LETTER / (longest + len("— (n = 100)"))), 1)
    key_height = 2.2 * _LETTER * math.ceil(len(palette) / key_columns) if has_key else 0
    brackets = [len(own.comparisons) for own in panels if len(own.comparisons) <= _MOST_BRACKETS]
    row_height = _ROW_HEIGHT + _BRACKET_HEIGHT * (max([*brackets, _FEW_BRACKETS]) - _FEW_BRACKETS)
    height = style.figure_height or row_height * (1 + rows) + key_height
    figure = canvas(width / _MM_PER_INCH, height / _MM_PER_INCH)
    if is_stacked:
        grid = figure.add_gridspec(2, height_ratios=[1, rows])
        upper, lower = figure.add_subfigure(grid[0]), figure.add_subfigure(grid[1])
        columns = math.ceil(len(panels) / rows)
        axes = [
            upper.subplots(),
            *(lower.add_subplot(rows, columns, k + 1) for k in range(len(panels))),
        ]
    else:
        widths = [2.4, *[1] * len(panels)]
        axes = list(figure.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])

    draw_means(axes[0], run, means)
    if means and has_key:
        handles, names = axes[0].get_legend_handles_labels()
        if longest > _LONGEST_NAME:
            places = {mean.group: list(palette).index(mean.group) for mean in means}
            names = [
                f"{k + 1}: {name}" for k, name in zip(sorted(places.values()), names, strict=True)
            ]
        figure.legend(
            handles, names, loc="outside upper left", ncols=key_columns, fontsize=_TEXT, **LEGEND
        )
    elif means:
        axes[0].legend(fontsize=_TEXT, **LEGEND)
    for ax, own in zip(axes[1:], panels, strict=True):
        _draw_cells(ax, run, own, style, is_named=longest <= _LONGEST_NAME)
    for ax, letter in zip(axes, ascii_lowercase, strict=False):
        ax.set_title(letter * bool(panels), loc="left", fontsize=_TEXT + 1, fontweight="bold")
        ax.tick_params(which="both", labelsize=_TEXT, width=0.6)
        ax.spines[:].set_linewidth(0.6)
        ax.spines[["top", "right"]].set_visible(False)
        for label in (ax.xaxis.label, ax.yaxis.label):
            label.set_fontsize(_TEXT)
    return figure


def legend_of(run: Run, statistics: Sequence[GroupStatistics]) -> str:
    """What the marks mean."""
    spread = style_in(run.options).spread.upper()
    units = (
        "the replicates' means (diamonds), which are what is tested"
        if any(fit.replicate for fit in run)
        else "the cells"
    )
    sentences = [f"Curves are the mean ± {spread} of n cells."]
    if panels := _panels_among(run, statistics):
        sentences.append(
            f"Each point is a cell that gives a value, and bars are the mean ± {spread} of {units}."
        )
    if any(own.comparisons for own in panels):
        tests = dict.fromkeys(pair.test for own in panels for pair in own.comparisons if pair.test)
        by = f" by {' or '.join(tests)}," if tests else ""
        is_crowded = any(len(own.comparisons) > _MOST_BRACKETS for own in panels)
        whose = "Each p, against the control," if is_crowded else "Each bracket's p"
        sentences.append(f"{whose} is{by} with Holm's adjustment.")
    sentences += held_and_shared(run)
    return " ".join(sentences)


def _panels_among(run: Run, statistics: Sequence[GroupStatistics]) -> list[GroupStatistics]:
    """Those that the user picked, or else a named model's parameters and the usual figures.

    Where most recoveries are too unfinished for a t½, the share regained speaks for them.
    """
    if picked := style_in(run.options).panels:
        by_name = {own.parameter: own for own in statistics_of(run)}
        return [by_name[name] for name in dict.fromkeys(picked) if name in by_name]
    of_model = [
        name
        for fit in run
        if fit.status == "ok" and not fit._is_measured
        for name in fit.parameters
    ]
    counts = {own.parameter: sum(s.cells for s in own.groups) for own in statistics}
    wanted = [*_SHOWN, *of_model, *(own.parameter for own in statistics[:1])]
    if counts.get("regained", 0) > 2 * counts.get("t_half", 0):
        wanted.insert(0, "regained")
    by_name = {own.parameter: own for own in statistics}
    return [by_name[name] for name in dict.fromkeys(wanted) if counts.get(name)]


def _draw_cells(ax: Any, run: Run, own: GroupStatistics, style: Style, is_named: bool) -> None:
    shown = cells_shown(run, own)
    groups = by_group(comparable(run, own.parameter))
    is_shared = any(own.parameter in fit.shared for fit in run)
    every = []
    summaries = [summary for summary, _, _ in shown]
    for place, (summary, cells, colour) in enumerate(shown):
        values = [cell.value for cell in cells]
        across = place + _scattered(values)
        ax.plot(across, values, "o", color=colour, markersize=2.6, mew=0, alpha=0.8)
        ax.hlines(summary.mean, place - 0.3, place + 0.3, "black", linewidth=0.9, zorder=3)
        bar = {"ecolor": "black", "elinewidth": 0.6, "capsize": 2, "capthick": 0.6, "zorder": 3}
        ax.errorbar(place, summary.mean, _spread(summary, style), fmt="none", **bar)
        if summary.replicates and not is_shared:
            days = list(unit_values(groups[summary.group], own.parameter).values())
            ax.plot(
                place + _scattered(days),
                days,
                "D",
                color="black",
                mfc="white",
                ms=2.6,
                mew=0.5,
                zorder=4,
            )
        every += values
    is_log = needs_log_axis(every) if style.panel_axis == "auto" else style.panel_axis == "log"
    if is_log and max(every, default=0) > 0:
        ax.set_yscale("log", nonpositive="clip")
        ax.set_ylim(bottom=min(value for value in every if value > 0) / 2)
    else:
        ax.set_ylim(bottom=min([0, *every]))
    _label_the_groups(ax, summaries, list(palette_of(run)), is_named)
    words = phrases.compared_label(own, is_in_words=True)
    ax.set_ylabel(literal(words[:1].upper() + words[1:]))
    _mark_comparisons(ax, own, [summary.group for summary in summaries])


def _scattered(values: Sequence[float]) -> np.ndarray:
    """Sideways, so that cells of like value lie apart. The golden ratio spreads them evenly."""
    ranks = np.argsort(np.argsort(values))
    return 0.5 * ((ranks * (5**0.5 - 1) / 2 + 0.5) % 1 - 0.5)


def _spread(summary: Summary, style: Style) -> float:
    count = summary.replicates or summary.cells
    return summary.sd / (math.sqrt(max(count, 1)) if style.spread == "sem" else 1)


def _label_the_groups(
    ax: Any, summaries: Sequence[Summary], groups: Sequence[str], is_named: bool
) -> None:
    if is_named:
        names = [
            f"{literal(phrases.group_label(s.group, summaries))} ({s.cells})" for s in summaries
        ]
        ax.set_xticks(range(len(names)), names, rotation=90 if names[1:] else 0)
    else:
        numbers = [f"{groups.index(s.group) + 1}\n({s.cells})" for s in summaries]
        ax.set_xticks(range(len(summaries)), numbers)
        ax.set_xlabel("Group (cells)")
    if counts := sorted({s.replicates for s in summaries} - {0}):
        span = f"{counts[0]}" if len(counts) == 1 else f"{counts[0]} to {counts[-1]}"
        ax.set_xlabel(f"{ax.get_xlabel()}\n◇ {span} replicates".strip())
    ax.set_xlim(-0.6, len(summaries) - 0.4)


def _mark_comparisons(ax: Any, own: GroupStatistics, order: Sequence[str]) -> None:
    """A bracket for each, above the cells. The shortest lies lowest."""
    spans = [(order.index(c.first), order.index(c.second), c.p_adjusted) for c in own.comparisons]
    if len(spans) > _MOST_BRACKETS:
        _mark_above(ax, {second: p for first, second, p in spans if order[first] == own.control})
        ax.set_title("p against the control", loc="right", fontsize=_TEXT - 1)
        return
    step = min(_BRACKET_SHARE, 0.5 / max(len(spans), 1))
    floor = 1 - step * len(spans)
    _make_room(ax, floor)
    across = ax.get_xaxis_transform()
    for level, (first, second, p) in enumerate(sorted(spans, key=lambda s: abs(s[0] - s[1]))):
        y = floor + (level + 0.25) * step
        corners = [first, first, second, second], [y - step / 6, y, y, y - step / 6]
        ax.plot(*corners, color="black", linewidth=0.6, transform=across)
        words = _p_in_words(p)
        middle = (first + second) / 2
        ax.text(middle, y, words, transform=across, ha="center", va="bottom", fontsize=_TEXT - 1)


def _mark_above(ax: Any, by_place: dict[int, float]) -> None:
    _make_room(ax, 1 - _UPRIGHT_SHARE)
    style = {"rotation": 90, "ha": "center", "va": "top", "fontsize": _TEXT - 1}
    for place, p in by_place.items():
        ax.text(place, 1, _p_in_words(p), transform=ax.get_xaxis_transform(), **style)


def _make_room(ax: Any, floor: float) -> None:
    """Put all that is drawn below this share of the panel's height."""
    scale = ax.yaxis.get_transform()
    low, high = scale.transform(ax.get_ylim())
    ax.set_ylim(top=scale.inverted().transform([low + (high - low) / (floor - _CLEARANCE)])[0])


def _p_in_words(p: float) -> str:
    return "p < 0.0001" if p < 1e-4 else f"p = {p:.2g}"
