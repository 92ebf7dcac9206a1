"""Read a table between its evenly spaced nodes. Past its ends it is constant."""

import math

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike


def cubic(values: Array, position: ArrayLike) -> Array:
    """Catmull and Rom's spline through `values`, at fractional indices."""
    (a, b, c, d), s = _around(values, position, 4)
    bend = (2 * a - 5 * b + 4 * c - d) + s * (3 * (b - c) + d - a)
    return b + s / 2 * (c - a + s * bend)


def quintic(values: Array, position: ArrayLike) -> Array:
    """The polynomial through the six nearest `values`, at fractional indices."""
    near, s = _around(values, position, 6)
    offsets = range(-2, 4)
    # As changes from one node, which keeps float32 from rounding the derivatives away.
    return near[2] + sum(
        (value - near[2]) * math.prod((s - j) / (k - j) for j in offsets if j != k)
        for k, value in zip(offsets, near, strict=True)
    )


def _around(values: Array, position: ArrayLike, count: int) -> tuple[list[Array], Array]:
    """The `count` nodes about each position, and how far it lies past the one before it."""
    first, last = count // 2 - 1, values.shape[-1] - count // 2
    position = jnp.clip(position, first, last)
    index = jnp.minimum(jnp.floor(position), last - 1).astype(jnp.int32)
    nodes = index - first + np.arange(count, dtype=np.int32)[:, None]
    near = (
        jnp.asarray(values)
        .at[..., nodes]
        .get(mode="promise_in_bounds", wrap_negative_indices=False)
    )
    return [near[..., k, :] for k in range(count)], position - index
