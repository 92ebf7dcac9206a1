"""The same operators, solved exactly in time."""

import math
from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.linalg import expm
from jax.typing import ArrayLike

from ._checks import non_negative
from ._domain import Domain
from ._eigenmodes import eigenmodes, has_modes, require_dense, require_plain_diffusion
from ._fdm import FDM
from ._implicit import fourier_filter
from ._operator import Operator, diffusivity, require_species
from ._rims import Rim
from ._ufdm import UFDM

# Each squaring doubles the time, so this spans any run from the mesh's own time scale.
_MOST_SQUARINGS = 40


def modal(
    op: Operator, u0: ArrayLike, D: ArrayLike, times: ArrayLike, *, modes: int | None = None
) -> Array:
    """u(t) = exp(D t (along + across)) u0, which the steppers approach as dt → 0.

    It has no stability limit. The modes are worked out once for each operator that has
    no mobility or rim. On a ring whose mobility or leak is traced, it takes the matrix
    exponential for each time instead.

    Args:
        op: The operator, without clipping and without a rim that changes in time.
        u0: The state at time 0.
        D: The diffusion coefficient in µm²/s: a number, or one for each species.
        times: Seconds, none negative, in any order.
        modes: Keep only this many of the slowest modes, as a large `Domain` needs. The
            result is then right only once the faster ones have died away.

    Returns:
        One state for each of `times`, of shape `(*times.shape, *u0.shape)`.

    Example:
        >>> ring = jufdm.Ring(12.0, 120)
        >>> u = jufdm.modal(jufdm.ufdm(ring), np.exp(-ring.x**2), D=0.1, times=[0, 2.5, 10])
        >>> [round(float(centre), 2) for centre in u[:, ring.centre]]
        [1.0, 0.5, 0.2]
    """
    D = diffusivity(op, D)
    u = op._fold(u0)
    require_plain_diffusion(op)
    require_species("D", D.shape[: -op.grid.ndim], op.grid, u)
    times = non_negative("times", times)
    spread = (times.reshape(times.shape + (1,) * u.ndim) * D).astype(u.dtype)
    if isinstance(op, FDM) and modes is None:
        return fourier_filter(op.grid, lambda rates: jnp.exp(-spread * rates), u)
    if not isinstance(op, UFDM) or op.rim is None:
        return _decayed(op, u, spread, modes)

    if callable(op.rim.value):
        raise ValueError(
            "A rim that changes in time has no solution by modes. Use `solve` or `rollout`."
        )
    # What decays is the difference from the value outside.
    outside = op.rim.value_at(0.0).astype(u.dtype)
    draining = replace(op, rim=Rim(jnp.zeros(()), op.rim.leak))
    later = outside + _decayed(draining, u - outside, spread, modes)
    return op._hold(later, jnp.zeros(()), spread > 0)


def _decayed(op: Operator, u: Array, spread: Array, count: int | None) -> Array:
    """The whole state, from a folded one."""
    if not has_modes(op) and op.grid.ndim == 1 and count is None:
        return op._unfold(_by_exponential(op, u, spread))
    rates, vectors, inverse = (_like(u, part) for part in eigenmodes(op, count))
    u = op._unfold(u)
    inside = op.grid.inside if isinstance(op.grid, Domain) else True

    flat = jnp.where(inside, u, 0).reshape(*u.shape[: -op.grid.ndim], -1)
    amplitudes = jnp.matmul(flat, inverse.T, precision="highest")
    exponents = -spread.reshape(*spread.shape[: -op.grid.ndim], 1) * rates

    def summed(weights: Array) -> Array:
        total = jnp.matmul(weights * amplitudes, vectors.T, precision="highest").real
        return total.reshape(*total.shape[:-1], *op.grid.shape)

    if count is None:
        # As a change from u, so that rounding in the modes does not disturb early times.
        return u + summed(jnp.expm1(exponents))
    return jnp.where(inside, summed(jnp.exp(exponents)), u)


def _by_exponential(op: Operator, u: Array, spread: Array) -> Array:
    if getattr(op, "clip", False):
        raise ValueError("Clipping is not linear, so it has no modes. Use clip=False.")
    require_dense(op, math.prod(op.grid.shape))
    laplacian = op._laplacian()
    t = jnp.zeros(())
    column = jax.vmap(lambda unit: laplacian(jnp.broadcast_to(unit, u.shape), t), out_axes=-1)
    matrix = column(jnp.eye(u.shape[-1], dtype=u.dtype))
    propagator = expm(spread[..., None] * matrix, max_squarings=_MOST_SQUARINGS)
    return jnp.einsum("...ij,...j->...i", propagator, u, precision="highest")


def _like(u: Array, array: np.ndarray) -> Array:
    """`array` in the precision of `u`, complex or real as it stands."""
    return jnp.asarray(array, jnp.result_type(u, 1j) if np.iscomplexobj(array) else u.dtype)
