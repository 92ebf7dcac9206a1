"""A scheme as a whole: what it reads, its parameters, and its rates for given values."""

import difflib
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

import jufdm

from ..._errors import InputError
from ..parameter import Parameter
from . import arrows
from .arrows import PLACES, Arrow, Flux, Step, Term, names_in, value_of_term
from .constant_rates import EvenScheme, Rates, steady_levels
from .dynamics import Dynamics
from .formulas import ONE, Called, Formula, product
from .labelling import labels_on, rate_for_one, ways_of


class Reactions(NamedTuple):
    """`species` gives each one's D, and `start` the state from which they settle."""

    species: dict[str, str | float]
    steps: tuple[Step, ...]
    fluorescent: tuple[str, ...]
    start: dict[str, Term]

    @property
    def labels(self) -> dict[str, int]:
        """How many each species carries, of those that carry any."""
        return labels_on(tuple(self.species), self.steps, self.fluorescent)

    @property
    def arrows(self) -> list[Arrow]:
        """The ways that a label can take."""
        return [
            Arrow(a, b, step.term) for step in self.steps for a, b, _ in ways_of(step, self.labels)
        ]

    @property
    def is_first_order(self) -> bool:
        return all(step.moves_one_molecule for step in self.steps)

    @property
    def reads(self) -> set[str]:
        """The species and places by which the steady rates may differ from place to place."""
        functions = [step.rate for step in self.steps if callable(step.rate)]
        terms = [step.term for step in self.steps]
        terms += [] if self.is_first_order else self.start.values()
        species = {name for rate in functions for name in names_in(rate)} & set(self.species)
        return species | {
            name for term in terms if callable(term) for name in names_in(term)
        } & set(PLACES)

    @property
    def has_closed_levels(self) -> bool:
        """Whether the steady state follows from constant rates, with no solve."""
        return self.is_first_order and not self.reads

    @property
    def starts_uneven(self) -> bool:
        is_placed = any(name in PLACES for term in self.start.values() for name in names_in(term))
        return is_placed and not self.is_linear

    @property
    def is_linear(self) -> bool:
        return self.is_first_order and self.reads.isdisjoint(self.species)

    @property
    def is_conserved(self) -> bool:
        """Whether a bleached molecule stays in the cell, and in view."""
        is_closed = all(arrows.OUTSIDE not in (a.source, a.target) for a in self.arrows)
        return is_closed and len(self.fluorescent) == len(self.labels)

    @property
    def dynamics(self) -> Dynamics:
        def formula(term: Term) -> Formula:
            return Called(term) if callable(term) else term

        changes = [step.changes for step in self.steps]
        stoichiometry = [[own.get(name, 0) for own in changes] for name in self.species]
        return Dynamics(
            start={name: formula(self.start.get(name, 0.0)) for name in self.species},
            D=self.species,
            fluxes=tuple(
                product(
                    formula(step.term), *(() if isinstance(step.rate, Flux) else step.reactants)
                )
                for step in self.steps
            ),
            stoichiometry=np.array(stoichiometry, float),
            scales=(ONE,) * len(self.species),
            outputs={name: name for name in self.species},
            per_concentration={},
        )

    def diffusivities(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value_of_term(D, values) for name, D in self.species.items()}

    def rates(self, known: Mapping[str, Any]) -> Rates:
        """At which one label takes each way, from whatever the steps read."""
        labels = self.labels
        rates: dict[tuple[str, str], Any] = {}
        for step in self.steps:
            for source, target, count in ways_of(step, labels):
                rate = count * rate_for_one(step, source, known)
                rates[source, target] = rates.get((source, target), 0) + rate
        return rates

    def even(self, values: Mapping[str, Any]) -> EvenScheme:
        """The labels' scheme, if the steady state is the same everywhere."""
        if self.is_first_order:
            rates = self.rates(values)
            levels = steady_levels(self.species, rates)
        else:
            steady = self._well_mixed(values)
            rates = self.rates({**values, **steady})
            levels = {name: count * steady[name] for name, count in self.labels.items()}
        D = {name: own for name, own in self.diffusivities(values).items() if name in levels}
        return EvenScheme(D, rates, levels, self.fluorescent)

    def _well_mixed(self, values: Mapping[str, Any]) -> dict[str, Any]:
        dynamics = self.dynamics
        point = jufdm.fdm(jufdm.Point())
        u0 = dynamics.state_at_start(point.grid.shape, values, {})
        steady = jufdm.steady_state(point, u0, 0.0, dynamics.rate(values))
        return dict(zip(self.species, steady.ravel(), strict=True))

    def require_steady_labels(self) -> None:
        """A bleach needs a steady state, in which the labels' ways are known."""
        arrows.require_way_back(self.arrows)
        if self.is_linear:
            arrows.require_one_whole(self.species, self.arrows)
        elif not self.start:
            raise InputError(
                "A rate depends on a concentration, so the steady state depends on how much there "
                "is and where. Give start, with a number, a parameter or a function for each "
                "species."
            )


def checked_reactions(species: Any, reactions: Any, fluorescent: Any, start: Any) -> Reactions:
    known = arrows.checked_species(species)
    found = Reactions(
        known,
        arrows.checked_steps(reactions, known),
        _checked_fluorescent(fluorescent, known),
        _checked_start(start, known),
    )
    if taken := [name for name in known if name in PLACES and name in found.reads]:
        raise InputError(f"To a rate, {taken[0]} means the place. Rename that species.")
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
    for step in reactions.steps:
        # Concentrations are in the user's own unit.
        unit = "1/s" if len(step.reactants) < 2 else "1/(conc s)"
        if isinstance(rate := step.rate, str) and units.setdefault(rate, unit) == "µm²/s":
            raise InputError(f"{rate} is both a D and a rate. Give the two their own names.")
    if taken := [name for name in units if name in reactions.species]:
        raise InputError(
            f"{taken[0]} is both a species and a parameter. Rename one. A rate that follows a "
            f"concentration is a function, such as lambda k, {taken[0]}: k * {taken[0]}."
        )
    if not (isinstance(stated, Sequence) and all(isinstance(p, Parameter) for p in stated)):
        raise InputError("parameters takes a list of fitting.Parameter.")
    terms = [*(step.term for step in reactions.steps), *reactions.start.values()]
    is_t_a_parameter = "t" in terms or any(p.name == "t" for p in stated)
    for name in (name for term in terms for name in names_in(term)):
        if name not in (*reactions.species, *PLACES) and (name != "t" or is_t_a_parameter):
            units.setdefault(name, "")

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
        "reactions": {str(step): term_as_written(step.term) for step in reactions.steps},
        "fluorescent": list(reactions.fluorescent),
    }
    if reactions.start:
        written["start"] = {n: term_as_written(term) for n, term in reactions.start.items()}
    return written


def term_as_written(term: Term) -> str | float:
    return f"f({', '.join(names_in(term))})" if callable(term) else term
