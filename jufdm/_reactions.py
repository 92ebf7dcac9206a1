"""Reaction terms, and the step that joins them to diffusion."""

from collections.abc import Callable

import jax
import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from ._checks import static_count
from ._rollout import repeat
from ._steppers import Step

Rate = Callable[[Array], Array]


def react(step: Step, rate: Rate, *, substeps: int = 1) -> Step:
    """Euler sub-steps of du/dt = rate(u), each of dt/`substeps`, and then `step`.

    Args:
        step: The diffusion step, from `explicit` or `semi_implicit`.
        rate: Maps the whole state, species first, to du/dt of the same shape. On a
            `ufdm` operator it must keep the state symmetric.
        substeps: Enough to make dt/`substeps` short beside the fastest reaction.
    """
    if not isinstance(step, Step):
        raise TypeError(
            "react takes its dt from the step, so that must come from explicit, "
            f"semi_implicit or react, but got {step!r}."
        )
    substeps = static_count("substeps", substeps, least=1)

    def substep(u: Array) -> Array:
        change = jnp.asarray(rate(u))
        if change.shape != u.shape:
            raise ValueError(
                f"rate must return du/dt in the shape of the state, {u.shape}, but "
                f"returned {change.shape}. Stack one row for each species."
            )
        return u + (step.dt / substeps * change).astype(u.dtype)

    def advance(u: Array) -> Array:
        # On the whole state: a rate may depend on position, or on a mean over the ring.
        return step(repeat(substep, u, substeps))

    # Without the checkpoint, reverse mode would store every sub-step of a whole frame.
    return Step(step.dt, jax.checkpoint(advance), lambda u: step._unfold(step._fold(u)))


def substrate_depletion(activation: ArrayLike = 1.0, release: ArrayLike = 1.0) -> Rate:
    """du1/dt = activation u1² u2 - release u1 = -du2/dt, for a state [u1, u2].

    The defaults are the paper's, where D = [0.01, 1] µm²/s.
    """
    return _exchange(lambda u1, u2: activation * u1**2 * u2 - release * u1)


def binding(k_on: ArrayLike, k_off: ArrayLike) -> Rate:
    """d(bound)/dt = k_on free - k_off bound = -d(free)/dt, for a state [free, bound].

    Both rates are in 1/s. Binding sites that stay in place have D = [D, 0].
    """
    return _exchange(lambda free, bound: k_off * bound - k_on * free)


def _exchange(flux: Callable[[Array, Array], Array]) -> Rate:
    """The rate at which the first of two species gains `flux` from the second."""

    def rate(u: Array) -> Array:
        if u.ndim < 2 or len(u) != 2:
            raise ValueError(
                f"This reaction needs two species on the first axis, but the state has "
                f"shape {u.shape}."
            )
        # A product with signs fuses into one operation, where a stack would not.
        signs = jnp.array([1, -1], u.dtype).reshape((2,) + (1,) * (u.ndim - 1))
        return signs * flux(u[0], u[1])

    return rate
