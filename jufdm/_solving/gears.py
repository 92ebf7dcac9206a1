"""Which method takes the next step, and how long a step it is offered.

Each of the three gears keeps its own proposal for the length. The one that covers the most time
for its cost is used, and the proposals of the others creep up, so that they are tried again.
"""

from typing import Literal, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from . import rodas
from .equation import Equation
from .explicit import PAIRS
from .linear import is_dense

Method = Literal["auto", "explicit", "stiff"]

# The first gears are the explicit pairs.
STIFF = len(PAIRS)
ORDERS = np.array([*(pair.order for pair in PAIRS), rodas.ORDER])
_CREEP = 1.05
# A step that fails at its limit lowers the margin by this factor.
_RETREAT = 0.87
# Any other raises it by this one, which makes one step in about a hundred fail so.
_ADVANCE = 1.0015
# The two pairs' steps differ by no more than this factor, which is about that of their stability.
_ALIKE = 2.8
# So many explicit steps are taken before a stiff one is first thought of.
_FIRST_PATIENCE = 24
# So many stiff steps are taken before going back.
_LEAST_STIFF_TRIES = 8
# A step that only accuracy limits changes the state by about this times rtol^(1/5).
_USUAL_CHANGE = 3.0
# A stiff step with a stored Jacobian costs this many explicit ones, as measured on a CPU.
_DENSE_COST = 4.0
# Each value of the state adds this many.
_DENSE_COST_A_VALUE = 1 / 3
# With no stored Jacobian, it costs this many on a line.
_LINE_COST = 60.0
# It costs this many in more dimensions.
_MESH_COST = 400.0
# Once this share of the steps is spent, getting to the end counts for more than speed.
_SHARE_TO_SPARE = 0.25


class Plan(NamedTuple):
    """The choices that shape the compiled code.

    Attributes:
        keeps_rows: Whether a march gives the rows, or else the steps for taking them again.
        follows_derivatives: Whether they have a say in the steps.
    """

    method: Method
    max_steps: int
    keeps_rows: bool = True
    follows_derivatives: bool = True

    @property
    def phases(self) -> tuple[bool, ...]:
        """For each kind of step that may be taken, whether it is the stiff one."""
        return {"auto": (False, True), "explicit": (False,), "stiff": (True,)}[self.method]

    def explicit_steps_in_one(self, y: Array) -> int:
        """How many count as one of `max_steps`, where a stiff step is worth very many."""
        return 4 if self.method == "auto" and not is_dense(y) else 1


class Gears(NamedTuple):
    """
    Attributes:
        limits: The longest stable step of each gear, as far as the mesh sets it.
        margin: The share of those limits that is used, as a reaction shortens them too.
        tries: The steps tried since the last change between explicit and stiff.
        patience: The explicit steps to try before the next.
    """

    proposals: Array
    limits: Array
    margin: Array
    is_stiff: Array
    tries: Array
    patience: Array

    @classmethod
    def first(cls, plan: Plan, length: Array, limits: Array, is_stiff: Array) -> "Gears":
        none = jnp.zeros_like(length)
        patience = none + min(_FIRST_PATIENCE, plan.max_steps // 8)
        return cls(jnp.full(STIFF + 1, length), limits, none + 1, is_stiff, none, patience)

    @property
    def offers(self) -> Array:
        return jnp.minimum(self.proposals, self.margin * self.limits)

    def chosen(self, is_stiff: bool) -> Array:
        return jnp.int32(STIFF if is_stiff else jnp.argmax(self.offers[:STIFF]))

    def after(self, gear: Array, h: Array, is_good: Array, proposal: Array) -> "Gears":
        """Once a step of length `h` has been tried, and has given a `proposal` for the next."""
        numbers = jnp.arange(STIFF + 1)
        idle = _CREEP * self.proposals
        # While the wide pair waits, its steps would have changed as those of the accurate one do.
        earlier = self.proposals[0]
        followed = jnp.where((gear == 0) & (earlier > 0), idle * proposal / earlier, idle)
        alike = jnp.clip(followed, proposal / _ALIKE, proposal * _ALIKE)
        idle = jnp.where((gear < STIFF) & (numbers < STIFF), alike, idle)
        proposals = jnp.where(numbers == gear, proposal, idle)
        is_unstable = ~is_good & (h >= self.margin * self.limits[gear])
        margin = jnp.minimum(self.margin * jnp.where(is_unstable, _RETREAT, _ADVANCE), 1)
        return self._replace(proposals=proposals, margin=margin, tries=self.tries + 1)

    def toward_stiff(self, guess: Array, cost: Array) -> "Gears":
        """Change over if stiff steps as long as `guess` would pay."""
        is_due = (self.tries >= self.patience) | (cost <= 1)
        changed = self._stiff(guess / _USUAL_CHANGE)
        return self._changed_if(is_due & (guess > cost * self.offers[:STIFF].max()), changed)

    def rescued(self, is_stuck: Array, length: Array) -> "Gears":
        """Change over for good, if no explicit step is short enough."""
        changed = self._replace(proposals=jnp.zeros_like(self.proposals))._stiff(length)
        return self._changed_if(is_stuck, changed)

    def toward_explicit(self, cost: Array, may_change: Array) -> "Gears":
        """Change back if that would be twice as quick. Wait longer after a try that never paid."""
        pays = cost * self.offers[:STIFF].max() > 2 * self.proposals[STIFF]
        has_failed = self.tries <= _LEAST_STIFF_TRIES
        patience = jnp.where(has_failed, jnp.maximum(2 * self.patience, cost), _FIRST_PATIENCE)
        changed = self._replace(is_stiff=jnp.array(False), tries=0 * self.tries, patience=patience)
        return self._changed_if(may_change & pays & (self.tries >= _LEAST_STIFF_TRIES), changed)

    def _stiff(self, length: Array) -> "Gears":
        proposals = self.proposals.at[STIFF].set(length)
        return self._replace(proposals=proposals, is_stiff=jnp.array(True), tries=0 * self.tries)

    def _changed_if(self, condition: Array, changed: "Gears") -> "Gears":
        return Gears(*(jnp.where(condition, *both) for both in zip(changed, self, strict=True)))


def stable_lengths(equation: Equation, y: Array, t: Array) -> Array:
    """No mode of the transport decays at more than twice the rate at which a cell empties."""
    quickest = 2 * equation.stencil(y, t).emptying_rate(equation.sizes)
    stable = jnp.array([*(pair.stable for pair in PAIRS), jnp.inf], y.dtype)
    return jnp.where(quickest > 0, stable / quickest, jnp.inf)


def stiff_guess(h: Array, change: Array, rtol: Array, left: Array) -> Array:
    """How long a step accuracy alone would allow, from the `change` in tolerances of one of `h`."""
    usual = _USUAL_CHANGE * rtol ** (1 / rodas.ORDER)
    return jnp.minimum(h * usual / (change * rtol), left / _USUAL_CHANGE)


def stiff_cost(y: Array) -> float:
    if is_dense(y):
        return _DENSE_COST + _DENSE_COST_A_VALUE * y.size
    return _LINE_COST if y.ndim == 2 else _MESH_COST


def is_running_short(plan: Plan, gears: Gears, y: Array, spent: Array, left: Array) -> Array:
    """Whether explicit steps would not get through the time that is `left`."""
    needed = left / gears.offers[:STIFF].max() / plan.explicit_steps_in_one(y)
    return (spent >= _SHARE_TO_SPARE * plan.max_steps) & (spent + needed > plan.max_steps / 2)
