"""Two errors of taking a reaction and a semi-implicit step in turn, which look like sound runs."""

from collections.abc import Callable

import jax.numpy as jnp
from jax import Array, lax

from ._checks import concrete, nan_unless
from ._operator import Operator

# The flux is too low by about the share of the pattern that one step evens out.
_MOST_EVENED = 0.1
# A pattern that is fainter than this share of the species does not matter.
_FAINT = 1e-3
# A rate conserves mass if its total is below this share of its parts.
_BALANCED = 1e-4
# The step alone may lose a few percent of a peak, once, as it does in the paper.
_MOST_DRIFT = 0.1


def unless_biased(
    op: Operator, diffusion: Array, u: Array, reaction: Array, euler: Array, dt: Array
) -> Array:
    """Pass the `diffusion` from `u` if it is sound; else raise, or give NaN under a trace.

    While a species diffuses alone, nothing refills it. If one step evens out much of its pattern,
    the flux dies away within the step, where in truth a fast reaction would have kept it up.

    `reaction` is the change that led to `u`, and `euler` what one sub-step would have made of it.
    """
    sizes = jnp.asarray(op._sizes, u.dtype)
    axes = tuple(range(-op.grid.ndim, 0))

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


def keeps_mass(
    op: Operator, rate: Callable[[Array], Array], start: Array, end: Array, dt: Array
) -> Array:
    """Whether a run of the 1D-uFDM kept the mass that `rate` conserves. If not, raise if possible.

    Its flux along the ring is implicit and that across is not, so a step makes a little mass
    from each change. Where a reaction keeps undoing the change, that adds up without end.
    """

    def total(u: Array) -> Array:
        return lax.stop_gradient(jnp.sum(jnp.asarray(op._sizes, u.dtype) * u))

    first, last = rate(start), rate(end)
    conserves = abs(total(first)) + abs(total(last)) < _BALANCED * total(abs(first) + abs(last))
    drift = total(end - start) / total(abs(start))
    has_drifted = conserves & (abs(drift) > _MOST_DRIFT)
    if concrete(has_drifted):
        raise ValueError(
            f"The reaction conserves mass, but the total changed by {drift:+.0%} in this run: the "
            f"semi-implicit 1D-uFDM makes an error in it at each step of dt = {dt:g} s. Use "
            "`solve` or `explicit`, which conserve it to rounding."
        )
    return ~has_drifted
