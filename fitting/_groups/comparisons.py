"""Whether groups differ."""

import itertools
import math
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from .._choices import Test
from .._errors import InputError, choice
from .._labels import folded
from .._results.fit import Fit
from .control import control_among, likely_control
from .pooling import comparable, counted, methods_in
from .significance import GroupSample, Verdict, across, holm, interaction, shift_between
from .statistics import Summary, by_group, name_of_group, summarise, unit_values

Scale = Literal["ratio", "difference"]
# Radii that differ by more than this factor move a half time of diffusion by over a fifth.
_LIKE_RADII = 1.1
# An extrapolated plateau may be off by half of what it adds, in every cell alike. So groups whose
# mobile fractions gain less than this much more or less by it differ by under 0.01 for that.
_LIKE_EXTRAPOLATION = 0.02


@dataclass(frozen=True)
class Comparison:
    """The `second` group against the `first`.

    Attributes:
        first: The control's name.
        second: The other group's name.
        parameter: The parameter's name.
        ratio: Of the geometric means, or NaN if a difference was asked for. For a test of
            ranks, this and the difference are the median over all pairs of values.
        low: The lower end of the 95% interval of the ratio, or of the difference.
        high: The upper end.
        p_value: Two-sided.
        difference: Of the means, if that was asked for.
        p_adjusted: By Holm's method, for all the comparisons of that parameter.
        pairs: How many replicates were paired.
        caveat: What else differs between the groups, and could explain a difference.
        test: The name of the test that gave the `p_value`.
    """

    first: str
    second: str
    parameter: str
    ratio: float
    low: float
    high: float
    p_value: float
    difference: float = math.nan
    p_adjusted: float = math.nan
    pairs: int = 0
    caveat: str = ""
    test: str = ""


@dataclass(frozen=True)
class GroupStatistics:
    """One parameter in every group.

    Attributes:
        parameter: Its name.
        groups: The summary of each.
        comparisons: Of each with the control, or of every pair.
        p_value: Of the test across them all.
        control: The control's name.
        test: The name of the test across them all.
        p_interaction: For two factors that cross, whether the effect of one depends on the other.
        interaction_test: The name of that test.
    """

    parameter: str
    groups: list[Summary]
    comparisons: list[Comparison]
    p_value: float
    control: str = ""
    test: str = ""
    p_interaction: float = math.nan
    interaction_test: str = ""


def compare(
    first: Iterable[Fit],
    second: Iterable[Fit],
    parameter: str = "D",
    by: Scale = "ratio",
    paired: bool = True,
    test: Test = "welch",
) -> Comparison:
    """Whether a parameter differs between two groups of cells.

    Args:
        first: The fits of the control, one for each cell.
        second: Those of the other group.
        parameter: Its name, such as `"D"`, `"t_half"` or `"mobile_fraction"`.
        by: A `"ratio"` of geometric means is tested on the logarithms, and needs positive
            values. A `"difference"` is that of the means.
        paired: Whether replicates that have the same name in both groups are pairs.
        test: `"welch"`, `"student"` or `"rank"`. Pairs get the paired form of each.

    Returns:
        The `ratio` or `difference`, second against first, with its interval from `low` to
        `high`, and the `p_value` of the `test` that it names.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=D, radius=1.0) for D in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, radius=1.0)
        >>> round(fitting.compare(fits[:2], fits[2:]).ratio, 2)
        2.0
    """
    choice("by", by, ("ratio", "difference"))
    choice("test", test, get_args(Test))
    first = list(first)
    both = comparable([*first, *second], parameter)
    groups = both[: len(first)], both[len(first) :]
    samples = [sample for fits in groups if (sample := _sample(fits, parameter, by, paired))]
    if len(samples) < 2:
        raise InputError(
            f"A comparison needs two cells or replicates with a {'positive, ' * (by == 'ratio')}"
            f"determined {parameter} in each group."
        )
    step = shift_between(samples[0], samples[1], test)
    ends = np.array([step.low, step.high])
    low, high = (np.exp(ends) if by == "ratio" else ends).tolist()
    return Comparison(
        first=name_of_group(groups[0]),
        second=name_of_group(groups[1]),
        parameter=parameter,
        ratio=math.exp(step.size) if by == "ratio" else math.nan,
        low=low,
        high=high,
        p_value=step.p_value,
        difference=math.nan if by == "ratio" else step.size,
        p_adjusted=step.p_value,
        pairs=step.pairs,
        caveat=" ".join(_caveats(groups, parameter)),
        test=step.test,
    )


def compare_groups(
    fits: Iterable[Fit],
    parameter: str = "D",
    control: str | None = None,
    paired: bool = True,
    test: Test = "welch",
    all_pairs: bool = False,
    factors: Sequence[str] = (),
) -> GroupStatistics:
    """Summarise a parameter in each group, and test the groups against a control.

    A fraction or an exponent is compared by its difference, and all else by its ratio.

    Args:
        fits: One for each cell, each with its `group`.
        parameter: Its name, such as `"D"`, `"t_half"` or `"mobile_fraction"`.
        control: The name of a group. Among those with two values, the default is one that is
            named like a control, or else the first.
        paired: Whether replicates that have the same name in two groups are pairs.
        test: `"welch"`, `"student"` or `"rank"`.
        all_pairs: Whether to compare every pair of groups.
        factors: Two of the fits' `labels` that make the groups, to test their interaction.

    Returns:
        The `groups`, the `comparisons` with adjusted p-values, and the `p_value` across all.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, model="reaction", k_off=k) for k in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, groups=["wt", "wt", "ko", "ko"])
        >>> round(fitting.compare_groups(fits, "t_half", control="wt").comparisons[0].ratio, 2)
        0.5
    """
    groups = by_group(comparable(fits, parameter))
    summaries = [summarise(group, parameter) for group in groups.values()]
    by: Scale = "ratio" if any(summary.unit for summary in summaries) else "difference"
    every = {name: _sample(group, parameter, by, paired) for name, group in groups.items()}
    samples = {name: sample for name, sample in every.items() if sample is not None}
    if control is None:
        first = likely_control(list(samples)) if samples else ""
    else:
        first = control_among(list(groups), control)
    others = [name for name in samples if name != first]
    names = [(first, name) for name in others if first in samples]
    names += itertools.combinations(others, 2) if all_pairs else ()
    pairs = [compare(groups[a], groups[b], parameter, by, paired, test) for a, b in names]
    adjusted = holm([pair.p_value for pair in pairs])
    overall = across(list(samples.values()), test)
    crossed = _interaction_of(
        {name: counted(groups[name], parameter) for name in samples}, samples, factors
    )
    return GroupStatistics(
        parameter,
        summaries,
        [replace(pair, p_adjusted=p) for pair, p in zip(pairs, adjusted, strict=True)],
        overall.p_value,
        first,
        overall.test,
        *crossed,
    )


def _interaction_of(
    groups: Mapping[str, list[Fit]], samples: Mapping[str, GroupSample], factors: Sequence[str]
) -> Verdict:
    """It takes two factors, and a group for each combination of their levels."""
    if len(factors) != 2:
        return Verdict()
    levels = [
        (folded(first.labels.get(factors[0], "")), folded(first.labels.get(factors[1], "")))
        for first in (group[0] for group in groups.values())
    ]
    counts = [len(set(own)) for own in zip(*levels, strict=True)]
    is_crossed = min(counts, default=0) > 1 and math.prod(counts) == len(set(levels)) == len(levels)
    return interaction(list(samples.values()), levels) if is_crossed else Verdict()


def _sample(fits: list[Fit], parameter: str, by: Scale, paired: bool) -> GroupSample | None:
    """The values as they are tested, or None if they cannot be."""
    values = unit_values(fits, parameter)
    if len(values) < 2 or (by == "ratio" and min(values.values()) <= 0):
        return None
    if by == "ratio":
        values = {unit: math.log(value) for unit, value in values.items()}
    by_unit: dict[Hashable, float] = {
        unit if paired else object(): value for unit, value in values.items()
    }
    return GroupSample(by_unit)


def _extrapolated(fits: Sequence[Fit]) -> float:
    """The part of their mean mobile fraction that had not come back by the last frame."""
    parts = [
        fit.parameters["mobile_fraction"].value * (1 - fit.measured.get("recovered", 1))
        for fit in fits
    ]
    return float(np.nansum(parts)) / len(fits)


def _caveats(groups: Sequence[Sequence[Fit]], parameter: str) -> Iterator[str]:
    first, second = (", or ".join(methods_in(group, parameter)) for group in groups)
    if first != second:
        yield f"One group was estimated {first}, and the other {second}."
    if parameter == "mobile_fraction":
        parts = [_extrapolated(counted(group, parameter)) for group in groups]
        if abs(parts[0] - parts[1]) > _LIKE_EXTRAPOLATION:
            yield (
                f"The plateaus are extrapolated by different amounts ({parts[0]:z.2f} and "
                f"{parts[1]:z.2f} of the bleach), which alone can make a difference. Compare the "
                "share regained too, which needs no plateau."
            )
    radii = [[fit.settings.get("radius") for fit in counted(group, parameter)] for group in groups]
    if parameter in ("t_half", "regained") and all(map(all, radii)):
        least, most = sorted(np.median(np.array(own, float)) for own in radii)
        if most > _LIKE_RADII * least:
            yield f"The radii differ ({least:.3g} and {most:.3g} µm), and a wider spot is slower."
