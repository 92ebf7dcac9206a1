"""Solve (1 - span × Jacobian) x = b, where a rate may couple any nodes.

A small Jacobian is stored. A large one is only ever applied, at a cost in proportion to the
nodes: what we know of its structure gives a rough inverse, which a Krylov method then refines.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array, lax

from .blocks import NearMatrix, identity_like, inverted
from .equation import Equation, largest
from .krylov import Effort, Linear, refined
from .multigrid import multigrid_solver
from .sweeps import sweep_solver

# Up to this many values a stored Jacobian is about as quick, and compiles in a third of the time.
_DENSE_VALUES = 256
# A species that is absent counts as this much scarcer than any other.
_ABSENT = 1e-3

# From the matrix, as a function, and b to x.
_Solve = Callable[[Linear, Array], Array]


def close_tolerance(y: Array) -> Array:
    """For a solve whose error nothing else bounds: 1e-11 in float64, and 1e-5 in float32."""
    return jnp.asarray(jnp.finfo(y.dtype).eps ** 0.7, y.dtype)


def effort_for(equation: Equation, may_shorten: bool = False) -> Effort:
    """Each pool, and each mode that a reaction makes grow, needs a direction of its own.

    A step that `may_shorten` gives up sooner, which leaves a margin for taking it again.
    """
    is_simple = equation.only_decays and equation.sizes.ndim > 1
    return Effort(memory=4 if is_simple else 20, most=50 if may_shorten else 200)


def shifted_solver(
    equation: Equation, y: Array, t: Array, span: Array, tolerance: Array, effort: Effort
) -> Linear:
    """The solve, which is differentiable in b and in all that the equation depends on."""
    _, jacobian = jax.linearize(lambda y: equation(y, t), y)
    fixed = lax.stop_gradient((equation, y, t, span))
    solves = _dense_solves(*fixed) if is_dense(y) else _krylov_solves(*fixed, tolerance, effort)
    return lambda b: lax.custom_linear_solve(lambda x: x - span * jacobian(x), b, *solves)


def is_dense(y: Array) -> bool:
    """Whether the Jacobian is stored. At a `Point` it has no other structure to use."""
    return y.size <= _DENSE_VALUES or y.ndim == 1


def jacobian_matrix(equation: Equation, y: Array, t: Array) -> Array:
    """For the flattened state."""
    return jax.jacfwd(lambda flat: equation(flat.reshape(y.shape), t).ravel())(y.ravel())


def _dense_solves(equation: Equation, y: Array, t: Array, span: Array) -> tuple[_Solve, _Solve]:
    """The solve and its transpose, by one LU decomposition."""
    size = largest(y)
    scarcest = jnp.min(size, where=size > 0, initial=1)
    # Rows in their own units pick the pivots, so rounding in one species spares a scarcer one.
    units = jnp.broadcast_to(jnp.where(size > 0, size, _ABSENT * scarcest), y.shape).ravel()
    units = jnp.maximum(units / units.max(), jnp.finfo(y.dtype).eps ** 2)
    matrix = jnp.eye(y.size, dtype=y.dtype) - span * jacobian_matrix(equation, y, t)
    factors, _, order = lax.linalg.lu(matrix / units[:, None])

    def triangular(b: Array, lower: bool, transposed: bool = False) -> Array:
        return lax.linalg.triangular_solve(
            factors, b, left_side=True, lower=lower, transpose_a=transposed, unit_diagonal=lower
        )

    def solve(_: Linear, b: Array) -> Array:
        column = (b.ravel() / units)[order, None]
        return triangular(triangular(column, lower=True), lower=False).reshape(y.shape)

    def solve_transposed(_: Linear, b: Array) -> Array:
        halfway = triangular(b.reshape(-1, 1), lower=False, transposed=True)
        column = triangular(halfway, lower=True, transposed=True).ravel()
        return (jnp.zeros_like(column).at[order].set(column) / units).reshape(y.shape)

    return solve, solve_transposed


def _krylov_solves(
    equation: Equation, y: Array, t: Array, span: Array, tolerance: Array, effort: Effort
) -> tuple[_Solve, _Solve]:
    """The solve and its transpose, each to the `tolerance`."""
    rough = _rough_inverse(equation, y, t, span)

    def rough_transposed(b: Array) -> Array:
        return jax.linear_transpose(rough, b)(b)[0]

    return (
        lambda matrix, b: refined(matrix, rough, b, tolerance, effort),
        lambda matrix, b: refined(matrix, rough_transposed, b, tolerance, effort),
    )


def reaction_blocks(equation: Equation, y: Array, t: Array) -> Array:
    """Row s is how the total of species s responds to each species at each node.

    For a rate that is local, that is its Jacobian at each node, times the node's size.
    """
    _, pull_back = jax.vjp(lambda y: equation.rate(y, t), y)
    each_total = identity_like(jnp.zeros((len(y), *y.shape), y.dtype)) * equation.sizes
    return jax.vmap(pull_back)(each_total)[0]


def _rough_inverse(equation: Equation, y: Array, t: Array, span: Array) -> Linear:
    """Species coupled at each node, nodes to their neighbours, and then each species' total."""
    sizes = equation.sizes
    is_field = ~equation.is_pool & (equation.sizes > 0)
    axes = tuple(range(-sizes.ndim, 0))
    stencil = jax.tree.map(lambda part: span * part, equation.stencil(y, t))
    reacts = reaction_blocks(equation, y, t)
    blocks = identity_like(reacts) * (sizes + stencil.loss) - span * reacts

    near = NearMatrix(jnp.where(is_field[:, None] & is_field, blocks, 0), stencil)
    solve_near = sweep_solver(near) if sizes.ndim == 1 else multigrid_solver(near)
    from_totals = inverted(jnp.sum(blocks * (sizes > 0), axes))

    def inverse(b: Array) -> Array:
        x = jnp.where(is_field, solve_near(jnp.where(is_field, sizes * b, 0)), 0)
        missing = equation.totals(b).ravel() - jnp.sum(blocks * x, (1, *axes))
        levels = jnp.sum(from_totals * missing, axis=1)
        return x + jnp.where(sizes > 0, levels.reshape(equation.is_pool.shape), 0)

    return inverse
