"""The largest time step that a scheme can take."""

import functools
import math
from decimal import ROUND_DOWN, Context
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.typing import ArrayLike

from ._checks import concrete, nan_unless
from ._grids import Ring
from ._operator import Method, Operator, diffusivity
from ._ufdm import UFDM, folded_matrix

# Up to this many cells, the eigenvalues of a mesh take only milliseconds.
_EIGENVALUE_CELLS = 128
# Up to this dy/dx the fastest mode lives near the centre, so a shorter ring holds it too.
_LOCAL_ZIGZAG = 5
# A step chosen to sit on the limit may land just past it in float32.
_ROUNDING = 1 + 5e-7


def paper_dt(op: Operator, D: ArrayLike, *, method: Method = "explicit") -> float:
    """The paper's limit on dt, with d = D dt/dx² and likewise for dy.

    Explicit: 2 d_x + d_y ≤ 1 for the 1D-uFDM, d_x ≤ 1/2 for the 1D-FDM and d_x ≤ 1/4
    for the 2D-FDM. Semi-implicit: d_y ≤ 1, and no limit for the FDM. In a ball d_y
    counts twice. A mobility, a density and a leak enter by the same argument, which is
    Gershgorin's. The explicit bound is slightly unsafe for dy ≥ 2 dx: see `safe_dt`.

    Args:
        op: The operator.
        D: The diffusion coefficient in µm²/s. Of several, the largest counts.
        method: `"explicit"` or `"semi_implicit"`.

    Returns:
        The limit in seconds, which may be infinite.

    Example:
        >>> round(jufdm.paper_dt(jufdm.fdm(jufdm.Ring(12.0, 120)), D=0.1), 6)
        0.05
    """
    if not op._is_scaled_by_D:
        return _limit_with_flow(op, D, _checked(method))
    with jax.ensure_compile_time_eval():
        return _limit(op._fastest_rate(_checked(method)), D)


def safe_dt(op: Operator, D: ArrayLike, *, method: Method = "explicit") -> float:
    """The limit on dt that the steppers enforce.

    It is `paper_dt`, lowered wherever the operator's own eigenvalues require.

    Args:
        op: The operator.
        D: The diffusion coefficient in µm²/s. Of several, the largest counts.
        method: `"explicit"` or `"semi_implicit"`.

    Returns:
        The limit in seconds, which may be infinite.

    Example:
        >>> op = jufdm.ufdm(jufdm.Ring(12.0, 120))
        >>> round(jufdm.safe_dt(op, D=0.1, method="semi_implicit"), 6)
        0.1
    """
    if not op._is_scaled_by_D:
        return _limit_with_flow(op, D, _checked(method))
    return _limit(_safe_rate(op, _checked(method)), D)


def enforce_limit(
    op: Operator, D: ArrayLike, dt: ArrayLike, method: Method, spread: Array
) -> Array:
    """Pass `spread` = D dt if it is stable; else raise, or give NaN under a trace."""
    rate = _safe_rate(op, method)
    known_D = concrete(D)
    known_dt = concrete(dt)
    if known_D is None or known_dt is None or concrete(rate) is None:
        return nan_unless(jnp.all(spread * rate <= 2 * _ROUNDING), spread)
    limit = _limit(rate, known_D)
    if known_dt > limit * _ROUNDING:
        raise _past_limit(known_dt, limit, method, f"D = {known_D.max():g}")
    return spread


def enforce_stencil_limit(op: Operator, D: Array, u: Array, t: Array, dt: Array) -> Array:
    """Pass `dt` if an explicit step from `u` takes from no cell more than it holds."""
    rate = _emptying_rate(op, D, u, t)
    known_rate = concrete(rate)
    known_dt = concrete(dt)
    if known_rate is not None and known_dt is not None and known_dt * known_rate > _ROUNDING:
        raise _past_limit(known_dt, 1 / known_rate, "explicit", "this flow and mobility")
    return nan_unless(dt * rate <= _ROUNDING, dt)


def _past_limit(dt: Any, limit: Any, method: Method, cause: str) -> ValueError:
    # Rounded down, so that the advice can be followed to the digit.
    advice = float(Context(4, ROUND_DOWN).create_decimal(float(limit) * (1 + 1e-12)))
    return ValueError(
        f"dt = {dt:g} s is past the stability limit of the {method} step for {cause}. "
        f"The largest safe dt is {advice:g} s. `solve` has no such limit."
    )


def _emptying_rate(op: Operator, D: Array, u: Array, t: Array) -> Array:
    stencil = op._stencil(D)(jnp.where(op._sizes > 0, u, 0), t)
    return lax.stop_gradient(stencil.emptying_rate(jnp.asarray(op._sizes, u.dtype)))


def _limit_with_flow(op: Operator, D: ArrayLike, method: Method) -> float:
    if method == "semi_implicit":
        return math.inf
    if callable(op.mobility) or callable(op.velocity):
        raise TypeError(
            "This limit depends on the state. Take it on an operator with the largest mobility "
            "and flow that you expect, or use `solve`, which has none."
        )
    with jax.ensure_compile_time_eval():
        rate = _emptying_rate(op, diffusivity(op, D), jnp.zeros(op._sizes.shape), jnp.zeros(()))
        return _limit(2 * rate, 1.0)


def _checked(method: Method) -> Method:
    if method not in ("explicit", "semi_implicit"):
        raise ValueError(f"method must be 'explicit' or 'semi_implicit', not {method!r}.")
    return method


def _limit(rate: Any, D: ArrayLike) -> float:
    """Forward Euler is stable while dt × D × rate ≤ 2."""
    known = concrete(D)
    if known is None:
        raise TypeError("D is traced. Take the limit for D=1.0 and divide it by D.")
    if concrete(rate) is None:
        raise TypeError(
            "D, or the operator's mobility, flow or leak, is traced. Take the limit beforehand, "
            "on an operator with the largest values that you will allow."
        )
    if not np.all(np.isfinite(known) & (known >= 0)):
        raise ValueError(f"D must be finite and not negative, but got {known}.")
    return 2 / float(rate) / float(known.max()) if known.any() and float(rate) else math.inf


def _safe_rate(op: Operator, method: Method) -> Any:
    with jax.ensure_compile_time_eval():
        # The paper's bound fails where a phantom point lies a whole node further out, so
        # that it reads the opposite sign of a zigzag. That takes dy > dx.
        if method == "explicit" and isinstance(op, UFDM) and op.dy > op.grid.dx:
            plain = max(op._plain._fastest_rate(method), _zigzag_rate(op._plain))
            return op._with_fields(plain, method)
        return op._fastest_rate(method)


@functools.lru_cache(maxsize=256)
def _zigzag_rate(op: UFDM) -> float:
    dx = op.grid.dx
    if op._cells <= _EIGENVALUE_CELLS:
        return float(np.abs(np.linalg.eigvals(folded_matrix(op))).max())
    if op.dy <= _LOCAL_ZIGZAG * dx:
        points = 2 * _EIGENVALUE_CELLS
        geometry = "plane" if op.geometry == "sphere" else op.geometry
        return _zigzag_rate(UFDM(Ring(points * dx, points), op.dy, geometry))
    # The opposite sign at every node is the worst case, and is within 4% of the truth.
    return 4 / dx**2 + 2 * op._coupling
