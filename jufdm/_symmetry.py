"""The symmetry about x = 0 that the 1D-uFDM rests on."""

from typing import Any

import jax.numpy as jnp
from jax import Array

# The share of its range by which the two halves of a symmetric array may differ.
_TOLERANCE = 1e-3
# Differences of this many roundings are allowed as well, for arrays that are nearly flat.
_ROUNDINGS = 16


def mirror(u: Any) -> Any:
    """u(-x), in NumPy or JAX. The last node lies opposite the centre and is its own image."""
    return u.__array_namespace__().roll(u[..., ::-1], -1, axis=-1)


def is_lopsided(u: Any, dtype: Any, scale: Any = None) -> Any:
    """For each row, whether its halves differ by a noticeable part of `scale`.

    `scale` is by default the row's range, and `dtype` is the precision that it came from.
    """
    scale = u.max(axis=-1) - u.min(axis=-1) if scale is None else scale
    rounding = _ROUNDINGS * float(jnp.finfo(dtype).eps) * abs(u).max(axis=-1)
    return abs(u - mirror(u)).max(axis=-1) > _TOLERANCE * scale + rounding


def outer_half(u: Any) -> Any:
    """From the centre to the node opposite it, as the mean of both halves.

    Taking the mean makes gradients symmetric too.
    """
    return ((u + mirror(u)) / 2)[..., u.shape[-1] // 2 - 1 :]


def whole_ring(half: Array) -> Array:
    """The inverse of `outer_half`."""
    return jnp.concatenate([half[..., -2:0:-1], half], axis=-1)
