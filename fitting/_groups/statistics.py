"""Summaries over cells. The cell is the unit of replication, not the frame."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._errors import InputError
from .._labels import first_spellings
from .._results.fit import Fit


@dataclass(frozen=True)
class Summary:
    """One parameter over a group of cells.

    Attributes:
        group: The group's name.
        parameter: The parameter's name.
        unit: Its unit.
        cells: How many cells count.
        excluded: How many failed, or left the parameter without a limit.
        mean: The mean over the cells.
        low: The lower end of the mean's 95% interval, by Student's t.
        high: The upper end.
        sd: The standard deviation between cells.
        median: The median.
    """

    group: str
    parameter: str
    unit: str
    cells: int
    excluded: int
    mean: float
    low: float
    high: float
    sd: float
    median: float


@dataclass(frozen=True)
class Comparison:
    """The `ratio` of geometric means, `second` over `first`, with its 95% interval and
    the two-sided `p_value` of Welch's test on the logarithms."""

    first: str
    second: str
    parameter: str
    ratio: float
    low: float
    high: float
    p_value: float


def is_determined(fit: Fit, parameter: str) -> bool:
    estimate = fit.parameters.get(parameter)
    return estimate is not None and not (estimate.is_open or math.isnan(estimate.value))


def _values(fits: list[Fit], parameter: str) -> np.ndarray:
    if any(parameter in fit.shared for fit in fits):
        raise InputError(
            f"{parameter} was shared by a joint fit, so the cells are not replicates of "
            "it. Fit them one by one."
        )
    return np.array([f.parameters[parameter].value for f in fits if is_determined(f, parameter)])


def _name(fits: list[Fit]) -> str:
    return ", ".join(dict.fromkeys(first_spellings(fit.group for fit in fits if fit.group)))


def summarise(fits: Iterable[Fit], parameter: str = "D") -> Summary:
    """The mean of a parameter over cells, with one value from each.

    Args:
        fits: One for each cell. Those that failed or have an open interval are left out.
        parameter: Its name.

    Returns:
        The `mean` with Student's interval from `low` to `high`, the `sd` and the `median`.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=D, radius=1.0) for D in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, radius=1.0)
        >>> round(fitting.summarise(fits).mean, 2)
        1.5
    """
    fits = list(fits)
    values = _values(fits, parameter)
    count = len(values)
    mean, median = (float(f(values)) if count else math.nan for f in (np.mean, np.median))
    sd = float(values.std(ddof=1)) if count > 1 else math.nan
    half = float(special.stdtrit(count - 1, 0.975)) * sd / count**0.5 if count > 1 else math.inf
    unit = next((f.parameters[parameter].unit for f in fits if parameter in f.parameters), "")
    return Summary(
        _name(fits),
        parameter,
        unit,
        count,
        len(fits) - count,
        mean,
        mean - half,
        mean + half,
        sd,
        median,
    )


def compare(first: Iterable[Fit], second: Iterable[Fit], parameter: str = "D") -> Comparison:
    """Whether a parameter differs between two groups of cells.

    Args:
        first: The fits of the control, one for each cell.
        second: Those of the other group.
        parameter: The name of a positive parameter.

    Returns:
        The `ratio` of geometric means, second over first, with its interval from `low` to
        `high`, and the `p_value` of Welch's test on the logarithms.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=D, radius=1.0) for D in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, radius=1.0)
        >>> round(fitting.compare(fits[:2], fits[2:]).ratio, 2)
        2.0
    """
    groups = list(first), list(second)
    values = [_values(fits, parameter) for fits in groups]
    if min(map(len, values)) < 2 or min(v.min() for v in values) <= 0:
        raise InputError(
            f"A comparison needs two cells with a positive, determined {parameter} in each group."
        )
    logs = [np.log(v) for v in values]
    variances = np.array([v.var(ddof=1) / len(v) + 1e-30 for v in logs])
    freedom = variances.sum() ** 2 / np.sum(variances**2 / [len(v) - 1 for v in logs])
    difference, error = logs[1].mean() - logs[0].mean(), np.sqrt(variances.sum())
    half = special.stdtrit(freedom, 0.975) * error
    ratio, low, high = np.exp([difference, difference - half, difference + half]).tolist()
    p_value = float(2 * special.stdtr(freedom, -abs(difference) / error))
    return Comparison(_name(groups[0]), _name(groups[1]), parameter, ratio, low, high, p_value)


def by_group(fits: Iterable[Fit]) -> dict[str, list[Fit]]:
    groups: dict[str, list[Fit]] = {}
    fits = list(fits)
    for fit, group in zip(fits, first_spellings(fit.group for fit in fits), strict=True):
        groups.setdefault(group, []).append(fit)
    return groups


def overview(fits: list[Fit]) -> tuple[list[Summary], list[Comparison]]:
    """Each group's main parameter, and each group beside the first."""
    # An input that was refused lists D whatever the model, so the fitted ones decide.
    fitted = [fit for fit in fits if fit.status == "ok"] or fits
    mains = [next(iter(fit.parameters), "D") for fit in fitted]
    parameter = "D" if "D" in mains or not mains else mains[0]
    if len(fits) < 2 or any(parameter in fit.shared for fit in fits):
        return [], []
    groups = list(by_group(fits).values())
    summaries = [summarise(group, parameter) for group in groups]
    values = [_values(group, parameter) for group in groups]
    enough = [g for g, v in zip(groups, values, strict=True) if len(v) > 1 and v.min() > 0]
    return summaries, [compare(enough[0], other, parameter) for other in enough[1:]]
