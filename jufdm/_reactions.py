"""The Euler sub-steps of a reaction, and the ways in which they can go wrong."""

import math
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass

from ._checks import as_pytree, concrete, nan_unless, static_count
from ._loops import repeat
from ._operator import Operator
from ._rates import Binding, Rate, evaluated, off_centre, takes_time
from ._symmetry import is_lopsided
from ._tally import Tally
from ._ufdm import UFDM

# A zigzag of fewer roundings of the state than this may be rounding itself.
_ZIGZAG_ROUNDINGS = 100
# Nor does one count that is below this share of the species' largest change.
_ZIGZAG_SHARE = 0.5
# Euler's method is stable while the step times the fastest rate stays below this.
_EULER_LIMIT = 2.0


@register_dataclass
@dataclass(frozen=True, eq=False)
class Reaction:
    """du/dt = rate(u), or rate(u, t) if it `takes_time`."""

    rate: Rate
    substeps: int = field(metadata={"static": True})
    takes_time: bool = field(metadata={"static": True})

    @classmethod
    def of(cls, rate: Rate, substeps: int, dt: Array) -> "Reaction":
        needs_time = takes_time(rate)
        substeps = static_count("substeps", substeps, least=1)
        reaction = cls(as_pytree(rate), substeps, needs_time)
        # Its rate is known, so it need not wait for a state that shows the fault.
        if isinstance(rate, Binding):
            k_on, k_off, known_dt = map(concrete, (rate.k_on, rate.k_off, dt))
            if k_on is not None and k_off is not None and known_dt is not None:
                fastest = float(np.max(k_on + k_off))
                if fastest * known_dt / substeps > _EULER_LIMIT:
                    raise reaction._too_fast(fastest, float(known_dt))
        return reaction

    def advance(self, op: Operator, tally: Tally, t: Array, dt: Array) -> tuple[Tally, Array]:
        """The whole state after `dt`, and the change that one Euler step would have made.

        A fault raises, or under a trace gives NaN.
        """
        length = dt / self.substeps
        u = tally.u

        def change(u: Array, done: Array) -> Array:
            # The middle of the sub-step, so that a pulse that ends on a step is exact.
            return (length * self.rate_at(op, u, t + (done + 0.5) * length)).astype(u.dtype)

        def substep(carry: tuple[Tally, Array]) -> tuple[Tally, Array]:
            tally, done = carry
            return tally.plus(change(tally.u, done)), done + 1

        start = jnp.zeros((), jnp.int32)
        tally, _ = repeat(substep, (tally, start), self.substeps)
        after = tally.u

        # Three trial sub-steps show whether Euler's method overshoots by more each time.
        first = change(u, start)
        second = change(u + first, start)
        third = change(u + first + second, start)
        # A rate that reads its neighbours, such as a flow, shifts its zeros from one trial to
        # the next. That reverses only changes that are small beside the species' largest.
        largest = abs(first).max(tuple(range(-op.grid.ndim, 0)), keepdims=True)
        rounding = _ZIGZAG_ROUNDINGS * jnp.finfo(u.dtype).eps * abs(u)
        noticeable = abs(third) > jnp.maximum(_ZIGZAG_SHARE * largest, rounding)
        grows = _overshoots(first, second) & _overshoots(second, third) & noticeable
        lopsided = jnp.zeros((), bool)
        if isinstance(op, UFDM):
            # Against the change, as one step of an off-centre source barely moves the state.
            lopsided = is_lopsided(after, u.dtype, abs(after - u).max(axis=-1)).any()

        if concrete(lopsided) and (now := concrete(t)) is not None:
            raise off_centre(float(now))
        if concrete(grows.any()) and (ratios := concrete(second / first)) is not None:
            fastest = float((1 - ratios[np.asarray(grows)].min()) / length)
            raise self._too_fast(fastest, float(dt))
        after = nan_unless(~(grows.any() | lopsided), after)
        return tally._replace(u=after), self.substeps * first

    def rate_at(self, op: Operator, u: Array, t: Array) -> Array:
        return evaluated(self.rate, op.grid, u, t if self.takes_time else None)

    def _too_fast(self, rate: float, dt: float) -> ValueError:
        # Half the limit, so that the sub-steps do not even overshoot.
        enough = math.ceil(round(rate * dt, 3))
        return ValueError(
            f"The reaction has a rate of about {rate:.3g}/s, which is too fast for "
            f"{self.substeps} sub-step{'s' * (self.substeps > 1)} in dt = {dt:g} s: the "
            f"state would grow without bound. Use `solve`, which has no such limit, or give react "
            f"substeps={enough} or more, or lower dt."
        )


def _overshoots(change: Array, following: Array) -> Array:
    """Where the `following` change reverses `change` and is larger."""
    change, following = jax.lax.stop_gradient((change, following))
    return (jnp.sign(change) * jnp.sign(following) < 0) & (abs(following) > abs(change))
