"""The mean recovery of each group, with its cells aligned at the bleach."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Curve
from .pooling import once_each
from .statistics import by_group

# A cell whose frames end within this share of a step of a time still counts there.
_NEARLY = 0.5


# A curve with one of these is no recovery from time 0, or is scaled wrongly.
_UNSOUND = {catalogue.MISPLACED_BLEACH.code, catalogue.MOBILE_FRACTION_ABOVE_ONE.code}


@dataclass(frozen=True, eq=False)
class MeanCurve:
    """The normalised curves of one group, on one time axis.

    Attributes:
        group: Its name.
        names: Of its cells.
        times: Seconds from the first frame after the bleach.
        curves: A row for each cell, which is NaN where it was not recorded.
    """

    group: str
    names: list[str]
    times: np.ndarray
    curves: np.ndarray

    @property
    def cells(self) -> np.ndarray:
        """How many were recorded at each time."""
        return np.isfinite(self.curves).sum(axis=0)

    @property
    def mean(self) -> np.ndarray:
        return np.nanmean(self.curves, axis=0)

    @property
    def sd(self) -> np.ndarray:
        """Between the cells."""
        squares = np.nansum((self.curves - self.mean) ** 2, axis=0)
        return np.sqrt(squares / np.where(self.cells > 1, self.cells - 1, np.nan))

    @property
    def sem(self) -> np.ndarray:
        """The standard error of the mean."""
        return self.sd / np.sqrt(self.cells)


def mean_curves(fits: Iterable[Fit]) -> list[MeanCurve]:
    """The mean curve of each group. Cells that were too noisy to fit alone count too.

    Args:
        fits: One for each cell, each with its `group`.

    Returns:
        For each group its `times`, and there the `mean`, `sd`, `sem` and number of `cells`.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=1.0, radius=1.0, depth=depth) for depth in (0.6, 0.8)]
        >>> (curve,) = fitting.mean_curves(fitting.fit_curves(t, Y))
        >>> round(float(curve.mean.min()), 2)
        0.3
    """
    means = []
    cells = (fit for group in by_group(fits).values() for fit in once_each(group))
    for group, members in by_group(filter(has_usable_curve, cells)).items():
        curves = [fit.curve for fit in members if fit.curve is not None]
        # The longest of the usual ones, so that neither a stub nor a stray sets the times.
        times = sorted((curve.times for curve in curves), key=_extent)[len(curves) // 2]
        aligned = np.array([_at(times, curve) for curve in curves])
        means.append(MeanCurve(group, [fit.name for fit in members], times, aligned))
    return means


def has_usable_curve(fit: Fit) -> bool:
    if fit.curve is None or fit.excluded or "geometry" not in fit.settings:
        return False
    is_unsound = any(w.code in _UNSOUND for w in fit.warnings)
    return bool(np.ptp(fit.curve.observed) > 0) and not is_unsound


def _extent(times: np.ndarray) -> tuple[int, list[float]]:
    """A key by which no two axes tie, so that the order of the cells does not matter."""
    return len(times), times.tolist()


def _at(times: np.ndarray, curve: Curve) -> np.ndarray:
    """Each side of the bleach apart, so that no value is drawn from across it."""
    values = np.full(len(times), np.nan)
    for wanted, own in ((times < 0, curve.times < 0), (times >= 0, curve.times >= 0)):
        if own.any():
            t = curve.times[own]
            margin = _NEARLY * np.diff(curve.times).min(initial=np.inf)
            wanted = wanted & (times >= t[0] - margin) & (times <= t[-1] + margin)
            values[wanted] = np.interp(times[wanted], t, curve.observed[own])
    return values
