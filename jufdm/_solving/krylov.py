"""The generalised conjugate residual method, which makes a rough inverse exact."""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array, lax

from .equation import largest

Linear = Callable[[Array], Array]

# The part of a solution in one species may be rounding alone if it is below this share.
_NEGLIGIBLE_SPECIES = 1e-6
# A round stalls if it takes less than this share from the square of the error.
_LEAST_GAIN = 0.2
# No search gets closer than this many roundings of its solution.
_ROUNDINGS = 16


class Effort(NamedTuple):
    """How many directions to remember, and how many to try before giving up."""

    memory: int
    most: int


class _Search(NamedTuple):
    tried: Array
    is_rough: Array
    x: Array
    error: Array  # The rough inverse of the residual.
    lead: Array  # Where the next direction starts from.
    directions: Array
    images: Array


def refined(
    matrix: Linear, rough_inverse: Linear, b: Array, tolerance: Array, effort: Effort
) -> Array:
    """x with matrix(x) = b to the share `tolerance`, or NaN if that is not reached."""
    first = rough_inverse(b)
    # In this unit the species count alike, and no square underflows.
    unit = largest(first)
    unit = jnp.maximum(unit, _NEGLIGIBLE_SPECIES * unit.max())
    unit = jnp.where(unit > 0, unit, 1)
    guess = first / unit
    expected = jnp.sum(guess**2)

    def improve(search: _Search) -> _Search:
        def orthogonalise(k: Array, pair: tuple[Array, Array]) -> tuple[Array, Array]:
            overlap = jnp.sum(search.images[k] * pair[1])
            return pair[0] - overlap * search.directions[k], pair[1] - overlap * search.images[k]

        known = jnp.minimum(search.tried, effort.memory)
        pair = (search.lead, rough_inverse(matrix(unit * search.lead)) / unit)
        direction, image = lax.fori_loop(0, known, orthogonalise, pair)
        squared = jnp.sum(image**2)
        length = jnp.sqrt(jnp.where(squared == 0, 1, squared))
        direction = direction / length
        image = image / length
        step = jnp.sum(image * search.error)
        slot = search.tried % effort.memory
        x = search.x + step * direction
        error = search.error - step * image
        left = jnp.sum(error**2)
        found = jnp.sum(x**2)
        rounding = (_ROUNDINGS * jnp.finfo(b.dtype).eps) ** 2 * found
        return _Search(
            search.tried + 1,
            left > tolerance**2 * jnp.minimum(found, expected) + rounding,
            x,
            error,
            # An error that has hardly changed would only lead the same way again.
            jnp.where((step**2 > _LEAST_GAIN * left) | (slot == effort.memory - 1), error, image),
            lax.dynamic_update_index_in_dim(search.directions, direction, slot, 0),
            lax.dynamic_update_index_in_dim(search.images, image, slot, 0),
        )

    unused = jnp.zeros((effort.memory, *b.shape), b.dtype)
    start = _Search(jnp.array(0), jnp.array(True), 0 * first, guess, guess, unused, unused)
    end = lax.while_loop(lambda now: now.is_rough & (now.tried < effort.most), improve, start)
    # The rough inverse gets each species' total right, so adding the error conserves mass.
    return jnp.where(end.is_rough, jnp.nan, unit * (end.x + end.error))
