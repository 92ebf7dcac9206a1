"""Solve (1 - span × Jacobian) x = b, at a cost in proportion to the nodes.

The Jacobian is only ever applied, so a rate may couple any nodes. What we know of its
structure gives a rough inverse, which a Krylov method then refines.
"""

import jax
import jax.numpy as jnp
from jax import Array, lax

from .blocks import NearMatrix, identity_like, inverted
from .equation import Equation
from .krylov import Effort, Linear, refined
from .multigrid import multigrid_solver
from .sweeps import sweep_solver


def close_tolerance(y: Array) -> Array:
    """For a solve whose error nothing else bounds: 1e-11 in float64, and 1e-5 in float32."""
    return jnp.asarray(jnp.finfo(y.dtype).eps ** 0.7, y.dtype)


def shifted_solver(
    equation: Equation, y: Array, t: Array, span: Array, tolerance: Array, effort: Effort
) -> Linear:
    """The solve, which is differentiable in b and in all that the equation depends on."""
    _, jacobian = jax.linearize(lambda y: equation(y, t), y)
    rough = _rough_inverse(*lax.stop_gradient((equation, y, t, span)))

    def rough_transposed(b: Array) -> Array:
        return jax.linear_transpose(rough, b)(b)[0]

    return lambda b: lax.custom_linear_solve(
        lambda x: x - span * jacobian(x),
        b,
        lambda matrix, b: refined(matrix, rough, b, tolerance, effort),
        lambda matrix, b: refined(matrix, rough_transposed, b, tolerance, effort),
    )


def reaction_blocks(equation: Equation, y: Array, t: Array) -> Array:
    """Row s is how the total of species s responds to each species at each node.

    For a rate that is local, that is its Jacobian at each node, times the node's size.
    """
    _, pull_back = jax.vjp(lambda y: equation.reaction(y, t), y)
    each_total = identity_like(jnp.zeros((len(y), *y.shape), y.dtype)) * equation.sizes
    return jax.vmap(pull_back)(each_total)[0]


def _rough_inverse(equation: Equation, y: Array, t: Array, span: Array) -> Linear:
    """Species coupled at each node, nodes to their neighbours, and then each species' total."""
    sizes, is_field = equation.sizes, ~equation.is_pool & (equation.sizes > 0)
    axes = tuple(range(-sizes.ndim, 0))
    stencil = jax.tree.map(lambda part: span * part, equation.stencil(y))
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
