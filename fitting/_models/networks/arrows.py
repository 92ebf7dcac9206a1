"""The species and arrows of a scheme, read from what a user wrote and checked."""

import difflib
import inspect
import math
import numbers
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import jax

from ..._errors import InputError

# A parameter's name, a number, or a function whose arguments are named for what it reads.
Term = str | float | Callable[..., Any]
# What a function may read of the place.
PLACES = ("x", "y", "z", "r", "brightness")
# The far end of an arrow that makes or removes molecules.
OUTSIDE = ""

_ARROW = re.compile(r"(<->|<=>|⇌|↔|->|→)")
_ONE_WAY = ("->", "→")


class Arrow(NamedTuple):
    """One molecule moves from `source` to `target` at this `rate`. Either may be `OUTSIDE`."""

    source: str
    target: str
    rate: Term

    def __str__(self) -> str:
        return f"{self.source} -> {self.target}".strip()


def names_in(term: Term) -> list[str]:
    """All that it reads. An argument that has a default keeps it."""
    if not callable(term):
        return [term] if isinstance(term, str) else []
    arguments = inspect.signature(term).parameters.values()
    return [argument.name for argument in arguments if argument.default is argument.empty]


def value_of_term(term: Term, known: Mapping[str, Any]) -> Any:
    if not callable(term):
        return known[term] if isinstance(term, str) else term
    try:
        return term(**{name: known[name] for name in names_in(term)})
    except jax.errors.JAXTypeError as error:
        raise InputError(
            f"The function of {', '.join(names_in(term))} fails on JAX's arrays. Write it with "
            "jax.numpy in place of numpy and math, and with jnp.where in place of if."
        ) from error


def checked_species(species: Any) -> dict[str, str | float]:
    if not isinstance(species, Mapping) or not species:
        raise InputError('species takes a D for each name, as in {"free": "D", "bound": 0}.')
    for name in species:
        if not (isinstance(name, str) and name.isidentifier()):
            raise InputError(f"Name a species with letters, digits and _ alone, not {name!r}.")
    return {name: _checked_diffusivity(name, D) for name, D in species.items()}


def _checked_diffusivity(species: str, D: Any) -> str | float:
    if D == "inf":
        return math.inf
    if _is_name(D):
        return D
    if not (_is_number(D) and D >= 0):
        raise InputError(
            f"The D of {species} must be a parameter's name, 0, a positive number, or inf for a "
            f"well-mixed pool, but got {D!r}."
        )
    return float(D)


def checked_arrows(reactions: Any, species: Collection[str]) -> tuple[Arrow, ...]:
    if not isinstance(reactions, Mapping):
        raise InputError('reactions takes a rate for each arrow, as in {"free -> bound": "k_on"}.')
    arrows = [arrow for item in reactions.items() for arrow in _arrows_in(*item, species)]
    written = list(map(str, arrows))
    if twice := [text for text in written if written.count(text) > 1]:
        raise InputError(f"The arrow {twice[0]!r} is given twice. Keep one.")
    return tuple(arrows)


def _arrows_in(text: Any, rate: Any, species: Collection[str]) -> list[Arrow]:
    parts = [part.strip() for part in _ARROW.split(str(text))]
    if len(parts) != 3 or parts[0] == parts[2]:
        raise InputError(
            f"The reaction {text!r} must be one arrow between two states, such as 'a -> b', "
            "'a <-> b', '-> a' for synthesis or 'a ->' for decay."
        )
    source, arrow, target = parts
    if "+" in source + target:
        raise InputError(
            f"The reaction {text!r} moves several molecules. Give each its own arrow, with a rate "
            "for one molecule. In Python, that may be a function of the other's concentration."
        )
    for name in filter(None, (source, target)):
        require_species(name, species, f"The reaction {text!r}")
    if arrow in _ONE_WAY:
        return [Arrow(source, target, checked_term(f"The rate of {text!r}", rate))]
    if not isinstance(rate, list | tuple) or len(rate) != 2:
        raise InputError(f"The reaction {text!r} needs a list of two rates: forward, then back.")
    forward, back = (checked_term(f"Each rate of {text!r}", own) for own in rate)
    return [Arrow(source, target, forward), Arrow(target, source, back)]


def require_species(name: Any, species: Collection[str], where: str) -> None:
    if not isinstance(name, str) or name not in species:
        close = difflib.get_close_matches(str(name), species, 1)
        advice = f"Did you mean {close[0]!r}?" if close else f"They are {', '.join(species)}."
        raise InputError(f"{where} names {name!r}, which is not among the species. {advice}")


def checked_term(what: str, term: Any, zero_allowed: bool = False) -> Term:
    if callable(term) or _is_name(term):
        return term
    if not (_is_number(term) and term < math.inf and (term > 0 or (zero_allowed and term == 0))):
        raise InputError(
            f"{what} must be a parameter's name or a positive number, but got {term!r}. In "
            "Python it may also be a function."
        )
    return float(term)


def _is_name(term: Any) -> bool:
    return isinstance(term, str) and term.isidentifier()


def _is_number(term: Any) -> bool:
    return isinstance(term, numbers.Real) and not isinstance(term, bool)


def reached_from(state: str, arrows: Sequence[Arrow]) -> set[str]:
    """The states that a molecule can get to, with this one."""
    reached = {state}
    while new := {a.target for a in arrows if a.source in reached} - reached:
        reached |= new
    return reached


def require_way_back(arrows: Sequence[Arrow]) -> None:
    """Without one, some species drains or grows for ever."""
    for arrow in arrows:
        if arrow.source in reached_from(arrow.target, arrows):
            continue
        if arrow.source == OUTSIDE:
            fault = f"{arrow.target} is made and never removed. Add a decay, as in "
            fault += f"'{arrow.target} ->'"
        else:
            back = Arrow(arrow.target, arrow.source, 0)
            fault = f"nothing undoes '{arrow}', so {arrow.source} runs out. Add a way back, such "
            fault += f"as '{back}'"
        raise InputError(f"The scheme has no single steady state to bleach: {fault}.")


def require_one_whole(species: Collection[str], arrows: Sequence[Arrow]) -> None:
    first, *others = species
    if apart := [name for name in others if name not in reached_from(first, arrows)]:
        raise InputError(
            f"The scheme has no single steady state: no arrows join {first} to {apart[0]}, so "
            "their shares are open. Join them, or for two species that diffuse apart use the "
            "two-component model."
        )


def longest_cycle(arrows: Sequence[Arrow]) -> int:
    """The most species that a molecule can pass through, each once, and come back."""

    def longest(path: list[str]) -> int:
        onward = {a.target for a in arrows if a.source == path[-1]} - {OUTSIDE}
        further = [longest([*path, s]) for s in onward if s > path[0] and s not in path]
        return max([len(path) if path[0] in onward else 0, *further])

    return max((longest([a.source]) for a in arrows if a.source != OUTSIDE), default=0)
