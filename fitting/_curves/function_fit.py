"""Fit any differentiable function of named parameters to an array."""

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
from .._optimise.problem import Model, Problem, Sampling
from .._optimise.solve import Optimizer, solve
from .._optimise.space import Parameter, Space, constrain, require_known
from .._results import catalogue
from .._results.estimates import correlations_of, estimates_of, percentile_estimates
from .._results.parts import Curve, Estimate, Result

# How far a parameter is searched, as a factor either way from its start.
_RANGE = 1e5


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
) -> Result:
    starts = [{**start, **fix} for start in starts]
    require_known(list(starts[0]), bounds)
    space = Space(constrain([_parameter(*item, bounds) for item in starts[0].items()], fix, bounds))
    used = np.isfinite(observed) & (weights > 0)
    if used.sum() < space.fitted + 3:
        raise InputError(
            catalogue.too_few_points(int(used.sum()), space.fitted + 3).message.replace(
                " after the bleach", ""
            )
        )
    _check_output(simulate, starts[0], observed.shape)

    sampling = Sampling.direct(np.sqrt(used * weights / weights[used].mean()).ravel())
    accuracy = 1e-8 * (float(np.abs(observed[used]).max()) or 1.0)
    model = Model(_Flattened(simulate), None, space, sampling)
    problem = Problem(model, np.where(used, observed, 0).reshape(1, -1), [accuracy])
    solutions = solve(problem, [[space.encode(start) for start in starts]], space.names, optimizer)
    solution = solutions.each[0]

    fitted, band = (part.reshape(observed.shape) for part in (solutions.fitted, solutions.band))
    common: dict[str, Any] = {
        "name": "",
        "model": "simulation",
        "curve": Curve(axis, observed, fitted, band),
    }
    if not solution.best.converged:
        unknown = {name: Estimate(unit=units.get(name, "")) for name in space.names}
        return Result(
            status="failed", parameters=unknown, warnings=(catalogue.NO_CONVERGENCE,), **common
        )

    parameters = estimates_of(space, solution, space.names, units)
    warnings = catalogue.parameter_notices(space, parameters)
    if solution.noise.inflation > 1:
        warnings.append(
            catalogue.structured_residuals(
                solution.noise.inflation, "Check the model, and try other starts."
            )
        )
    if bootstrap:
        common["bootstrap"] = percentile_estimates(
            space, resampled_fits(problem, solutions, 0, bootstrap, seed), parameters
        )
    return Result(
        status="ok",
        parameters=parameters,
        warnings=tuple(warnings),
        correlations=correlations_of(space, solution, space.names),
        measured={"noise": math.sqrt(solution.noise.variance)},
        **common,
    )


def _parameter(name: str, start: float, bounds: Mapping[str, Any]) -> Parameter:
    """Positive if it starts so, unless its bounds let it be negative."""
    if not math.isfinite(start):
        raise InputError(f"The start of {name} must be a finite number, but got {start}.")
    low = bounds.get(name, (0, None))[0]
    if start > 0 and low is not None and low >= 0:
        return Parameter(name, start / _RANGE, start * _RANGE, positive=True)
    scale = abs(start) or 1.0
    return Parameter(name, -_RANGE * scale, _RANGE * scale, scale=scale)


def _check_output(
    simulate: Callable[..., Array], start: Mapping[str, float], shape: tuple[int, ...]
) -> None:
    with jax.enable_x64(True):
        first = np.asarray(simulate(**{name: jnp.asarray(float(v)) for name, v in start.items()}))
    if first.shape != shape:
        raise InputError(f"The simulation returns shape {first.shape}, but the data have {shape}.")
    if not np.isfinite(first).all():
        raise InputError(
            "The simulation is not finite at the start. Choose a start, and a time step, "
            "at which it is stable."
        )
