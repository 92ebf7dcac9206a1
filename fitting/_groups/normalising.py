"""The curves as they are shown and exported. What was fitted is always doubly normalised."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from .._results.fit import Fit
from .._results.parts import Curve

NORMALISATIONS: dict[str, str] = {
    "double": "Normalised intensity",
    "single": "Intensity, not corrected for fading",
    "full-scale": "Share of the bleach regained",
}


def normalised(fits: Iterable[Fit], how: str) -> list[Fit]:
    """With each curve on another scale. One that lacks what that takes stays as it is."""
    if how == "double":
        return list(fits)
    rescale = _single if how == "single" else _full_scale
    return [fit if fit.curve is None else rescale(fit, fit.curve) for fit in fits]


def _single(fit: Fit, curve: Curve) -> Fit:
    """With the fading put back."""
    if fit.raw is None:
        return fit
    gains = fit.raw.gains
    return _mapped(fit, 0.0, gains / gains[: max(int(np.sum(curve.times < 0)), 1)].mean())


def _full_scale(fit: Fit, curve: Curve) -> Fit:
    """From 0 at the first frame after the bleach to 1 before it."""
    first = int(curve.times.searchsorted(0))
    is_bleach = not (fit.settings.get("flip") or fit.settings.get("photoactivation"))
    if not (is_bleach and curve.observed.ndim == 1 and 0 < first < len(curve.times)):
        return fit
    start = float(curve.observed[first])
    return _mapped(fit, start, 1 / (1 - start)) if start < 1 else fit


def _mapped(fit: Fit, zero: float, scale: np.ndarray | float) -> Fit:
    def of(curve: Curve | None) -> Curve | None:
        return curve and replace(
            curve,
            observed=(curve.observed - zero) * scale,
            fitted=(curve.fitted - zero) * scale,
            band=curve.band * scale,
        )

    return replace(fit, curve=of(fit.curve), other_half=of(fit.other_half))
