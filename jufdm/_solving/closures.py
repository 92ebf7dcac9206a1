"""Functions as pytrees of the arrays that they close over, and derivatives by those."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
from jax.custom_derivatives import SymbolicZero
from jax.extend.core import ClosedJaxpr, Literal, jaxpr_as_fun
from jax.tree_util import register_dataclass


@dataclass(frozen=True)
class _Program:
    """A jaxpr that equals any other with the same operations, so that `jit` reuses its code."""

    jaxpr: Any = field(compare=False)
    operations: tuple[Any, ...]

    @classmethod
    def of(cls, jaxpr: Any) -> "_Program":
        variables = [*jaxpr.constvars, *jaxpr.invars, *(v for e in jaxpr.eqns for v in e.outvars)]
        numbers = {variable: k for k, variable in enumerate(variables)}

        def named(atoms: list[Any]) -> tuple[Any, ...]:
            return tuple(
                (a.aval, np.asarray(a.val).tobytes()) if isinstance(a, Literal) else numbers[a]
                for a in atoms
            )

        steps = [(e.primitive, tuple(e.params.items()), named(e.invars)) for e in jaxpr.eqns]
        return cls(jaxpr, (*(v.aval for v in variables), *steps, named(jaxpr.outvars)))


@register_dataclass
@dataclass(frozen=True, eq=False)
class Closure:
    """A user's rate may close over traced parameters. Only as leaves can they be held
    constant while the steps are chosen, and differentiated when the steps are taken."""

    constants: list[Any]
    program: _Program = field(metadata={"static": True})
    outputs: Any = field(metadata={"static": True})

    @classmethod
    def of(cls, function: Callable[..., Any], *examples: Any) -> "Closure":
        """`function`, for arrays with the shapes and dtypes of `examples`."""
        # A new function each time, or JAX would reuse a trace with the old constants.
        trace = jax.make_jaxpr(lambda *arrays: function(*arrays), return_shape=True)
        traced, shapes = trace(*examples)
        return cls(list(traced.consts), _Program.of(traced.jaxpr), jax.tree.structure(shapes))

    def __call__(self, *arrays: Any) -> Any:
        results = jaxpr_as_fun(ClosedJaxpr(self.program.jaxpr, self.constants))(*arrays)
        return jax.tree.unflatten(self.outputs, results)

    def reads(self, argument: int) -> bool:
        """Whether any operation takes the argument at this place."""
        jaxpr = self.program.jaxpr
        taken = [*jaxpr.outvars, *(variable for step in jaxpr.eqns for variable in step.invars)]
        return any(variable is jaxpr.invars[argument] for variable in taken)


def jvp_by_moved(function: Callable[[Any], Any], tree: Any, tangents: Any) -> tuple[Any, Any]:
    """`jax.jvp` by only those leaves whose tangent is not a symbolic zero."""
    values, structure = jax.tree.flatten(tree)
    changes = jax.tree.leaves(tangents)
    moved = [k for k, change in enumerate(changes) if not isinstance(change, SymbolicZero)]

    def of_moved(*moving: Any) -> Any:
        leaves = dict(enumerate(values)) | dict(zip(moved, moving, strict=True))
        return function(jax.tree.unflatten(structure, leaves.values()))

    return jax.jvp(of_moved, [values[k] for k in moved], [changes[k] for k in moved])


def change_in(x: Any) -> Any:
    """0, with the derivatives of `x`."""
    return x - jax.lax.stop_gradient(x)
