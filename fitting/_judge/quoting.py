"""A model's fit beside the measurement: which figures are quoted, and whether the two agree."""

import math
from collections.abc import Mapping
from dataclasses import replace

from .._results.estimates import holding
from .._results.parts import Estimate, Measurement
from .standing import Standing


def quoted(
    by_model: Mapping[str, Estimate],
    measurement: Measurement,
    standing: Standing,
    has_depth: bool,
) -> dict[str, Estimate]:
    """The measured figures that take the place of the model's."""
    figures = {"t_half": measurement.t_half, "mobile_fraction": measurement.mobile_fraction}
    if has_depth:
        figures["depth"] = measurement.depth
    # A model that follows a fall may fit better than any recovery, and is none.
    if not standing.as_well or by_model["mobile_fraction"].value < 0:
        return figures
    return {name: _at_value(e, by_model[name]) for name, e in figures.items()}


def _at_value(measured: Estimate, by_model: Estimate) -> Estimate:
    """The model's value, as that of the best shape, in an interval that holds it with the rest."""
    if by_model.is_open:
        return measured
    value = math.nan if measured.is_open else by_model.value
    return replace(holding(measured, by_model), value=value)
