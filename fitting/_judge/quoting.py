"""Which figures a result quotes: the measured ones, unless the user chose a model."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace

from .._measure.measure import MeasuredCurve
from .._results import catalogue
from .._results.estimates import holding
from .._results.fit import MEASURED, Fit
from .._results.parts import Estimate, Notice
from .._settings import CommonSettings
from .doubts import doubts_about, is_unfinished, late_time_warnings, pace_of

# The measurement gives these for its own figures, in place of the model's.
_OF_THE_PACE = {catalogue.INCOMPLETE_RECOVERY.code, catalogue.FAST_RECOVERY.code}


def judged(
    modelled: Fit,
    measured: MeasuredCurve,
    settings: CommonSettings,
    names: Collection[str] = MEASURED,
    of_best_shape: Collection[str] = (),
) -> Fit:
    """The result of a curve, from the fit of its model and from its measurement.

    Args:
        names: The figures by which the model and the measurement mean the same.
        of_best_shape: Those for which the model counts as the best of the shapes, as it fits this
            very curve as well as any does.
    """
    assert modelled.curve is not None
    last_time = modelled.curve.times[-1]
    measurement = measured.measurement
    fit = replace(
        modelled,
        by_model=figures_of(modelled),
        derived=modelled.derived | {"regained": measurement.regained},
        measurement=measurement,
    )
    if not settings._quotes_measurement or modelled.shared:
        late = late_time_warnings(measurement, last_time)
        return replace(fit, warnings=_in_order([*fit.warnings, *late]))

    figures = {name: getattr(measurement, name) for name in names}
    # A model that may be slower than the recording counts more as mobile than the measurement does.
    is_in_time = fit.by_model["t_half"].high <= last_time + settings.delay
    for name in of_best_shape if is_in_time else set(of_best_shape) - {"t_half", "mobile_fraction"}:
        figures[name] = _at_value(figures[name], fit.by_model[name])
    quoted = measured._replace(measurement=replace(measurement, is_quoted=True, **figures))
    of_the_model = [warning for warning in fit.warnings if warning.code not in _OF_THE_PACE]
    levels = {name: estimate for name, estimate in figures.items() if name != "t_half"}
    is_lower_limit = is_unfinished(pace_of(quoted), figures["t_half"])
    return replace(
        fit,
        parameters=fit.parameters | levels,
        derived=fit.derived | {"t_half": figures["t_half"]},
        measurement=quoted.measurement,
        measured=fit.measured | {"recovered": measurement.complete},
        half_time=replace(fit.half_time, is_lower_limit=is_lower_limit),
        warnings=_in_order([*of_the_model, *doubts_about(quoted, levels, settings, last_time)]),
    )


def figures_of(modelled: Fit) -> dict[str, Estimate]:
    """The figures of a model that the measurement has too."""
    estimates = modelled.parameters | modelled.derived
    return {name: estimates[name] for name in MEASURED if name in estimates}


def _at_value(measured: Estimate, by_model: Estimate) -> Estimate:
    """The model's value, as that of the best shape, in an interval that holds it with the rest."""
    if by_model.is_open:
        return measured
    value = math.nan if measured.is_open else by_model.value
    return replace(holding(measured, by_model), value=value)


def _in_order(warnings: Iterable[Notice]) -> tuple[Notice, ...]:
    """The warnings, each once: first on the mechanism, and then on whether the frames span it."""

    def place(warning: Notice) -> tuple[bool, bool]:
        return warning.code != catalogue.EXCHANGE.code, warning.code not in _OF_THE_PACE

    return tuple(sorted(dict.fromkeys(warnings), key=place))
