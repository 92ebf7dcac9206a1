"""What is said of the groups, in the text report and on the page."""

import math
from collections.abc import Iterator, Sequence

from .._groups.comparisons import Comparison, GroupStatistics
from .._groups.statistics import Summary
from .._labels import listed
from .._results.fit import Fit
from .phrases import label, number


def group_lines(statistics: Sequence[GroupStatistics], results: Sequence[Fit]) -> list[str]:
    lines = [line for own in statistics for line in lines_of(own)]
    if excluded := [fit.name for fit in results if fit.excluded]:
        lines.append(f"Excluded by name: {listed(excluded, len(excluded))}.")
    return lines


def lines_of(statistics: GroupStatistics) -> Iterator[str]:
    yield from map(_summary_line, statistics.groups)
    if len(statistics.groups) > 2 and math.isfinite(statistics.p_value):
        yield f"{label(statistics.parameter)} across all groups: p = {statistics.p_value:.2g}."
    for comparison in statistics.comparisons:
        yield _comparison_line(comparison, len(statistics.comparisons))


def _summary_line(s: Summary) -> str:
    line, name = (
        f"{s.group or 'All curves'}: {s.cells} cell{'s' * (s.cells != 1)}",
        label(s.parameter),
    )
    line += f" in {s.replicates} replicates" * bool(s.replicates)
    line += f", mean {name} = {number(s.mean)} {s.unit}".rstrip() if s.cells else f" give {name}"
    if math.isfinite(s.high):
        line += f" (95% interval {number(s.low)} to {number(s.high)})"
        line += f", SD {number(s.sd)}, median {number(s.median)}"
    if s.excluded:
        line += f"; {s.excluded} left out as failed or not determined"
    if s.cells and (s.least_mean, s.most_mean) != (s.mean, s.mean):
        ends = [
            f"{word} {number(end)}"
            for word, end in (("at least", s.least_mean), ("at most", s.most_mean))
            if math.isfinite(end)
        ]
        line += f". With those at their limits, the mean is {' and '.join(ends) or 'unknown'}"
    return f"{line}."


def _comparison_line(c: Comparison, count: int) -> str:
    name, interval = label(c.parameter), f"(95% interval {number(c.low)} to {number(c.high)})"
    if math.isnan(c.ratio):
        found = f"{c.second} minus {c.first}: {name} differs by {number(c.difference)}"
    else:
        found = f"{c.second} over {c.first}: {name} differs by a factor of {number(c.ratio)}"
    adjusted = f", adjusted for {count} comparisons" * (count > 1)
    return f"{found} {interval}, p = {c.p_adjusted:.2g}{adjusted}."
