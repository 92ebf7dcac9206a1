"""The Euler sub-steps of a reaction, and the two ways in which they can go wrong."""

import inspect
import math
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass

from ._checks import as_pytree, concrete, nan_unless, static_count
from ._domain import Domain
from ._loops import repeat
from ._operator import Operator
from ._rates import Binding, Rate
from ._symmetry import is_lopsided
from ._ufdm import UFDM

# A zigzag of fewer roundings of the state than this may be rounding itself.
_ZIGZAG_ROUNDINGS = 100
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
        if not callable(rate):
            raise TypeError(f"rate must be a function of the state, but got {rate!r}.")
        substeps = static_count("substeps", substeps, least=1)
        reaction = cls(as_pytree(rate), substeps, _takes_time(rate))
        # Its rate is known, so it need not wait for a state that shows the fault.
        if isinstance(rate, Binding):
            k_on, k_off, known_dt = map(concrete, (rate.k_on, rate.k_off, dt))
            if k_on is not None and k_off is not None and known_dt is not None:
                fastest = float(np.max(k_on + k_off))
                if fastest * known_dt / substeps > _EULER_LIMIT:
                    raise reaction._too_fast(fastest, float(known_dt))
        return reaction

    def advance(self, op: Operator, u: Array, t: Array, dt: Array) -> Array:
        """The whole state after `dt`. A fault raises, or under a trace gives NaN."""
        length = dt / self.substeps

        def change(u: Array, done: Array) -> Array:
            # The middle of the sub-step, so that a pulse that ends on a step is exact.
            return (length * self._rate_at(op, u, t + (done + 0.5) * length)).astype(u.dtype)

        def substep(carry: tuple[Array, Array]) -> tuple[Array, Array]:
            u, done = carry
            return u + change(u, done), done + 1

        start = jnp.zeros((), jnp.int32)
        after, _ = repeat(substep, (u, start), self.substeps)

        # Three trial sub-steps show whether Euler's method overshoots by more each time.
        first = change(u, start)
        second = change(u + first, start)
        third = change(u + first + second, start)
        noticeable = abs(third) > _ZIGZAG_ROUNDINGS * jnp.finfo(u.dtype).eps * abs(u)
        grows = _overshoots(first, second) & _overshoots(second, third) & noticeable
        lopsided = jnp.zeros((), bool)
        if isinstance(op, UFDM):
            # Against the change, as one step of an off-centre source barely moves the state.
            lopsided = is_lopsided(after, u.dtype, abs(after - u).max(axis=-1)).any()

        if concrete(lopsided) and (now := concrete(t)) is not None:
            raise ValueError(
                f"At t = {now:g} s the rate is not symmetric about x = 0, as the 1D-uFDM "
                "needs. Build sources and rates from `ring.r`, or use `fdm` on a Square "
                "or a Domain for one that is off centre."
            )
        if concrete(grows.any()) and (ratios := concrete(second / first)) is not None:
            fastest = float((1 - ratios[np.asarray(grows)].min()) / length)
            raise self._too_fast(fastest, float(dt))
        return nan_unless(~(grows.any() | lopsided), after)

    def _rate_at(self, op: Operator, u: Array, t: Array) -> Array:
        rate = jnp.asarray(self.rate(u, t) if self.takes_time else self.rate(u))
        if rate.shape != u.shape:
            raise ValueError(
                f"rate must return du/dt in the shape of the state, {u.shape}, but "
                f"returned {rate.shape}. Stack one row for each species."
            )
        return jnp.where(op.grid.inside, rate, 0) if isinstance(op.grid, Domain) else rate

    def _too_fast(self, rate: float, dt: float) -> ValueError:
        # Half the limit, so that the sub-steps do not even overshoot.
        enough = math.ceil(round(rate * dt, 3))
        return ValueError(
            f"The reaction has a rate of about {rate:.3g}/s, which is too fast for "
            f"{self.substeps} sub-step{'s' * (self.substeps > 1)} in dt = {dt:g} s: the "
            f"state would grow without bound. Give react substeps={enough} or more, or "
            "lower dt."
        )


def _overshoots(change: Array, following: Array) -> Array:
    """Where the `following` change reverses `change` and is larger."""
    change, following = jax.lax.stop_gradient((change, following))
    return (jnp.sign(change) * jnp.sign(following) < 0) & (abs(following) > abs(change))


def _takes_time(rate: Rate) -> bool:
    """Whether `rate` needs a second argument."""
    try:
        parameters = inspect.signature(rate).parameters.values()
    except (TypeError, ValueError):
        return False
    positional = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
    needed = [p.name for p in parameters if p.kind in positional and p.default is p.empty]
    if len(needed) == 2 and needed[0] in ("t", "time"):
        raise TypeError("A rate takes the state first and the time second: write rate(u, t).")
    return len(needed) == 2
