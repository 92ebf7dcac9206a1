"""A scheme on a mesh, for `jufdm.solve`: its rate, its steady state, and its bleached molecules."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

import jufdm

from ..._arrays import TINY
from ..._errors import InputError
from .arrows import OUTSIDE, PLACES, value_of_term
from .constant_rates import EvenScheme, Rates, is_pool
from .reactions import Reactions

# A bleached amount this small, as a share of its species' level, is not followed.
_NEGLIGIBLE = 1e-9
# A bleach stirs the same decaying modes as its derivatives do, so the same steps serve both.
AFTER_A_BLEACH: dict[str, Any] = {"follow_derivatives": False}


def place_of(grid: Any, spacing: Any = 1.0) -> dict[str, Any]:
    """Each node's position in µm, for a grid whose unit is `spacing` µm."""
    if isinstance(grid, jufdm.Square):
        place = {"x": grid.x + 0 * grid.r, "y": grid.x[:, None] + 0 * grid.r, "r": grid.r}
    else:
        place = {name: getattr(grid, name) for name in PLACES if hasattr(grid, name)}
    return {name: spacing * position for name, position in place.items()}


class MeshedScheme(NamedTuple):
    """`known` holds the parameters and the places. The operator's unit is `spacing` µm."""

    reactions: Reactions
    op: jufdm.Operator
    known: Mapping[str, Any]
    spacing: Any = 1.0

    @property
    def D(self) -> Array:
        each = self.reactions.diffusivities(self.known).values()
        # The derivative of inf/spacing² would be NaN.
        return jnp.array([D if is_pool(D) else D / self.spacing**2 for D in each])

    def rates_at(self, u: Array) -> Rates:
        return self.reactions.rates({**self.known, **self._by_name(u)})

    def rate(self, u: Array) -> Array:
        return self.reactions.dynamics.rate(self.known)(u)

    def steady_state(self) -> Array:
        """With no start to set the amount, a closed scheme's species add up to 1 on average."""
        reactions = self.reactions
        if reactions.has_closed_levels:
            return self._stacked(reactions.even(self.known).levels)
        start = {name: value_of_term(term, self.known) for name, term in reactions.start.items()}
        even = dict.fromkeys(reactions.species, 1 / len(reactions.species))
        u0 = self._stacked(start or even)
        u0 = u0 * self._unless_negative(u0)
        return jufdm.steady_state(self.op, u0, self.D, self.rate)

    def bleached_rate(self, steady: Array) -> Callable[[Array], Array]:
        """A bleach changes no concentration, so the rates stay as they are."""
        rates = self.rates_at(steady)
        unless_negative = self._unless_negative(steady)
        return lambda bleached: self._flows(rates, bleached) * unless_negative

    def averaged(self, steady: Array, weights: Any) -> EvenScheme:
        """The scheme with constant rates that is most like this one where the `weights` lie."""
        labels = self.reactions.labels
        amounts = {
            name: count * weights * self._by_name(steady)[name] for name, count in labels.items()
        }
        levels = {name: amount.sum() + TINY for name, amount in amounts.items()}
        rates = {
            (source, target): jnp.sum(rate * amounts[source]) / levels[source]
            for (source, target), rate in self.rates_at(steady).items()
            if source != OUTSIDE
        }
        D = {n: own for n, own in self.reactions.diffusivities(self.known).items() if n in labels}
        return EvenScheme(D, rates, levels, self.reactions.fluorescent)

    def fluorescence(self, u: Array) -> Array:
        labels = self.reactions.labels
        each = (labels[name] * self._by_name(u)[name] for name in self.reactions.fluorescent)
        return sum(each, jnp.zeros(()))

    def darkened(
        self,
        steady: Array,
        depth: Any,
        times: Any,
        observe: Callable[[Array], Any],
        laser: Callable[[Array], Any] | None = None,
        **options: Any,
    ) -> Any:
        """What is observed of the fluorescence that is missing at each time.

        The share `depth` is bleached at time 0, and `laser(t)` bleaches in 1/s from then on.
        """
        absorbs = self._stacked(dict.fromkeys(self.reactions.fluorescent, 1.0))
        exchange = self.bleached_rate(steady)

        def under_laser(bleached: Array, t: Array) -> Array:
            assert laser is not None
            return exchange(bleached) + laser(t) * absorbs * (steady - bleached)

        levels = jax.lax.stop_gradient(steady).reshape(len(steady), -1).max(axis=1)
        return jufdm.solve(
            self.op,
            depth * absorbs * steady,
            self.D,
            times,
            exchange if laser is None else under_laser,
            observe=lambda bleached: observe(self.fluorescence(bleached)),
            **{"atol": _NEGLIGIBLE * levels, "method": "stiff", **options},
        )

    def _by_name(self, u: Array) -> dict[str, Array]:
        if jnp.shape(u)[:1] != (len(self.reactions.species),):
            raise InputError(
                f"A state needs a row for each of {', '.join(self.reactions.species)}, but has "
                f"shape {jnp.shape(u)}."
            )
        return dict(zip(self.reactions.species, u, strict=True))

    def _stacked(self, rows: Mapping[str, Any]) -> Array:
        level = jnp.zeros(self.op.grid.shape)
        return jnp.stack([level + rows.get(name, 0.0) for name in self.reactions.species])

    def _flows(self, rates: Rates, bleached: Array) -> Array:
        """`bleached` is each species' concentration, times the share of its labels that are."""
        labels = self.reactions.labels | {OUTSIDE: 1}
        amounts = self._by_name(bleached) | {OUTSIDE: 0.0}
        changes: dict[str, Any] = dict.fromkeys(amounts, 0.0)
        for (source, target), rate in rates.items():
            changes[source] -= rate * amounts[source]
            changes[target] += rate * amounts[source] * (labels[source] / labels[target])
        return self._stacked(changes)

    def _unless_negative(self, u: Array) -> Array:
        """1, unless a rate is negative at this state. That raises, or if traced gives NaN."""
        is_inside = jufdm.mass_weights(self.op) > 0
        factor = jnp.ones(())
        for (source, target), rate in self.rates_at(u).items():
            least = jnp.min(jnp.where(is_inside, rate, np.inf))
            if not isinstance(least, jax.core.Tracer) and least < 0:
                raise InputError(
                    f"The rate of '{f'{source} -> {target}'.strip()}' falls to {least:.3g}. A rate "
                    "cannot be negative: write the way back as an arrow of its own."
                )
            factor = jnp.where(least < 0, np.nan, factor)
        return factor
