"""The largest time step that a scheme can take."""

import functools
import math
from decimal import ROUND_DOWN, Context
from typing import Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.typing import ArrayLike

from ._checks import concrete, nan_unless
from ._grids import Ring
from ._operators import UFDM, Operator, folded_matrix

Method = Literal["explicit", "semi_implicit"]

_EIGENVALUE_CELLS = 128
# A step chosen to sit on the limit may land just past it in float32.
_ROUNDING = 1 + 5e-7


def paper_dt(op: Operator, D: ArrayLike, *, method: Method = "explicit") -> float:
    """The paper's limit on dt in seconds, with d = D dt/dx² and likewise for dy.

    Explicit: 2 d_x + d_y ≤ 1 for the 1D-uFDM, d_x ≤ 1/2 for the 1D-FDM and d_x ≤ 1/4
    for the 2D-FDM. Semi-implicit: d_y ≤ 1, and no limit for the FDM. In a ball d_y
    counts twice. The explicit bound is slightly unsafe for dy ≥ 2 dx: see `safe_dt`.
    """
    return _per_diffusivity(_paper_limit(op, method), D)


def safe_dt(op: Operator, D: ArrayLike, *, method: Method = "explicit") -> float:
    """The limit on dt in seconds that the steppers enforce, for the largest `D`.

    It is `paper_dt`, lowered wherever the operator's own eigenvalues require.
    """
    return _per_diffusivity(_safe_limit(op, method), D)


def enforce_limit(
    op: Operator, D: ArrayLike, dt: ArrayLike, method: Method, spread: Array
) -> Array:
    """Pass `spread` = D dt if it is stable; else raise, or give NaN under a trace."""
    known_D, known_dt = concrete(D), concrete(dt)
    if known_D is None or known_dt is None:
        stable = jnp.all(spread <= _safe_limit(op, method) * _ROUNDING)
        return nan_unless(stable, spread)
    limit = safe_dt(op, known_D, method=method)
    if known_dt > limit * _ROUNDING:
        # Rounded down, so that the advice can be followed to the letter.
        advice = float(Context(6, ROUND_DOWN).create_decimal(limit * (1 + 1e-12)))
        raise ValueError(
            f"dt = {known_dt:g} s is past the stability limit of the {method} step "
            f"for D = {known_D.max():g}. The largest safe dt is {advice:g} s."
        )
    return spread


def _per_diffusivity(limit: float, D: ArrayLike) -> float:
    known = concrete(D)
    if known is None:
        raise TypeError("D is traced. Take the limit for D=1.0 and divide it by D.")
    if not np.all(np.isfinite(known) & (known >= 0)):
        raise ValueError(f"D must be finite and not negative, but got {known}.")
    return limit / float(known.max()) if known.any() else math.inf


def _paper_limit(op: Operator, method: Method) -> float:
    """The largest D dt by Gershgorin's theorem, with the phantom values held fixed."""
    if method not in ("explicit", "semi_implicit"):
        raise ValueError(f"method must be 'explicit' or 'semi_implicit', not {method!r}.")
    rate = op._coupling if isinstance(op, UFDM) else 0.0
    if method == "explicit":
        rate += 4 * op.grid.ndim / op.grid.dx**2
    return 2 / rate if rate else math.inf


@functools.lru_cache(maxsize=256)
def _safe_limit(op: Operator, method: Method) -> float:
    limit = _paper_limit(op, method)
    # The paper's bound fails where a phantom point lies a whole node further out, so
    # that it reads the opposite sign of a zigzag. That takes dy > dx.
    if method == "explicit" and isinstance(op, UFDM) and op.dy > op.grid.dx:
        return min(limit, _zigzag_limit(op))
    return limit


def _zigzag_limit(op: UFDM) -> float:
    dx = op.grid.dx
    if op._cells <= _EIGENVALUE_CELLS:
        return 2 / float(np.abs(np.linalg.eigvals(folded_matrix(op))).max())
    if op.dy <= 5 * dx:
        # The worst mode then lives near the centre, and a shorter ring holds it too.
        points = 2 * _EIGENVALUE_CELLS
        geometry = "plane" if op.geometry == "sphere" else op.geometry
        return _zigzag_limit(UFDM(Ring(points * dx, points), op.dy, geometry))
    # The opposite sign at every node is the worst case, and is within 4% of the truth.
    return 2 / (4 / dx**2 + 2 * op._coupling)
