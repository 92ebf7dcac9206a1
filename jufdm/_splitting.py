"""The error of taking a fast reaction and an implicit diffusion step in turn.

While a species diffuses alone, nothing refills it. If one step evens out much of its pattern,
the flux dies away within the step, where in truth the reaction would have kept it up. Every
step then moves too little, and the run looks like a sound one with a lower D.
"""

import jax.numpy as jnp
from jax import Array, lax

from ._checks import concrete, nan_unless
from ._operator import Operator

# The flux is too low by about the share of the pattern that one step evens out.
_MOST_EVENED = 0.1
# A pattern that is fainter than this share of the species does not matter.
_FAINT = 1e-3


def unless_biased(
    op: Operator, diffusion: Array, u: Array, reaction: Array, euler: Array, dt: Array
) -> Array:
    """Pass the `diffusion` from `u` if it is sound; else raise, or give NaN under a trace.

    `reaction` is the change that led to `u`, and `euler` what one sub-step would have made of it.
    """
    sizes, axes = jnp.asarray(op._sizes, u.dtype), tuple(range(-op.grid.ndim, 0))

    def dot(a: Array, b: Array | float) -> Array:
        products = jnp.where(sizes > 0, sizes * a * b, 0)
        return lax.stop_gradient(products.sum(axes, keepdims=True))

    pattern = u - dot(u, 1.0) / sizes.sum()
    evened = -dot(diffusion, pattern) / dot(pattern, pattern)
    is_clear = dot(pattern, pattern) > _FAINT**2 * dot(u, u)
    is_refilled = -2 * dot(reaction, diffusion) > dot(diffusion, diffusion)
    ends_early = dot(euler, euler) > 4 * dot(reaction, reaction)
    is_biased = (evened > _MOST_EVENED) & is_clear & is_refilled & ends_early
    if concrete(is_biased.any()):
        raise ValueError(
            f"The reaction is over long before a step of dt = {dt:g} s ends, and in that time "
            f"diffusion alone evens out {evened[is_biased].max():.0%} of a pattern. Taken in turn, "
            "they would make D seem too low. Use `solve`, which takes them together, or lower "
            "dt until react needs no sub-steps."
        )
    return nan_unless(~is_biased.any(), diffusion)
