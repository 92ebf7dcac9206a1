"""A model's fit beside the measurement: which figures are quoted, and whether the two agree."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._measure.draws import KnownLevels
from .._measure.measure import Conditions, MeasuredCurve
from .._models.bleach_profiles import mix
from .._optimise.noise import PLAUSIBLE, solver_variance
from .._results import catalogue
from .._results.estimates import holding
from .._results.parts import Curve, Estimate, Measurement, Notice
from .._settings import Settings
from .batch import Batch
from .experiment import table_of

# A model counts as the best of the shapes unless one leaves fewer squares by this many
# variances, which is what Akaike's criterion asks of one more parameter.
_AS_GOOD = 2
# It misses the curve if one does so by the 99.9% point of χ², for the two that a shape may add.
_WORSE = 13.8
_WORDS = {"t_half": "t½", "mobile_fraction": "the mobile fraction"}


def conditions_of(
    batch: Batch, row: int, settings: Settings, values: Mapping[str, float]
) -> Conditions:
    """A model's `values` give only the first guess at any fading, and an Axelrod's dose."""
    limits = KnownLevels(
        baseline=batch.baselines[row],
        refill=_refill(settings, values.get("depth", 1.0)),
        is_activation=settings.photoactivation,
    )
    fits_fading = settings.fading == "fit" and "fading" not in settings.fix
    return Conditions(limits, settings.delay, values.get("fading", 0.0), fits_fading, settings.at)


def _refill(settings: Settings, depth: float) -> float:
    """In a closed cell the bleach ends up spread over all of it, however it gets there."""
    if settings.cell_radius is None or settings.whole_cell or settings.geometry == "droplet":
        return 1.0
    response = table_of(settings)
    amounts = np.asarray(mix(np.array(depth or 1.0), len(response.start)))  # type: ignore[arg-type]
    return float(1 - (amounts @ response.cell_mean) / (amounts @ response.start))


class Standing(NamedTuple):
    """Whether a model fits `as_well` as any shape, and whether it `misses` the curve."""

    as_well: bool
    misses: bool


def standing_of(curve: Curve, measured: MeasuredCurve, accuracy: float) -> Standing:
    """`accuracy` is the rms error that the model is allowed."""
    residuals = curve.residuals[curve.times >= 0]
    weights = np.ones(len(residuals)) if curve.weights is None else curve.weights[-len(residuals) :]
    squares = residuals**2 @ weights / weights.mean()
    by_solver = len(residuals) * solver_variance(accuracy)
    excess = squares - measured.least_squares - by_solver
    return Standing(
        as_well=excess <= _AS_GOOD * measured.frame_variance,
        misses=excess > _WORSE * measured.noise.threshold / PLAUSIBLE,
    )


def quoted(
    by_model: Mapping[str, Estimate],
    measurement: Measurement,
    standing: Standing,
    settings: Settings,
) -> dict[str, Estimate]:
    """The measured figures that take the place of the model's."""
    figures = {"t_half": measurement.t_half, "mobile_fraction": measurement.mobile_fraction}
    if has_plain_depth(settings):
        figures["depth"] = measurement.depth
    # A model that follows a fall may fit better than any recovery, and is none.
    if not standing.as_well or by_model["mobile_fraction"].value < 0:
        return figures
    return {name: _at_value(e, by_model[name]) for name, e in figures.items()}


def has_plain_depth(settings: Settings) -> bool:
    """Whether the model's depth is the region's: not the centre's, nor one over the whole cell."""
    return settings.profile == "disc" and not (settings.whole_cell and settings.cell_radius)


def _at_value(measured: Estimate, by_model: Estimate) -> Estimate:
    """The model's value, as that of the best shape, in an interval that holds it with the rest."""
    if by_model.is_open:
        return measured
    value = math.nan if measured.is_open else by_model.value
    return replace(holding(measured, by_model), value=value)


def disagreement(
    by_model: Mapping[str, Estimate],
    measurement: Measurement,
    standing: Standing,
    settings: Settings,
    model: str,
) -> list[Notice]:
    """The first of a model's figures that the measurement rules out."""
    if standing.as_well:
        return []
    for name, words in _WORDS.items():
        # The measurement takes a closed cell to keep its bleach, and to spread it evenly.
        if name == "mobile_fraction" and not all(m._is_conserved for m in settings._models):
            continue
        own, seen = by_model[name], getattr(measurement, name)
        # The interval of a model that misses the curve is no excuse for its value.
        low, high = (own.value, own.value) if standing.misses else (own.low, own.high)
        if not (high < seen.low or low > seen.high):
            continue
        entry = catalogue.CONTRADICTED_D if settings._quotes_measurement else catalogue.CONTRADICTED
        return [
            entry(
                model=model,
                name=words,
                side="low" if high < seen.low else "high",
                seen=_range_of(seen),
                advice=advice_on_model(settings),
            )
        ]
    return []


def _range_of(e: Estimate) -> str:
    if math.isinf(e.low):
        return f"at most {e.high:.3g} {e.unit}".strip()
    ends = f"at least {e.low:.3g}" if math.isinf(e.high) else f"{e.low:.3g} to {e.high:.3g}"
    return f"{ends} {e.unit}".strip()


def advice_on_model(settings: Settings) -> str:
    """What could mend a model that misses the curve, among the things that were assumed."""
    steps = []
    if any(model._is_spatial for model in settings._models):
        steps.append("check the bleach's profile and the geometry")
    if settings.fix or settings.bounds:
        steps.append("check what was fixed or bounded")
    if settings.model != "auto":
        steps.append("try --model auto")
    if not settings._is_model_unchosen and settings.geometry != "droplet":
        steps.append("leave out --model to get the measured t½ and mobile fraction")
    sentence = ", or ".join(steps)
    return f"{sentence[0].upper()}{sentence[1:]}."
