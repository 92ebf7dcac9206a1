"""Which cells enter a mean. Their order has no say in that."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from .._measure.regained import regained_at
from .._results.fit import MEASURED, Fit

# Only stored results have this warning, for a cell that was estimated unlike most of its group.
_NOT_POOLED = "not_pooled"


def method_of(fit: Fit, parameter: str) -> str:
    """How a figure was estimated, in words that follow "estimated"."""
    if fit._course != "recovery":
        return "as the loss in a FLIP" if fit._course == "loss" else "as a recruitment"
    geometry = fit.settings.get("geometry", "plane")
    if parameter == "regained" or (parameter in MEASURED and fit._is_measured):
        return "with no model" + (" in a droplet" if geometry == "droplet" else "")
    # Each model that `auto` may choose has these figures, and means the same by them.
    model = "best" if fit.ranking and parameter in MEASURED else fit.model
    words = [f"by the {model} model"]
    if geometry != "plane":
        words.append(f"for a {geometry}")
    if fit._is_movie:
        words.append("from a movie")
    elif (profile := fit.settings.get("profile", "disc")) != "disc":
        words.append(f"with the {profile if isinstance(profile, str) else 'measured'} profile")
    return " ".join(words)


def methods_in(group: Sequence[Fit], parameter: str) -> list[str]:
    """Each way in which the cells that count were estimated."""
    return sorted({method_of(fit, parameter) for fit in counted(group, parameter)})


def once_each(group: Iterable[Fit]) -> list[Fit]:
    """The results that stand for a cell. Of a train of bleaches, that is the first that is left."""
    fits = list(group)
    first = min((fit.bleach_number for fit in fits if fit.bleach_number), default=0)
    return [fit for fit in fits if fit.bleach_number <= first]


def estimated(group: Sequence[Fit], parameter: str) -> list[Fit]:
    """The cells that were fitted for a parameter, whether or not that gave a value."""
    return [
        fit
        for fit in once_each(group)
        if fit.status == "ok" and not fit.excluded and parameter in fit.parameters | fit.derived
    ]


def pooled(group: Sequence[Fit], parameter: str) -> list[Fit]:
    """The `estimated` cells, less any whose stored result says that it is left out.

    A loss or a recruitment is another quantity than a recovery, so a mixed group has no mean.
    """
    cells = estimated(group, parameter)
    others = [fit for fit in cells if all(w.code != _NOT_POOLED for w in fit.warnings)]
    if len({fit._course for fit in others}) > 1:
        return []
    methods = {method_of(fit, parameter) for fit in others or cells}
    return [fit for fit in cells if method_of(fit, parameter) in methods]


def is_determined(fit: Fit, parameter: str) -> bool:
    """Whether it has a value that is both possible and fixed by the data."""
    return not math.isnan(fit._quotable(parameter).value)


def counted(group: Sequence[Fit], parameter: str) -> list[Fit]:
    """The cells whose values enter the mean."""
    return [fit for fit in pooled(group, parameter) if is_determined(fit, parameter)]


def common_time(fits: Iterable[Fit]) -> float:
    """The time at which all of them can give the share regained."""
    timed = (fit for fit in once_each(fits) if is_determined(fit, "regained") and not fit.excluded)
    return min((fit.measurement.at for fit in timed if fit.measurement), default=math.nan)


def comparable(fits: Iterable[Fit], parameter: str) -> list[Fit]:
    """For the share regained, the fits with it read again at their common time."""
    fits = list(fits)
    if parameter != "regained" or math.isnan(time := common_time(fits)):
        return fits
    return [_regained_by(time, fit) for fit in fits]


def _regained_by(time: float, fit: Fit) -> Fit:
    own = fit.measurement
    if own is None or fit.curve is None or own.at == time:
        return fit
    regained = regained_at(time, fit.curve, own.smooth, own.levels)
    return replace(
        fit,
        derived=fit.derived | {"regained": regained},
        measurement=replace(own, regained=regained, at=time),
    )
