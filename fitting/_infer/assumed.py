"""How a fit moves with the lengths that it took on trust."""

import functools
import math
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._model.kinetics import Frames
from .._model.response import modal_response
from .._model.signal import Signal, experiment_of
from .._optimise.descent import Problem
from .._optimise.optimisers import newton_step
from .._optimise.solve import Solution
from .._optimise.space import named_values
from .._settings import Settings

LENGTHS = ("radius", "effective_radius", "cell_radius")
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
    space = problem.space
    free = (x > space.box[0]) & (x < space.box[1])
    with jax.enable_x64(True):
        shifts = _shifts(problem.predict, space.names, space.positive)(
            x, free, problem.observed, problem.weights, space.scales,
            *frames_and_slopes(problem.data, settings),
        )
    by_length = dict(zip(given_lengths(settings), np.moveaxis(np.array(shifts), 1, 0), strict=True))
    # Every length was measured in pixels, and a diffusivity is an area per second.
    areas = np.array([name in ("D", "D_slow") for name in space.names])
    held = not (free | ~areas).all()
    by_length["pixel_size"] = sum(by_length.values()) if held else 2.0 * areas * free
    return by_length


@functools.lru_cache(maxsize=16)
def _shifts(signal: Signal, names: tuple[str, ...], positive: tuple[bool, ...]) -> jax.stages.Wrapped:
    def one(x: Array, free: Array, observed: Array, weights: Array, scales: Array, frames: Frames, slopes: Frames) -> Array:
        def loss(both: Array) -> Array:
            values = named_values(both[: len(x)], names, positive, scales)
            predicted = signal(values, moved(frames, slopes, both[len(x) :]))
            return jnp.sum((weights * (predicted - observed)) ** 2)

        both = jnp.append(x, jnp.zeros(jnp.shape(slopes.log_area)))
        hessian = jax.hessian(loss)(both)[:, : len(x)]
        shift = jax.vmap(newton_step, (0, None, None, None))
        return shift(hessian[len(x) :], hessian[: len(x)], jnp.asarray(1e-14), free)

    return jax.jit(jax.vmap(one, (0, 0, 0, 0, None, None, None)))


def input_variance(shifts: dict[str, np.ndarray], settings: Settings) -> np.ndarray:
    """The variance of each coordinate that the uncertain inputs cause."""
    moves = [
        shifts[name] * sd / (1 if name == "pixel_size" else getattr(settings, name))
        for name, sd in settings.uncertainty.items()
    ]
    return np.sum(np.square(moves), axis=0)


def widen_for_inputs(problem: Problem, solution: Solution, settings: Settings) -> Solution:
    """Add the uncertainty of the assumed lengths to each interval, in quadrature."""
    shifts = shifts_by_length(problem, solution.best.x, settings)
    return solution.widened(problem.space, input_variance(shifts, settings))
