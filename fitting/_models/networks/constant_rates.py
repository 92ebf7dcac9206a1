"""A scheme whose rates are the same everywhere: its steady state, and the decay of each mode.

A mode of the bleached molecules decays by exp((K - λ D) t). Both results come from taking the
states out one at a time, as Grassmann, Taksar and Heyman do. That never subtracts one rate from
another, so a slow one is not lost beside a fast one.
"""

import itertools
import math
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .arrows import OUTSIDE, Arrow, longest_cycle
from .laplace import EARLIEST, inverted

Rates = Mapping[tuple[str, str], Any]

# A pool wipes out any pattern at this rate in 1/s.
_AT_ONCE = 1e15
# An eigenvalue below this, or below the cube root of the least number, marks the uniform mode.
_UNIFORM = 1e-90


def steady_levels(species: Collection[str], rates: Rates) -> dict[str, Any]:
    """Concentrations if there is synthesis, and otherwise shares that add up to 1."""
    is_open = any(source == OUTSIDE for source, _ in rates)
    states = [OUTSIDE, *species] if is_open else list(species)
    rates = dict(rates)
    feeds = {}
    for gone in reversed(states[1:]):
        into, out = _taken_out(gone, rates)
        leaving = sum(out.values())
        _bridge(rates, into, {target: rate / leaving for target, rate in out.items()})
        feeds[gone] = {source: rate / leaving for source, rate in into.items()}
    levels: dict[str, Any] = {states[0]: 1.0}
    for state in states[1:]:
        levels[state] = sum(levels[source] * feed for source, feed in feeds[state].items())
    whole = 1.0 if is_open else sum(levels.values())
    return {name: levels[name] / whole for name in species}


def _taken_out(state: str, rates: dict) -> tuple[dict[str, Any], dict[str, Any]]:
    """The rates into it by source, and out of it by target. They leave `rates`."""
    into = {source: rates.pop((source, state)) for source, to in list(rates) if to == state}
    out = {to: rates.pop((state, to)) for source, to in list(rates) if source == state}
    return into, out


def _bridge(rates: dict, into: Mapping[str, Any], chances: Mapping[str, Any]) -> None:
    """Pass on what went `into` a state, by its `chances` of going to each other."""
    for source, target in itertools.product(into, chances):
        if source != target:
            rates[source, target] = rates.get((source, target), 0) + into[source] * chances[target]


class EvenScheme(NamedTuple):
    """A scheme with numbers for its `rates`, and for each species' `D` and steady `levels`."""

    D: Mapping[str, Any]
    rates: Rates
    levels: Mapping[str, Any]
    fluorescent: Collection[str]

    def left(self, eigenvalues: Array, t: Array, amplitudes: Array | None = None) -> Array:
        """What is left of each mode at each time, or of each row of `amplitudes` in them."""

        def summed(rows: Array) -> Array:
            if amplitudes is None:
                return rows
            return jnp.sum(rows[:, None] * amplitudes, axis=-1)

        exits = self._exits(eigenvalues)
        start = self._start(eigenvalues)
        at_first = jnp.broadcast_to(sum(start.values()), eigenvalues.shape)

        def lost(z: Array) -> Array:
            return summed(at_first - z * self._transform(z, exits, start))

        # The eigenvalues of a cycle of n states lie within π/2 - π/n of the real axis.
        cycle = max(longest_cycle([Arrow(*pair, 0) for pair in self.rates]), 2)
        later = inverted(lost, t, math.pi / 2 - math.pi / cycle)
        first_rate = sum(share * self._dimming(name, exits) for name, share in start.items())
        earlier = summed(jnp.broadcast_to(first_rate, eigenvalues.shape)[None])
        return summed(at_first[None]) - later - jnp.where(t < EARLIEST, t, 0)[:, None] * earlier

    def signal_about(self, t: np.ndarray, eigenvalues: np.ndarray) -> np.ndarray:
        """What is left of the modes, averaged over times of the order of `t`. It needs no JAX."""
        return self._transform(1 / t, self._exits(eigenvalues), self._start(eigenvalues)) / t

    def _transform(self, z: Any, exits: Mapping[str, Any], start: Mapping[str, Any]) -> Any:
        """The Laplace transform of the signal, where each species also leaves at its `exits`."""
        rates = {pair: rate for pair, rate in self.rates.items() if pair[0] != OUTSIDE}
        for name in self.D:
            rates[name, OUTSIDE] = rates.get((name, OUTSIDE), 0) + z
        start = dict(start)
        seen = dict.fromkeys(self.fluorescent, 1.0)
        signal = 0
        # Those that do not move go first, as their part is then the same for every mode.
        for gone in sorted(self.D, key=lambda name: name in exits):
            into, out = _taken_out(gone, rates)
            leaving = sum(out.values())
            if gone in exits:
                leaving = leaving + exits[gone]
                out[OUTSIDE] = out[OUTSIDE] + exits[gone]
            stay = _reciprocal(leaving) if isinstance(leaving, Array) else 1 / leaving
            signal = signal + seen.get(gone, 0) * start.get(gone, 0) * stay
            chances = {target: rate * stay for target, rate in out.items()}
            _bridge(rates, into, chances)
            for target, chance in chances.items():
                start[target] = start.get(target, 0) + start.get(gone, 0) * chance
            for source, rate in into.items():
                seen[source] = seen.get(source, 0) + seen.get(gone, 0) * rate * stay
        return signal

    def _exits(self, eigenvalues: Any) -> dict[str, Array]:
        """The rate at which each species that moves takes its molecules out of each mode."""
        return {
            name: _AT_ONCE * ~_is_uniform(eigenvalues) if is_pool(D) else D * eigenvalues
            for name, D in self.D.items()
            if not (isinstance(D, float) and D == 0)
        }

    def _start(self, eigenvalues: Any) -> dict[str, Any]:
        """Each fluorescent species' share of a bleach. A pool has mixed by the first frame."""
        whole = sum(self.levels[name] for name in self.fluorescent)
        return {
            name: self.levels[name] / whole * (_is_uniform(eigenvalues) if is_pool(D) else 1)
            for name, D in self.D.items()
            if name in self.fluorescent
        }

    def _dimming(self, name: str, exits: Mapping[str, Array]) -> Any:
        """The rate at which a fluorescent species' signal first falls."""
        out = {to: rate for (source, to), rate in self.rates.items() if source == name}
        return exits.get(name, 0) + sum(out[to] for to in out if to not in self.fluorescent)


def is_pool(D: Any) -> bool:
    return isinstance(D, float) and math.isinf(D)


def _is_uniform(eigenvalues: Array) -> Array:
    return eigenvalues < max(_UNIFORM, 2 * float(jnp.finfo(eigenvalues.dtype).tiny) ** (1 / 3))


@jax.custom_jvp
def _reciprocal(x: Array) -> Array:
    """1/x. JAX's own derivative squares x, which overflows."""
    return 1 / x


@_reciprocal.defjvp
def _reciprocal_change(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    inverse = _reciprocal(*primals)
    return inverse, -inverse * tangents[0] * inverse
