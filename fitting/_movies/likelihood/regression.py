"""Solve the bleach pattern and the static image out of a movie's least squares."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

# Keeps the pattern finite in a mode whose shape in time is level.
RIDGE = 1e-12


class Regressors(NamedTuple):
    """The linear map from a pattern to the amplitudes that it gives in each row.

    Attributes:
        left: What the mobile molecules keep of it, by block, start, mode and row. With the rows
            last, XLA works on long vectors.
        mobile: Their share.
        gains: A column, with the factor on each row.
        counted: 1 for each mode that is fitted, and else 0.
    """

    left: Array
    mobile: Array
    gains: Array
    counted: Array

    def times(self, pattern: Array) -> Array:
        pattern = pattern * self.counted
        moved = jnp.einsum("bp,bpct->bct", pattern.reshape(len(self.left), -1), self.left)
        moved = moved.reshape(len(pattern), -1).T
        return self.gains * self.counted * (self.mobile * moved + (1 - self.mobile) * pattern)

    def transpose_times(self, amplitudes: Array) -> Array:
        weighted = self.gains * self.counted * amplitudes
        by_block = weighted.T.reshape(len(self.left), -1, len(weighted))
        moved = jnp.einsum("bpct,bct->bp", self.left, by_block).ravel()
        return self.counted * (self.mobile * moved + (1 - self.mobile) * weighted.sum(axis=0))

    def gram(self, whitener: Array) -> Array:
        """The Gram matrix of the whitened columns, for each block."""
        identity = np.eye(self.left.shape[1])
        counted = self.counted.reshape(-1, len(identity))
        shapes = self.mobile * self.left + (1 - self.mobile) * identity[..., None]
        columns = (shapes * counted[:, None, :, None]) @ (whitener.T * self.gains)
        gram = jnp.einsum("bpct,bqct->bpq", columns, columns)
        return gram * counted[:, :, None] * counted[:, None] + RIDGE * identity


def regressed(
    target: Array, design: Regressors, level: Array, whitener: Array
) -> tuple[Array, Array]:
    """The pattern and the multiples of the column `level` that fit `target` best.

    The solve is differentiated implicitly. That needs only products of the design with vectors,
    which cost far less than a derivative of its Gram matrix.
    """
    level = whitener @ level
    to_static = level.T @ whitener / jnp.sum(level**2)
    centring = whitener - level @ to_static
    precision = centring.T @ centring
    gram = jax.lax.stop_gradient(design).gram(jax.lax.stop_gradient(centring))

    def normal(pattern: Array) -> Array:
        return design.transpose_times(precision @ design.times(pattern)) + RIDGE * pattern

    def solve(_: object, moments: Array) -> Array:
        moments = moments.reshape(len(gram), -1, 1)
        return (moments / gram if gram.shape[-1] == 1 else jnp.linalg.solve(gram, moments)).ravel()

    moments = design.transpose_times(precision @ target)
    pattern = jax.lax.custom_linear_solve(normal, moments, solve, symmetric=True)
    return pattern, (to_static @ (target - design.times(pattern)))[0]
