"""Try a plain function before it is rolled out, for what it takes, gives and gets wrong."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from ._checks import concrete, floating
from ._mobility import in_series
from ._watch import StepCall, watching

# A face is shut if its harmonic mean is below this share of the mean of its two cells.
_SHUT = 0.1


def tried(function: Callable[..., Any], u0: Any, t: Array | None) -> tuple[Any, float | None]:
    """`u0` in the form that `function` returns, and how far in time its steps go, if known."""

    def call(u: Any) -> tuple[Any, list[StepCall]]:
        with watching() as calls:
            return (function(u) if t is None else function(u, t)), calls

    result, calls = call(u0)
    start = _like(result, u0)
    if shut := sum(map(_shut_faces, calls)):
        _, flat_calls = call(jax.tree.map(lambda u: _flattened(u, calls[0].step.op), start))
        if sum(map(_shut_faces, flat_calls)) < shut:
            raise ValueError(
                "This function rebuilds a mobility from the state. As an array, a mobility of 0 "
                "is a wall, so the front could not move. Give the operator the function itself, "
                "as in mobility=lambda u: u, for `solve` or any stepper."
            )
    return start, None if t is None else _time_spanned(calls, t)


def _like(result: Any, u0: Any) -> Any:
    if jax.tree_util.treedef_is_leaf(jax.tree.structure(result)):
        return floating(u0)
    try:
        return jax.tree.map(lambda new, old: jnp.asarray(old, jnp.result_type(new)), result, u0)
    except ValueError:
        raise ValueError(
            f"step must return a state like u0, {jax.tree.structure(u0)}, but returned "
            f"{jax.tree.structure(result)}."
        ) from None


def _time_spanned(calls: list[StepCall], start: Array) -> float | None:
    """From `start` to the end of the last step that was told the time."""
    ends = []
    for call in calls:
        if call.t is None:
            continue
        dt = concrete(call.step.dt)
        delay = np.zeros(()) if call.t is start else concrete(call.t - start)
        if dt is None or delay is None:
            return None
        ends.append(float(delay + dt))
    return max(ends, default=None)


def _shut_faces(call: StepCall) -> int:
    """How many faces the step's mobility shuts beside an open cell."""
    op = call.step.op
    mobility = op.mobility
    if mobility is None or callable(mobility) or (own := concrete(mobility)) is None:
        return 0
    neighbours = [np.roll(own, 1, axis) for axis in range(-op.grid.ndim, 0)]
    return sum(int(np.sum(2 * in_series(own, n) < _SHUT * (own + n))) for n in neighbours)


def _flattened(u: Array, op: Any) -> Any:
    """Each species at its mean, if `u` is a known state of the operator."""
    if u.shape[-op.grid.ndim :] != op.grid.shape or (known := concrete(u)) is None:
        return u
    mean = np.nanmean(known, tuple(range(-op.grid.ndim, 0)), keepdims=True)
    return np.broadcast_to(mean, u.shape).astype(u.dtype)
