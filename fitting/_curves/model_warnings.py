"""The warnings of a curve that recovers. Each concerns a number that its result quotes."""

from collections.abc import Mapping

from .._judge.doubts import implausible
from .._judge.standing import Standing, advice_on_model, disagreement
from .._optimise.space import Space
from .._results import catalogue
from .._results.estimates import parameter_warnings
from .._results.parts import Estimate, Measurement, Notice
from . import diagnose
from .steady_pattern import pattern_warnings


def model_warnings(
    case: diagnose.Case,
    space: Space,
    by_model: Mapping[str, Estimate],
    measurement: Measurement,
    standing: Standing,
    model: str,
) -> list[Notice]:
    """The warnings about a model's figures, where any of them is quoted."""
    settings = case.settings
    warnings = []
    if diagnose.suggests_exchange(case):
        warnings.append(catalogue.EXCHANGE_FITS_BETTER())
    if settings._varying:
        warnings += pattern_warnings(
            settings._varying, space.decode(case.solution.best.x), settings
        )
    warnings += disagreement(by_model, measurement, standing, settings, model)
    # Slow noise that no shape follows either has widened the intervals, and needs no warning.
    if standing.misses or (diagnose.is_misfit(case) and case.solution.noise.inflation == 1):
        names = "D" if settings._quotes_measurement else "its parameters"
        advice = advice_on_model(settings)
        warnings.append(catalogue.STRUCTURED_RESIDUALS(model=model, names=names, advice=advice))
    displaced = ("mobile_fraction",) if settings._quotes_measurement else ()
    own = {name: e for name, e in by_model.items() if name not in displaced}
    warnings += parameter_warnings(space, own)
    return warnings + implausible(by_model, settings, settings.profile == "axelrod")
