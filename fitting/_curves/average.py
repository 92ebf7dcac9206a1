"""Fit each group's mean curve. Its interval comes from resampling the cells."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._groups.mean_curve import MeanCurve, has_usable_curve, mean_curves
from .._groups.statistics import by_group
from .._labels import folded
from .._models.kinetic_model import KineticModel
from .._optimise.noise import f_point
from .._results import build, catalogue
from .._results.estimates import holding
from .._results.fit import Fit
from .._results.parts import Estimate
from .._settings import (
    DEFAULT_MODEL,
    DEFAULT_WITHOUT_RADIUS,
    LENGTHS,
    SETTING_NAMES,
    Settings,
    model_in,
)
from .experiment import settings_for_fit
from .recoveries import Recovery, checked_recovery, fit_recoveries, notes_on

# So many resamples give a standard error to 5%.
_RESAMPLES = 200
# If more than this share of them give no value, their scatter says too little.
_MOST_LOST = 0.1
# Two cells have only three resamples.
_FEWEST_UNITS = 3


def fit_averages(fits: Iterable[Fit], model: KineticModel | None = None) -> list[Fit]:
    """Fit the mean curve of each group, as its cells were fitted.

    The intervals hold the scatter between cells, or between replicates where the fits name
    them. The mean curves of movies are measured, and give no D.

    Args:
        fits: One for each cell, each with its `group`. Those that failed for noise count too.
        model: The model of the fits, if it is one of your own.

    Returns:
        A fit for each group.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> Y = [fitting.simulate(t, D=1.0, radius=1.0, noise=0.1, seed=k) for k in range(20)]
        >>> (average,) = fitting.fit_averages(fitting.fit_curves(t, Y, radius=1.0))
        >>> average.parameters["D"].low < 1.0 < average.parameters["D"].high
        True
    """
    groups = by_group(filter(has_usable_curve, fits))
    averages = []
    for members in groups.values():
        (mean,) = mean_curves(members)
        try:
            fit = _fitted(mean, members, _common_settings(members, model))
        except InputError as error:
            fit = build.failed(catalogue.BAD_INPUT(error=error), members[0].model, {"D": "µm²/s"})
        averages.append(
            replace(fit, name=f"mean of {mean.group or 'all curves'}", group=mean.group)
        )
    return averages


def _common_settings(members: Sequence[Fit], model: KineticModel | None) -> Settings:
    stated = members[0].settings
    if any(fit.settings["profile"] == "movie" for fit in members):
        return settings_for_fit({name: stated.get(name) for name in ("photoactivation", "at")})
    if any(fit.settings[name] != stated[name] for fit in members for name in LENGTHS):
        raise InputError(
            "The cells of this group differ in their radii, so their mean has no one D. Fit "
            "them jointly with --share, or leave the radii out."
        )
    own: dict[str, Any] = {name: stated.get(name) for name in SETTING_NAMES}
    own |= {"bootstrap": 0, "uncertainty": {}, "model": model or model_in(stated)}
    if any(fit._is_measured for fit in members):
        own["model"] = DEFAULT_WITHOUT_RADIUS if stated["radius"] is None else DEFAULT_MODEL
    # The curves are normalised already.
    own["baseline"] = stated["baseline"] and float(not stated["photoactivation"])
    return Settings(**own)


def _fitted(mean: MeanCurve, members: Sequence[Fit], settings: Settings) -> Fit:
    # A cell with no replicate stands alone.
    labels = [folded(fit.replicate) or f"\0{k:06d}" for k, fit in enumerate(members)]
    units = np.unique(labels, return_inverse=True)[1]
    count = units.max() + 1
    kind = "replicates" if any(fit.replicate for fit in members) else "cells"
    if count < _FEWEST_UNITS:
        raise InputError(f"An average needs {_FEWEST_UNITS} {kind}, and this group has {count}.")
    # A cell that dropped out part way would leave a step in the mean.
    is_whole = mean.cells == len(members)
    curves = np.array([mean.curves[units == k][:, is_whole].mean(axis=0) for k in range(count)])
    # The seeded resamples must pick the same curves, however those are named and ordered.
    curves = curves[np.lexsort(curves.T)]

    def recovery(signal: np.ndarray, settings: Settings) -> Recovery:
        return checked_recovery(mean.times[is_whole], signal, None, settings)

    (fit,) = fit_recoveries([recovery(curves.mean(axis=0), settings)])
    note = f"The mean of {len(members)} cells, at the times that all of them have."
    fit = replace(fit, notes=(note, *notes_on(settings)))
    if not fit._has_recovered:
        return fit
    chosen = replace(settings, model=fit.model) if settings.model == "auto" else settings
    draws = np.random.default_rng(settings.seed).integers(count, size=(_RESAMPLES, count))
    others = fit_recoveries([recovery(curves[rows].mean(axis=0), chosen) for rows in draws])

    def resampled(estimates: dict[str, Estimate]) -> dict[str, Estimate]:
        every = [other.parameters | other.derived for other in others]
        found = {
            name: _by_scatter(e, [own.get(name, Estimate()).value for own in every], count)
            for name, e in estimates.items()
        }
        # No resampling shows the doubt about the tail, which the measured intervals hold.
        extrapolated = found.keys() & {"t_half", "mobile_fraction"} if fit._is_measured else ()
        return found | {name: holding(found[name], estimates[name]) for name in extrapolated}

    note = f"The intervals come from {_RESAMPLES} resamples of the {count} {kind}."
    # Cells that differ give a mean that no one cell's model fits exactly, and these intervals
    # do not rest on the residuals.
    misfit = None if fit._has_no_model else catalogue.MEAN_MISFIT.code
    return replace(
        fit,
        parameters=resampled(fit.parameters),
        derived=resampled(fit.derived),
        warnings=tuple(catalogue.MEAN_MISFIT() if w.code == misfit else w for w in fit.warnings),
        notes=(*fit.notes, note),
    )


def _by_scatter(e: Estimate, values: Sequence[float], count: int) -> Estimate:
    """Student's interval from the resamples' scatter. Their percentiles are too narrow for few."""
    if e.fixed or e.is_open:
        return e
    found = np.array(values)[np.isfinite(values)]
    if len(found) < (1 - _MOST_LOST) * len(values):
        return Estimate(e.value, unit=e.unit)
    is_positive = bool(e.unit) and found.min() > 0
    error = float(np.std(np.log(found) if is_positive else found)) * math.sqrt(count / (count - 1))
    half = error * math.sqrt(f_point(1, int(count) - 1, 0.95))
    if is_positive:
        return Estimate(
            e.value, e.value * math.exp(-half), e.value * math.exp(half), e.unit, e.value * error
        )
    return Estimate(e.value, e.value - half, e.value + half, e.unit, error)
