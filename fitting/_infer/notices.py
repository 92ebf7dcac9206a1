"""The warnings that any least-squares fit can earn."""

import math
from collections.abc import Mapping

from .._optimise.space import Space
from .._result.types import Estimate, Notice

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
        for end, hard in zip((p.low, p.high), p.hard, strict=True):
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


def structure_notice(inflation: float, advice: str) -> Notice:
    widened = f" The intervals are {inflation**0.5:.1f} times wider for it." if inflation > 1 else ""
    return Notice(
        "structured_residuals",
        "The residuals are not random: the model misses something, or the noise is "
        f"correlated.{widened} {advice}",
    )
