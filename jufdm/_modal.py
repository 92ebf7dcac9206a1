"""The same operators, solved exactly in time through their eigenmodes."""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import non_negative
from ._grids import Grid, shells
from ._implicit import fourier_filter
from ._operators import UFDM, Operator, folded_matrix
from ._steppers import diffusivity, fold_species

# The decomposition is dense: past this it takes minutes and gigabytes.
_MOST_POINTS = 4096


class Modes(NamedTuple):
    """Decay rates in 1/µm², the modes as columns, and the rows that project on them."""

    rates: np.ndarray
    vectors: np.ndarray
    inverse: np.ndarray


def modal(op: Operator, u0: ArrayLike, D: ArrayLike, times: ArrayLike) -> Array:
    """u(t) = exp(D t (along + across)) u0, with one row for each of `times`.

    This is what the steppers approach as dt → 0. It has no stability limit, and the
    times may be uneven. The modes are worked out once for each operator.

    Args:
        op: The operator, from `fdm` or `ufdm` without clipping.
        u0: The state at time 0.
        D: The diffusion coefficient in µm²/s: a number, or one for each species.
        times: Seconds, none negative, in any order.
    """
    D = diffusivity(op, D)
    u = fold_species(op, D, u0)
    times = non_negative("times", times)
    spread = (times.reshape(times.shape + (1,) * u.ndim) * D).astype(u.dtype)
    if not isinstance(op, UFDM):
        return fourier_filter(op.grid, lambda rates: jnp.exp(-spread * rates), u)

    rates, vectors, inverse = (_like(u, part) for part in eigenmodes(op))
    u = op._unfold(u)
    amplitudes = jnp.matmul(u, inverse.T, precision="highest")
    # As a change from u, so that rounding in the modes does not disturb early times.
    change = jnp.expm1(-spread * rates) * amplitudes
    return u + jnp.matmul(change, vectors.T, precision="highest").real


@functools.lru_cache(maxsize=64)
def eigenmodes(op: Operator) -> Modes:
    """op(u) = -vectors @ (rates × (inverse @ u)), for an operator on a `Ring`.

    The arrays are read-only NumPy float64, slowest mode first. The 1D-uFDM has only
    the symmetric modes, and for a ball with dy < dx a few fast ones are complex.
    """
    ring = op.grid
    if ring.ndim != 1 or ring.points > _MOST_POINTS:
        raise ValueError(
            f"The modes of {ring} need too large a dense matrix. Use a Ring of at most "
            f"{_MOST_POINTS} points, or `rollout`, whose cost is linear."
        )
    modes = _ufdm_modes(op) if isinstance(op, UFDM) else _fdm_modes(ring)
    modes.rates[0] = 0  # The uniform state: rounding here would grow without bound.
    for array in modes:
        array.flags.writeable = False
    return modes


def _ufdm_modes(op: UFDM) -> Modes:
    if op.clip:
        raise ValueError("Clipping is not linear, so it has no modes. Use clip=False.")
    values, vectors = np.linalg.eig(folded_matrix(op))
    if not values.imag.any():  # NumPy 2.5 returns complex arrays even then.
        values, vectors = values.real, vectors.real
    order = np.argsort(-values.real)
    vectors = vectors[:, order]
    shell, share = shells(op.grid)
    return Modes(-values[order], vectors[shell], np.linalg.inv(vectors)[:, shell] * share)


def _fdm_modes(ring: Grid) -> Modes:
    identity = np.eye(ring.points)
    neighbours = np.roll(identity, 1, axis=0) + np.roll(identity, -1, axis=0)
    rates, vectors = np.linalg.eigh((2 * identity - neighbours) / ring.dx**2)
    return Modes(rates, vectors, vectors.T)


def _like(u: Array, array: np.ndarray) -> Array:
    """`array` in the precision of `u`, complex or real as it stands."""
    return jnp.asarray(array, jnp.result_type(u, 1j) if np.iscomplexobj(array) else u.dtype)
