"""A solution in coordinates, as named estimates, and what is doubtful about them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from .._optimise.solve import Solution
from .._optimise.space import Space
from . import catalogue
from .parts import Estimate, Notice

# An interval whose ends differ by more than this factor fixes no digit.
VAGUE = 10.0
# These lie between 0 and 1, but are not held there, as that would bias their means.
SHARES = ("mobile_fraction", "regained")
# Small errors of normalisation push a true share this far past 0 or 1.
_SLACK = 0.05
# Noise that pushes it further than this leaves nothing of it to quote.
_MOST_NOISE = 0.25


def estimates_of(space: Space, solution: Solution, units: Mapping[str, str]) -> dict[str, Estimate]:
    """An estimate for each parameter that is named in `units`."""
    estimates = {}
    for p, x, (low, high), error in zip(
        space.parameters, solution.best.x, solution.ends, solution.errors, strict=True
    ):
        if p.name not in units:
            continue
        unit = units[p.name]
        if p.low == p.high:
            estimates[p.name] = Estimate(p.low, p.low, p.low, unit, 0.0, fixed=True)
        else:
            estimates[p.name] = Estimate(
                p.decode(x), p.decode(low), p.decode(high), unit, p.slope(x) * error
            )
    return estimates


def correlations_of(
    space: Space, solution: Solution, shown: Collection[str]
) -> dict[str, dict[str, float]]:
    """The correlations among the `shown` parameters that were fitted."""
    covariance = solution.best.covariance
    kept = [
        (name, k, math.sqrt(covariance[k][k]))
        for k, name in enumerate(space.names)
        if name in shown and covariance[k][k] > 0
    ]
    return {a: {b: covariance[i][j] / (s * t) for b, j, t in kept} for a, i, s in kept}


def percentile_estimates(
    space: Space, resampled: np.ndarray, fitted: Mapping[str, Estimate]
) -> dict[str, Estimate]:
    """The `fitted` estimates, with the intervals of a bootstrap in their place."""
    ends = np.quantile(resampled, [0.025, 0.975], axis=0)
    ends = np.where(np.isclose(ends, space.box) & ~space.hard, [[-np.inf], [np.inf]], ends)
    estimates = {}
    for p, (low, high), column in zip(space.parameters, ends.T, resampled.T, strict=True):
        e = fitted.get(p.name)
        if e is not None and not e.fixed and not math.isnan(e.value):
            error = float(np.std([p.decode(x) for x in column], ddof=1))
            estimates[p.name] = Estimate(e.value, p.decode(low), p.decode(high), e.unit, error)
    return estimates


def limit_alone(e: Estimate) -> Estimate:
    """With no value if its interval is open, as that would only be quoted."""
    return replace(e, value=math.nan, standard_error=math.nan) if e.is_open else e


def holding(e: Estimate, other: Estimate) -> Estimate:
    """With its interval widened to hold the `other` one."""
    return replace(e, low=min(e.low, other.low), high=max(e.high, other.high))


def is_vague(e: Estimate) -> bool:
    """Whether the data fix no digit of it."""
    return e.is_open or e.high > VAGUE * e.low > 0


def is_unknown(e: Estimate) -> bool:
    """Whether it has neither a value nor a limit."""
    return math.isnan(e.value) and not (math.isfinite(e.low) or math.isfinite(e.high))


def is_above_one(share: Estimate) -> bool:
    """Whether by more than noise and small errors of normalisation can explain."""
    return share.value > 1 + _SLACK and share.low > 1


def is_lost_in_noise(share: Estimate) -> bool:
    return share.high - share.low > 1 or not -_MOST_NOISE <= share.value <= 1 + _MOST_NOISE


def quotable(name: str, e: Estimate) -> Estimate:
    """Where its value is impossible or undetermined, only the limits that hold."""
    if e.fixed:
        return e
    if name in SHARES and (is_above_one(e) or (e.value < -_SLACK and e.high < 0)):
        return Estimate()
    if name in SHARES and is_lost_in_noise(e):
        low = e.low if 0 < e.low <= 1 else -math.inf
        return Estimate(low=low, high=e.high if e.high < 1 else math.inf)
    # A fraction that is known to be small is worth quoting, however small it may be.
    is_small_fraction = not e.unit and e.high <= 1
    if e.is_open or (is_vague(e) and not is_small_fraction):
        return replace(e, value=math.nan, standard_error=math.nan)
    return e


def parameter_warnings(space: Space, estimates: Mapping[str, Estimate]) -> list[Notice]:
    """Parameters that sit at a bound, or that the data do not determine."""
    warnings = []
    loose = []
    for p in space.parameters:
        e = estimates.get(p.name)
        if e is None or e.fixed or math.isnan(e.value):
            continue
        for end, hard in ((p.low, p.hard[0]), (p.high, p.hard[1])):
            if hard and math.isclose(e.value, end, rel_tol=1e-9, abs_tol=1e-12):
                warnings.append(catalogue.AT_BOUND(name=p.name, bound=end))
        if e.is_open:
            sides = [s for s, end in (("lower", e.low), ("upper", e.high)) if math.isinf(end)]
            loose.append(f"{p.name} has no {' or '.join(sides)} limit")
        elif p.positive and e.high > VAGUE * e.low:
            loose.append(f"{p.name} is known only to a factor of {e.high / e.low:.2g}")
        elif p.name in SHARES and is_lost_in_noise(e) and not is_above_one(e):
            loose.append(f"{p.name} is lost in the noise")
    if loose:
        warnings.append(catalogue.NOT_IDENTIFIABLE(which="; ".join(loose)))
    return warnings
