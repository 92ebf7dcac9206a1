"""The species and arrows of a scheme, read from what a user wrote and checked."""

import difflib
import inspect
import math
import numbers
import re
from collections import Counter
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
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
_MOLECULES = re.compile(r"([1-9]\d{0,2})?\s*\*?\s*(\w+)")
_NOTHING = ("", "0", "∅")
_ONE_WAY = ("->", "→")


@dataclass(frozen=True)
class Flux:
    """A reaction's whole flux, in place of its rate constant.

    Attributes:
        function: Gives the reactions a second in a unit of volume. Its arguments are named for
            what it reads: species, parameters, the place, or the time `t`.

    Example:
        >>> saturating = fitting.Flux(lambda S, V, K: V * S / (K + S))
        >>> enzyme = fitting.Network({"S": 0, "P": 0}, {"S -> P": saturating}, start={"S": 100.0})
        >>> round(float(enzyme.solve([1.0], values={"V": 2.0, "K": 0.01})["P"][0]), 2)
        2.0
    """

    function: Callable[..., Any]

    def __post_init__(self) -> None:
        if not callable(self.function):
            raise InputError("A Flux takes a function, such as lambda S, V, K: V * S / (K + S).")


class Step(NamedTuple):
    """A reaction in one direction. Each side names a species as often as it takes part."""

    reactants: tuple[str, ...]
    products: tuple[str, ...]
    rate: Term | Flux

    @property
    def term(self) -> Term:
        return self.rate.function if isinstance(self.rate, Flux) else self.rate

    @property
    def changes(self) -> dict[str, int]:
        net = {
            n: self.products.count(n) - self.reactants.count(n)
            for n in (*self.reactants, *self.products)
        }
        return {name: change for name, change in net.items() if change}

    @property
    def moves_one_molecule(self) -> bool:
        """Whether its rate is that at which a single molecule takes it."""
        return max(len(self.reactants), len(self.products)) < 2 and not isinstance(self.rate, Flux)

    def __str__(self) -> str:
        sides = (
            " + ".join(
                f"{count} {name}" if count > 1 else name for name, count in Counter(side).items()
            )
            for side in (self.reactants, self.products)
        )
        return " -> ".join(sides).strip()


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


def checked_steps(reactions: Any, species: Collection[str]) -> tuple[Step, ...]:
    if not isinstance(reactions, Mapping):
        raise InputError('reactions takes a rate for each arrow, as in {"free -> bound": "k_on"}.')
    steps = [step for item in reactions.items() for step in _steps_in(*item, species)]
    if twice := [text for text, count in Counter(map(str, steps)).items() if count > 1]:
        raise InputError(f"The arrow {twice[0]!r} is given twice. Keep one.")
    return tuple(steps)


def _steps_in(text: Any, rate: Any, species: Collection[str]) -> list[Step]:
    parts = [part.strip() for part in _ARROW.split(str(text))]
    sides = [_side_in(part, text, species) for part in parts[::2]]
    if len(sides) != 2 or sorted(sides[0]) == sorted(sides[1]):
        raise InputError(
            f"The reaction {text!r} must be one arrow between two states, such as 'a -> b', "
            "'a + b <-> c', '-> a' for synthesis or 'a ->' for decay."
        )

    def checked(what: str, own: Any) -> Term | Flux:
        return own if isinstance(own, Flux) else checked_term(f"{what} of {text!r}", own)

    left, right = sides
    if parts[1] in _ONE_WAY:
        return [Step(left, right, checked("The rate", rate))]
    if not isinstance(rate, list | tuple) or len(rate) != 2:
        raise InputError(f"The reaction {text!r} needs a list of two rates: forward, then back.")
    return [
        Step(left, right, checked("Each rate", rate[0])),
        Step(right, left, checked("Each rate", rate[1])),
    ]


def _side_in(side: str, text: Any, species: Collection[str]) -> tuple[str, ...]:
    names: list[str] = []
    for part in () if side in _NOTHING else side.split("+"):
        if (found := _MOLECULES.fullmatch(part.strip())) is None:
            raise InputError(
                f"In the reaction {text!r}, {part.strip()!r} is no species with a whole number, "
                "such as 'a' or '2 a'."
            )
        require_species(found[2], species, f"The reaction {text!r}")
        names += [found[2]] * int(found[1] or 1)
    return tuple(names)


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
