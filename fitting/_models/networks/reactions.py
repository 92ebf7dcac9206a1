"""A scheme as a whole: what it reads, its parameters, and its rates for given values."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ..._errors import InputError
from ..parameter import Parameter
from . import arrows
from .arrows import PLACES, Arrow, Term, names_in, value_of_term
from .constant_rates import EvenScheme, Rates, steady_levels


class Reactions(NamedTuple):
    """`species` gives each one's D, and `start` the state from which they settle."""

    species: dict[str, str | float]
    arrows: tuple[Arrow, ...]
    fluorescent: tuple[str, ...]
    start: dict[str, Term]

    @property
    def reads(self) -> set[str]:
        """The names of the species and places on which a rate depends."""
        functions = [arrow.rate for arrow in self.arrows if callable(arrow.rate)]
        return {name for rate in functions for name in names_in(rate)} & {*self.species, *PLACES}

    @property
    def starts_uneven(self) -> bool:
        return any(name in PLACES for term in self.start.values() for name in names_in(term))

    @property
    def is_linear(self) -> bool:
        return self.reads.isdisjoint(self.species)

    @property
    def is_conserved(self) -> bool:
        """Whether a bleached molecule stays in the cell, and in view."""
        is_closed = all(arrows.OUTSIDE not in (a.source, a.target) for a in self.arrows)
        return is_closed and len(self.fluorescent) == len(self.species)

    def diffusivities(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value_of_term(D, values) for name, D in self.species.items()}

    def rates(self, known: Mapping[str, Any]) -> Rates:
        """From the parameters, and whichever places and concentrations are read."""
        return {(a.source, a.target): value_of_term(a.rate, known) for a in self.arrows}

    def even(self, values: Mapping[str, Any]) -> EvenScheme:
        """If the rates are constant."""
        rates = self.rates(values)
        levels = steady_levels(self.species, rates)
        return EvenScheme(self.diffusivities(values), rates, levels, self.fluorescent)


def checked_reactions(species: Any, reactions: Any, fluorescent: Any, start: Any) -> Reactions:
    known = arrows.checked_species(species)
    found = Reactions(
        known,
        arrows.checked_arrows(reactions, known),
        _checked_fluorescent(fluorescent, known),
        _checked_start(start, known),
    )
    if taken := [name for name in known if name in PLACES and name in found.reads]:
        raise InputError(f"To a rate, {taken[0]} means the place. Rename that species.")
    arrows.require_way_back(found.arrows)
    if found.is_linear:
        arrows.require_one_whole(known, found.arrows)
    if found.is_linear and found.start:
        raise InputError(
            "No rate depends on a concentration, so every start gives the same FRAP. Leave it out."
        )
    if not (found.is_linear or found.start):
        raise InputError(
            "A rate depends on a concentration, so the steady state depends on how much there is "
            "and where. Give start, with a number, a parameter or a function for each species."
        )
    return found


def _checked_fluorescent(names: Any, species: Mapping[str, Any]) -> tuple[str, ...]:
    if names is None:
        return tuple(species)
    names = [names] if isinstance(names, str) else names
    if not isinstance(names, list | tuple | set | frozenset) or not names:
        raise InputError("fluorescent takes a list of one species or more. Leave it out for all.")
    for name in names:
        arrows.require_species(name, species, "fluorescent")
    return tuple(name for name in species if name in names)


def _checked_start(start: Any, species: Mapping[str, Any]) -> dict[str, Term]:
    if not isinstance(start, Mapping | None):
        raise InputError("start takes a concentration for each species, by name.")
    for name, term in (start or {}).items():
        arrows.require_species(name, species, "start")
        if read := set(names_in(term)) & set(species):
            raise InputError(f"The start of {name} cannot depend on the species {read.pop()}.")
    return {
        name: arrows.checked_term(f"The start of {name}", term, zero_allowed=True)
        for name, term in (start or {}).items()
    }


def parameters_of(reactions: Reactions, stated: Sequence[Parameter]) -> tuple[Parameter, ...]:
    """In the order in which they are met. One that only functions read has no known unit."""
    units = {D: "µm²/s" for D in reactions.species.values() if isinstance(D, str)}
    for rate in (arrow.rate for arrow in reactions.arrows if isinstance(arrow.rate, str)):
        if units.setdefault(rate, "1/s") != "1/s":
            raise InputError(f"{rate} is both a D and a rate. Give the two their own names.")
    if taken := [name for name in units if name in reactions.species]:
        raise InputError(
            f"{taken[0]} is both a species and a parameter. Rename one. A rate that follows a "
            f"concentration is a function, such as lambda k, {taken[0]}: k * {taken[0]}."
        )
    for term in (*(arrow.rate for arrow in reactions.arrows), *reactions.start.values()):
        for name in names_in(term):
            if name not in (*reactions.species, *PLACES):
                units.setdefault(name, "")

    if not (isinstance(stated, Sequence) and all(isinstance(p, Parameter) for p in stated)):
        raise InputError("parameters takes a list of fitting.Parameter.")
    if unknown := [p.name for p in stated if p.name not in units]:
        raise InputError(f"The scheme has no parameter {unknown[0]!r}. It has {', '.join(units)}.")
    own = {p.name: replace(p, unit=p.unit or units[p.name]) for p in stated}
    return tuple(own.get(name, Parameter(name, unit)) for name, unit in units.items())


def hint_for(missing: Sequence[str], reactions: Reactions) -> str:
    """A mistyped species among a function's arguments passes for a parameter."""
    for name in missing:
        if close := difflib.get_close_matches(name, reactions.species, 1, cutoff=0.75):
            return f" If {name} means the species {close[0]}, correct its spelling."
    return ""


def as_written(reactions: Reactions) -> dict[str, Any]:
    """As a file or a result holds it. Of a function, only what it reads is kept."""
    written: dict[str, Any] = {
        "species": {n: "inf" if math.inf == D else D for n, D in reactions.species.items()},
        "reactions": {str(arrow): term_as_written(arrow.rate) for arrow in reactions.arrows},
        "fluorescent": list(reactions.fluorescent),
    }
    if reactions.start:
        written["start"] = {n: term_as_written(term) for n, term in reactions.start.items()}
    return written


def term_as_written(term: Term) -> str | float:
    return f"f({', '.join(names_in(term))})" if callable(term) else term
