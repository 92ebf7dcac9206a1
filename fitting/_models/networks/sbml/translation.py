"""From an SBML model to its equations. A species' symbol is its concentration, or its amount."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from ...._errors import InputError
from ..dynamics import Dynamics
from ..formulas import ONE, TIME, Applied, Formula, leaves_of, product, quotient
from .mathml import formula_of

# Rules and functions are written out where they are used, and a few can multiply without end.
_MOST_NODES = 500_000
# The stoichiometry is a dense matrix, and a stiff step solves for all species at once.
_MOST_STATES = 2000


class Translation:
    """`values` holds the model's own constants, by name."""

    def __init__(self, model: Any) -> None:
        def by_id(items: Any) -> dict[str, Any]:
            return {item.getId(): item for item in items}

        self._model = model
        self._definitions = by_id(model.getListOfFunctionDefinitions())
        self.species = by_id(model.getListOfSpecies())
        self.reactions = by_id(model.getListOfReactions())
        rules = list(model.getListOfRules())
        self._assigned = {r.getVariable(): r.getMath() for r in rules if r.isAssignment()}
        self._rated = {r.getVariable(): r.getMath() for r in rules if r.isRate()}
        self._initial = {a.getSymbol(): a.getMath() for a in model.getListOfInitialAssignments()}
        self._compartments = by_id(model.getListOfCompartments())
        self._stated = dict(self._stated_values())
        is_ruled = self._assigned.keys() | self._rated.keys() | self._initial.keys()
        self.values = {k: v for k, v in self._stated.items() if k not in is_ruled and v is not None}
        self.states = [name for name in self.species if name not in self._assigned]
        self.states += [name for name in self._rated if name not in self.species]
        if len(self.states) > _MOST_STATES:
            raise InputError(
                f"It has {len(self.states)} species, past the limit of {_MOST_STATES}."
            )
        self._nodes = itertools.count()

    def _stated_values(self) -> Iterator[tuple[str, float | None]]:
        for name, own in self._compartments.items():
            yield name, own.getSize() if own.isSetSize() else None
        for own in self._model.getListOfParameters():
            yield own.getId(), own.getValue() if own.isSetValue() else None
        for name, reaction in self.reactions.items():
            for own in (*reaction.getListOfReactants(), *reaction.getListOfProducts()):
                if own.isSetId():
                    yield own.getId(), _stoichiometry_of(own)
            for own in _local_parameters(reaction):
                yield f"{name}.{own.getId()}", own.getValue() if own.isSetValue() else None

    @property
    def why_not_in_space(self) -> str:
        used = sorted({own.getCompartment() for own in self.species.values()})
        if len(used) > 1:
            return f"its species lie in several compartments ({', '.join(used)})"
        return "its compartment changes size" if any(map(self._changes_size, used)) else ""

    def dynamics(self, D: Mapping[str, str | float]) -> Dynamics:
        try:
            return self._dynamics(D)
        except RecursionError:
            raise InputError(
                "Its rules or functions define each other in a circle. Break it."
            ) from None

    def _dynamics(self, D: Mapping[str, str | float]) -> Dynamics:
        columns = [*self._reaction_columns()]
        columns += [
            (self._formula(math, self._now), {name: 1.0}) for name, math in self._rated.items()
        ]
        rows = {name: row for row, name in enumerate(self.states)}
        stoichiometry = np.zeros((len(rows), len(columns)))
        for column, (_, changes) in enumerate(columns):
            stoichiometry[[rows[name] for name in changes], column] = list(changes.values())

        ruled = [*self._assigned, *self._rated, *self._initial]
        outputs = {name: self._now(name) for name in ruled if name not in self.species}
        concentrations = {
            name: quotient(self._now(name), self._volume(name, self._now))
            if self._means_amount(name)
            else self._now(name)
            for name in self.species
        }
        volumes = {
            n: self._volume(n, self._at_start) for n in self.species if self._holds_amount(n)
        }
        return Dynamics(
            start={name: self._state_at_start(name) for name in self.states},
            D=D,
            fluxes=tuple(flux for flux, _ in columns),
            stoichiometry=stoichiometry,
            scales=tuple(map(self._scale_of, self.states)),
            outputs=concentrations | outputs,
            per_concentration=volumes,
        )

    def _reaction_columns(self) -> Iterator[tuple[Formula, dict[str, float]]]:
        """Each flux, with the change that it makes to each species."""
        for name, reaction in self.reactions.items():
            flux = self._now(name)
            changes: dict[str, float] = defaultdict(float)
            for sign, side in (
                (-1, reaction.getListOfReactants()),
                (1, reaction.getListOfProducts()),
            ):
                for own in side:
                    if (species := self.species.get(own.getSpecies())) is None:
                        raise InputError(
                            f"The reaction {name} names {own.getSpecies()}, which is no species."
                        )
                    if species.getBoundaryCondition() or species.getConstant():
                        continue
                    if species.getId() in self._assigned or species.getId() in self._rated:
                        raise InputError(
                            f"Both a rule and a reaction change {species.getId()}. Make it a "
                            "boundary species."
                        )
                    if isinstance(count := self._count_of(own), float):
                        changes[species.getId()] += sign * count
                    else:
                        yield product(count, flux), {species.getId(): sign}
            yield flux, changes

    def _count_of(self, reference: Any) -> Formula:
        if reference.isSetStoichiometryMath():
            return self._formula(reference.getStoichiometryMath().getMath(), self._now)
        if reference.isSetId():
            return self._now(reference.getId())
        if (count := _stoichiometry_of(reference)) is None:
            raise InputError(
                f"A reaction has no stoichiometry for {reference.getSpecies()}. Set it."
            )
        return count

    def _scale_of(self, name: str) -> Formula:
        """From the amounts that reactions move to the change of a state."""
        if name in self._rated:
            return ONE
        factor = self.species[name].getConversionFactor() or self._model.getConversionFactor()
        volume = ONE if self._holds_amount(name) else self._volume(name, self._now)
        return quotient(self._now(factor) if factor else ONE, volume)

    def _changes_size(self, compartment: str) -> bool:
        return compartment in self._assigned or compartment in self._rated

    def _means_amount(self, name: str) -> bool:
        return bool(self.species[name].getHasOnlySubstanceUnits())

    def _holds_amount(self, name: str) -> bool:
        """Whether its state is one. As a volume changes, amounts stay and concentrations do not."""
        is_diluted = (
            self._changes_size(self.species[name].getCompartment()) and name not in self._rated
        )
        return self._means_amount(name) or is_diluted

    def _volume(self, name: str, symbol: Callable[[str], Formula]) -> Formula:
        compartment = self.species[name].getCompartment()
        own = self._compartments.get(compartment)
        is_unsized = self._stated.get(compartment) is None and not (
            compartment in self._initial or self._changes_size(compartment)
        )
        if own is not None and (
            own.getSpatialDimensionsAsDouble() == 0 or (is_unsized and self._means_amount(name))
        ):
            return ONE
        return symbol(compartment)

    def _now(self, name: str) -> Formula:
        """What a symbol stands for at any time."""
        if name in self._assigned:
            return self._formula(self._assigned[name], self._now)
        if name in self.reactions:
            return self._law(name, self._now)
        if name in self.species and self._holds_amount(name) and not self._means_amount(name):
            return quotient(name, self._volume(name, self._now))
        return name if name in self.species or name in self._rated else self._at_start(name)

    def _at_start(self, name: str) -> Formula:
        """What it stands for at time 0, from the constants alone."""
        if name in self._assigned or name in self._initial:
            math = self._assigned[name] if name in self._assigned else self._initial[name]
            return _at_time_zero(self._formula(math, self._at_start))
        if name in self.reactions:
            return _at_time_zero(self._law(name, self._at_start))
        if name in self._rated and name not in self.species and self._stated.get(name) is not None:
            return float(self._stated[name] or 0)
        if name not in self.species:
            if name not in self._stated:
                raise InputError(f"A formula reads {name}, which the model does not define.")
            return name
        own = self.species[name]
        volume = self._volume(name, self._at_start)
        if own.isSetInitialAmount():
            return quotient(own.getInitialAmount(), ONE if self._means_amount(name) else volume)
        if not own.isSetInitialConcentration():
            raise InputError(f"The species {name} has no initial amount or concentration. Set one.")
        return product(own.getInitialConcentration(), volume if self._means_amount(name) else ONE)

    def _state_at_start(self, name: str) -> Formula:
        if (
            name in self._rated
            and name not in (*self.species, *self._initial)
            and self._stated.get(name) is None
        ):
            raise InputError(f"{name} has a rate rule and no value to start from. Set one.")
        is_diluted = (
            name in self.species and self._holds_amount(name) and not self._means_amount(name)
        )
        return product(
            self._at_start(name), self._volume(name, self._at_start) if is_diluted else ONE
        )

    def _law(self, name: str, symbol: Callable[[str], Formula]) -> Formula:
        reaction = self.reactions[name]
        if not (reaction.isSetKineticLaw() and reaction.getKineticLaw().isSetMath()):
            raise InputError(f"The reaction {name} has no kinetic law. Give it one.")
        local = {own.getId() for own in _local_parameters(reaction)}
        math = reaction.getKineticLaw().getMath()
        return self._formula(math, lambda own: f"{name}.{own}" if own in local else symbol(own))

    def _formula(self, math: Any, symbol: Callable[[str], Formula]) -> Formula:
        return formula_of(math, symbol, self._definitions, self._count_node)

    def _count_node(self) -> None:
        if next(self._nodes) > _MOST_NODES:
            raise InputError(
                f"Written out, its formulas have over {_MOST_NODES:,} terms. Simplify them."
            )


def _local_parameters(reaction: Any) -> list[Any]:
    law = reaction.getKineticLaw()
    return [] if law is None else list(map(law.getParameter, range(law.getNumParameters())))


def _stoichiometry_of(reference: Any) -> float | None:
    """Level 2 has a default, and Level 3 none."""
    is_known = reference.getLevel() < 3 or reference.isSetStoichiometry()
    return float(reference.getStoichiometry()) if is_known else None


def _at_time_zero(formula: Formula) -> Formula:
    if isinstance(formula, Applied) and TIME in leaves_of(formula):
        return Applied(formula.function, tuple(map(_at_time_zero, formula.arguments)))
    return 0.0 if formula == TIME else formula
