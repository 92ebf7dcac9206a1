"""Whether a step was good enough, and how long the next one should be."""

import enum
import warnings
from typing import Any, NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .._checks import concrete, non_negative
from .._rates import off_centre
from .equation import Equation, largest
from .krylov import Effort
from .rodas import ORDER, Stride, Window, rodas_step

# Rodas5P's coefficients magnify rounding, so no tolerance below this many roundings is met.
_LEAST_ROUNDINGS = 16
# The linear solves give changes, which are small beside the state, so this multiple will do.
_LINEAR_SHARE, _LOOSEST_LINEAR = 3.0, 0.01
# A species that has faded below this share of its own peak is followed no more closely.
_FADED = 1e-3
# The usual limits of a step controller (Hairer and Wanner, Solving ODEs II, IV.7).
_SAFETY, _MOST_SHRINKING, _MOST_GROWTH = 0.9, 0.1, 6.0
# The first step changes the state by about this share.
_FIRST_CHANGE = 0.1


class Outcome(enum.IntEnum):
    RUNNING = 0
    FINISHED = 1
    STUCK = 2  # No step is short enough.
    LOPSIDED = 3
    RAN_AWAY = 4


class Tolerance(NamedTuple):
    rtol: Array
    atol: Array

    @classmethod
    def of(cls, rtol: ArrayLike, atol: ArrayLike, y: Array) -> "Tolerance":
        least = _LEAST_ROUNDINGS * float(jnp.finfo(y.dtype).eps)
        rtol, atol = non_negative("rtol", rtol), non_negative("atol", atol)
        if rtol.ndim or atol.shape not in ((), y.shape[:1]):
            raise ValueError("rtol must be a number, and atol a number or one for each species.")
        if (known := concrete(rtol)) is not None and known < least:
            warnings.warn(
                f"rtol = {known:g} is beyond {y.dtype}, so {least:.1g} is used. "
                "For more digits, turn on jax_enable_x64.",
                stacklevel=3,
            )
        atol = atol.reshape(atol.shape + (1,) * (y.ndim - 1))
        return cls(jnp.maximum(rtol, least).astype(y.dtype), atol.astype(y.dtype))

    @property
    def linear(self) -> Array:
        return jnp.minimum(_LINEAR_SHARE * self.rtol, _LOOSEST_LINEAR)

    def allowed(self, size: Array, peak: Array) -> Array:
        """The error that each species may have, from its greatest value now and so far."""
        return self.atol + self.rtol * scale_of(size, peak) + jnp.finfo(size.dtype).tiny


def scale_of(size: Array, peak: Array) -> Array:
    # The last is for a species that starts from nothing, and so has no size of its own.
    floor = jnp.maximum(_FADED * peak, jnp.finfo(size.dtype).eps * peak.max())
    return jnp.maximum(size, floor)


class Trial(NamedTuple):
    """A step, its error as a share of what is allowed, and each species' peak if it stands."""

    stride: Stride
    error: Array
    peak: Array
    is_lopsided: Array

    @property
    def is_good(self) -> Array:
        return self.error <= 1

    def outcome(self, elapsed: Array, h: Array) -> Array:
        """Whether a run can go on after this step of `h`, which started at `elapsed`."""
        is_stuck = ~self.is_good & ~(elapsed + self.next_length(h) > elapsed)
        faults = [self.is_good & self.is_lopsided, is_stuck]
        found = jnp.select(faults, [Outcome.LOPSIDED, Outcome.STUCK], Outcome.RUNNING)
        return found.astype(jnp.int32)

    def next_length(self, h: Array) -> Array:
        factor = _SAFETY * self.error ** (-1 / ORDER)
        return h * jnp.clip(factor, _MOST_SHRINKING, _MOST_GROWTH)


def trial_step(
    equation: Equation,
    y: Array,
    t: Array,
    h: Array,
    window: Window,
    peak: Array,
    tolerance: Tolerance,
    is_read_inside: Any = None,
) -> Trial:
    """`is_read_inside` is whether a result lies within the step, or None if none ever does."""
    effort = effort_for(equation)
    # A solve that is slow to converge shortens the step, which leaves its derivatives a margin.
    effort = effort._replace(most=effort.most // 4)
    stride = rodas_step(
        equation, y, t, h, window, tolerance.linear, effort, is_read_inside is not None
    )
    size = jnp.maximum(largest(y), largest(y + stride.change))
    peak = jnp.maximum(peak, size)
    allowed = tolerance.allowed(size, peak)
    errors = abs(stride.errors) / allowed
    error = errors[0].max()
    if is_read_inside is not None:
        error = jnp.maximum(error, jnp.where(is_read_inside, errors[1].max(), 0))
    is_finite = jnp.isfinite(errors.sum() + stride.change.sum())
    lost = h * equation.asymmetry(y + stride.change, window.clamp(t + h))
    return Trial(stride, jnp.where(is_finite, error, jnp.inf), peak, (lost > allowed.ravel()).any())


def effort_for(equation: Equation) -> Effort:
    """Each pool, and each mode that a reaction makes grow, needs a direction of its own."""
    return Effort(memory=4 if equation.only_decays and equation.sizes.ndim > 1 else 20, most=200)


def first_length(equation: Equation, y: Array, t: Array) -> Array:
    """Infinite if the state gives no hint, for the caller to cap."""
    length = _FIRST_CHANGE * abs(y).max() / abs(equation(y, t)).max()
    return jnp.where(length > 0, length, jnp.inf)


def raise_if_failed(outcome: float, t: float) -> None:
    if outcome == Outcome.LOPSIDED:
        raise off_centre(t)
    if outcome == Outcome.STUCK:
        raise ValueError(
            f"At t = {t:.4g} s no step is short enough: the state grows without bound, or it or "
            "the rate or its derivative is not finite. A root or a logarithm needs a state that "
            "stays above 0, so add a small constant under it."
        )
