"""The directions in which to vary the inputs, while the steps for a derivative are chosen."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .jets import Directions

# Up to this many directions cost less than choosing the steps and taking them again backwards.
MOST_DIRECTIONS = 8


def each_number(inputs: dict[int, Array]) -> Directions:
    """One direction for each number of the inputs, in order."""
    sizes = [leaf.size for leaf in inputs.values()]
    blocks = np.split(np.eye(sum(sizes)), np.cumsum(sizes)[:-1], axis=1)
    return {
        place: jnp.asarray(block.reshape(len(block), *leaf.shape), leaf.dtype)
        for (place, leaf), block in zip(inputs.items(), blocks, strict=True)
    }


@jax.jit
def probes(inputs: dict[int, Array]) -> Directions:
    """A few seeded directions that between them stir every mode that any direction would.

    Each has its own error control, so that none drowns another. Only when there are too many do
    inputs share one, each in proportion to its size.
    """
    rng = np.random.default_rng(0)
    wanted = [
        (place, _size_of(lax.stop_gradient(leaf)) * pattern.astype(leaf.dtype))
        for place, leaf in inputs.items()
        for pattern in _patterns(leaf.shape, rng)
    ]
    count = min(len(wanted), MOST_DIRECTIONS)
    found = {place: jnp.zeros((count, *leaf.shape), leaf.dtype) for place, leaf in inputs.items()}
    for k, (place, direction) in enumerate(wanted):
        found[place] = found[place].at[k % count].add(direction)
    return found


def _patterns(shape: tuple[int, ...], rng: np.random.Generator) -> list[np.ndarray]:
    size = math.prod(shape)
    if size <= MOST_DIRECTIONS:
        return list(np.diag(rng.uniform(0.5, 1.5, size)).reshape(size, *shape))
    # Noise has little in any one slow mode, so a field gets a smooth pattern besides.
    places = np.indices(shape, sparse=True)
    waves = [np.cos(rng.uniform(2, 6) * k / k.size + rng.uniform(0, 6)) for k in places]
    return [1 + np.sum(np.broadcast_arrays(*waves), axis=0), rng.standard_normal(shape)]


def _size_of(leaf: Array) -> Array:
    """Of each number, or of each row of a field, which may be a species with a unit of its own."""
    size = jnp.where(jnp.isfinite(leaf), abs(leaf), 0)
    if leaf.size > MOST_DIRECTIONS and leaf.ndim > 1:
        size = size.max(tuple(range(1, leaf.ndim)), keepdims=True)
    return jnp.where(size > 0, size, jnp.where(size.max() > 0, size.max(), 1))
