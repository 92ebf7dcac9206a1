"""Species that cannot be negative, because the rate has no meaning there.

A stage of any method of high order may dip below 0, and a root or a power of it is then NaN.
So the rate is asked at 0 instead, and a dip counts as an error of the step.
"""

import functools
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array
from jax.extend.core import jaxprs_in_params

from .closures import Closure, change_in, jvp_by_moved

_PARTIAL_FUNCTIONS = {"pow", "sqrt", "rsqrt", "log"}


def may_need_amounts(reaction: Closure) -> bool:
    """Whether the rate has any function that is undefined below 0. If not, it costs nothing."""

    def has_one(jaxpr: Any) -> bool:
        return any(
            step.primitive.name in _PARTIAL_FUNCTIONS
            or any(map(has_one, jaxprs_in_params(step.params)))
            for step in jaxpr.eqns
        )

    return has_one(reaction.program.jaxpr)


def trial_states(y: Array) -> Array:
    """For each species, `y` with that one just below 0. Last comes one with none below."""
    small = jnp.sqrt(jnp.finfo(y.dtype).eps) * jnp.where(jnp.any(y != 0), abs(y).max(), 1)
    is_chosen = jnp.eye(len(y) + 1, len(y), dtype=bool).reshape(-1, len(y), *[1] * (y.ndim - 1))
    return jnp.where(is_chosen, -small, jnp.where(y == 0, small, y))


def amounts_among(y: Array, rates: list[Array]) -> Array:
    """Which species are amounts, from the jet of the rates at the `trial_states`."""
    species = -y.ndim

    def is_undefined(rate: Array) -> Array:
        return jnp.isnan(jnp.moveaxis(rate, species - 1, 0)).reshape(len(y) + 1, -1).any(axis=1)

    fails = functools.reduce(jnp.logical_or, map(is_undefined, rates))
    starts_as_one = jnp.all(y >= 0, tuple(range(1, y.ndim)), keepdims=True)
    return starts_as_one & (fails[:-1] & ~fails[-1]).reshape(starts_as_one.shape)


def raised(y: Array, is_amount: Array, least: Array | float = 0.0) -> Array:
    """With no amount below `least`, and the derivatives that it had."""
    fixed = jax.lax.stop_gradient(y)
    return jnp.where(is_amount, jnp.maximum(fixed, least), fixed) + change_in(y)


@jax.custom_jvp
def rate_of_amounts(reaction: Closure, is_amount: Array, y: Array, t: Array) -> Array:
    return reaction(raised(y, is_amount), t)


@functools.partial(rate_of_amounts.defjvp, symbolic_zeros=True)
def _derivative_from_above(primals: Any, tangents: Any) -> tuple[Array, Array]:
    """At 0 itself, u ** h has a NaN for its derivative by h, or an infinite one by u."""

    def just_above(given: tuple[Closure, Array, Array, Array]) -> Array:
        reaction, is_amount, y, t = given
        return reaction(raised(y, is_amount, jnp.finfo(y.dtype).tiny ** 0.5), t)

    return rate_of_amounts(*primals), jvp_by_moved(just_above, primals, tangents)[1]
