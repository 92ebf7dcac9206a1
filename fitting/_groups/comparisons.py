"""Whether groups differ."""

import math
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from .._errors import InputError, choice
from .._results.fit import Fit
from .control import control_among, likely_control
from .pooling import comparable, counted, methods_in
from .significance import GroupSample, holm, p_across, step_between
from .statistics import Summary, by_group, name_of_group, summarise, unit_values

Scale = Literal["ratio", "difference"]
# Radii that differ by more than this factor move a half time of diffusion by over a fifth.
_LIKE_RADII = 1.1


@dataclass(frozen=True)
class Comparison:
    """The `second` group against the `first`, by Welch's test or a paired one.

    Attributes:
        first: The control's name.
        second: The other group's name.
        parameter: The parameter's name.
        ratio: Of the geometric means, or NaN if a difference was asked for.
        low: The lower end of the 95% interval of the ratio, or of the difference.
        high: The upper end.
        p_value: Two-sided.
        difference: Of the means, if that was asked for.
        p_adjusted: By Holm's method, for all the comparisons with that control.
        pairs: How many replicates were paired.
        caveat: What else differs between the groups, and could explain a difference.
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


@dataclass(frozen=True)
class GroupStatistics:
    """One `parameter`: its `groups`, their `comparisons` with the `control`, and the `p_value`
    of an analysis of variance across them all."""

    parameter: str
    groups: list[Summary]
    comparisons: list[Comparison]
    p_value: float
    control: str = ""


def compare(
    first: Iterable[Fit],
    second: Iterable[Fit],
    parameter: str = "D",
    by: Scale = "ratio",
    paired: bool = True,
) -> Comparison:
    """Whether a parameter differs between two groups of cells.

    Args:
        first: The fits of the control, one for each cell.
        second: Those of the other group.
        parameter: Its name, such as `"D"`, `"t_half"` or `"mobile_fraction"`.
        by: A `"ratio"` of geometric means is tested on the logarithms, and needs positive
            values. A `"difference"` is that of the means.
        paired: Whether replicates that have the same name in both groups are pairs.

    Returns:
        The `ratio` or `difference`, second against first, with its interval from `low` to
        `high`, and the `p_value` of Welch's test or of the paired one.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=D, radius=1.0) for D in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, radius=1.0)
        >>> round(fitting.compare(fits[:2], fits[2:]).ratio, 2)
        2.0
    """
    choice("by", by, ("ratio", "difference"))
    first = list(first)
    both = comparable([*first, *second], parameter)
    groups = both[: len(first)], both[len(first) :]
    samples = [sample for fits in groups if (sample := _sample(fits, parameter, by, paired))]
    if len(samples) < 2:
        raise InputError(
            f"A comparison needs two cells or replicates with a {'positive, ' * (by == 'ratio')}"
            f"determined {parameter} in each group."
        )
    step = step_between(*samples)
    ends = step.size + np.array([-1, 1]) * step.half_width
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
    )


def compare_groups(
    fits: Iterable[Fit], parameter: str = "D", control: str | None = None, paired: bool = True
) -> GroupStatistics:
    """Summarise a parameter in each group, and test the groups against a control.

    A fraction or an exponent is compared by its difference, and all else by its ratio.

    Args:
        fits: One for each cell, each with its `group`.
        parameter: Its name, such as `"D"`, `"t_half"` or `"mobile_fraction"`.
        control: The name of a group. Among those with two values, the default is one that is
            named like a control, or else the first.
        paired: Whether replicates that have the same name in two groups are pairs.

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
    others = [name for name in samples if name != first and first in samples]
    pairs = [compare(groups[first], groups[name], parameter, by, paired) for name in others]
    adjusted = holm([pair.p_value for pair in pairs])
    return GroupStatistics(
        parameter,
        summaries,
        [replace(pair, p_adjusted=p) for pair, p in zip(pairs, adjusted, strict=True)],
        p_across(list(samples.values())),
        first,
    )


def _sample(fits: list[Fit], parameter: str, by: Scale, paired: bool) -> GroupSample | None:
    """The values as they are tested, or None if they cannot be."""
    values = unit_values(fits, parameter)
    if len(values) < 2 or (by == "ratio" and min(values.values()) <= 0):
        return None
    extrapolated = _extrapolated(counted(fits, parameter)) if parameter == "mobile_fraction" else 0
    if by == "ratio":
        extrapolated /= float(np.mean(list(values.values())))
        values = {unit: math.log(value) for unit, value in values.items()}
    by_unit: dict[Hashable, float] = {
        unit if paired else object(): value for unit, value in values.items()
    }
    return GroupSample(by_unit, extrapolated)


def _extrapolated(fits: Sequence[Fit]) -> float:
    """The part of a measured mobile fraction that had not come back by the last frame."""
    measured = [fit.measurement for fit in fits if fit.measurement and fit._is_measured]
    parts = [own.mobile_fraction.value * (1 - own.complete) for own in measured]
    return float(np.nansum(parts)) / len(fits)


def _caveats(groups: Sequence[Sequence[Fit]], parameter: str) -> Iterator[str]:
    first, second = (", or ".join(methods_in(group, parameter)) for group in groups)
    if first != second:
        yield f"One group was estimated {first}, and the other {second}."
    radii = [[fit.settings.get("radius") for fit in counted(group, parameter)] for group in groups]
    if parameter in ("t_half", "regained") and all(map(all, radii)):
        least, most = sorted(np.median(np.array(own, float)) for own in radii)
        if most > _LIKE_RADII * least:
            yield f"The radii differ ({least:.3g} and {most:.3g} µm), and a wider spot is slower."
