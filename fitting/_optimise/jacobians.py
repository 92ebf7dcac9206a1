"""A cheaper first derivative for a costly function of a few numbers."""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.custom_derivatives import SymbolicZero


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def by_own_jacobian(function: Callable[[Array, Any], Array], x: Array, data: Any) -> Array:
    """`function(x, data)`, differentiated by `x` once however many tangents the caller has.

    The rule is itself differentiable, so derivatives of every order are right.
    """
    return function(x, data)


@functools.partial(by_own_jacobian.defjvp, symbolic_zeros=True)
def _rule(
    function: Callable[[Array, Any], Array], primals: tuple, tangents: tuple
) -> tuple[Array, Array]:
    x, data = primals
    x_tangent, data_tangents = tangents
    if not all(isinstance(leaf, SymbolicZero) for leaf in jax.tree.leaves(data_tangents)):
        raise NotImplementedError("This function is differentiable in its first argument only.")
    jacobian, value = jax.jacfwd(lambda x: (function(x, data),) * 2, has_aux=True)(x)
    return value, jnp.tensordot(jacobian, x_tangent, x.ndim)
