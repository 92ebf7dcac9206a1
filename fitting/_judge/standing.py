"""How well a model follows a curve, beside the shapes that measured it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._measure.measure import MeasuredCurve
from .._optimise.noise import PLAUSIBLE, solver_variance
from .._results import catalogue
from .._results.parts import Curve, Estimate, Measurement, Notice
from .._settings import Settings

# A model counts as the best of the shapes unless one leaves fewer squares by this many
# variances, which is what Akaike's criterion asks of one more parameter.
_AS_GOOD = 2
# It misses the curve if one does so by the 99.9% point of χ², for the two that a shape may add.
_WORSE = 13.8
_WORDS = {"t_half": "t½", "mobile_fraction": "the mobile fraction"}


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
