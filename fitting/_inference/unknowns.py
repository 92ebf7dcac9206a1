"""Named numbers and arrays, as one vector."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax import Array

from .._arrays import as_numbers
from .._errors import InputError
from .._optimise.space import Coordinate, Space, constrain, require_known

# How far a parameter is searched, as a factor either way from its start.
_RANGE = 1e5
# With no bound, a random start lies within this of the first: a factor of ten.
_SCATTER = math.log(10)


class Unknowns:
    """`space` has a coordinate for each number, and `places` says which are whose."""

    def __init__(self, start: Any, fix: Mapping[str, float], bounds: Mapping[str, Any]) -> None:
        starts = [own | {n: np.array(v) for n, v in fix.items()} for own in _checked_starts(start)]
        require_known(list(starts[0]), bounds)
        self.first_values = starts[0]
        self.fixed = dict(fix)
        self.shapes = {name: value.shape for name, value in starts[0].items()}
        self.places: dict[str, slice] = {}
        coordinates: list[Coordinate] = []
        for name, shape in self.shapes.items():
            own = _coordinate(name, np.array([each[name] for each in starts]), bounds)
            self.places[name] = slice(len(coordinates), len(coordinates) + math.prod(shape))
            coordinates += constrain([own], fix, bounds) * math.prod(shape)
        self.space = Space(coordinates)
        self.positive = np.array(self.space.positive)
        self.starts = [self.encoded(each) for each in starts]

    @property
    def scalars(self) -> dict[str, int]:
        """The coordinate of each parameter that is one number."""
        return {name: self.places[name].start for name, shape in self.shapes.items() if not shape}

    @property
    def arrays(self) -> list[str]:
        return [name for name, shape in self.shapes.items() if shape]

    def encoded(self, values: Mapping[str, np.ndarray]) -> list[float]:
        numbers = np.concatenate([values[name].ravel() for name in self.shapes])
        return [p.encode(value) for p, value in zip(self.space.parameters, numbers, strict=True)]

    def decoded(self, x: Any) -> Array:
        return jnp.where(self.positive.copy(), jnp.exp(x), self.space.scales.copy() * jnp.sinh(x))

    def slopes(self, x: Any) -> Array:
        """Of each value by its coordinate."""
        return jnp.where(self.positive.copy(), jnp.exp(x), self.space.scales.copy() * jnp.cosh(x))

    def on_own_scale(self, vector: Any) -> Array:
        """The log of each positive value, and any other as it is."""
        positive = self.positive.copy()
        return jnp.where(positive, jnp.log(jnp.where(positive, vector, 1)), vector)

    def named(self, vector: Any) -> dict[str, Array]:
        """No derivative is taken by a fixed one, which need not have any."""
        parts = {n: vector[self.places[n]].reshape(shape) for n, shape in self.shapes.items()}
        return parts | {name: jnp.asarray(value) for name, value in self.fixed.items()}

    def joined(self, values: Mapping[str, Any]) -> Array:
        if not isinstance(values, Mapping):
            raise InputError(f"Give a dict with a value for each of {', '.join(self.shapes)}.")
        require_known(list(self.shapes), values)
        given = {**values, **self.fixed}
        for name, shape in self.shapes.items():
            if name not in given or jnp.shape(given[name]) != shape:
                raise InputError(f"{name} needs a value of shape {shape}.")
        return jnp.concatenate([jnp.asarray(given[name], float).ravel() for name in self.shapes])

    def scattered(self, count: int, seed: int) -> list[list[float]]:
        """Random starts, even in the coordinates. An array keeps its pattern, and moves whole."""
        first = np.array(self.starts[0])
        near = (first + _SCATTER * np.array([[-1], [1]])).clip(*self.space.box)
        low, high = np.where(self.space.hard.all(axis=0), self.space.box, near)
        shares = np.random.default_rng(seed).random((count, len(self.shapes)))
        sizes = [math.prod(shape) for shape in self.shapes.values()]
        return (low + np.repeat(shares, sizes, axis=1) * (high - low)).tolist()


def _checked_starts(start: Any) -> list[dict[str, np.ndarray]]:
    several = start if isinstance(start, Sequence) else [start]
    if not several or not all(isinstance(own, Mapping) and own for own in several):
        raise InputError("Each start must give a value for the same parameters, one or more.")
    starts = [{n: as_numbers(f"The start of {n}", v) for n, v in own.items()} for own in several]
    shapes = [{name: value.shape for name, value in own.items()} for own in starts]
    if any(own != shapes[0] for own in shapes):
        raise InputError("Each start must give a value for the same parameters, of one shape.")
    return starts


def _coordinate(name: str, starts: np.ndarray, bounds: Mapping[str, Any]) -> Coordinate:
    """Positive if it starts so, unless its bounds let it be negative."""
    if not (starts.size and np.isfinite(starts).all()):
        raise InputError(
            f"The start of {name} must be a finite number, but got {starts.squeeze()}."
        )
    low = bounds.get(name, (0, None))[0]
    if starts.min() > 0 and low is not None and low >= 0:
        least, most = float(starts.min()), float(starts.max())
        return Coordinate(name, least / _RANGE, most * _RANGE, positive=True)
    scale = float(np.abs(starts).max()) or 1.0
    return Coordinate(name, -_RANGE * scale, _RANGE * scale, scale=scale)
