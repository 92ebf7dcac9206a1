"""The one place where a result is made."""

from collections.abc import Collection, Mapping
from typing import Any

from .._optimise.solve import Solution
from .._optimise.space import Space
from .estimates import correlations_of
from .fit import Fit
from .parts import Estimate, Notice


def failed(cause: Notice, model: str, units: Mapping[str, str], **fields: Any) -> Fit:
    """A result that gives its `cause`, and an unknown estimate for each name in `units`.

    `fields` are any others of `Fit`, such as the data that were seen.
    """
    unknown = {name: Estimate(unit=unit) for name, unit in units.items()}
    return Fit(
        **{"name": "", **fields},
        status="failed",
        model=model,
        parameters=unknown,
        warnings=(cause,),
    )


def fitted(
    model: str,
    space: Space,
    solution: Solution,
    parameters: dict[str, Estimate],
    warnings: Collection[Notice],
    *,
    meaningless: Collection[str] = (),
    **fields: Any,
) -> Fit:
    """A result with estimates. `meaningless` parameters are left out of the correlations."""
    return Fit(
        name="",
        status="ok",
        model=model,
        parameters=parameters,
        warnings=tuple(warnings),
        correlations=correlations_of(space, solution, parameters.keys() - set(meaningless)),
        **fields,
    )


def unfitted(**fields: Any) -> Fit:
    """A curve that was only read."""
    return Fit(**{"name": "", **fields}, status="ok", model="", parameters={})


def measured(model: str, parameters: dict[str, Estimate], **fields: Any) -> Fit:
    """A result that rests on no fit of the `model`."""
    return Fit(name="", status="ok", model=model, parameters=parameters, **fields)
