"""The tables of a batch in words and figures: a row for each curve, and for each group."""

import math
from collections.abc import Callable, Mapping, Sequence

from .._groups.comparisons import Comparison, GroupStatistics
from .._groups.statistics import Summary
from .._labels import printable
from .._results.estimates import is_unknown
from .._results.fit import Fit, headline_of
from .._results.parts import Estimate
from .phrases import (
    compared_label,
    digits_for,
    group_label,
    label,
    number,
    shown_warnings,
    with_unit,
)
from .style import in_order

Rows = list[list[str]]
# A share's interval is given as ± its longer side, if that is within this factor of the other.
_NEARLY_EVEN = 2
# Ends that differ by more than this factor do not line up with the value's decimals.
_WIDE = 5


def count_of_warnings(result: Fit) -> str:
    return str(len(shown_warnings(result)) or "")


def curves_table(results: Sequence[Fit], warned: Callable[[Fit], str] = count_of_warnings) -> Rows:
    """A header, and a row for each result. Each value has its 95% interval."""
    fitted = [result for result in results if result.status == "ok"] or results
    labels: dict[str, Callable[[Fit], str]] = {
        "curve": lambda r: r.name + (" (excluded)" if r.excluded else "")
    }
    if any(result.group for result in results):
        labels["group"] = lambda r: r.group
    if len({result.model for result in fitted if not result._is_measured}) > 1:
        labels["model"] = lambda r: r.model
    figures = _figures(fitted) | {"warnings": warned}

    def row(result: Fit) -> list[str]:
        cells = [printable(show(result)) for show in labels.values()]
        if result.status != "ok":
            return [*cells, "failed", *[""] * (len(figures) - 1)]
        return cells + [show(result) for show in figures.values()]

    return [[*labels, *figures], *map(row, results)]


def _figures(fitted: Sequence[Fit]) -> dict[str, Callable[[Fit], str]]:
    def cell(name: str) -> Callable[[Fit], str]:
        return lambda r: _brief(r._quotable(name)) if name in r._headline else ""

    names = headline_of(fitted)
    # A model's depth is only a means to its other figures.
    if not any(result._is_measured for result in fitted):
        names = [name for name in names if name != "depth"]
    columns = {}
    for name in names:
        unit = max(result._quotable(name).unit for result in fitted)
        columns[with_unit(label(name), unit)] = cell(name)
    if "t_half" not in names:  # The first release gave only the one that is read off the data.
        columns["t½ read off (s)"] = lambda r: number(r.half_time.t_half)
    if any(math.isfinite(result.half_time.D) for result in fitted):
        columns["half-time D"] = _half_time_D
    return columns


def _half_time_D(result: Fit) -> str:
    half = result.half_time
    return ("≤ " if half.is_lower_limit else "") + number(half.D) if math.isfinite(half.D) else ""


def _brief(e: Estimate) -> str:
    if is_unknown(e):
        return "unknown"
    if e.fixed:
        return f"{number(e.value)} fixed"
    if math.isinf(e.high):
        return f"≥ {number(e.low)}"
    if math.isinf(e.low):
        return f"≤ {number(e.high)}"
    if math.isnan(e.value):
        return f"{number(e.low, 2)} to {number(e.high, 2)}"
    return _with_interval(e.value, e.low, e.high, is_share=not e.unit)


def _with_interval(value: float, low: float, high: float, is_share: bool) -> str:
    if not math.isfinite(high):
        return number(value)
    below, above = value - low, high - value
    if is_share and max(below, above) <= _NEARLY_EVEN * min(below, above):
        decimals = 2 if max(below, above) >= 0.01 else 3
        return f"{value:z.{decimals}f} ± {max(below, above, 10**-decimals):.{decimals}f}"
    fewest = 2 if is_share and round(value, 2) < 1 else 3
    shown = number(value, digits_for(Estimate(value, low, high), fewest))
    if "e" in shown or not value or high > _WIDE * low > 0:
        ends = [number(end, 2) for end in (low, high)]
    else:
        ends = [f"{end:.{len(shown.partition('.')[2])}f}" for end in (low, high)]
    return f"{shown} ({('–' if low >= 0 else ' to ').join(ends)})"


def groups_table(statistics: Sequence[GroupStatistics]) -> Rows:
    """A column for each parameter: the groups' means, and then each against the control."""
    groups = statistics[0].groups
    sizes = [summary.cells + summary.excluded for summary in groups]
    pairs = list(dict.fromkeys((c.first, c.second) for own in statistics for c in own.comparisons))
    has_interaction = any(math.isfinite(own.p_interaction) for own in statistics)
    has_many = len(groups) > 2

    first = ["mean of"]
    for summary, size in zip(groups, sizes, strict=True):
        first.append(f"{summary.group or 'all'}: {size} cell{'s' * (size != 1)}")
    for control, second in pairs:
        first += [f"{second or 'ungrouped'} against {control or 'ungrouped'}", ""]
    columns = [first + ["across all"] * has_many + ["interaction"] * has_interaction]
    for own in statistics:
        column = [compared_label(own), *map(_mean, own.groups)]
        against = {(c.first, c.second): c for c in own.comparisons}
        for pair in pairs:
            found = against.get(pair)
            column += [_change(found), _p_value(found.p_adjusted)] if found else ["", ""]
        column += [_p_value(own.p_value)] * has_many + [
            _p_value(own.p_interaction)
        ] * has_interaction
        columns.append(column)
    return [list(map(printable, row)) for row in zip(*columns, strict=True)]


def statistics_table(statistics: Sequence[GroupStatistics], palette: Mapping[str, str]) -> Rows:
    """A row for each parameter and group. Columns that would be empty are left out."""
    header = ["quantity", "group", "cells", "mean (95%)", "SD", "median"]
    rows = [
        [
            *header,
            "against the control (95%)",
            "p",
            "p across all",
            "p of the interaction",
            "left out",
        ]
    ]
    for own in statistics:
        against = {c.second: c for c in own.comparisons if c.first == own.control}
        has_interaction = math.isfinite(own.p_interaction)
        for k, s in enumerate(in_order(own.groups, palette)):
            found = against.get(s.group)
            is_control = bool(against) and s.group == own.control
            rows.append(
                [
                    compared_label(own, is_in_words=True) if k == 0 else "",
                    group_label(s.group, palette),
                    f"{s.cells} in {s.replicates} replicates" if s.replicates else str(s.cells),
                    _with_interval(s.mean, s.low, s.high, is_share=not s.unit) if s.cells else "",
                    *(number(x) if math.isfinite(x) else "" for x in (s.sd, s.median)),
                    _change(found) if found else ("control" if is_control else ""),
                    _adjusted_p(found) if found else "",
                    f"{own.p_value:.2g}" if k == 0 and len(against) > 1 else "",
                    f"{own.p_interaction:.2g}" if k == 0 and has_interaction else "",
                    _left_out(s),
                ]
            )
        for pair in (c for c in own.comparisons if c.first != own.control):
            cells = [
                "",
                f"{pair.second} against {pair.first}",
                *[""] * len(header[2:]),
                _change(pair),
                _adjusted_p(pair),
            ]
            rows.append(cells + [""] * (len(rows[0]) - len(cells)))
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    return [list(map(printable, row)) for row in zip(*columns, strict=True)]


def _adjusted_p(c: Comparison) -> str:
    return f"{c.p_adjusted:.2g}{', paired' * bool(c.pairs)}"


def _left_out(s: Summary) -> str:
    counts = {"failed or not determined": s.excluded - s.unlike, "estimated otherwise": s.unlike}
    return ", ".join(f"{count} {why}" for why, count in counts.items() if count)


def _mean(s: Summary) -> str:
    if not s.cells:
        return "none"
    mean = _with_interval(s.mean, s.low, s.high, is_share=not s.unit)
    return mean + (f", n={s.cells}" if s.excluded else "")


def _change(c: Comparison) -> str:
    if math.isnan(c.ratio):
        shown = _with_interval(c.difference, c.low, c.high, is_share=True)
        return shown if shown.startswith("-") else f"+{shown}"
    return f"×{number(c.ratio)} ({number(c.low, 2)}–{number(c.high, 2)})"


def _p_value(p: float) -> str:
    return f"p = {p:.2g}" if math.isfinite(p) else ""
