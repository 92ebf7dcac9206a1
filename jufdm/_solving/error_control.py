"""Whether a step was good enough, for the state and for each derivative that it carries."""

import functools
import warnings
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike

from .._checks import concrete, non_negative
from .equation import Equation, largest
from .jets import Jet
from .outcomes import Outcome
from .stride import Stride

DEFAULT_RTOL = 1e-5
# Rodas5P's coefficients magnify rounding, so no tolerance below this many roundings is met.
LEAST_ROUNDINGS = 16
# The linear solves give changes, which are small beside the state, so this multiple will do.
_LINEAR_SHARE = 3.0
# They are never looser than this.
_LOOSEST_LINEAR = 0.01
# A species that has faded below this share of its own peak is followed no more closely.
_FADED = 1e-3
# The usual limits of a step controller (Hairer and Wanner, Solving ODEs II, IV.7).
_SAFETY = 0.9
_MOST_SHRINKING = 0.1
MOST_GROWTH = 6.0
# The first step changes the state by about this share.
_FIRST_CHANGE = 0.1
# What happens within this share of a run leaves no trace at any tolerance.
_INSTANT = 1e-14


class Tolerance(NamedTuple):
    rtol: Array
    atol: Array

    @classmethod
    def of(cls, rtol: ArrayLike, atol: ArrayLike, y: Array) -> "Tolerance":
        least = LEAST_ROUNDINGS * float(jnp.finfo(y.dtype).eps)
        rtol = non_negative("rtol", rtol)
        atol = non_negative("atol", atol)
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

    def relative(self, peak: Array) -> Array:
        """Both tolerances as a share of each species' `peak`, however small that is."""
        return jnp.maximum(self.rtol, self.negligible(peak))

    def negligible(self, peak: Array) -> Array:
        """`atol` as such a share."""
        return jnp.minimum(jnp.where(self.atol > 0, self.atol / peak, 0), DEFAULT_RTOL)

    def share(self, peak: Array) -> Array:
        """What a derivative is held to. It has another unit than `atol`, and may be large where
        the state is 0, so `atol` has a say only in place of an `rtol` that cannot be met."""
        can_be_met = self.rtol > LEAST_ROUNDINGS * jnp.finfo(peak.dtype).eps
        return jnp.where(can_be_met, self.rtol, self.relative(peak))


def scale_of(size: Array, peak: Array) -> Array:
    # The last is for a species that starts from nothing, and so has no size of its own.
    floor = jnp.maximum(_FADED * peak, jnp.finfo(size.dtype).eps * peak.max())
    return jnp.maximum(size, floor)


class Scales(NamedTuple):
    """The greatest magnitude of each species, now and so far."""

    size: Array
    peak: Array

    @classmethod
    def of(cls, y: Array, ndim: int) -> "Scales":
        size = largest(y, ndim)
        return cls(size, size)

    def after(self, y: Array, ndim: int) -> "Scales":
        size = largest(y, ndim)
        return Scales(size, jnp.maximum(self.peak, size))


def is_instant(h: Array, elapsed: Array, whole: Array) -> Array:
    """Whether a step is as short as any need be, in a run that lasts the time `whole`."""
    return h <= jnp.maximum(_INSTANT * whole, LEAST_ROUNDINGS * jnp.finfo(h.dtype).eps * elapsed)


def sparing_the_unborn(allowed: Array, peak: Array, is_shortest: Array) -> Array:
    """What starts from 0 has no size that a shorter step would not shrink with its error. So it
    is let pass once the step `is_shortest`, which leaves it no time to matter."""
    return jnp.where(is_shortest & (peak == 0), jnp.inf, allowed)


class Verdict(NamedTuple):
    """Of a step. Its `error` and its `change` are in units of the error that is allowed.

    Attributes:
        fault: The outcome, should no shorter step be possible.
    """

    error: Array
    change: Array
    fault: Array


def of_state(
    equation: Equation, y: Array, stride: Stride, allowed: Array, is_read_inside: Array | bool
) -> Verdict:
    error = _error_of(stride, is_read_inside)
    if equation.may_have_amounts:
        error = jnp.maximum(error, equation.raised(stride.end) - stride.end)
    return _verdict(error, stride.end - y, allowed, (Outcome.STUCK, Outcome.NOT_FINITE))


def of_derivative(
    y: Array,
    stride: Stride,
    before: Scales,
    after: Scales,
    share: Array,
    is_read_inside: Array,
    is_shortest: Array,
    floor: Array,
    is_pool: Array,
    negligible: Array,
) -> Verdict:
    """Each direction and species is held to a `share` of its own size, until only noise is left,
    or only a `negligible` share of its peak."""
    ndim = share.ndim - 1
    least = floor * jnp.max(after.peak, axis=-share.ndim, keepdims=True)
    size = jnp.maximum(jnp.maximum(before.size, after.size), least)
    noise = noise_in(stride, ndim)
    # A jitter averages out in a pool's mean, and the rounding of what feeds the pool does not.
    noise = jnp.where(is_pool, jnp.max(noise, axis=-share.ndim, keepdims=True), noise)
    faded = jnp.minimum(negligible, share) * after.peak
    allowed = jnp.maximum(share * size, faded) + noise + jnp.finfo(y.dtype).tiny
    allowed = sparing_the_unborn(allowed, before.peak, is_shortest)
    faults = (Outcome.DERIVATIVE_STUCK, Outcome.DERIVATIVE_NOT_FINITE)
    return _verdict(_error_of(stride, is_read_inside), stride.end - y, allowed, faults)


def noise_in(stride: Stride, ndim: int) -> Array:
    assert stride.noise is not None
    return largest(jnp.where(jnp.isfinite(stride.noise), stride.noise, 0), ndim)


def _error_of(stride: Stride, is_read_inside: Array | bool) -> Array:
    if stride.inside_error is None:
        return abs(stride.error)
    return jnp.maximum(abs(stride.error), jnp.where(is_read_inside, abs(stride.inside_error), 0))


def _verdict(error: Array, change: Array, allowed: Array, faults: tuple[int, int]) -> Verdict:
    # Not every backend's maximum passes on a NaN.
    most = jnp.finfo(error.dtype).max
    is_finite = jnp.isfinite(error + change)
    worst = jnp.where(is_finite, jnp.minimum(error / allowed, most), jnp.inf).max()
    fault = jnp.where(jnp.isfinite(worst), *faults).astype(jnp.int32)
    return Verdict(worst, jnp.max(abs(change) / allowed), fault)


def worst_of(verdicts: Jet) -> Verdict:
    """The first to fail is blamed, since a derivative cannot be sound where its value is not."""

    def joined(first: Verdict, second: Verdict) -> Verdict:
        return Verdict(
            jnp.maximum(first.error, second.error),
            jnp.maximum(first.change, second.change),
            jnp.where(first.error <= 1, second.fault, first.fault),
        )

    return functools.reduce(joined, verdicts)


def next_length(h: Array, error: Array, order: Array | int) -> Array:
    return h * jnp.clip(_SAFETY * error ** (-1 / order), _MOST_SHRINKING, MOST_GROWTH).astype(
        h.dtype
    )


def first_length(equation: Equation, y: Array, t: Array) -> Array:
    """Infinite if the state gives no hint, for the caller to cap."""
    length = _FIRST_CHANGE * abs(y).max() / abs(equation(y, t)).max()
    return jnp.where(length > 0, length, jnp.inf)


def is_lopsided(equation: Equation, y: Array, t: Array, h: Array, allowed: Array) -> Array:
    """Whether the 1D-uFDM's fold loses more of the rate than the step may be wrong by."""
    return (h * equation.asymmetry(y, t) > allowed.ravel()).any()
