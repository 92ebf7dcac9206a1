"""SBML's formulas as our own trees. No text of a file is ever evaluated."""

import itertools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax.numpy as jnp
import libsbml
from jax.scipy import special

from ...._errors import InputError
from ..formulas import TIME, Applied, Formula

# The value that SBML Level 3 prescribes.
_AVOGADRO = 6.02214179e23
_CONSTANTS: dict[int, Formula] = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: _AVOGADRO,
    libsbml.AST_NAME_TIME: TIME,
}


def _over(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: 1 / function(x)


def _of_inverse(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda x: function(1 / x)


def _truth(function: Callable[..., Any]) -> Callable[..., Any]:
    """A truth is 0 or 1, as SBML lets formulas compute with it."""
    return lambda *arguments: 1.0 * function(*arguments)


# By libsbml's name for the kind of node, less AST_. Each has the number of its arguments.
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int]] = {
    **{f"FUNCTION_{name.upper()}": (getattr(jnp, name), 1) for name in (
        "abs", "exp", "floor", "sin", "cos", "tan", "sinh", "cosh", "tanh",
        "arcsin", "arccos", "arctan", "arcsinh", "arccosh", "arctanh",
    )},
    "FUNCTION_CEILING": (jnp.ceil, 1),
    "FUNCTION_LN": (jnp.log, 1),
    "FUNCTION_FACTORIAL": (lambda x: jnp.exp(special.gammaln(x + 1)), 1),
    "FUNCTION_SEC": (_over(jnp.cos), 1),
    "FUNCTION_CSC": (_over(jnp.sin), 1),
    "FUNCTION_COT": (_over(jnp.tan), 1),
    "FUNCTION_SECH": (_over(jnp.cosh), 1),
    "FUNCTION_CSCH": (_over(jnp.sinh), 1),
    "FUNCTION_COTH": (_over(jnp.tanh), 1),
    "FUNCTION_ARCSEC": (_of_inverse(jnp.arccos), 1),
    "FUNCTION_ARCCSC": (_of_inverse(jnp.arcsin), 1),
    "FUNCTION_ARCCOT": (_of_inverse(jnp.arctan), 1),
    "FUNCTION_ARCSECH": (_of_inverse(jnp.arccosh), 1),
    "FUNCTION_ARCCSCH": (_of_inverse(jnp.arcsinh), 1),
    "FUNCTION_ARCCOTH": (_of_inverse(jnp.arctanh), 1),
    "LOGICAL_NOT": (_truth(jnp.logical_not), 1),
    "LOGICAL_IMPLIES": (_truth(lambda a, b: (a == 0) | (b != 0)), 2),
    "DIVIDE": (operator.truediv, 2),
    "MINUS": (operator.sub, 2),
    "POWER": (jnp.power, 2),
    "FUNCTION_POWER": (jnp.power, 2),
    "FUNCTION_ROOT": (lambda degree, x: x ** (1 / degree), 2),
    "FUNCTION_LOG": (lambda base, x: jnp.log(x) / jnp.log(base), 2),
    "FUNCTION_REM": (jnp.fmod, 2),
    "FUNCTION_QUOTIENT": (lambda a, b: jnp.trunc(a / b), 2),
}  # fmt: skip
# These take any number of arguments. Each has its value for none.
_FOLDS: dict[str, tuple[Callable[..., Any], float]] = {
    "PLUS": (operator.add, 0.0),
    "TIMES": (operator.mul, 1.0),
    "FUNCTION_MAX": (jnp.maximum, -math.inf),
    "FUNCTION_MIN": (jnp.minimum, math.inf),
    "LOGICAL_AND": (_truth(jnp.logical_and), 1.0),
    "LOGICAL_OR": (_truth(jnp.logical_or), 0.0),
    "LOGICAL_XOR": (_truth(jnp.logical_xor), 0.0),
}
_RELATIONS = {
    f"RELATIONAL_{name}": _truth(getattr(operator, own))
    for name, own in {
        "EQ": "eq",
        "NEQ": "ne",
        "LT": "lt",
        "LEQ": "le",
        "GT": "gt",
        "GEQ": "ge",
    }.items()
}
_KINDS = {
    getattr(libsbml, f"AST_{name}"): name
    for name in (*_FUNCTIONS, *_FOLDS, *_RELATIONS, "FUNCTION_PIECEWISE")
}


@dataclass(frozen=True)
class _WholePower:
    """Unlike a power by a float, it has every derivative at 0."""

    exponent: int

    def __call__(self, base: Any) -> Any:
        return base**self.exponent


def _chosen(value: Any, condition: Any, otherwise: Any) -> Any:
    return jnp.where(condition != 0, value, otherwise)


def formula_of(
    node: Any,
    symbol: Callable[[str], Formula],
    definitions: Mapping[str, Any],
    count: Callable[[], None],
) -> Formula:
    """`symbol` gives what a name stands for. `count` is told of each node, and may refuse more."""
    count()
    if node is None:
        raise InputError("A formula is missing. Give each rule, function and reaction its math.")
    if node.getType() in _CONSTANTS:
        return _CONSTANTS[node.getType()]
    if node.isNumber():
        return float(node.getValue())
    if node.getType() == libsbml.AST_NAME:
        return symbol(node.getName())
    children = [node.getChild(k) for k in range(node.getNumChildren())]
    if node.getType() == libsbml.AST_FUNCTION and node.getName() in definitions:
        own = definitions[node.getName()]
        names = [own.getArgument(k).getName() for k in range(own.getNumArguments())]
        if len(names) != len(children):
            raise InputError(
                f"The function {own.getId()} takes {len(names)} arguments. Correct its call."
            )
        passed = dict(zip(names, children, strict=True))

        def argument(name: str) -> Formula:
            return (
                formula_of(passed[name], symbol, definitions, count)
                if name in passed
                else symbol(name)
            )

        return formula_of(own.getBody(), argument, definitions, count)
    arguments = [formula_of(child, symbol, definitions, count) for child in children]
    if (formula := _applied(_KINDS.get(node.getType(), ""), arguments)) is None:
        name = {libsbml.AST_FUNCTION_DELAY: "delay", libsbml.AST_FUNCTION_RATE_OF: "rateOf"}.get(
            node.getType()
        )
        raise InputError(
            f"The function {name or node.getName() or node.getCharacter()} of {len(children)} "
            "arguments is not supported. Rewrite the model without it."
        )
    return formula


def _applied(kind: str, arguments: Sequence[Formula]) -> Formula | None:
    if kind in _FOLDS:
        function, empty = _FOLDS[kind]
        return _folded(
            function, [*arguments, empty] if kind.startswith("LOGICAL") else arguments or [empty]
        )
    if kind in _RELATIONS and len(arguments) > 1:
        pairs = itertools.pairwise(arguments)
        return _folded(operator.mul, [Applied(_RELATIONS[kind], pair) for pair in pairs])
    if kind == "FUNCTION_PIECEWISE":
        pieces = list(zip(arguments[::2], arguments[1::2], strict=False))
        chosen = arguments[-1] if len(arguments) % 2 else math.nan
        for value, condition in reversed(pieces):
            chosen = Applied(_chosen, (value, condition, chosen))
        return chosen
    if kind == "MINUS" and len(arguments) == 1:
        return Applied(operator.neg, tuple(arguments))
    function, expected = _FUNCTIONS.get(kind, (abs, -1))
    if len(arguments) != expected:
        return None
    if function is jnp.power and isinstance(power := arguments[1], float) and power.is_integer():
        return Applied(_WholePower(int(power)), (arguments[0],))
    return Applied(function, tuple(arguments))


def _folded(function: Callable[..., Any], arguments: Sequence[Formula]) -> Formula:
    """In halves, so that a long sum makes no deep tree."""
    if len(arguments) == 1:
        return arguments[0]
    middle = len(arguments) // 2
    return Applied(
        function, (_folded(function, arguments[:middle]), _folded(function, arguments[middle:]))
    )
