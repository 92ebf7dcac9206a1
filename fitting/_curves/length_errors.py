"""How a fit moves with the lengths that it took on trust."""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._models.kinetic_model import Frames
from .._models.response import modal_response
from .._optimise.optimisers import newton_step
from .._optimise.problem import Problem
from .._optimise.solve import Solutions
from .._optimise.space import Space, named_values
from .._settings import LENGTHS, Settings
from .signal import Signal, experiment_of

# The solved table is smooth in the lengths, to well within a step of this size.
_LOG_STEP = 4e-3


def given_lengths(settings: Settings) -> list[str]:
    return [name for name in LENGTHS if getattr(settings, name) is not None]


def frames_and_slopes(frames: Frames, settings: Settings) -> tuple[Frames, Frames]:
    """Modal frames, and their derivative by the log of each given length, stacked."""

    def solved(name: str, log_factor: float) -> Frames:
        changed = replace(settings)
        # Past the checks, which a length on their very limit would otherwise fail.
        object.__setattr__(changed, name, getattr(settings, name) * math.exp(log_factor))
        response = modal_response(experiment_of(changed))
        return frames._replace(log_area=2 * np.log(changed.radius), response=response)

    slopes = [
        jax.tree.map(
            lambda up, down: (up - down) / (2 * _LOG_STEP),
            solved(name, _LOG_STEP),
            solved(name, -_LOG_STEP),
        )
        for name in given_lengths(settings)
    ]
    return solved("radius", 0), jax.tree.map(lambda *leaves: np.array(leaves), *slopes)


def moved(frames: Frames, slopes: Frames, log_changes: Array) -> Frames:
    """The frames for slightly different lengths."""
    return jax.tree.map(lambda f, s: f + jnp.tensordot(log_changes, s, 1), frames, slopes)


def shifts_by_length(problem: Problem, x: np.ndarray, settings: Settings) -> dict[str, np.ndarray]:
    """d coordinate / d log length at the minimum `x` of each data set.

    The gradient stays zero as a length moves, so the implicit function theorem gives the
    shift with no refit.
    """
    model, space = problem.model, problem.space
    free = (x > space.box[0]) & (x < space.box[1])
    frames, slopes = frames_and_slopes(jax.tree.map(np.asarray, model.data), settings)
    with jax.enable_x64(True):
        shifts = _shifts(model.predict, space.names, space.positive)(
            x, free, problem.targets, model.sampling.mixing[0], space.scales, frames, slopes
        )
    return dict(zip(given_lengths(settings), np.moveaxis(np.array(shifts), 1, 0), strict=True))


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
        frames: Frames,
        slopes: Frames,
    ) -> Array:
        def loss(both: Array) -> Array:
            values = named_values(both[: len(x)], names, positive, scales)
            nodes = signal(values, moved(frames, slopes, both[len(x) :]))
            return jnp.sum((mixing @ nodes - targets) ** 2)

        both = jnp.append(x, jnp.zeros(jnp.shape(slopes.log_area)))
        hessian = jax.hessian(loss)(both)[:, : len(x)]
        shift = jax.vmap(newton_step, (0, None, None, None))
        return shift(hessian[len(x) :], hessian[: len(x)], jnp.asarray(1e-14), free)

    return jax.jit(jax.vmap(one, (0, 0, 0, None, None, None, None)))


def _shift_by_pixel(space: Space) -> np.ndarray:
    """d coordinate / d log pixel size. It scales every length, and so D by its square."""
    return 2.0 * np.char.startswith(space.names, "D") * space.free


def widen_for_inputs(problem: Problem, solutions: Solutions, settings: Settings) -> Solutions:
    """Add the uncertainty of the assumed lengths to each interval, in quadrature."""
    x = np.array([s.best.x for s in solutions.each])
    shifts = {"pixel_size": 0 * x + _shift_by_pixel(problem.space)}
    if settings.uncertainty.keys() - shifts:
        shifts |= shifts_by_length(problem, x, settings)
    moves = [shifts[n] * sd / getattr(settings, n) for n, sd in settings.uncertainty.items()]
    variances = np.sum(np.square(moves), axis=0).tolist()
    each = [s.widened(problem.space, v) for s, v in zip(solutions.each, variances, strict=True)]
    return solutions._replace(each=each)
