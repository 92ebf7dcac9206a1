"""What was inferred, as a result."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from scipy import special

from .._optimise.descent import Task
from .._optimise.kernel import CONVERGED
from .._optimise.noise import SURE
from .._results import build, catalogue
from .._results.estimates import (
    VAGUE,
    estimates_of,
    is_vague,
    parameter_warnings,
    percentile_estimates,
)
from .._results.fit import Fit
from .._results.parts import Curve, Field, Notice
from .best_fit import BestFit
from .datasets import ONLY, in_words
from .failing_simulation import why_stopped
from .interval_search import Inferred
from .objective import Objective
from .trade_offs import trade_offs

_MODEL = "simulation"
# Two starts agree if their objectives differ by less than this: a third of a standard error.
_SAME_MINIMUM = 0.1


def fit_of(inferred: Inferred, units: Mapping[str, str], bootstrap: int, seed: int) -> Fit:
    objective = inferred.linear.objective
    unknowns = objective.unknowns
    space = unknowns.space
    parameters = estimates_of(space, inferred.solution, {n: units[n] for n in unknowns.scalars})
    fields = {name: _field(inferred, name, units[name]) for name in unknowns.arrays}
    measured = _noise(inferred) | _agreement(inferred.found)
    loose = [name for name, e in parameters.items() if is_vague(e) and not e.fixed]
    warnings = [
        *parameter_warnings(space, parameters),
        *_cut_by_bounds(inferred),
        *trade_offs(inferred, loose),
        *_doubts(inferred, fields, measured),
    ]
    resampled = {}
    if bootstrap:
        resampled = percentile_estimates(space, _refitted(inferred, bootstrap, seed), parameters)

    tangent = inferred.linear.tangent
    band = np.sum(tangent.jacobian * (inferred.spread.reach @ tangent.jacobian), axis=0)
    return build.fitted(
        _MODEL,
        space,
        inferred.solution,
        parameters,
        warnings,
        fields=fields,
        measured=measured,
        bootstrap=resampled,
        **_curves(objective, tangent.prediction, np.sqrt(np.abs(band))),
    )


def failure_of(objective: Objective, found: BestFit, units: Mapping[str, str]) -> Fit:
    x = found.minima[0].x
    prediction = objective.tangent(x, found.weighing).prediction
    return build.failed(
        why_stopped(objective, x),
        _MODEL,
        {name: units[name] for name in objective.unknowns.scalars},
        **_curves(objective, prediction, np.full_like(prediction, np.nan)),
    )


def _curves(objective: Objective, prediction: np.ndarray, band: np.ndarray) -> dict[str, Any]:
    curves = {}
    for own, part in zip(objective.datasets, objective.parts, strict=True):
        fitted, half = (whole[part].reshape(own.observed.shape) for whole in (prediction, band))
        curves[own.name] = Curve(own.times, own.observed, fitted, half)
    return {"curve": next(iter(curves.values())), "experiments": {} if ONLY in curves else curves}


def _field(inferred: Inferred, name: str, unit: str) -> Field:
    objective = inferred.linear.objective
    place = objective.unknowns.places[name]
    decode = np.vectorize(objective.unknowns.space.parameters[place.start].decode)
    low, high = np.transpose(inferred.solution.ends[place])
    value, lower, upper = (
        decode(x).reshape(objective.unknowns.shapes[name])
        for x in (inferred.solution.best.x[place], low, high)
    )
    strengths = dict(zip(objective.beliefs.smooth, inferred.found.weighing.strengths, strict=True))
    information = sum(inferred.linear.informations)
    resolved = np.sum(inferred.spread.inverse * information, axis=1)[place].sum()
    return Field(value, lower, upper, unit, float(strengths.get(name, 0)), float(resolved))


def _noise(inferred: Inferred) -> dict[str, float]:
    """Each fitted level, and the negative log-likelihood if the points were independent."""
    linear = inferred.linear
    objective = linear.objective
    measured = {}
    doubled = 0.0
    for k, (own, residuals) in enumerate(zip(objective.datasets, linear.residuals(), strict=True)):
        squares = float(np.sum(residuals**2))
        variance = 1.0
        if own.is_noise_fitted:
            variance = squares / own.points + own.least_variance
            key = "relative noise" if own.is_proportional else "noise"
            key += "" if own.name == ONLY else f" of {own.name}"
            measured[key] = math.sqrt(linear.variances()[k])
        weights = linear.weighing.weights[objective.parts[k]][own.used.ravel()]
        doubled += squares / variance + np.sum(np.log(2 * np.pi * variance / weights))
    return measured | {"negative_log_likelihood": float(doubled) / 2}


def _agreement(found: BestFit) -> dict[str, float]:
    best = found.minima[0].squares
    agreeing = sum(own.squares < best + _SAME_MINIMUM for own in found.minima)
    return {"starts": len(found.minima), "starts_that_agree": agreeing}


def _cut_by_bounds(inferred: Inferred) -> Iterator[Notice]:
    """Of a value that sits at its bound, that is said already."""
    unknowns = inferred.linear.objective.unknowns
    for name in inferred.thresholds:
        column = unknowns.scalars[name]
        own = unknowns.space.parameters[column]
        ends = zip(inferred.solution.ends[column], unknowns.space.limits[column], strict=True)
        for bound, (end, limit) in zip((own.low, own.high), ends, strict=True):
            if end == limit != inferred.solution.best.x[column]:
                yield catalogue.CUT_BY_BOUND(name=name, bound=bound)


def _doubts(
    inferred: Inferred, fields: Mapping[str, Field], measured: Mapping[str, float]
) -> list[Notice]:
    doubts = []
    if any(own.by_axis for own in inferred.found.correlations):
        doubts.append(catalogue.CORRELATED_SIMULATION())
    if measured["starts"] > 1 == measured["starts_that_agree"]:
        doubts.append(catalogue.LONE_START(count=measured["starts"]))
    linear = inferred.linear
    for k, own in enumerate(linear.objective.datasets):
        ratio = linear.variances()[k]
        freedom = max(linear.freedom(k), 1)
        if not own.is_noise_fitted and ratio * freedom > special.chdtri(freedom, 1 - SURE):
            doubts.append(catalogue.NOISE_UNDERSTATED(data=in_words(own.name), ratio=ratio**0.5))
    for name, field in fields.items():
        is_open = np.isinf(field.low) | np.isinf(field.high)
        if count := np.sum(is_open | ((field.high > VAGUE * field.low) & (field.low > 0))):
            which = f"{name} is open, or known to no digit, at {count} of {field.value.size} nodes"
            doubts.append(catalogue.NOT_IDENTIFIABLE(which=which))
    return doubts


def _refitted(inferred: Inferred, count: int, seed: int) -> np.ndarray:
    """The coordinates fitted to new data: the fit, plus resampled noise with its correlation."""
    linear = inferred.linear
    objective = linear.objective
    rng = np.random.default_rng(seed)
    levels = np.sqrt(linear.variances())
    roots = np.sqrt(linear.weighing.weights)
    scales = np.divide(1, roots, out=np.zeros_like(roots), where=roots > 0)

    def noise(k: int, residuals: np.ndarray) -> np.ndarray:
        known = np.where(objective.datasets[k].used, residuals, np.nan)
        return levels[k] * inferred.found.correlations[k].drawn(known, rng).ravel()

    fits = []
    for _ in range(count):
        drawn = np.concatenate([noise(*own) for own in enumerate(linear.residuals())])
        weighing = linear.weighing._replace(targets=linear.tangent.prediction + scales * drawn)
        task = Task(0, inferred.solution.best.x)
        fits += objective.descend([task], CONVERGED / 10, weighing, linear.tangent)
    return np.array([own.x for own in fits])
