"""How well a model follows a curve, beside the shapes that measured it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from .._bleach import frame_noise
from .._measure.measure import MeasuredCurve
from .._optimise.noise import PLAUSIBLE, solver_variance
from .._results import catalogue
from .._results.fit import Fit
from .._results.parts import Curve, Estimate, Measurement, Notice
from .._settings import Settings

# A model counts as the best of the shapes unless one leaves fewer squares by this many
# variances, which is what Akaike's criterion asks of one more parameter.
_AS_GOOD = 2
# It misses the curve if one does so by the 99.9% point of χ², for the two that a shape may add.
_WORSE = 13.8
# Beyond the noise, a model that is kept may miss the curve by an rms of this share of its rise.
_CLOSE_TO_RISE = 0.1
# It may miss by this share of the bleach. Even a good bilayer is missed by a hundredth.
_CLOSE_TO_DEPTH = 0.05
# A mobile fraction above this is the model's way to follow a rise that it cannot explain.
_MOST_MOBILE = 1.25
_WORDS = {"t_half": "t½", "mobile_fraction": "the mobile fraction"}


class Standing(NamedTuple):
    """Whether a model fits `as_well` as any shape, and whether it `misses` the curve."""

    as_well: bool
    misses: bool


def standing_of(curve: Curve, measured: MeasuredCurve, accuracy: float) -> Standing:
    """Compare a model's squares with the best shape's, allowing it an rms error of `accuracy`."""
    residuals = curve.residuals[curve.times >= 0]
    weights = np.ones(len(residuals)) if curve.weights is None else curve.weights[-len(residuals) :]
    squares = residuals**2 @ weights / weights.mean()
    by_solver = len(residuals) * solver_variance(accuracy)
    excess = squares - measured.least_squares - by_solver
    return Standing(
        as_well=excess <= _AS_GOOD * measured.frame_variance,
        misses=excess > _WORSE * measured.noise.threshold / PLAUSIBLE,
    )


def objection_to(modelled: Fit, measured: MeasuredCurve, is_level: bool) -> str | None:
    """Why nothing of a model can be believed, in words that follow "as"."""
    curve = modelled.curve
    assert curve is not None
    model = f"the {modelled.model} model"
    mobile = modelled.parameters["mobile_fraction"]
    if is_level and not mobile.low > 0:
        return "nothing is seen to spread into the bleach"
    # A droplet's D shows in its profile, and so does not hang on a plateau that is out of reach.
    needed = mobile.low if modelled.settings["geometry"] == "droplet" else mobile.value
    if not mobile.fixed and needed > _MOST_MOBILE:
        return f"{model} follows the curve only if more comes back than was bleached"

    is_after = curve.times >= 0
    rise = float(np.ptp(measured.measurement.smooth[is_after]))
    depth = abs(curve.fitted[is_after][0] - (not modelled.settings["photoactivation"]))
    residuals = curve.residuals[is_after]
    miss = math.sqrt(max(residuals @ residuals - measured.least_squares, 0) / len(residuals))
    is_close = miss < min(_CLOSE_TO_RISE * rise, _CLOSE_TO_DEPTH * depth)
    # A curve that no shape fits passes for noisy, so the miss is also held against single frames.
    is_plain = miss > frame_noise(curve.observed[is_after])
    if not is_close and (is_plain or standing_of(curve, measured, 0.0).misses):
        return f"{model} misses the region's curve by {miss / rise:.0%} of its rise"
    return None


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
        own = by_model[name]
        seen = getattr(measurement, name)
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
    if not settings._is_model_unchosen:
        steps.append("leave out --model to get the measured t½ and mobile fraction")
    sentence = ", or ".join(steps)
    return f"{sentence[0].upper()}{sentence[1:]}."
