"""What is said of the groups, in the text report and on the page."""

import math
from collections.abc import Iterator, Sequence

from .._groups.comparisons import GroupStatistics
from .._groups.control import is_named_like_control
from .._groups.pooling import counted, estimated
from .._groups.statistics import Summary, by_group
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
    yield from held_and_shared(run)
    if replicated := [s for main in statistics[:1] for s in main.groups if s.replicates]:
        sizes = "; ".join(f"{s.group or 'all'}: {_size(s)}" for s in replicated)
        yield f"Each replicate's mean is one value ({sizes})."
    if tests := dict.fromkeys(pair.test for pair in comparisons if pair.test):
        adjusted = " It is adjusted by Holm's method." * any(
            c.p_adjusted != c.p_value for c in comparisons
        )
        yield f"p is by {' or '.join(tests)}, on the logarithms where a ratio is shown.{adjusted}"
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
        yield (
            f"{group or 'The run'} mixes FLIP with recoveries, or either with recruitment, and has "
            "no mean. Fit them apart."
        )
    vague = [
        name or "the run"
        for name, group in by_group(run).items()
        if len(estimated(group, "t_half")) > max(2 * len(counted(group, "t_half")), 1)
    ]
    if vague and not run.averages:
        groups = listed(vague)
        yield f"Most cells of {groups} give no t½ of their own. --average fits their mean curve."
    codes = {w.code for fit in run if not fit.excluded for w in fit.warnings}
    is_measured = any(own.parameter == "regained" for own in statistics)
    is_unfinished = is_measured and catalogue.INCOMPLETE_RECOVERY.code in codes
    by_parameter = {pair.parameter: pair for pair in comparisons[::-1] if pair.caveat}
    if comparisons and is_unfinished and "mobile_fraction" not in by_parameter:
        yield "Some recoveries are unfinished, so the share regained is the figure to compare."
    for caveat in dict.fromkeys(pair.caveat for pair in list(by_parameter.values())[::-1]):
        names = dict.fromkeys(label(c.parameter) for c in comparisons if c.caveat == caveat)
        others = " comparisons.csv has each pair's own caveat." * any(
            c.caveat not in ("", caveat) and label(c.parameter) in names for c in comparisons
        )
        yield f"Take care in comparing {', '.join(names)}. {caveat}{others}"
    if excluded := [_with_reason(fit) for fit in run if fit.excluded]:
        yield f"Excluded by name: {listed(excluded, len(excluded))}."


def held_and_shared(run: Run) -> Iterator[str]:
    """What was not fitted for each cell, and so is not compared."""
    fitted = [fit for fit in run if fit.status == "ok"]
    for name in dict.fromkeys(name for fit in fitted for name in fit.parameters):
        own = [fit.parameters[name] for fit in fitted if name in fit.parameters]
        value = f"{number(own[0].value)} {own[0].unit}".strip()
        if any(name in fit.shared for fit in fitted):
            yield f"All cells share one {label(name)}, fitted as {value}."
        elif all(e.fixed and e.value == own[0].value for e in own) and name in run.options.get(
            "fix", ()
        ):
            yield f"In all cells {label(name)} was held at {value}."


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
