"""A network's curve and its derivatives as a table, so that a plan's search need not solve it."""

import functools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .._curves.experiment import response_of
from .._curves.signal import Signal
from .._models.kinetic_model import KineticModel, Marked, Values
from .._models.lookup import cubic
from .._models.observation import NEVER, Observation
from .._models.parameter import Parameter
from .._settings import Settings

# How many times faster everything happens than in the table.
PACE = Parameter("_pace", "1/s")
# The table has this many times.
_TIMES = 160
# They run from this factor before the planned frames to as far after them.
_MARGIN = 1e4


class Slopes(NamedTuple):
    """The last axis of `marked`, and of each of its `slopes` by name, is time."""

    start: Any
    log_times: Any
    values: dict[str, Any]
    marked: Marked
    slopes: dict[str, Marked]


class Linearised(KineticModel):
    """Any model, to first order about the values of its `Slopes`."""

    name = description = "linearised"
    parameters = (PACE,)

    def decay(self, values: Values, eigenvalue: Array, t: Array) -> Array:
        raise NotImplementedError("A table has no modes.")

    def _marked(self, values: Values, amounts: Array, seen: Observation) -> Marked:
        table: Slopes = seen.response
        first, second = table.log_times[1:3]
        position = 1 + (seen.log_elapsed + jnp.log(values[PACE.name]) - first) / (second - first)
        steps = [values[name] - table.values[name] for name in table.slopes]

        def looked_up(column: Array, *slopes: Array) -> Array:
            moved = column + sum(step * slope for step, slope in zip(steps, slopes, strict=True))
            return jnp.where(position < 2, moved[0], cubic(moved, position))

        return jax.tree.map(looked_up, table.marked, *table.slopes.values())


def slopes_about(values: Mapping[str, float], settings: Settings, frames: np.ndarray) -> Slopes:
    ends = math.log(frames[1] / _MARGIN), math.log(frames[-1] * _MARGIN)
    logs = np.append(NEVER, np.linspace(*ends, _TIMES))
    response = response_of(settings)
    seen = Observation(np.exp(logs), logs, 2 * math.log(settings._length), response)
    with jax.enable_x64(True):
        found = _with_slopes(Signal.of(settings, settings._models[0]), dict(values), seen)
    slopes, marked = jax.tree.map(np.asarray, found)
    by_name = {name: Marked(*(part[name] for part in slopes)) for name in values}
    return Slopes(np.zeros(len(response.start)), logs, dict(values), marked, by_name)


@functools.partial(jax.jit, static_argnums=0)
def _with_slopes(signal: Signal, values: dict[str, Array], seen: Observation) -> tuple[Any, Marked]:
    def twice(values: dict[str, Array]) -> tuple[Marked, Marked]:
        found = signal.model._marked(values, signal.amounts(values, seen), seen)
        marked = Marked(*(part + jnp.zeros_like(seen.times) for part in found))
        return marked, marked

    return jax.jacfwd(twice, has_aux=True)(values)
