"""An operator, D and a rate, as one system of ordinary differential equations."""

from dataclasses import dataclass, field, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.tree_util import register_dataclass
from jax.typing import ArrayLike

from .._checks import concrete, floating, nan_unless
from .._grids import leading_axes
from .._loops import in_any_batch
from .._mobility import mobility_at
from .._operator import Operator, diffusivity, require_species
from .._rates import Rate, evaluated, takes_time
from .._stencil import Stencil
from .._symmetry import is_lopsided
from .._ufdm import UFDM
from .amounts import may_need_amounts, raised, rate_of_amounts
from .closures import Closure

# A sum over fewer values than this costs less than a branch around it.
_WORTH_A_BRANCH = 1024


@register_dataclass
@dataclass(frozen=True, eq=False)
class Equation:
    """dy/dt = transport(y, t) + reaction(y, t).

    y is a folded state that has exactly one species axis, and is 0 outside a `Domain`. A pool
    has the same value at every node.

    Attributes:
        stencil: From y and t to the transport between nearest neighbours, which is all of it but
            for the 1D-uFDM's spline.
        whole: From y and t to the state as the user knows it.
        asymmetry: From y and t to the part of each species' rate that the fold loses.
        sizes: The size of each cell.
        is_pool: For each species, shaped to multiply y.
        is_amount: Likewise, which species cannot be negative. None is, until a run finds out.
        may_have_amounts: Whether the rate could be undefined below 0.
        has_steady_stencil: Whether the stencil is the same for every state and time.
        only_decays: Whether it is linear diffusion alone, whose every mode decays.
        is_closed: Whether each species keeps its own total.
    """

    transport: Closure
    reaction: Closure
    stencil: Closure
    whole: Closure
    asymmetry: Closure
    sizes: Array
    is_pool: Array
    is_amount: Array
    may_have_amounts: bool = field(metadata={"static": True})
    has_steady_stencil: bool = field(metadata={"static": True})
    only_decays: bool = field(metadata={"static": True})
    is_closed: bool = field(metadata={"static": True})

    def __call__(self, y: Array, t: Array) -> Array:
        return self.transport(y, t) + self.rate(y, t)

    def rate(self, y: Array, t: Array) -> Array:
        """The reaction, asked at 0 wherever an amount has dipped below that."""
        if self.may_have_amounts:
            return rate_of_amounts(self.reaction, self.is_amount, y, t)
        return self.reaction(y, t)

    def with_amounts(self, is_amount: Array) -> "Equation":
        return replace(self, is_amount=is_amount)

    def raised(self, y: Array, least: Array | float = 0.0) -> Array:
        return raised(y, self.is_amount, least) if self.may_have_amounts else y

    @property
    def reads_time(self) -> bool:
        return self.transport.reads(1) or self.reaction.reads(1)

    def state_from(self, u: Array) -> Array:
        """A folded state as y."""
        return _mixed(u.reshape(-1, *self.sizes.shape), self.sizes, self.is_pool)

    def totals(self, y: Array) -> Array:
        """The mass of each species, shaped to multiply y."""
        return jnp.sum(self.sizes * y, tuple(range(1, y.ndim)), keepdims=True)

    def levelled(self, change: Array) -> Array:
        """`change`, less the mass that rounding makes in a step far longer than the mesh's own
        time scale. With a rate, the steps follow the solution too closely for that to matter."""
        if not self.is_closed:
            return change
        return change - (self.sizes > 0) * self.totals(change) / self.sizes.sum()


def _mixed(rows: Array, sizes: Array, is_pool: Array) -> Array:
    """With 0 outside, and each pool at its mean."""
    rows = jnp.where(sizes > 0, rows, 0)

    def mean(rows: Array) -> Array:
        return jnp.sum(sizes * rows, tuple(range(-sizes.ndim, 0)), keepdims=True) / sizes.sum()

    if rows.size < _WORTH_A_BRANCH:
        return jnp.where(is_pool & (sizes > 0), mean(rows), rows)
    # A traced D may turn out to have no pool, and the sum would take a third of a gradient's time.
    first_node = (..., *[slice(1)] * sizes.ndim)
    level = lax.cond(in_any_batch(is_pool.any()), mean, lambda rows: rows[first_node], rows)
    return jnp.where(is_pool & (sizes > 0), level, rows)


def largest(y: Array, ndim: int | None = None) -> Array:
    """The greatest magnitude of each species, shaped to multiply y.

    If y has axes before the species, give the `ndim` of the grid.
    """
    first = 1 if ndim is None else y.ndim - ndim
    return jnp.max(abs(y), tuple(range(first, y.ndim)), keepdims=True)


def equation_of(op: Operator, u: Array, D: ArrayLike, rate: Rate | None) -> tuple[Equation, Array]:
    """The equation for states like the folded `u`, and `u` as its y."""
    is_pool, D = pools_apart(op, D)
    require_species("D", leading_axes(D.shape, op.grid.ndim), op.grid, u)
    if (op._sizes < 0).any():
        raise ValueError(f"dy is too long for {op.grid}: some nodes have no size. Lower it.")
    if (known := concrete(u)) is not None and not np.isfinite(known[..., op._sizes > 0]).all():
        raise ValueError("u0 must be finite, except outside the outline of a Domain.")
    _check_mobility(op, u)
    needs_time = rate is not None and takes_time(rate)
    sizes = jnp.asarray(op._sizes, u.dtype)
    is_inside = op._sizes > 0
    may_have_pools = concrete(is_pool.any()) != 0

    def rows(array: Any) -> Array:
        return jnp.broadcast_to(array, u.shape).reshape(-1, *sizes.shape)

    def mixed(array: Array) -> Array:
        return _mixed(array, sizes, is_pool) if may_have_pools else array

    # All that follows from D is worked out in here, so that a derivative sees D as one input.
    def transport(y: Array, t: Array) -> Array:
        moved = op._transport(D)(y.reshape(u.shape), t)
        # A pool is in no place, so no flow carries it.
        return rows(jnp.where(is_pool, 0, moved) if may_have_pools else moved)

    def stencil(y: Array, t: Array) -> Stencil:
        return jax.tree.map(rows, op._stencil(D)(y.reshape(u.shape), t))

    def whole_rate(y: Array, t: Array) -> Array:
        if rate is None:
            return op._unfold(jnp.zeros_like(u))
        state = op._unfold(op._hold(y.reshape(u.shape), t, D > 0))
        return evaluated(rate, op.grid, state, t if needs_time else None).astype(u.dtype)

    def reaction(y: Array, t: Array) -> Array:
        return rows(op._free(mixed(op._fold_any(whole_rate(y, t))), D > 0))

    def asymmetry(y: Array, t: Array) -> Array:
        if not isinstance(op, UFDM):
            return jnp.zeros(len(y), u.dtype)
        found = whole_rate(y, t)
        lost = abs(found - op._unfold(op._fold_any(found))).max(axis=-1)
        return jnp.where(is_lopsided(found, u.dtype) & ~is_pool[..., 0], lost, 0).ravel()

    def whole(y: Array, t: Array) -> Array:
        held = op._hold(y.reshape(u.shape), t, (D > 0) & (t > 0))
        return op._unfold(held if is_inside.all() else jnp.where(is_inside, held, u))

    y0 = rows(_mixed(u, sizes, is_pool))
    t0 = jnp.zeros((), u.dtype)
    reacting = Closure.of(reaction, y0, t0)
    each_species = (..., *[slice(1)] * op.grid.ndim)
    equation = Equation(
        transport=Closure.of(transport, y0, t0),
        reaction=reacting,
        stencil=Closure.of(stencil, y0, t0),
        whole=Closure.of(whole, y0, t0),
        asymmetry=Closure.of(asymmetry, y0, t0),
        sizes=sizes,
        is_pool=rows(is_pool)[each_species],
        is_amount=rows(False)[each_species],
        may_have_amounts=may_need_amounts(reacting),
        has_steady_stencil=op._is_scaled_by_D,
        only_decays=rate is None and _is_linear_diffusion(op, u),
        is_closed=rate is None and op.rim is None and not _clips(op),
    )
    return equation, y0


def require_steady_equation(equation: Equation) -> None:
    if equation.reads_time:
        raise ValueError(
            "A rate, a flow or a rim that depends on time has no steady state. Fix the time, as "
            "in lambda u: rate(u, 100.0), or use `solve`."
        )


def _is_linear_diffusion(op: Operator, u: Array) -> bool:
    return op._is_scaled_by_D and not op._reads_time(u) and not _clips(op)


def _clips(op: Operator) -> bool:
    return isinstance(op, UFDM) and op.clip


def pools_apart(op: Operator, D: ArrayLike) -> tuple[Array, Array]:
    """Which species are pools, and D with 0 for those. Both are shaped to multiply a state."""
    with jax.ensure_compile_time_eval():
        D = floating(D)
        is_pool = jnp.isposinf(D)
        finite = diffusivity(op, jnp.where(is_pool, 0, D))
        is_pool = is_pool.reshape(finite.shape)
        if (rim := op.rim) is None:
            return is_pool, finite
        crosses = jnp.any(is_pool.ravel() & rim.lets_through())
    if concrete(crosses):
        raise ValueError(
            "A pool is in no place, so it cannot cross a rim. Use a leaky_rim whose leak is 0 "
            "for the pool, and write any loss from it into the rate."
        )
    return is_pool, finite if concrete(crosses) is not None else nan_unless(~crosses, finite)


def _check_mobility(op: Operator, u: Array) -> None:
    """A mobility function is 0 wherever it is not positive, which would hide a wrong one."""
    law = op.mobility
    if not callable(law) or concrete(u) is None:
        return
    with jax.ensure_compile_time_eval():
        found = concrete(op._fold_any(mobility_at(law, op._unfold(u), op.grid)))
    if found is None:
        return
    inside = found[..., op._sizes > 0]
    if not np.isfinite(inside).all() or inside.min() < -1e-3 * abs(inside).max():
        raise ValueError(
            "The mobility function must be finite and not negative, but at the start it runs "
            f"from {inside.min():g} to {inside.max():g}."
        )
