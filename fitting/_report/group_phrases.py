"""What is said of the groups, in the text report and on the page."""

import math
from collections.abc import Iterator, Sequence

from .._groups.comparisons import GroupStatistics
from .._groups.control import is_named_like_control
from .._groups.statistics import Summary
from .._labels import listed
from .._results import catalogue
from .._results.fit import Fit
from .._results.run import Run
from .phrases import label, number


def remarks_on(run: Run, statistics: Sequence[GroupStatistics]) -> Iterator[str]:
    """What it takes to read the groups' figures aright."""
    comparisons = [pair for own in statistics for pair in own.comparisons]
    if comparisons and "control" not in run.options:
        control = statistics[0].control
        reason = "is named like one" if is_named_like_control(control) else "comes first"
        yield f"The control is {control or 'the ungrouped'}, as it {reason}. --control sets it."
    if replicated := [s for main in statistics[:1] for s in main.groups if s.replicates]:
        sizes = "; ".join(f"{s.group or 'all'}: {_size(s)}" for s in replicated)
        yield f"Each replicate's mean is one value ({sizes})."
    if any(pair.pairs for pair in comparisons):
        yield "Replicates of one name are paired. If they are unrelated, give --no-paired."
    for own in statistics:
        for summary in (summary for summary in own.groups if summary.is_mixed):
            yield (
                f"The mean {label(own.parameter)} of {summary.group or 'all'} mixes cells that "
                f"were estimated {summary.method}. Give each kind a group of its own."
            )
    summaries = [summary for own in statistics for summary in own.groups]
    for group in dict.fromkeys(s.group for s in summaries if s.unlike and not s.cells):
        yield f"{group or 'The run'} mixes FLIP with recoveries, and has no mean. Fit them apart."
    codes = {w.code for fit in run if not fit.excluded for w in fit.warnings}
    is_measured = any(own.parameter == "regained" for own in statistics)
    if comparisons and is_measured and catalogue.INCOMPLETE_RECOVERY.code in codes:
        yield "Some recoveries are unfinished, so the share regained is the figure to compare."
    for caveat in dict.fromkeys(pair.caveat for pair in comparisons if pair.caveat):
        names = dict.fromkeys(label(c.parameter) for c in comparisons if c.caveat == caveat)
        yield f"Take care in comparing {', '.join(names)}. {caveat}"
    if excluded := [_with_reason(fit) for fit in run if fit.excluded]:
        yield f"Excluded by name: {listed(excluded, len(excluded))}."


def left_out_of(statistics: Sequence[GroupStatistics]) -> Iterator[str]:
    """The key to a table in which some means lack cells."""
    if not any(s.cells and s.excluded for own in statistics for s in own.groups):
        return
    limits = [
        f"the mean {label(s.parameter)} of {s.group or 'all'} is {ends}"
        for s in statistics[0].groups
        if (ends := _mean_at_limits(s))
    ]
    remark = "n counts the cells that give a value."
    yield remark + (f" With the others at their limits, {'; '.join(limits)}." if limits else "")


def _with_reason(fit: Fit) -> str:
    return f"{fit.name} ({fit.excluded_because})" if fit.excluded_because else fit.name


def _size(s: Summary) -> str:
    replicates = f" in {s.replicates} replicate{'s' * (s.replicates != 1)}"
    return f"{s.cells} cell{'s' * (s.cells != 1)}" + replicates * bool(s.replicates)


def _mean_at_limits(s: Summary) -> str:
    if not s.cells or (s.least_mean, s.most_mean) == (s.mean, s.mean):
        return ""
    ends = {"at least": s.least_mean, "at most": s.most_mean}
    return " and ".join(f"{word} {number(end)}" for word, end in ends.items() if math.isfinite(end))
