"""How a fit moves with the lengths that it took on trust."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError
from .._models.kinetic_model import KineticModel
from .._models.observation import Observation
from .._optimise.optimisers import newton_step
from .._optimise.problem import Problem
from .._optimise.solve import Solution, Solutions
from .._optimise.space import Space, named_values
from .._settings import LENGTHS, CommonSettings, Settings
from .experiment import table_of
from .signal import Signal

# The solved table is smooth in the lengths, to well within a step of this size.
_LOG_STEP = 4e-3
# Keeps the Hessian invertible where the data leave a parameter open.
_DAMPING = 1e-14


def widen_for_inputs(
    problem: Problem, solutions: Solutions, settings: Settings, model: KineticModel
) -> Solutions:
    """Add the uncertainty of the assumed lengths to each interval, in quadrature."""
    x = np.array([s.best.x for s in solutions.each])
    shifts = {"pixel_size": np.array([_shifts_by_pixel(problem.space, row, model) for row in x])}
    if settings.uncertainty.keys() - shifts:
        shifts |= shifts_by_length(problem, x, settings)
    moves = [shifts[n] * sd / getattr(settings, n) for n, sd in settings.uncertainty.items()]
    variances = np.sum(np.square(moves), axis=0).tolist()
    each = [s.widened(problem.space, v) for s, v in zip(solutions.each, variances, strict=True)]
    return solutions._replace(each=each)


def widened_for_pixel(
    space: Space, solution: Solution, settings: CommonSettings, model: KineticModel
) -> Solution:
    """A movie's solution, widened for the error of its pixel, which is its one assumed length."""
    share = settings.uncertainty["pixel_size"] / (settings.pixel_size or math.inf)
    return solution.widened(
        space, [(share * shift) ** 2 for shift in _shifts_by_pixel(space, solution.best.x, model)]
    )


def shifts_by_length(problem: Problem, x: np.ndarray, settings: Settings) -> dict[str, np.ndarray]:
    """d coordinate / d log length at the minimum `x` of each data set.

    The gradient stays zero as a length moves, so the implicit function theorem gives the
    shift with no refit.
    """
    if settings._varying:
        raise InputError(
            "Where rates vary, the effect of a length is not worked out. Fit again with another."
        )
    predictor = problem.predictor
    space = problem.space
    free = (x > space.box[0]) & (x < space.box[1])
    seen, slopes = _with_slopes(jax.tree.map(np.asarray, predictor.data), settings)
    with jax.enable_x64(True):
        shifts = _shifts(predictor.predict, space.names, space.positive)(
            x, free, problem.targets, predictor.sampling.mixing[0], space.scales, seen, slopes
        )
    return dict(zip(_given_lengths(settings), np.moveaxis(np.array(shifts), 1, 0), strict=True))


def _shifts_by_pixel(space: Space, x: np.ndarray, model: KineticModel) -> list[float]:
    """d coordinate / d log pixel size. It scales every length, and so D by its square."""
    powers = {p.name: p._length_power for p in model.parameters}
    return [
        powers.get(c.name, 0) * is_free * (c.decode(at) / c.slope(at))
        for c, at, is_free in zip(space.parameters, x, space.free, strict=True)
    ]


def _given_lengths(settings: Settings) -> list[str]:
    return [name for name in LENGTHS if getattr(settings, name) is not None]


def _moving_with(name: str, settings: Settings) -> list[str]:
    """A region that fills a droplet has no radius of its own."""
    together = {"radius": [], "cell_radius": ["radius", "cell_radius"]}
    return together.get(name, [name]) if settings._fills_droplet else [name]


def _with_slopes(seen: Observation, settings: Settings) -> tuple[Observation, Observation]:
    """The modal observation, and its derivative by the log of each given length, stacked."""

    def solved(name: str, log_factor: float) -> Observation:
        changed = replace(settings)
        # Past the checks, which a length on their very limit would otherwise fail.
        for moved in _moving_with(name, settings):
            object.__setattr__(changed, moved, getattr(settings, moved) * math.exp(log_factor))
        return replace(seen, log_area=2 * np.log(changed._length), response=table_of(changed))

    slopes = [
        jax.tree.map(
            lambda up, down: (up - down) / (2 * _LOG_STEP),
            solved(name, _LOG_STEP),
            solved(name, -_LOG_STEP),
        )
        for name in _given_lengths(settings)
    ]
    return solved("radius", 0), jax.tree.map(lambda *leaves: np.array(leaves), *slopes)


@functools.lru_cache(maxsize=16)
def _shifts(
    signal: Signal, names: tuple[str, ...], positive: tuple[bool, ...]
) -> Callable[..., Array]:
    def one(
        x: Array,
        free: Array,
        targets: Array,
        mixing: Array,
        scales: Array,
        seen: Observation,
        slopes: Observation,
    ) -> Array:
        def loss(both: Array) -> Array:
            coordinates = both[: len(x)]
            log_changes = both[len(x) :]
            moved = jax.tree.map(lambda f, s: f + jnp.tensordot(log_changes, s, 1), seen, slopes)
            nodes = signal(named_values(coordinates, names, positive, scales), moved)
            return jnp.sum((mixing @ nodes - targets) ** 2)

        both = jnp.append(x, jnp.zeros(jnp.shape(slopes.log_area)))
        hessian = jax.hessian(loss)(both)[:, : len(x)]
        shift = jax.vmap(newton_step, (0, None, None, None))
        return shift(hessian[len(x) :], hessian[: len(x)], jnp.asarray(_DAMPING), free)

    return jax.jit(jax.vmap(one, (0, 0, 0, None, None, None, None)))
