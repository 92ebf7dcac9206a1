"""Notice when a species regrows from a level at which it was not being followed.

An error is allowed as a share of a species' greatest value, so a value far below that may be
all error. That does no harm unless the rate makes it grow again. So wherever a value is lost in
its error, that error is kept as a doubt, which grows as the rate would make it. If a doubt comes
to matter, the run is made again, with that species held to a share of its value at every node.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from .blocks import at_each_node, identity_like, inverted
from .equation import Equation, largest
from .error_control import LEAST_ROUNDINGS, Scales, Tolerance
from .linear import reaction_blocks

# A value is lost when its doubt is this many tolerances of it.
_LOST = 30
# A doubt matters when it has grown to this many of its species' tolerances.
_MATTERS = 100
# A step follows growth well enough for a doubt, up to this many e-foldings.
_MOST_FOLDINGS = 2.0


class Doubts(NamedTuple):
    """
    Attributes:
        at_nodes: The error of each value that is lost, and 0 for the others.
        latest: For each species, the greatest doubt that grew in the last step.
        worst: The same for any step, and `worst_at` the time of that.
        is_strict: Which species are held to a share of their value at every node.
    """

    at_nodes: Array
    latest: Array
    worst: Array
    worst_at: Array
    is_strict: Array

    @classmethod
    def none(cls, y: Array, is_strict: Array) -> "Doubts":
        zeros = jnp.zeros_like(largest(y))
        return cls(jnp.zeros_like(y), zeros, zeros, zeros, is_strict)

    def allowed(self, usual: Array, ends: Array, y0: Array, peak: Array, rtol: Array) -> Array:
        """The error allowed at each node, whose greater value in the step is `ends`."""
        info = jnp.finfo(y0.dtype)
        rounding = LEAST_ROUNDINGS * info.eps * jnp.maximum(peak, info.eps * peak.max())
        # What starts from nothing cannot be held to a share of itself.
        least = jnp.where(abs(y0) > rounding, _trace(y0), rounding + info.tiny)
        return jnp.where(self.is_strict, rtol * jnp.maximum(ends, least) + info.tiny, usual)

    def after(
        self, growth: Array, y: Array, end: Array, error: Array, t: Array, rtol: Array
    ) -> tuple["Doubts", Array, Array]:
        """The doubts after a step, its end, and how many times as long the next one may be."""
        # Transport may drain what the rate makes grow, so the value itself must agree.
        ratio = abs(end) / jnp.maximum(abs(y), _trace(y))
        growth = jnp.clip(1, jnp.minimum(growth, ratio), jnp.maximum(growth, ratio))
        carried = jnp.where(self.at_nodes > 0, growth * self.at_nodes, 0)
        is_growing = carried > self.at_nodes
        latest = largest(jnp.where(is_growing, carried, 0))

        doubt = carried + jnp.maximum(abs(error), jnp.where(y != 0, _trace(y), 0))
        is_lost = doubt > _LOST * rtol * abs(end)
        doubts = Doubts(
            jnp.where(is_lost, doubt, 0),
            latest,
            jnp.maximum(self.worst, latest),
            jnp.where(latest > self.worst, t, self.worst_at),
            self.is_strict,
        )
        slowest = jnp.min(growth, where=is_growing, initial=jnp.inf)
        longer = jnp.where(jnp.isfinite(slowest), _MOST_FOLDINGS / jnp.log(slowest), jnp.inf)
        # From exactly 0 nothing would regrow, and nothing be noticed.
        return doubts, jnp.where(is_lost & (abs(end) < _trace(y)), _trace(y), end), longer

    def that_matter(self, tolerance: Tolerance, scales: Scales) -> Array:
        """For each species. Only at the end is its peak known, which a doubt is set against."""
        rounding = LEAST_ROUNDINGS * jnp.finfo(self.worst.dtype).eps * scales.peak.max()
        ever = self.worst > _MATTERS * (tolerance.allowed(scales.peak, scales.peak) + rounding)
        return ever | (self.latest > _MATTERS * (tolerance.allowed(*scales) + rounding))


def _trace(y: Array) -> float:
    """The least value whose error is still a number."""
    return float(jnp.finfo(y.dtype).tiny / jnp.finfo(y.dtype).eps)


def explicit_growth(equation: Equation, y: Array, t: Array, h: Array, doubt: Array) -> Array:
    """By what factor the rate makes each doubt grow, in a step that is short beside it."""
    _, push = jax.jvp(lambda y: equation.rate(y, t), (y,), (doubt,))
    z = h * push / jnp.where(doubt > 0, doubt, 1)
    z = jnp.clip(z, -_MOST_FOLDINGS, jnp.finfo(y.dtype).eps ** -0.2)
    return jnp.nan_to_num(1 + z * (1 + z * (1 / 2 + z * (1 / 6 + z / 24))), nan=1)


def stiff_growth(
    equation: Equation, y: Array, t: Array, h: Array, doubt: Array
) -> tuple[Array, Array]:
    """The same in a step of any length, and whether it is so long that it would damp growth."""
    is_lost = doubt > 0
    sizes = jnp.where(equation.sizes > 0, equation.sizes, 1)
    blocks = jnp.where(is_lost[:, None] & is_lost, reaction_blocks(equation, y, t) / sizes, 0)
    identity = identity_like(blocks)
    half = inverted(identity - h / _MOST_FOLDINGS * jnp.nan_to_num(blocks))
    growth = abs(at_each_node(half, at_each_node(half, doubt))) / jnp.where(is_lost, doubt, 1)
    return jnp.nan_to_num(growth, nan=1), jnp.any((identity > 0) & (half <= 0))
