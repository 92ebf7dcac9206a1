"""Solvers for (1 - spread × along) v = u, the implicit half of a step."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax.linalg import tridiagonal_solve

from ._grids import Grid


def solve_folded(
    d: Array, u: Array, faces: Array | None = None, rim_loss: Array | None = None
) -> Array:
    """The solve on half a ring, which reflects at both ends.

    Args:
        d: spread/dx².
        u: The right-hand side.
        faces: The mobility between neighbouring nodes, if it is not 1.
        rim_loss: What a leak adds to the last row's diagonal, in a last axis of length 1.
    """
    faces = jnp.ones(u.shape[-1] - 1, u.dtype) if faces is None else faces
    none = jnp.zeros_like(faces[..., :1])
    # An end node has the same neighbour on both sides.
    lower = jnp.concatenate([none, faces[..., :-1], 2 * faces[..., -1:]], axis=-1)
    upper = jnp.concatenate([2 * faces[..., :1], faces[..., 1:], none], axis=-1)
    diagonal = jnp.broadcast_to(1 + d * (lower + upper), u.shape)
    if rim_loss is not None:
        diagonal = diagonal.at[..., -1:].add(rim_loss)
    return _tridiagonal(-d * lower, diagonal, -d * upper, u)


def solve_held(d: Array, u: Array, faces: Array | None = None) -> Array:
    """`solve_folded` with the last node held at the value that it has in `u`."""
    faces = jnp.ones(u.shape[-1] - 1, u.dtype) if faces is None else faces
    none = jnp.zeros_like(faces[..., :1])
    lower = jnp.concatenate([none, faces[..., :-1], none], axis=-1)
    upper = jnp.concatenate([2 * faces[..., :1], faces[..., 1:], none], axis=-1)
    return _tridiagonal(-d * lower, 1 + d * (lower + upper), -d * upper, u)


def solve_ring(d: Array, u: Array) -> Array:
    """The solve on a whole ring, as two tridiagonal ones: its even and odd parts."""
    centre = u.shape[-1] // 2 - 1
    mirrored = jnp.roll(u[..., ::-1], -1, axis=-1)
    even = solve_folded(d, (u + mirrored)[..., centre:] / 2)

    # The odd part vanishes at the centre and opposite it, so those rows stand alone.
    inner = jnp.pad(jnp.ones(centre, u.dtype), 1)
    odd = _tridiagonal(-d * inner, 1 + 2 * d, -d * inner, (u - mirrored)[..., centre:] / 2)
    return jnp.concatenate([(even - odd)[..., -2:0:-1], even + odd], axis=-1)


def _tridiagonal(lower: Array, diagonal: Array, upper: Array, u: Array) -> Array:
    lower, diagonal, upper = (jnp.broadcast_to(row, u.shape) for row in (lower, diagonal, upper))
    return tridiagonal_solve(lower, diagonal, upper, u[..., None])[..., 0]


def fourier_filter(grid: Grid, gain: Callable[[Array], Array], u: Array) -> Array:
    """Multiply each Fourier mode of `u` by `gain` of its decay rate under the FDM."""
    rates = (2 * np.sin(np.pi * np.fft.fftfreq(grid.points)) / grid.dx) ** 2
    half = rates[: grid.points // 2 + 1]
    rates = half if grid.ndim == 1 else rates[:, None] + half
    axes = tuple(range(-grid.ndim, 0))
    spectrum = gain(jnp.asarray(rates, u.dtype)) * jnp.fft.rfftn(u, axes=axes)
    return jnp.fft.irfftn(spectrum, grid.shape, axes=axes)
