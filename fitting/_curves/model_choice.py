"""Choose among the models, and say when a richer one adds nothing."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from .._models.in_droplet import PERMEABILITY
from .._models.kinetic_model import KineticModel
from .._models.kinetics import BUILT_IN
from .._results import catalogue
from .._results.estimates import is_vague
from .._results.fit import Fit
from .._results.parts import Estimate, Rank
from .._settings import CommonSettings
from .slow_step import with_slow_step

# The 99% point of χ² for the two parameters that a richer model adds.
_BETTER = 9.21
# A lead in BIC of less than this is, by the usual scale, barely worth a mention.
_CLEAR_LEAD = 2
_OF_SINGLE_PARAMETERS = (catalogue.NOT_IDENTIFIABLE.code, catalogue.COMBINATION.code)


class Scored(NamedTuple):
    """A result, with what it takes to compare models. A failure has infinite squares.

    `own_time` is the recovery time that a droplet of a joint fit has when it is fitted alone.
    """

    result: Fit
    squares: float = math.inf
    inflation: float = 1.0
    fitted: int = 0
    own_time: float | None = None


def models_to_fit(settings: CommonSettings) -> list[KineticModel]:
    """The models asked for, and then plain diffusion if one of them is judged beside it."""
    models = settings._models
    plain = settings._plain_model
    needs_diffusion = any(m._if_diffusion_fits for m in models) and plain not in models
    return [*models, plain] if needs_diffusion else models


def choose(fits: Mapping[KineticModel, Scored], settings: CommonSettings, points: int) -> Fit:
    """The result of the model that was asked for, as it stands beside the others."""
    if len(fits) == 1 and settings.geometry != "droplet":
        return next(iter(fits.values())).result
    judged = {}
    for model in fits:
        own = _beside_diffusion(model, fits[model], fits.get(settings._plain_model), points)
        judged[model] = own._replace(result=with_slow_step(own.result, model, own.own_time))
    if settings.model == "auto":
        return _ranked({model.name: fit for model, fit in judged.items()}, points)
    return judged[settings._models[0]].result


def _beside_diffusion(
    model: KineticModel, rich: Scored, plain: Scored | None, points: int
) -> Scored:
    if model._if_diffusion_fits is None or plain is None or math.isinf(rich.squares):
        return rich
    variance = rich.squares / max(points - rich.fitted, 1) * rich.inflation
    if plain.squares - rich.squares >= _BETTER * variance:
        return rich
    return rich._replace(result=_as_effective(rich.result, model, plain.result.parameters["D"]))


def _ranked(fits: dict[str, Scored], points: int) -> Fit:
    """The result with the least BIC, carrying the whole ranking."""
    usable = {model: fit for model, fit in fits.items() if fit.squares < math.inf}
    if not usable:
        return next(iter(fits.values())).result
    # Correlated residuals are worth fewer points, to every model alike.
    count = points / min(fit.inflation for fit in usable.values())
    bic = {m: count * math.log(f.squares) + f.fitted * math.log(count) for m, f in usable.items()}
    above = {m: bic[m] - min(bic.values()) for m in sorted(bic, key=bic.__getitem__)}
    total = sum(math.exp(-delta / 2) for delta in above.values())
    ranking = [Rank(m, delta, math.exp(-delta / 2) / total) for m, delta in above.items()]
    ranking += [Rank(model, math.nan, 0.0) for model in fits if model not in usable]

    best = fits[ranking[0].model].result
    warnings = best.warnings
    own = BUILT_IN[best.model]._units
    loose = [name for name in own if is_vague(best.parameters[name])]
    if loose and len(own) > 1:
        warnings = (
            catalogue.UNDETERMINED_CHOICE(model=best.model, names=", ".join(loose)),
            *warnings,
        )
    if ranking[1].delta_bic < _CLEAR_LEAD:
        warnings += (catalogue.AMBIGUOUS_MODEL(model=ranking[1].model),)
    return replace(best, ranking=tuple(ranking), warnings=warnings)


def _as_effective(result: Fit, model: KineticModel, effective: Estimate) -> Fit:
    """The result, with a warning that the data hold one diffusion coefficient and no more."""
    assert model._if_diffusion_fits is not None
    kinetics = [p for p in model.parameters if p is not PERMEABILITY]
    if {p.name for p in kinetics} & {*result.settings["fix"], *result.settings["bounds"]}:
        return result
    # A ridge this flat has no ends, though a profile along it may seem to find some.
    parameters = dict(result.parameters)
    for p in kinetics:
        low, high = p._limits
        low = -math.inf if p._is_positive else float(low)
        # The fastest species is still at least as fast as the mixture.
        low = parameters[p.name].low if p is model.parameters[0] else low
        parameters[p.name] = replace(parameters[p.name], low=low, high=float(high))
    parameters["D_effective"] = effective

    warnings = (
        model._if_diffusion_fits(D=effective.value),
        catalogue.NONE_IDENTIFIABLE(names=", ".join(p.name for p in kinetics)),
        *(w for w in result.warnings if w.code not in _OF_SINGLE_PARAMETERS),
    )
    return replace(result, parameters=parameters, warnings=warnings)
