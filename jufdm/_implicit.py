"""Solvers for (1 - spread × along) v = u, the implicit half of a step."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.lax.linalg import tridiagonal_solve

from ._grids import Grid


def solve_folded(d: Array, u: Array) -> Array:
    """The solve on half a ring, which reflects at both ends. d = spread/dx²."""
    lower = np.ones(u.shape[-1])
    lower[0], lower[-1] = 0, 2
    return _tridiagonal(d, lower, lower[::-1], u)


def solve_ring(d: Array, u: Array) -> Array:
    """The solve on a whole ring, as two tridiagonal ones: its even and odd parts."""
    centre = u.shape[-1] // 2 - 1
    mirrored = jnp.roll(u[..., ::-1], -1, axis=-1)
    even = solve_folded(d, (u + mirrored)[..., centre:] / 2)

    # The odd part vanishes at the centre and opposite it, so those rows stand alone.
    inner = np.pad(np.ones(centre), 1)
    odd = _tridiagonal(d, inner, inner, (u - mirrored)[..., centre:] / 2)
    return jnp.concatenate([(even - odd)[..., -2:0:-1], even + odd], axis=-1)


def _tridiagonal(d: Array, lower: np.ndarray, upper: np.ndarray, u: Array) -> Array:
    d = jnp.broadcast_to(d, u.shape)
    below, above = (-d * jnp.asarray(side, u.dtype) for side in (lower, upper))
    return tridiagonal_solve(below, 1 + 2 * d, above, u[..., None])[..., 0]


def fourier_filter(grid: Grid, gain: Callable[[Array], Array], u: Array) -> Array:
    """Multiply each Fourier mode of `u` by `gain` of its decay rate under the FDM."""
    rates = (2 * np.sin(np.pi * np.fft.fftfreq(grid.points)) / grid.dx) ** 2
    half = rates[: grid.points // 2 + 1]
    rates = half if grid.ndim == 1 else rates[:, None] + half
    axes = tuple(range(-grid.ndim, 0))
    spectrum = gain(jnp.asarray(rates, u.dtype)) * jnp.fft.rfftn(u, axes=axes)
    return jnp.fft.irfftn(spectrum, grid.shape, axes=axes)
