"""Whether groups differ. No test assumes that they scatter alike."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy import special

from .._errors import InputError, choice, flag
from .._labels import folded, listed
from .._results.fit import Fit
from .statistics import Summary, by_group, name_of_group, summarise, unit_values

Scale = Literal["ratio", "difference"]
# Keeps a group with no scatter from dividing by zero.
_LEAST_VARIANCE = 1e-30


@dataclass(frozen=True)
class Comparison:
    """The `second` group against the `first`, by Welch's test.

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


@dataclass(frozen=True)
class GroupStatistics:
    """One `parameter`: its `groups`, their `comparisons` with the control, and the `p_value`
    of Welch's analysis of variance across them all."""

    parameter: str
    groups: list[Summary]
    comparisons: list[Comparison]
    p_value: float


def compare(
    first: Iterable[Fit], second: Iterable[Fit], parameter: str = "D", by: Scale = "ratio"
) -> Comparison:
    """Whether a parameter differs between two groups of cells.

    Args:
        first: The fits of the control, one for each cell.
        second: Those of the other group.
        parameter: Its name, such as `"D"`, `"t_half"` or `"mobile_fraction"`.
        by: A `"ratio"` of geometric means is tested on the logarithms, and needs positive
            values. A `"difference"` is that of the means.

    Returns:
        The `ratio` or `difference`, second against first, with its interval from `low` to
        `high`, and the `p_value` of Welch's test.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=D, radius=1.0) for D in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, radius=1.0)
        >>> round(fitting.compare(fits[:2], fits[2:]).ratio, 2)
        2.0
    """
    choice("by", by, ("ratio", "difference"))
    groups = list(first), list(second)
    samples = [sample for fits in groups if (sample := _sample(fits, parameter, by)) is not None]
    if len(samples) < 2:
        raise InputError(
            f"A comparison needs two cells or replicates with a {'positive, ' * (by == 'ratio')}"
            f"determined {parameter} in each group."
        )
    variances, sizes = _variances_of_means(samples), np.array(list(map(len, samples)))
    freedom = variances.sum() ** 2 / np.sum(variances**2 / (sizes - 1))
    step, error = float(samples[1].mean() - samples[0].mean()), math.sqrt(variances.sum())
    half = float(special.stdtrit(freedom, 0.975)) * error
    p_value = float(2 * special.stdtr(freedom, -abs(step) / error))
    names = name_of_group(groups[0]), name_of_group(groups[1]), parameter
    if by == "difference":
        return Comparison(*names, math.nan, step - half, step + half, p_value, step, p_value)
    ratio, low, high = np.exp([step, step - half, step + half]).tolist()
    return Comparison(*names, ratio, low, high, p_value, p_adjusted=p_value)


def compare_groups(
    fits: Iterable[Fit], parameter: str = "D", control: str | None = None
) -> GroupStatistics:
    """Summarise a parameter in each group, and test the groups against a control.

    A fraction or an exponent is compared by its difference, and all else by its ratio.

    Args:
        fits: One for each cell, each with its `group`.
        parameter: Its name, such as `"D"`, `"t_half"` or `"mobile_fraction"`.
        control: The name of a group. The default is the first with two values.

    Returns:
        The `groups`, the `comparisons` with adjusted p-values, and the `p_value` across all.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, model="reaction", k_off=k) for k in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, groups=["wt", "wt", "ko", "ko"])
        >>> round(fitting.compare_groups(fits, "t_half", control="wt").comparisons[0].ratio, 2)
        0.5
    """
    groups = by_group(fits)
    summaries = [summarise(group, parameter) for group in groups.values()]
    by: Scale = "ratio" if any(summary.unit for summary in summaries) else "difference"
    every = {name: _sample(group, parameter, by) for name, group in groups.items()}
    samples = {name: sample for name, sample in every.items() if sample is not None}
    first = next(iter(samples), "") if control is None else control_among(list(groups), control)
    others = [name for name in samples if name != first and first in samples]
    pairs = [compare(groups[first], groups[name], parameter, by) for name in others]
    adjusted = holm([pair.p_value for pair in pairs])
    return GroupStatistics(
        parameter,
        summaries,
        [replace(pair, p_adjusted=p) for pair, p in zip(pairs, adjusted, strict=True)],
        welch_anova(list(samples.values())) if len(samples) > 1 else math.nan,
    )


def control_among(groups: Sequence[str], control: str) -> str:
    for name in groups:
        if folded(name) == folded(str(control)):
            return name
    known = listed([repr(name) for name in groups if name], 20) or "none, as no cell has a group"
    raise InputError(f"{flag('control')} {control!r} is no group. The groups are {known}.")


def _sample(fits: list[Fit], parameter: str, by: Scale) -> np.ndarray | None:
    """The values as they are tested, or None if they cannot be."""
    values = unit_values(fits, parameter)
    if len(values) < 2 or (by == "ratio" and values.min() <= 0):
        return None
    return np.log(values) if by == "ratio" else values


def _variances_of_means(samples: Sequence[np.ndarray]) -> np.ndarray:
    return np.array([sample.var(ddof=1) / len(sample) + _LEAST_VARIANCE for sample in samples])


def welch_anova(samples: Sequence[np.ndarray]) -> float:
    """The p-value. SciPy has this test only from 1.16, and its statistics load slowly."""
    weights, count = 1 / _variances_of_means(samples), len(samples)
    means, sizes = np.transpose([(sample.mean(), len(sample)) for sample in samples])
    between = weights @ (means - weights @ means / weights.sum()) ** 2 / (count - 1)
    doubt = np.sum((1 - weights / weights.sum()) ** 2 / (sizes - 1)) / (count**2 - 1)
    return float(special.fdtrc(count - 1, 1 / (3 * doubt), between / (1 + 2 * (count - 2) * doubt)))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[order.argsort()].tolist()


def overview(fits: Sequence[Fit], control: str | None = None) -> list[GroupStatistics]:
    """The main parameter, and then whatever else a lab would compare."""
    # An input that was refused lists D whatever the model, so the fitted ones decide.
    fitted = [fit for fit in fits if fit.status == "ok"] or fits
    mains = [next(iter(fit.parameters), "D") for fit in fitted]
    main = "D" if "D" in mains or not mains else mains[0]
    if len(fits) < 2 or any(main in fit.shared for fit in fits):
        return []
    free = [n for fit in fitted for n, e in (fit.derived | fit.parameters).items() if not e.fixed]
    skipped = {"depth", "fading", *(name for fit in fits for name in fit.shared)}
    names = dict.fromkeys([main, *(name for name in free if name not in skipped)])
    return [compare_groups(fits, name, control) for name in names]
