"""A stored run keeps its statistics, however the rules for them have changed since."""

import math
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from .comparisons import Comparison, GroupStatistics
from .significance import holm
from .statistics import Summary

Record = TypeVar("Record", Summary, Comparison, GroupStatistics)

# JSON has one null for an unknown number and for the open end of an interval.
_OPEN_ENDS = {"low": -math.inf, "least_mean": -math.inf, "high": math.inf, "most_mean": math.inf}


def as_stored(today: GroupStatistics, stored: Mapping[str, Any]) -> GroupStatistics:
    """The `stored` figures, with those of `today` for any that their release did not have."""
    if not stored:
        return today
    summaries = {summary.group: summary for summary in today.groups}
    groups = [_restored(Summary, own, summaries.get(own["group"])) for own in stored["groups"]]
    adjusted = holm([pair["p_value"] or 0.0 for pair in stored["comparisons"]])
    comparisons = [
        _restored(Comparison, {"p_adjusted": p_adjusted, **pair}, None)
        for pair, p_adjusted in zip(stored["comparisons"], adjusted, strict=True)
    ]
    return replace(
        _restored(GroupStatistics, stored, today), groups=groups, comparisons=comparisons
    )


def _restored(kind: type[Record], stored: Mapping[str, Any], today: Record | None) -> Record:
    values = {} if today is None else dict(vars(today))
    for name in stored.keys() & {field.name for field in fields(kind)}:
        if stored[name] is not None:
            values[name] = stored[name]
        elif math.isfinite(values.get(name, 0.0)):
            values[name] = _OPEN_ENDS.get(name, math.nan)
    return kind(**values)
