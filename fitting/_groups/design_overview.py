"""The design of a run, as it is shown before any statistic."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .._labels import first_spellings, folded, natural_order
from .._results.fit import Fit
from .._results.run import Run
from .name_parts import tokens_of, without_numbers
from .pooling import once_each
from .statistics import by_group


@dataclass(frozen=True)
class GroupSize:
    """The `cells` that count, the `replicates` that they lie in, and how many do not count."""

    group: str
    cells: int
    replicates: int
    failed: int
    excluded: int


@dataclass(frozen=True)
class StudyDesign:
    """The groups of a run, and how each label was taken.

    Attributes:
        groups: The size of each.
        factors: The labels that made them.
        replicate_by: The labels that name the replicates.
        pooled: Each further label that sets some cells of a group apart, with its values.
        numbers_as_names: The groups that differ from another only in a number.
    """

    groups: list[GroupSize]
    factors: list[str]
    replicate_by: list[str]
    pooled: dict[str, list[str]]
    numbers_as_names: list[str]


def design_of(run: Run) -> StudyDesign:
    groups = {name: once_each(own) for name, own in by_group(run.planned or run).items()}
    counted = [[fit for fit in own if _counts(fit)] for own in groups.values()]
    values = values_by_label([fit.labels for own in counted for fit in own])
    pooled: dict[str, list[str]] = {}
    for name in (name for name in values if name not in run.replicate_by):
        pattern = _pattern_of(name, counted)
        # One of which most cells have their own value only names them.
        is_shared = 2 * sum(len(set(own)) for own in pattern) <= sum(map(len, pattern)) + len(
            pattern
        )
        if is_shared and any(map(any, pattern)):
            mixed = [
                fit.labels for own, p in zip(counted, pattern, strict=True) if any(p) for fit in own
            ]
            pooled[name] = values_by_label(mixed)[name]
    numbered = [] if "group_by" in run.options else _numbered(list(groups))
    sizes = [_size_of(name, own) for name, own in groups.items()]
    return StudyDesign(sizes, list(run.factors), list(run.replicate_by), pooled, numbered)


def values_by_label(each: Sequence[Mapping[str, str]]) -> dict[str, list[str]]:
    values: dict[str, list[str]] = defaultdict(list)
    for labels in each:
        for name, value in labels.items():
            values[name] += [value] * bool(value)
    return {
        name: sorted(set(first_spellings(own)), key=natural_order) for name, own in values.items()
    }


def _counts(fit: Fit) -> bool:
    return fit.status == "ok" and not fit.excluded


def _size_of(group: str, fits: Sequence[Fit]) -> GroupSize:
    counted = list(filter(_counts, fits))
    replicates = {folded(fit.replicate) for fit in counted if fit.replicate}
    failed = sum(fit.status != "ok" for fit in fits)
    return GroupSize(
        group, len(counted), len(replicates), failed, len(fits) - len(counted) - failed
    )


def _pattern_of(label: str, groups: Sequence[Sequence[Fit]]) -> tuple[tuple[int, ...], ...]:
    """Which cells of each group share a value."""

    def numbered(fits: Sequence[Fit]) -> tuple[int, ...]:
        codes: dict[str, int] = {}
        values = (folded(fit.labels[label]) for fit in fits if label in fit.labels)
        return tuple(codes.setdefault(value, len(codes)) for value in values)

    return tuple(map(numbered, groups))


def _numbered(groups: Sequence[str]) -> list[str]:
    """An amount such as 5 µM is plainly a name, and needs no word."""
    alike = defaultdict(list)
    for group in groups:
        amounts = Counter(group[t.start : t.end] for t in tokens_of(group) if t.kind != "number")
        alike[without_numbers(group), tuple(amounts)].append(group)
    return [group for own in alike.values() if len(own) > 1 for group in own]
