"""Follow an equation until it stops moving, and then disturb it to see if it comes back."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .blocks import at_each_node
from .closures import Closure
from .equation import Equation, largest
from .error_control import (
    Tolerance,
    first_length,
    is_instant,
    is_lopsided,
    next_length,
    of_state,
    scale_of,
    sparing_the_unborn,
)
from .linear import effort_for, reaction_blocks
from .outcomes import Outcome
from .rodas import ORDER, rodas_step
from .stride import Window

# A change of fewer roundings of the state than these is no change.
_STATE_ROUNDINGS = 100
# Nor is one of fewer roundings of the rate's terms than these.
_RATE_ROUNDINGS = 10
# A longer step has more rounding, but a change of this share is never put down to that.
_MOST_NOISE = 1e-3
# A disturbance is followed to this tolerance.
_DISTURBANCE_RTOL = 1e-4
# It has died when it changes by less than this.
_DIED = 1e-9
# It shows a state to be unstable when it has grown by this factor.
_RAN_AWAY = 1e6


class Rest(NamedTuple):
    """Where a run has got to.

    Attributes:
        moving_until: When it last changed by more than its tolerance. That is some ten times
            its slowest time scale.
    """

    y: Array
    t: Array
    outcome: Array
    moving_until: Array
    proposal: Array
    peak: Array
    tried: Array


def settled(
    equation: Equation,
    y: Array,
    tolerance: Tolerance,
    max_steps: int | Array,
    *,
    still: float = 0.0,
    most_growth: float = np.inf,
    kept: Callable[[Array], Array] = lambda y: y,
) -> Rest:
    """Step until the time doubles with no change but rounding, or but the share `still`.

    By then a step is so long that it is Newton's, so the state needs no further polish.
    """
    zero = jnp.zeros((), y.dtype)
    eps = jnp.finfo(y.dtype).eps
    window = Window(zero, zero)
    effort = effort_for(equation, may_shorten=True)
    # A state that starts at rest gives no hint, and a step too long would magnify rounding.
    fastest = (_turnover(equation, jnp.ones_like(y), y, with_transport=True)).max()
    first = jnp.minimum(first_length(equation, y, zero), 1 / jnp.sqrt(eps) / fastest)
    first = jnp.where(jnp.isfinite(first), first, 1)

    def attempt(now: Rest) -> Rest:
        h = jnp.minimum(now.proposal, jnp.maximum(first, now.t))
        stride = rodas_step(equation, now.y, now.t, h, window, tolerance.linear, effort)
        size = jnp.maximum(largest(now.y), largest(stride.end))
        peak = jnp.maximum(now.peak, size)
        allowed = tolerance.allowed(size, peak)
        allowed = sparing_the_unborn(allowed, now.peak, is_instant(h, now.t, first))
        verdict = of_state(equation, now.y, stride, allowed, is_read_inside=False)
        is_good = verdict.error <= 1
        proposal = next_length(h, verdict.error, ORDER)

        moved = kept(equation.raised(stride.end))
        change = largest(moved - now.y)
        scale = scale_of(largest(moved), peak)
        noise = eps * _STATE_ROUNDINGS * scale
        noise += eps * _RATE_ROUNDINGS * h * _turnover(equation, moved, moved)
        negligible = jnp.minimum(still * scale + noise, _MOST_NOISE * scale)
        is_still = jnp.all(change <= negligible) & (2 * h >= now.t)
        outcome = jnp.select(
            [
                ~is_good & ~(now.t + proposal > now.t),
                is_good & (abs(moved) > most_growth * abs(y).max()).any(),
                is_good & is_lopsided(equation, moved, zero, h, allowed),
                is_good & is_still,
            ],
            [verdict.fault, Outcome.RAN_AWAY, Outcome.LOPSIDED, Outcome.FINISHED],
            Outcome.RUNNING,
        ).astype(jnp.int32)
        is_moving = is_good & jnp.any(change > tolerance.rtol * scale)
        return Rest(
            y=jnp.where(is_good, moved, now.y),
            t=jnp.where(is_good, now.t + h, now.t),
            outcome=outcome,
            moving_until=jnp.where(is_moving, now.t + h, now.moving_until),
            proposal=proposal,
            peak=jnp.where(is_good, peak, now.peak),
            tried=now.tried + 1,
        )

    count = jnp.zeros((), jnp.int32)
    start = Rest(y, zero, count + Outcome.RUNNING, first, first, largest(y), count)
    return lax.while_loop(
        lambda now: (now.outcome == Outcome.RUNNING) & (now.tried < max_steps), attempt, start
    )


def disturbed(equation: Equation, rest: Rest, max_steps: int | Array) -> Rest:
    """The fate of a small disturbance of every mode, under the equation made linear."""
    y = rest.y
    zero = jnp.zeros_like(rest.t)

    def linearised(part: Callable[[Array, Array], Array]) -> Closure:
        return Closure.of(lambda x, t: jax.jvp(lambda y: part(y, t), (y,), (x,))[1], y, zero)

    linear = replace(
        equation,
        transport=linearised(equation.transport),
        reaction=linearised(equation.rate),
        may_have_amounts=False,
        stencil=Closure.of(lambda x, t: equation.stencil(y, t), y, zero),
        asymmetry=Closure.of(lambda x, t: jnp.zeros(len(y), y.dtype), y, zero),
    )
    rng = np.random.default_rng(0)
    pattern = jnp.where(equation.is_pool, 1, jnp.asarray(rng.random(y.shape), y.dtype))
    scale = scale_of(largest(y), rest.peak)
    start = pattern * (equation.sizes > 0) * jnp.where(scale > 0, scale, 1)
    without_sliding = slide_remover(equation, y)
    tolerance = Tolerance(zero + _DISTURBANCE_RTOL, zero)
    return settled(
        linear,
        without_sliding(start),
        tolerance,
        max_steps,
        still=_DIED,
        most_growth=_RAN_AWAY,
        kept=without_sliding,
    )


def slide_remover(equation: Equation, y: Array) -> Callable[[Array], Array]:
    """Takes from a change of `y` what would only move its pattern round a periodic grid.

    Where the equation is the same everywhere, only the mesh holds a pattern in place, and
    whether that feeble hold is stable says nothing of the model.
    """
    zero = jnp.zeros((), y.dtype)
    eps = jnp.finfo(y.dtype).eps
    directions: list[Array] = []

    def remove(x: Array) -> Array:
        for direction in directions:
            x -= jnp.sum(direction * x) * direction
        return x

    for axis in range(1, y.ndim) if equation.stencil(y, zero).is_periodic else ():
        mismatch = equation(jnp.roll(y, 1, axis), zero) - jnp.roll(equation(y, zero), 1, axis)
        terms = _turnover(equation, y, y, with_transport=True)
        is_free = jnp.all(abs(mismatch) <= _STATE_ROUNDINGS * eps * terms)
        slope = remove(jnp.roll(y, 1, axis) - jnp.roll(y, -1, axis))
        length = jnp.linalg.norm(slope.ravel())
        has_pattern = length > jnp.sqrt(eps) * jnp.linalg.norm(y.ravel())
        directions.append(jnp.where(is_free & has_pattern, slope / length, 0))
    return remove


def _turnover(equation: Equation, amounts: Array, y: Array, with_transport: bool = False) -> Array:
    """For each species, the size of the terms of its rate at `y`, which cancel at rest."""
    blocks = abs(reaction_blocks(equation, y, jnp.zeros((), y.dtype)))
    terms = at_each_node(blocks, abs(amounts))
    if with_transport:
        stencil = equation.stencil(y, jnp.zeros((), y.dtype))
        terms += (stencil.outflow() + stencil.loss) * abs(amounts)
    return largest(terms / jnp.where(equation.sizes > 0, equation.sizes, jnp.inf))
