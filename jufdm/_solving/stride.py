"""What every method's step takes and gives."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .closures import change_in
from .equation import Equation


class Window(NamedTuple):
    """The first and last time at which the rate may be asked, so that a step sees no jump."""

    first: Array
    last: Array

    def clamp(self, t: Array) -> Array:
        """That moves `t` by a few roundings, and leaves its derivative."""
        return lax.stop_gradient(jnp.clip(t, self.first, self.last)) + change_in(t)


class Stride(NamedTuple):
    """The result of a step.

    Attributes:
        end: The state that it reaches.
        powers: Row p weighs the `stages` into the coefficient of θ^(p + 1), in the change up to
            the share θ of the step.
        error: Of the end.
        inside_error: Of that polynomial, if it was measured.
        noise: What a jitter of the state, as by rounding, does to a stage, if it was measured.
    """

    end: Array
    stages: Array
    powers: Array
    error: Array
    inside_error: Array | None = None
    noise: Array | None = None

    def change_by(self, share: Array) -> Array:
        weights = self.powers[-1]
        for row in self.powers[-2::-1]:
            weights = row + share * weights
        return combined(share * weights, self.stages)


def combined(weights: Array, stages: Array) -> Array:
    """A weighted sum of the first stages. As a product of matrices, XLA would not fuse it."""
    return functools.reduce(jnp.add, (weights[k] * stages[k] for k in range(len(weights))))


def padded(rows: tuple[tuple[float, ...], ...], width: int) -> np.ndarray:
    """The ragged rows of a method's table, as a matrix."""
    return np.array([np.pad(np.array(row, float), (0, width - len(row))) for row in rows])


def jitter_pattern(equation: Equation, y: Array) -> Array:
    """Of order 1 and of either sign, but the same throughout a pool and 0 outside a `Domain`."""
    rng = np.random.default_rng(0)
    pattern = rng.choice([-1, 1], y.shape) * rng.uniform(0.5, 1.5, y.shape)
    pattern = jnp.asarray(pattern, y.dtype)
    first_node = pattern[(..., *[slice(1)] * (y.ndim - 1))]
    return jnp.where(equation.is_pool, first_node, pattern) * (equation.sizes > 0)
