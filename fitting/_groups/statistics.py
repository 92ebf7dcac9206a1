"""Summaries over cells. The unit of replication is the cell or its replicate, never the frame."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from .._errors import InputError
from .._labels import first_spellings, folded
from .._results.estimates import SHARES
from .._results.fit import Fit
from .pooling import (
    common_time,
    comparable,
    counted,
    estimated,
    is_determined,
    methods_in,
    once_each,
    pooled,
)


@dataclass(frozen=True)
class Summary:
    """One parameter over a group of cells.

    Attributes:
        group: The group's name.
        parameter: The parameter's name.
        unit: Its unit.
        cells: How many cells count.
        excluded: How many failed, have no value that can be quoted, or are `unlike`.
        mean: The mean over the cells.
        low: The lower end of the mean's 95% interval, by Student's t. Where that would
            take a positive quantity that is no share below 0, it is taken on the log scale.
        high: The upper end.
        sd: The standard deviation between cells.
        median: The median.
        replicates: How many there are, if the cells name theirs. The figures above are then
            over the replicates' means.
        least_mean: The mean if each cell that has only a limit lay at its lowest.
        most_mean: The same at the highest.
        method: How the cells that count were estimated. Several ways are joined by "or".
        unlike: How many cannot be averaged with the others, as a loss cannot with a recovery.
        is_mixed: Whether the cells that count were estimated in more than one way.
        at: For `regained`, the time in seconds at which every cell was read.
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
    method: str = ""
    unlike: int = 0
    at: float = math.nan
    is_mixed: bool = False


def unit_values(fits: Sequence[Fit], parameter: str) -> dict[Hashable, float]:
    """A value for each cell that counts, or the mean of each replicate where they are named."""
    if any(parameter in fit.shared for fit in fits):
        raise InputError(
            f"{parameter} was shared by a joint fit, so the cells are not replicates of "
            "it. Fit them one by one."
        )
    cells = counted(fits, parameter)
    return _by_unit(cells, [fit._quotable(parameter).value for fit in cells])


def unit_names(fits: Sequence[Fit], parameter: str) -> list[str]:
    """The cell or the replicate of each of the `unit_values`."""
    names: dict[Hashable, str] = {}
    for fit in counted(fits, parameter):
        names.setdefault(_unit_of(fit), fit.replicate or fit.name)
    return list(names.values())


def _unit_of(fit: Fit) -> Hashable:
    """A cell with no replicate stands alone, under a key that no other has."""
    return folded(fit.replicate) or object()


def _by_unit(fits: Sequence[Fit], values: Sequence[float]) -> dict[Hashable, float]:
    units: dict[Hashable, list[float]] = {}
    for fit, value in zip(fits, values, strict=True):
        units.setdefault(_unit_of(fit), []).append(value)
    return {unit: sum(own) / len(own) for unit, own in units.items()}


def name_of_group(fits: Sequence[Fit]) -> str:
    return ", ".join(dict.fromkeys(first_spellings(fit.group for fit in fits if fit.group)))


def summarise(fits: Iterable[Fit], parameter: str = "D") -> Summary:
    """The mean of a parameter over cells, with one value from each.

    Args:
        fits: One for each cell. Left out are those that failed, and those whose value is
            impossible or undetermined.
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
    every = comparable(once_each(fits), parameter)
    fits = [fit for fit in every if not fit.excluded]
    values = np.array(list(unit_values(fits, parameter).values()))
    alike = pooled(fits, parameter)
    cells = len(counted(alike, parameter))
    methods = methods_in(fits, parameter)
    count = len(values)
    mean, median = (float(f(values)) if count else math.nan for f in (np.mean, np.median))
    sd = float(values.std(ddof=1)) if count > 1 else math.nan
    half = float(special.stdtrit(count - 1, 0.975)) * sd / count**0.5 if count > 1 else math.inf
    low, high = mean - half, mean + half
    if count > 1 and low <= 0 < values.min() and parameter not in SHARES:
        low, high = (mean * math.exp(side * half / mean) for side in (-1, 1))
    unit = next(filter(None, (fit._quotable(parameter).unit for fit in every)), "")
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
        count if any(fit.replicate for fit in fits) else 0,
        *_means_at_limits(alike, parameter, mean, is_positive=bool(unit)),
        method=", or ".join(methods),
        is_mixed=len(methods) > 1,
        unlike=len(estimated(fits, parameter)) - len(alike),
        at=common_time(fits) if parameter == "regained" else math.nan,
    )


def _means_at_limits(
    fits: Sequence[Fit], parameter: str, mean: float, is_positive: bool
) -> tuple[float, float]:
    """With each cell that is not determined at its lower limit, and at its upper."""
    if all(is_determined(fit, parameter) for fit in fits):
        return mean, mean

    def mean_at(side: int) -> float:
        estimates = [fit._quotable(parameter) for fit in fits]
        ends = [(e.low, e.high)[side] if math.isnan(e.value) else e.value for e in estimates]
        units = _by_unit(fits, [max(end, 0) if is_positive else end for end in ends])
        return sum(units.values()) / len(units)

    return mean_at(0), mean_at(1)


def by_group(fits: Iterable[Fit]) -> dict[str, list[Fit]]:
    groups: dict[str, list[Fit]] = {}
    fits = list(fits)
    for fit, group in zip(fits, first_spellings(fit.group for fit in fits), strict=True):
        groups.setdefault(group, []).append(fit)
    return groups
