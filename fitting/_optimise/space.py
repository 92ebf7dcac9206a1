"""Parameters, and the coordinates in which an optimiser sees them.

A positive parameter moves by its log. Any other moves by asinh(value/scale), which is
linear near zero and logarithmic far out. A step of 1 is then a large one for them all.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._errors import InputError


class Coordinate(NamedTuple):
    """A parameter as the optimiser sees it, which is searched for from `low` to `high`.

    A `hard` end is a fact, or the user's wish. Any other end is only where the search
    gives up, so an interval that reaches it is open.
    """

    name: str
    low: float
    high: float
    positive: bool = False
    scale: float = 1.0
    hard: tuple[bool, bool] = (False, False)

    def encode(self, value: float) -> float:
        """The coordinate of the nearest value that is allowed."""
        value = min(max(value, self.low), self.high)
        return math.log(value) if self.positive else math.asinh(value / self.scale)

    def decode(self, x: float) -> float:
        if abs(x) > 700:
            return math.copysign(math.inf, x)
        return math.exp(x) if self.positive else self.scale * math.sinh(x)

    def slope(self, x: float) -> float:
        """d value / d coordinate."""
        return math.exp(x) if self.positive else self.scale * math.cosh(x)

    def limited(self, low: float | None, high: float | None) -> "Coordinate":
        """The parameter within a user's bounds, which are equal to fix it."""
        if self.positive and low != high and low == 0:
            low = None
        for end in (low, high):
            if end is None:
                continue
            beyond = (self.hard[0] and end < self.low) or (self.hard[1] and end > self.high)
            if not math.isfinite(end) or beyond or (self.positive and end <= 0):
                allowed = "positive" if self.positive else f"{self.low:g} to {self.high:g}"
                raise InputError(f"{self.name} cannot be {end:g}: it must be {allowed}.")
        if low is not None and high is not None and low > high:
            raise InputError(f"The bounds on {self.name} are in the wrong order.")
        first = min(self.low, math.inf if high is None else high) if low is None else low
        hard = (self.hard[0] or low is not None, self.hard[1] or high is not None)
        return self._replace(
            low=first, high=max(self.high, first) if high is None else high, hard=hard
        )


def constrain(
    parameters: Sequence[Coordinate], fix: Mapping[str, float], bounds: Mapping[str, Any]
) -> list[Coordinate]:
    """Apply the fixed values and bounds that name one of these parameters."""
    limits = {**bounds, **{name: (value, value) for name, value in fix.items()}}
    return [p.limited(*limits[p.name]) if p.name in limits else p for p in parameters]


def require_known(names: Sequence[str], *given: Mapping[str, Any]) -> None:
    for name in {name for mapping in given for name in mapping} - set(names):
        raise InputError(
            f"There is no parameter {name!r} here. The parameters are {', '.join(names)}."
        )


class Space:
    """A list of parameters as arrays. Coordinates lie along the last axis."""

    def __init__(self, parameters: Sequence[Coordinate]) -> None:
        self.parameters = tuple(parameters)
        self.names = tuple(p.name for p in parameters)
        self.positive = tuple(p.positive for p in parameters)
        self.scales = np.array([p.scale for p in parameters])
        self.box = np.array([[p.encode(p.low), p.encode(p.high)] for p in parameters]).T
        self.hard = np.array([p.hard for p in parameters]).T
        self.free = self.box[0] < self.box[1]
        self.fitted = int(self.free.sum())
        self.limits: list[list[float]] = self.box.T.tolist()

    def encode(self, values: Mapping[str, float]) -> list[float]:
        return [p.encode(values[p.name]) for p in self.parameters]

    def decode(self, x: Sequence[float]) -> dict[str, float]:
        return {p.name: p.decode(c) for p, c in zip(self.parameters, x, strict=True)}


def named_values(
    x: Array, names: tuple[str, ...], positive: tuple[bool, ...], scales: Array
) -> dict[str, Array]:
    """`Space.decode` for compiled code, which must not hold on to a whole `Space`."""
    values = jnp.where(np.array(positive), jnp.exp(x), scales * jnp.sinh(x))
    return dict(zip(names, values, strict=True))
