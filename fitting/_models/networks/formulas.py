"""Formulas as trees, and their values as a few large arrays.

Formulas of one shape, such as all of the form k·a·b, are computed together. So a trace grows with
the number of shapes, and hardly with that of the reactions.
"""

import functools
import operator
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from .arrows import names_in, value_of_term


class Applied(NamedTuple):
    """A `function` of some formulas. Trees are alike if their functions are equal."""

    function: Callable[..., Any]
    arguments: tuple["Formula", ...]


class Called(NamedTuple):
    """A user's function, whose arguments are named for what it reads."""

    function: Callable[..., Any]


# A name stands for a state, a parameter or the time.
Formula = str | float | Applied | Called
TIME = "<time>"
ONE = 1.0


def product(*factors: Formula) -> Formula:
    kept = [factor for factor in factors if factor != ONE] or [ONE]
    return functools.reduce(lambda a, b: Applied(operator.mul, (a, b)), kept)


def quotient(above: Formula, below: Formula) -> Formula:
    return above if below == ONE else Applied(operator.truediv, (above, below))


def leaves_of(formula: Formula) -> list[Any]:
    if isinstance(formula, Applied):
        return [leaf for own in formula.arguments for leaf in leaves_of(own)]
    return [formula]


def names_of(formula: Formula) -> set[str]:
    terms = (leaf.function if isinstance(leaf, Called) else leaf for leaf in leaves_of(formula))
    return {name for term in terms for name in names_in(term)}


def evaluator(
    formulas: Sequence[Formula], states: Sequence[str], known: Mapping[str, Any]
) -> Callable[[Array, Any], Array]:
    """A function of the state and the time, which gives a row for each formula."""
    rows = {name: row for row, name in enumerate(states)}

    def shape_of(formula: Formula) -> Any:
        if isinstance(formula, Applied):
            return formula.function, *map(shape_of, formula.arguments)
        if isinstance(formula, Called):
            return formula
        return "state" if formula in rows else TIME if formula == TIME else "constant"

    alike = defaultdict(list)
    for place, formula in enumerate(formulas):
        alike[shape_of(formula)].append(place)
    parts = [_together([formulas[k] for k in own], rows, known) for own in alike.values()]
    order = np.argsort([place for own in alike.values() for place in own])

    def evaluate(u: Array, t: Any) -> Array:
        blocks = [
            jnp.broadcast_to(part(u, t), (len(own), *u.shape[1:])).astype(u.dtype)
            for part, own in zip(parts, alike.values(), strict=True)
        ]
        return jnp.concatenate(blocks)[order] if blocks else u[:0]

    return evaluate


def _together(
    formulas: Sequence[Any], rows: Mapping[str, int], known: Mapping[str, Any]
) -> Callable[[Array, Any], Any]:
    """Formulas of one shape, as one whose leaves have a row for each."""
    first = formulas[0]
    if isinstance(first, Applied):
        branches = zip(*(own.arguments for own in formulas), strict=True)
        arguments = [_together(branch, rows, known) for branch in branches]
        return lambda u, t: first.function(*(argument(u, t) for argument in arguments))
    if isinstance(first, Called):
        read = [name for name in names_in(first.function) if name in rows]
        return lambda u, t: value_of_term(
            first.function, {"t": t, **known, **{n: u[rows[n]] for n in read}}
        )
    if first == TIME:
        return lambda u, t: t
    if first in rows:
        indices = np.array([rows[name] for name in formulas])
        return lambda u, t: u[indices]

    values = [known[leaf] if isinstance(leaf, str) else leaf for leaf in formulas]
    xp: Any = jnp if any(isinstance(value, jax.Array) for value in values) else np
    stacked = xp.stack(xp.broadcast_arrays(*values))

    def constants(u: Array, t: Any) -> Array:
        # A value may be an array over the nodes.
        padding = (1,) * (u.ndim - stacked.ndim)
        return jnp.asarray(stacked.reshape(len(stacked), *padding, *stacked.shape[1:]), u.dtype)

    return constants
