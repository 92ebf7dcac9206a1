"""Fit any differentiable function of named parameters to an array."""

import functools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._optimise.bootstrap import resampled_fits
from .._optimise.problem import Predictor, Problem, Sampling
from .._optimise.solve import Optimizer, solve
from .._optimise.space import Coordinate, Space, constrain, require_known
from .._results import build, catalogue
from .._results.estimates import estimates_of, parameter_warnings, percentile_estimates
from .._results.fit import Fit
from .._results.parts import Curve, Notice

# How far a parameter is searched, as a factor either way from its start.
_RANGE = 1e5
# The noise is judged from at least this many more points than there are parameters.
_SPARE_POINTS = 3
# A simulation is trusted to this share of the data's size, so that exact data converge.
_ACCURACY = 1e-8
# A fit that has stopped is probed this far along each coordinate: 2% of a positive parameter.
_PROBE = 0.02


# Compared by identity: a function that reads a notebook's globals must not be cached.
@dataclass(frozen=True, eq=False)
class _Flattened:
    simulate: Callable[..., Array]

    def __call__(self, values: dict[str, Array], _: None) -> Array:
        return jnp.ravel(self.simulate(**values))


def fit_function(
    simulate: Callable[..., Array],
    observed: np.ndarray,
    starts: Sequence[Mapping[str, float]],
    *,
    axis: np.ndarray,
    weights: np.ndarray,
    fix: Mapping[str, float],
    bounds: Mapping[str, Any],
    units: Mapping[str, str],
    optimizer: Optimizer,
    bootstrap: int,
    seed: int,
) -> Fit:
    starts = [{**start, **fix} for start in starts]
    require_known(list(starts[0]), bounds)
    space = Space(constrain([_parameter(*item, bounds) for item in starts[0].items()], fix, bounds))
    used = np.isfinite(observed) & (weights > 0)
    if used.sum() < space.fitted + _SPARE_POINTS:
        raise InputError(
            f"There are too few points: {used.sum()}, where this fit needs at least "
            f"{space.fitted + _SPARE_POINTS}. Give more, or fix a parameter."
        )
    _check_output(simulate, starts[0], observed.shape)

    sampling = Sampling.direct(np.sqrt(used * weights / weights[used].mean()).ravel())
    accuracy = _ACCURACY * (float(np.abs(observed[used]).max()) or 1.0)
    model = Predictor(_Flattened(simulate), None, space, sampling)
    problem = Problem(model, np.where(used, observed, 0).reshape(1, -1), [accuracy])
    solutions = solve(problem, [[space.encode(start) for start in starts]], space.names, optimizer)
    solution = solutions.each[0]

    fitted, band = (part.reshape(observed.shape) for part in (solutions.fitted, solutions.band))
    curve = Curve(axis, observed, fitted, band)
    units = {n: units.get(n, "") for n in space.names}
    if not solution.best.converged:
        reason = _why_stopped(simulate, space, solution.best.x)
        return build.failed(reason, "simulation", units, curve=curve)

    parameters = estimates_of(space, solution, units)
    warnings = parameter_warnings(space, parameters)
    if solution.noise.inflation > 1:
        warnings.append(catalogue.CORRELATED_SIMULATION())
    resampled = {}
    if bootstrap:
        copies = resampled_fits(problem, solutions, 0, bootstrap, seed)
        resampled = percentile_estimates(space, copies, parameters)
    return build.fitted(
        "simulation",
        space,
        solution,
        parameters,
        warnings,
        measured={"noise": math.sqrt(solution.noise.variance)},
        bootstrap=resampled,
        curve=curve,
    )


def _why_stopped(simulate: Callable[..., Array], space: Space, x: Sequence[float]) -> Notice:
    """Under `jit` a failing simulation only gives NaN. With plain numbers it can say why."""
    reached = space.decode(x)
    for parameter, place in zip(space.parameters, x, strict=True):
        name = parameter.name
        if parameter.low == parameter.high:
            continue
        for shift in (0, _PROBE, -_PROBE):
            value = parameter.decode(place + shift)
            values = reached | {name: value}
            at = {"name": name, "value": reached[name]}
            if not parameter.low <= value <= parameter.high:
                continue
            if error := _failure(functools.partial(_output, simulate, values)):
                return catalogue.SIMULATION_FAILS(**at, error=error)
            if error := _failure(functools.partial(_derivative, simulate, values, name)):
                return catalogue.DERIVATIVE_FAILS(**at, error=error)
    return catalogue.NO_CONVERGENCE()


def _failure(run: Callable[[], np.ndarray]) -> str:
    try:
        return "" if np.isfinite(run()).all() else "It is not finite there."
    except ValueError as refusal:
        return str(refusal)


def _output(simulate: Callable[..., Array], values: Mapping[str, float]) -> np.ndarray:
    with jax.enable_x64(True):
        return np.asarray(simulate(**{name: jnp.asarray(float(v)) for name, v in values.items()}))


def _derivative(
    simulate: Callable[..., Array], values: Mapping[str, float], name: str
) -> np.ndarray:
    with jax.enable_x64(True):
        given = {key: jnp.asarray(float(value)) for key, value in values.items()}
        _, slope = jax.jvp(lambda x: simulate(**given | {name: x}), (given[name],), (1.0,))
        return np.asarray(slope)


def _parameter(name: str, start: float, bounds: Mapping[str, Any]) -> Coordinate:
    """Positive if it starts so, unless its bounds let it be negative."""
    if not math.isfinite(start):
        raise InputError(f"The start of {name} must be a finite number, but got {start}.")
    low = bounds.get(name, (0, None))[0]
    if start > 0 and low is not None and low >= 0:
        return Coordinate(name, start / _RANGE, start * _RANGE, positive=True)
    scale = abs(start) or 1.0
    return Coordinate(name, -_RANGE * scale, _RANGE * scale, scale=scale)


def _check_output(
    simulate: Callable[..., Array], start: Mapping[str, float], shape: tuple[int, ...]
) -> None:
    first = _output(simulate, start)
    if first.shape != shape:
        raise InputError(f"The simulation returns shape {first.shape}, but the data have {shape}.")
    if not np.isfinite(first).all():
        raise InputError(
            "The simulation is not finite at the start. Choose a start, and a time step, "
            "at which it is stable."
        )
