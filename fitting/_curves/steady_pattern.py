"""The steady state behind a curve whose rates vary: whether there is one, and whether it is even.

A curve alone often fits an even state as well as a patch. So where a scheme starts from a pattern,
its fits start among the values that keep one.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import jax
import numpy as np
from jax import Array

from .._errors import InputError
from .._models.networks.network import Network
from .._models.networks.radial_mesh import RadialMesh, contrast_of, on_radial_mesh
from .._models.networks.regimes import even_points
from .._optimise.descent import Task, descend
from .._optimise.kernel import CONVERGED
from .._optimise.problem import Problem
from .._optimise.solve import Starts
from .._results import catalogue
from .._results.parts import Notice
from .._settings import Settings
from .experiment import response_of

# A state whose light differs by less than this share is even.
_EVEN = 0.01
# A pattern is looked for at this many points.
_TRIES = 60
# They lie within this factor on each parameter of a start.
_FURTHEST_FACTOR = 4.0
# So many starts that keep one are enough.
_ENOUGH = 4
# Each is followed for this many steps.
_SEARCH_STEPS = 15

Point = dict[str, float]


def contrast(values: Mapping[str, float], settings: Settings) -> float:
    """The range of the steady light over its greatest, or NaN if there is no steady state."""
    with jax.enable_x64(True):
        return float(_compiled_contrast(*_arguments(values, settings)))


def require_steady(values: Mapping[str, float], settings: Settings) -> None:
    """Compiled code only gives NaN. With plain numbers the solver says why."""
    network, own, mesh = _arguments(values, settings)
    with jax.enable_x64(True):
        try:
            _contrast(network, own, mesh)
        except ValueError as error:
            at = ", ".join(f"{name} = {value:.3g}" for name, value in own.items())
            raise InputError(f"The {network.name} model fails at {at}. {error}") from None


def _arguments(
    values: Mapping[str, float], settings: Settings
) -> tuple[Network, Point, RadialMesh]:
    network = settings._varying
    assert network is not None
    return network, {name: float(values[name]) for name in network._units}, response_of(settings)


def _contrast(network: Network, values: Mapping[str, Any], mesh: RadialMesh) -> Array:
    scheme = on_radial_mesh(network._reactions, values, mesh)
    return contrast_of(scheme.fluorescence(scheme.steady_state()))


_compiled_contrast = jax.jit(_contrast, static_argnums=0)


def starts_with_pattern(
    network: Network, starts: Sequence[Point], settings: Settings
) -> list[Point]:
    starts = [_allowed(start, settings) for start in starts]
    if network._reactions.starts_uneven:
        tried = [*starts, *_about(starts[0], network, settings)]
        uneven = (point for point in tried if contrast(point, settings) > _EVEN)
        if kept := list(itertools.islice(uneven, max(_ENOUGH, len(starts)))):
            return kept
    steady = [start for start in starts if not math.isnan(contrast(start, settings))]
    if not steady:
        require_steady(starts[0], settings)
    return steady or starts


def minima_with_pattern(problem: Problem, starts: Starts) -> Starts:
    """The minima to which the `starts` of each curve lead, if no step may end in an even state."""
    seen = problem.predictor.data
    guarded = replace(seen, response=replace(seen.response, least_contrast=_EVEN))
    problem = Problem(problem.predictor._replace(data=guarded), problem.observed, problem.accuracy)
    found = []
    for row, own in enumerate(starts):
        tasks = [Task(row, start, most_steps=_SEARCH_STEPS) for start in own]
        best, *others = sorted(descend(problem, tasks, CONVERGED), key=lambda m: m.squares)
        # Any other that has not converged is pressed against the edge of the pattern's range.
        kept = [best.x, *(minimum.x for minimum in others if minimum.converged)]
        found.append(kept if math.isfinite(best.squares) else own)
    return found


def _about(start: Point, network: Network, settings: Settings) -> list[Point]:
    """Ever further from it."""
    names = [p.name for p in network.parameters if p._is_positive]
    reaches = np.linspace(0.2, 1, _TRIES)[:, None]
    factors = _FURTHEST_FACTOR ** (reaches * (2 * even_points(_TRIES + 1, len(names))[1:] - 1))
    moved = ({n: start[n] * f for n, f in zip(names, row, strict=True)} for row in factors.tolist())
    return [_allowed(start | own, settings) for own in moved]


def _allowed(values: Point, settings: Settings) -> Point:
    bounded = {name: float(np.clip(values[name], *ends)) for name, ends in settings.bounds.items()}
    return {**values, **bounded, **settings.fix}


def pattern_warnings(network: Network, values: Point, settings: Settings) -> list[Notice]:
    if network._reactions.starts_uneven and contrast(values, settings) <= _EVEN:
        return [catalogue.EVEN_STATE()]
    return []
