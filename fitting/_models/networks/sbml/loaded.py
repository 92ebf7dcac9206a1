"""A network that was loaded from SBML."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jufdm

from ...._errors import InputError
from ...._optimise.space import require_known
from ..arrows import checked_species, require_species
from ..formulas import TIME
from ..network import Network
from ..varying_rates import place_of
from .document import document_at
from .translation import Translation


class LoadedNetwork(Network):
    """It has equations and no arrows, so it is solved, and cannot be bleached."""

    def __init__(self, path: str | os.PathLike[str], D: Mapping[str, str | float]) -> None:
        self.name = Path(path).stem
        try:
            document = document_at(path)
            model = Translation(document.getModel())
            for name in D:
                require_species(name, [own for own in model.states if own in model.species], "D")
            self._dynamics = model.dynamics(checked_species(D) if D else {})
        except InputError as error:
            raise InputError(f"{Path(path).name}: {error}") from None
        self._values = model.values
        self._why_not_in_space = model.why_not_in_space
        self.parameters = ()
        reactions = f"{len(model.reactions)} reaction{'s' * (len(model.reactions) != 1)}"
        self.description = (
            f"the SBML model {self.name}, of {len(model.species)} species and {reactions}"
        )

    @property
    def values(self) -> dict[str, float]:
        return dict(self._values)

    def _known_on(self, op: jufdm.Operator, values: Mapping[str, Any]) -> dict[str, Any]:
        if self._why_not_in_space and not isinstance(op.grid, jufdm.Point):
            raise InputError(
                f"The {self.name} model cannot be put on one grid, as {self._why_not_in_space}. "
                "Solve it well mixed, or write its arrows for the compartment that the grid "
                "stands for."
            )
        return place_of(op.grid) | self._with_own_values(values)

    def _with_own_values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        read = self._dynamics.reads - {TIME}
        require_known(sorted({*read, *self._values}), values)
        known = self._values | dict(values)
        if missing := sorted(read - known.keys()):
            raise InputError(f"The {self.name} model needs a value for {' and '.join(missing)}.")
        return known

    def _require_steady(self, values: Mapping[str, Any]) -> None:
        raise InputError(
            "An SBML model does not say which molecule carries the label, so it cannot be "
            "bleached. Write the reactions of that molecule as the arrows of a Network."
        )

    def _has_levels(self) -> bool:
        return False

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def __repr__(self) -> str:
        return f"{self.description}, which gives {', '.join(self._dynamics.outputs)}"

    def _repr_latex_(self) -> None:  # type: ignore[override]
        return None
