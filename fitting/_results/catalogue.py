"""The words of each warning and failure: what is wrong, and what to do."""

import math
from collections.abc import Mapping

from .._optimise.space import Space
from .._settings import Settings
from .parts import Estimate, Notice

NO_CONVERGENCE = Notice(
    "no_convergence",
    "The optimiser did not reach a minimum, so there is no estimate. Try a simpler model "
    "or fix a parameter; if you chose the optimiser, change its learning rate or leave "
    "the default.",
)
# An interval whose ends differ by more than this factor fixes no digit.
_VAGUE = 10.0


def parameter_notices(space: Space, estimates: Mapping[str, Estimate]) -> list[Notice]:
    """Parameters that sit at a bound, or that the data do not determine."""
    notices, loose = [], []
    for p in space.parameters:
        e = estimates.get(p.name)
        if e is None or e.fixed or math.isnan(e.value):
            continue
        if p.low < e.low < e.high < min(p.high, _VAGUE * e.low):
            continue
        for end, hard in ((p.low, p.hard[0]), (p.high, p.hard[1])):
            if hard and math.isclose(e.value, end, rel_tol=1e-9, abs_tol=1e-12):
                message = (
                    f"{p.name} sits at its bound of {end:g}, which sets it in place of the "
                    "data. Widen the bound, or fix the parameter and say so."
                )
                notices.append(Notice("at_bound", message))
        if e.is_open:
            sides = [s for s, end in (("lower", e.low), ("upper", e.high)) if math.isinf(end)]
            loose.append(f"{p.name} has no {' or '.join(sides)} limit")
        elif p.positive and e.high > _VAGUE * e.low:
            loose.append(f"{p.name} is known only to a factor of {e.high / e.low:.2g}")
    if loose:
        message = (
            f"The data do not determine every parameter: {'; '.join(loose)}. Quote the "
            "limits and not the value, or fix a parameter that you know."
        )
        notices.append(Notice("not_identifiable", message))
    return notices


def structured_residuals(inflation: float, advice: str) -> Notice:
    widened = " The intervals are widened for it." if inflation > 1 else ""
    return Notice(
        "structured_residuals",
        "The residuals are not random: the model misses something, or the noise is "
        f"correlated.{widened} {advice}",
    )


def too_few_points(count: int, needed: int) -> Notice:
    return Notice(
        "too_few_points",
        f"There are too few points: {count} after the bleach, where this fit needs at "
        f"least {needed}. Record more frames, or raise --until.",
    )


def no_bleach(photoactivation: bool) -> Notice:
    if photoactivation:
        return Notice("no_bleach", "No activation found: the signal does not jump and then decay.")
    return Notice(
        "no_bleach",
        "No bleach found: the signal does not drop from a positive level and then recover. "
        "Check that this is the bleached region; for a spot that brightens, use "
        "--photoactivation.",
    )


def misplaced_bleach(time: float) -> Notice:
    return Notice(
        "misplaced_bleach",
        f"The signal jumps at t = {time:g} s, but time 0 must be the first frame after "
        "the bleach. Subtract that from the times, or correct --bleach-frame.",
    )


def incomplete_recovery(share: float) -> Notice:
    return Notice(
        "incomplete_recovery",
        f"The recovery is only about {share:.0%} complete at the last frame, so its end "
        "is extrapolated. Record for longer, or bleach a smaller spot.",
    )


def fast_recovery(share: float) -> Notice:
    return Notice(
        "fast_recovery",
        f"The recovery is faster than the frames: {share:.0%} of it is over by the "
        "second one. Image faster, or bleach a larger spot.",
    )


def shallow_bleach(depth: float, noise: float) -> Notice:
    return Notice(
        "shallow_bleach",
        f"The bleach is shallow: {depth:.1%} of the signal, against noise of {noise:.1%}. "
        "Bleach harder, and check that the region lies on the spot.",
    )


def no_pre_bleach(axelrod: bool) -> Notice:
    return Notice(
        "no_pre_bleach",
        "There are no pre-bleach frames, so the depth and the mobile fraction are "
        "unknown. If you know the signal before the bleach, give it as --baseline."
        + (
            " The shape of an Axelrod bleach depends on it: it was taken as 1, or for "
            "raw intensities as the brightest frame."
            if axelrod
            else ""
        ),
    )


def implausible(parameters: Mapping[str, Estimate], settings: Settings) -> list[Notice]:
    """Levels that no sample can have, and a scheme that no membrane obeys."""
    notices, mobile = [], parameters["mobile_fraction"]
    depth = parameters.get("depth", Estimate())
    if mobile.value > 1.05 and mobile.low > 1:
        message = (
            f"The mobile fraction is {mobile.value:.2f}, and cannot truly exceed 1. Check "
            "the normalisation, the bleach profile and the geometry."
        )
        notices.append(Notice("mobile_fraction_above_one", message))
    bounded = settings.profile != "axelrod" and not settings.photoactivation
    if bounded and depth.value > 1.1 and depth.low > 1:
        message = (
            f"The fitted depth of {depth.value:.2f} means a negative signal at the spot's "
            "centre. Check the background, the effective radius and any delay."
        )
        notices.append(Notice("depth_above_one", message))
    if settings.scheme == "fdm" and settings.geometry != "line":
        message = (
            "The 1D-FDM traps molecules in the focal plane, so its D is wrong for this "
            "geometry. Use it for comparison only."
        )
        notices.append(Notice("no_flux_across", message))
    return notices


NO_RECOVERY = Notice(
    "no_recovery",
    "The signal does not recover beyond its noise: the molecules are immobile, the "
    "recording is too short, or the recovery was over before the first frame. If the "
    "signal keeps falling, correct for fading.",
)
SATURATED = Notice(
    "saturated",
    "The signal sits at the detector's full scale, which hides how bright it was. Lower "
    "the gain or the exposure.",
)
FEW_POINTS = Notice(
    "few_points",
    "There are too few points after the bleach to check the model or measure the noise "
    "well. Record more frames.",
)
DRIFT = Notice(
    "drift",
    "The signal drifts apart from the recovery, which biases every parameter. Divide by "
    "a reference region or use --fading fit, and check the focus.",
)
RESCALED = Notice(
    "rescaled_curve",
    "The curve was scaled to start from 0, so the depth of the bleach is unknown. The "
    "mobile fraction holds only if 1 is the pre-bleach level. Prefer raw intensities.",
)
NO_PRE_BLEACH_IMAGE = Notice(
    "no_pre_bleach",
    "There is no pre-bleach image, so the mobile fraction is unknown and D is less "
    "precise. If you have one, give it as --pre-bleach.",
)
NO_SPOT = Notice(
    "no_bleach",
    "No bleach found: no spot darkens from one frame to the next. Check --channel and "
    "--plane, or name the frame with --bleach-frame; for a spot that brightens, use "
    "--photoactivation.",
)
