"""Find the times at which a rate jumps, from the way that it is written.

No step control can see a pulse that lies between the times that it samples. But a pulse is
made by something like `t < end` or `t % period`, and that shows in the rate's jaxpr.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax
from jax.extend.core import Literal
from jax.tree_util import register_dataclass

from .closures import Closure, change_in
from .equation import Equation
from .stride import Window

# A jump is kept this many roundings of the time away, as two compilations of one formula
# may round differently.
_MARGIN = 8
# Enough halvings to find a time to rounding, or to 1e-18 of the run if it is 0.
_HALVINGS = 60


class Switch(NamedTuple):
    """A `position` that depends on time alone, and changes when `cause` crosses a level."""

    position: Array
    cause: Array


class Piece(NamedTuple):
    """A stretch of time with no jump in it, which ends at the next one or with the run."""

    start: Array
    end: Array
    window: Window


class _Known(NamedTuple):
    """A value of a jaxpr that does not depend on the state."""

    value: Any
    is_timed: bool


@register_dataclass
@dataclass(frozen=True, eq=False)
class Clock:
    """From a time to the switches of an equation."""

    switches: Closure

    @classmethod
    def of(cls, equation: Equation, y: Array, jumps: Array) -> "Clock":
        def switches(t: Array) -> list[Switch]:
            found = [Switch(t >= jumps, t - jumps)] if jumps.size else []
            for part in (equation.reaction, equation.transport):
                inputs = [None, _Known(t, True)]
                _read(part.program.jaxpr, part.constants, inputs, found, y[0].size)
            return found

        return cls(Closure.of(switches, jnp.zeros((), y.dtype)))

    @property
    def has_jumps(self) -> bool:
        return self.switches.outputs.num_leaves > 0

    def piece_from(self, start: Array, finish: Array) -> Piece:
        """From `start`, which is 0 or a jump, to the next jump or else to `finish`."""
        if not self.has_jumps:
            return Piece(start, finish, Window(start, finish))
        first = just_after(start, finish)

        def halve(_: Any, span: tuple[Array, Array]) -> tuple[Array, Array]:
            middle = (span[0] + span[1]) / 2
            has_jumped = self._differs(first, middle)
            return jnp.where(has_jumped, span[0], middle), jnp.where(has_jumped, middle, span[1])

        _, end = lax.fori_loop(0, _HALVINGS, halve, (first, jnp.maximum(first, finish)))
        return Piece(start, end, Window(first, jnp.maximum(first, _just_before(end))))

    def moving(self, jump: Array, finish: Array) -> Array:
        """`jump`, with its derivative by the parameters that set it, such as a pulse's length."""
        if not self.has_jumps:
            return jump
        before, after = (
            lax.stop_gradient(self).switches(t)
            for t in (_just_before(jump), just_after(jump, finish))
        )
        flips = _flat([a.position != b.position for a, b in zip(after, before, strict=True)])
        # The first switch to flip is the cause of any others.
        chosen = jnp.arange(flips.size) == jnp.argmax(flips)

        def cause(t: Array) -> Array:
            causes = _flat([switch.cause for switch in self.switches(t)])
            return jnp.where(chosen & flips, causes, 0).sum().astype(t.dtype)

        # Newton's steps from the root move nothing, and each doubles the order that is right.
        t = start = _just_before(jump)
        for _ in range(3):
            value, slope = jax.jvp(cause, (t,), (jnp.ones_like(t),))
            t -= change_in(value) / jnp.where(slope == 0, 1, slope)
        return jump + (t - start)

    def _differs(self, first: Array, second: Array) -> Array:
        # In one operation, so that both are rounded alike.
        both = jax.vmap(self.switches)(jnp.stack([first, second]))
        return _flat([switch.position[0] != switch.position[1] for switch in both]).any()


def window_of(t: Array, dt: Array) -> Window:
    """For a step of fixed length, which takes any jump to lie at one of its ends."""
    margin = jnp.minimum(_MARGIN * jnp.finfo(t.dtype).eps * (abs(t) + dt), dt / 2)
    return Window(t + margin, t + dt - margin)


def _just_before(t: Array) -> Array:
    return t * (1 - _MARGIN * jnp.finfo(t.dtype).eps)


def just_after(t: Array, finish: Array) -> Array:
    return t * (1 + _MARGIN * jnp.finfo(t.dtype).eps) + finish * 2.0 ** (1 - _HALVINGS)


def _flat(arrays: list[Array]) -> Array:
    return jnp.concatenate([jnp.ravel(array) for array in arrays])


def _read(
    jaxpr: Any, constants: Sequence[Any], inputs: list[Any], found: list[Switch], nodes: int
) -> list[_Known | None]:
    """Evaluate all of `jaxpr` that does not depend on the state, and collect its switches."""
    given = [*(_Known(constant, False) for constant in constants), *inputs]
    known = dict(zip([*jaxpr.constvars, *jaxpr.invars], given, strict=True))

    def value_of(variable: Any) -> _Known | None:
        return _Known(variable.val, False) if isinstance(variable, Literal) else known[variable]

    for step in jaxpr.eqns:
        name = step.primitive.name
        operands = [value_of(variable) for variable in step.invars]
        is_timed = any(operand.is_timed for operand in operands if operand)
        called = step.params.get("jaxpr", step.params.get("call_jaxpr"))
        results: list[Any] = [None] * len(step.outvars)
        for branch in step.params["branches"] if name == "cond" and is_timed else ():
            _read(*_opened(branch), operands[1:], found, nodes)
        if called is not None and name != "scan":
            results = _read(*_opened(called), operands, found, nodes)
        elif all(operands) and not step.effects and name != "pure_callback":
            values = [operand.value for operand in operands if operand]
            outputs = step.primitive.bind(*values, **step.primitive.get_bind_params(step.params))
            outputs = outputs if step.primitive.multiple_results else [outputs]
            results = [_Known(output, is_timed) for output in outputs]
            if is_timed:
                found += _switches(name, values, outputs, nodes)
        known.update(zip(step.outvars, results, strict=True))
    return [value_of(variable) for variable in jaxpr.outvars]


def _opened(jaxpr: Any) -> tuple[Any, Sequence[Any]]:
    return getattr(jaxpr, "jaxpr", jaxpr), getattr(jaxpr, "consts", ())


def _switches(name: str, values: list[Any], outputs: list[Any], nodes: int) -> list[Switch]:
    """The switches in one operation on values that change in time."""
    if name in ("scan", "while"):  # Such as the search of a table.
        return [Switch(out, jnp.zeros(out.shape)) for out in outputs if not _is_real(out)]
    if not values or not _is_real(values[0]):
        return []
    first = values[0]
    result = outputs[0]
    if name in ("lt", "le", "gt", "ge", "max", "min"):
        position = result if name not in ("max", "min") else first > values[1]
        return [Switch(position, first - values[1])]
    if name == "rem":
        return [Switch(jnp.nan_to_num(jnp.trunc(first / values[1])), first / values[1])]
    is_cut = name == "convert_element_type" and not _is_real(result)
    if name in ("floor", "ceil", "round", "sign") or is_cut:
        return [Switch(jnp.nan_to_num(result), first)]

    # A smooth pulse is centred where some difference is 0, or where a wave turns. A step that
    # ends there sees it. A moving pattern has such a time for each node, and needs none.
    if result.size >= nodes > 1:
        return []
    if name in ("add", "sub"):
        # Past rounding, since a difference of two steady values may rest on 0.
        return [Switch(result > _MARGIN * jnp.finfo(result.dtype).eps * abs(first), result)]
    if name in ("sin", "cos"):
        turns = first / np.pi + (0.5 if name == "sin" else 0.0)
        return [Switch(jnp.nan_to_num(jnp.floor(turns)), turns)]
    return []


def _is_real(value: Any) -> bool:
    return jax.dtypes.issubdtype(jax.typeof(value).dtype, jnp.floating)
