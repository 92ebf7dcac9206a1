"""Summaries over cells. The unit of replication is the cell or its replicate, never the frame."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._errors import InputError
from .._labels import first_spellings, folded
from .._results.fit import Fit
from .._results.parts import Estimate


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
        low: The lower end of the mean's 95% interval, by Student's t. Where that would
            take a positive quantity below 0, it is taken on the log scale.
        high: The upper end.
        sd: The standard deviation between cells.
        median: The median.
        replicates: How many there are, if the cells name theirs. The figures above are then
            over the replicates' means.
        least_mean: The mean if each cell that has only a limit lay at its lowest.
        most_mean: The same at the highest.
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
    replicates: int = 0
    least_mean: float = math.nan
    most_mean: float = math.nan


def estimate_of(fit: Fit, parameter: str) -> Estimate:
    return fit.parameters.get(parameter) or fit.derived.get(parameter) or Estimate()


def is_determined(fit: Fit, parameter: str) -> bool:
    estimate = estimate_of(fit, parameter)
    return not (estimate.is_open or math.isnan(estimate.value))


def replicates_of(fits: Sequence[Fit]) -> list[str]:
    """The day or dish of each, or nothing if none has one. A cell with none stands alone."""
    if not any(fit.replicate for fit in fits):
        return []
    return [folded(fit.replicate) or f"\0{k}" for k, fit in enumerate(fits)]


def unit_values(fits: Sequence[Fit], parameter: str) -> np.ndarray:
    """A value for each cell that counts, or the mean of each replicate where they are named."""
    if any(parameter in fit.shared for fit in fits):
        raise InputError(
            f"{parameter} was shared by a joint fit, so the cells are not replicates of "
            "it. Fit them one by one."
        )
    counted = [fit for fit in fits if is_determined(fit, parameter) and not fit.excluded]
    return _by_unit(counted, [estimate_of(fit, parameter).value for fit in counted])


def _by_unit(fits: Sequence[Fit], values: Sequence[float]) -> np.ndarray:
    units: dict[object, list[float]] = {}
    for unit, value in zip(replicates_of(fits) or range(len(fits)), values, strict=True):
        units.setdefault(unit, []).append(value)
    return np.array([sum(own) / len(own) for own in units.values()])


def name_of_group(fits: Sequence[Fit]) -> str:
    return ", ".join(dict.fromkeys(first_spellings(fit.group for fit in fits if fit.group)))


def summarise(fits: Iterable[Fit], parameter: str = "D") -> Summary:
    """The mean of a parameter over cells, with one value from each.

    Args:
        fits: One for each cell. Those that failed or have an open interval are left out.
        parameter: Its name, such as `"D"`, `"t_half"` or `"mobile_fraction"`.

    Returns:
        The `mean` with Student's interval from `low` to `high`, the `sd` and the `median`.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=D, radius=1.0) for D in (0.9, 1.1, 1.8, 2.2)]
        >>> fits = fitting.fit_curves(t, Y, radius=1.0)
        >>> round(fitting.summarise(fits).mean, 2)
        1.5
    """
    every = list(fits)
    fits = [fit for fit in every if not fit.excluded]
    values, cells = unit_values(fits, parameter), sum(is_determined(f, parameter) for f in fits)
    count = len(values)
    mean, median = (float(f(values)) if count else math.nan for f in (np.mean, np.median))
    sd = float(values.std(ddof=1)) if count > 1 else math.nan
    half = float(special.stdtrit(count - 1, 0.975)) * sd / count**0.5 if count > 1 else math.inf
    low, high = mean - half, mean + half
    if count > 1 and low <= 0 < values.min():
        low, high = (mean * math.exp(side * half / mean) for side in (-1, 1))
    unit = next(filter(None, (estimate_of(fit, parameter).unit for fit in every)), "")
    return Summary(
        name_of_group(every),
        parameter,
        unit,
        cells,
        len(fits) - cells,
        mean,
        low,
        high,
        sd,
        median,
        count if replicates_of(fits) else 0,
        *_means_at_limits(fits, parameter, mean, is_positive=bool(unit)),
    )


def _means_at_limits(
    fits: Sequence[Fit], parameter: str, mean: float, is_positive: bool
) -> tuple[float, float]:
    """With each cell that was fitted but not determined at its lower limit, and at its upper."""
    fitted = [f for f in fits if f.status == "ok" and parameter in f.parameters | f.derived]
    if all(is_determined(fit, parameter) for fit in fitted):
        return mean, mean

    def mean_at(side: int) -> float:
        estimates = [(estimate_of(fit, parameter), is_determined(fit, parameter)) for fit in fitted]
        ends = [e.value if known else (e.low, e.high)[side] for e, known in estimates]
        return float(_by_unit(fitted, [max(end, 0) if is_positive else end for end in ends]).mean())

    return mean_at(0), mean_at(1)


def by_group(fits: Iterable[Fit]) -> dict[str, list[Fit]]:
    groups: dict[str, list[Fit]] = {}
    fits = list(fits)
    for fit, group in zip(fits, first_spellings(fit.group for fit in fits), strict=True):
        groups.setdefault(group, []).append(fit)
    return groups
