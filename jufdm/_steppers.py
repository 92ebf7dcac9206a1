"""Time steps: pure functions from a state to the next state."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ._checks import concrete, floating, non_negative
from ._implicit import fourier_filter, solve_folded, solve_ring
from ._operators import UFDM, Operator
from ._stability import Method, enforce_limit


def _unchanged(u: Array) -> Array:
    return u


@dataclass(frozen=True, eq=False)
class Step:
    """One time step of `dt` seconds. `step(u)` returns the next state.

    It is kept in three parts, so that `rollout` can fold a symmetric state once and
    then advance only half of the ring.
    """

    dt: Array
    _advance: Callable[[Array], Array]
    _fold: Callable[[ArrayLike], Array] = floating
    _unfold: Callable[[Array], Array] = _unchanged

    def __call__(self, u: ArrayLike) -> Array:
        return self._unfold(self._advance(self._fold(u)))


def explicit(op: Operator, D: ArrayLike, dt: ArrayLike, *, check_stability: bool = True) -> Step:
    """u ← u + D dt (along + across) u, the forward Euler step.

    Args:
        op: The operator, from `fdm` or `ufdm`.
        D: The diffusion coefficient in µm²/s: a number, or one for each species.
        dt: The time step in seconds.
        check_stability: Refuse a `dt` past `safe_dt`: with an error if `D` and `dt`
            are concrete, and by making every state NaN if either is traced.
    """
    spread = _spread(op, D, dt, "explicit", check_stability)

    def advance(u: Array) -> Array:
        return u + spread.astype(u.dtype) * op._apply(u)

    return _step(op, spread, dt, advance)


def semi_implicit(
    op: Operator, D: ArrayLike, dt: ArrayLike, *, check_stability: bool = True
) -> Step:
    """(1 - D dt along) u_next = (1 + D dt across) u.

    On an `fdm` operator nothing flows across, so this is the implicit FDM, which is
    stable for any `dt`. The arguments are those of `explicit`.
    """
    spread = _spread(op, D, dt, "semi_implicit", check_stability)

    def advance(u: Array) -> Array:
        a = spread.astype(u.dtype)
        if isinstance(op, UFDM):
            return solve_folded(a / op.grid.dx**2, u + a * op._across(u))
        if op.grid.ndim == 1:
            return solve_ring(a / op.grid.dx**2, u)
        return fourier_filter(op.grid, lambda rates: 1 / (1 + a * rates), u)

    if isinstance(op, UFDM) and op._is_dense:
        return _step(op, spread, dt, _as_matrix(advance, spread, op._cells + 1))
    return _step(op, spread, dt, advance)


def _as_matrix(
    advance: Callable[[Array], Array], spread: Array, size: int
) -> Callable[[Array], Array]:
    """Tabulate a linear step, so that a scan over it is one product a step."""
    shape = (*spread.shape[:-1], size)
    matrix = jax.vmap(lambda unit: advance(jnp.broadcast_to(unit, shape)), out_axes=-1)(
        jnp.eye(size)
    )
    return lambda u: jnp.einsum("...ij,...j->...i", matrix.astype(u.dtype), u, precision="highest")


def _spread(
    op: Operator, D: ArrayLike, dt: ArrayLike, method: Method, check_stability: bool
) -> Array:
    """D dt in µm², checked, and shaped to multiply a state."""
    if jnp.ndim(dt) != 0 or concrete(dt) == 0:
        raise ValueError(f"dt must be one positive number, but got {dt}.")
    spread = diffusivity(op, D) * non_negative("dt", dt)
    return enforce_limit(op, D, dt, method, spread) if check_stability else spread


def diffusivity(op: Operator, D: ArrayLike) -> Array:
    """D, checked, with an axis of length one for each axis of the grid."""
    if not isinstance(op, Operator):
        raise TypeError(f"Expected an operator from fdm or ufdm, but got {op!r}.")
    D = non_negative("D", D)
    if D.ndim > 1:
        raise ValueError(
            f"D must be a number, or one for each species, but got shape {D.shape}. "
            "Use jax.vmap for a batch."
        )
    return D.reshape(D.shape + (1,) * op.grid.ndim)


def fold_species(op: Operator, D: Array, u: ArrayLike) -> Array:
    """Fold a state, once it is known to have a row for each entry of `D`."""
    folded = op._fold(u)
    species = D.shape[: -op.grid.ndim]
    if species and folded.shape[-D.ndim : -op.grid.ndim] != species:
        raise ValueError(
            f"D has {species[0]} entries, one for each species, so the state must have "
            f"shape {species + op.grid.shape}, but got {jnp.shape(u)}."
        )
    return folded


def _step(op: Operator, spread: Array, dt: ArrayLike, advance: Callable[[Array], Array]) -> Step:
    return Step(floating(dt), advance, lambda u: fold_species(op, spread, u), op._unfold)
