"""Choose among the models, and say when a richer one adds nothing."""

import math
from dataclasses import replace

from .._models.kinetic_model import KINETICS
from .._optimise.solve import Optimizer
from .._optimise.space import require_known
from .._results.parts import Estimate, Notice, Rank, Result
from .._settings import Settings
from .batch import Batch
from .signal import UNITS
from .single_model import Scored, fit_model, shown_parameters

# The 99% point of χ² for the two parameters that a richer model adds.
_BETTER = 9.21


def models_in_play(settings: Settings) -> list[str]:
    return list(KINETICS) if settings.model == "auto" else [settings.model]


def check_names(settings: Settings) -> None:
    """Refuse to fix or bound a parameter that no model in play has."""
    if settings.fix or settings.bounds:
        names = (n for m in models_in_play(settings) for n in shown_parameters(settings, m))
        require_known(list(dict.fromkeys(names)), settings.fix, settings.bounds)


def fit_batch(batch: Batch, settings: Settings, optimizer: Optimizer) -> list[Result]:
    if settings.model in ("diffusion", "reaction"):
        return [fit.result for fit in fit_model(batch, settings, settings.model, optimizer)]

    fits = {m: fit_model(batch, settings, m, optimizer) for m in models_in_play(settings)}
    if "diffusion" not in fits:
        fits["diffusion"] = fit_model(batch, replace(settings, bootstrap=0), "diffusion", None)
    frames = len(batch.times) - batch.before
    return [
        choose(dict(zip(fits, row, strict=True)), settings.model, frames)
        for row in zip(*fits.values(), strict=True)
    ]


def choose(fits: dict[str, Scored], wanted: str, points: int) -> Result:
    """The `wanted` model's result, as it stands beside plain diffusion and the others."""
    plain = fits["diffusion"]
    for model in fits.keys() & {"binding", "two-component"}:
        rich = fits[model]
        variance = rich.squares / max(points - rich.fitted, 1) * rich.inflation
        if rich.result.status == "ok" and plain.squares - rich.squares < _BETTER * variance:
            result = as_effective(rich.result, plain.result.parameters["D"])
            fits = {**fits, model: rich._replace(result=result)}
    return _ranked(fits, points) if wanted == "auto" else fits[wanted].result


def _ranked(fits: dict[str, Scored], points: int) -> Result:
    """The result with the least BIC, carrying the whole ranking."""
    usable = {model: fit for model, fit in fits.items() if fit.squares < math.inf}
    if not usable:
        return fits["diffusion"].result
    # Correlated residuals are worth fewer points, to every model alike.
    count = points / min(fit.inflation for fit in usable.values())
    bic = {m: count * math.log(f.squares) + f.fitted * math.log(count) for m, f in usable.items()}
    above = {m: bic[m] - min(bic.values()) for m in sorted(bic, key=bic.__getitem__)}
    total = sum(math.exp(-delta / 2) for delta in above.values())
    ranking = [Rank(m, delta, math.exp(-delta / 2) / total) for m, delta in above.items()]
    ranking += [Rank(model, math.nan, 0.0) for model in fits if model not in usable]

    best = fits[ranking[0].model].result
    warnings = best.warnings
    if ranking[1].delta_bic < 2:
        message = (
            f"The {ranking[1].model} model fits about as well, so these data cannot "
            "choose between them. Bleach spots of several sizes and fit them together."
        )
        warnings += (Notice("ambiguous_model", message),)
    return replace(best, ranking=tuple(ranking), warnings=warnings)


def as_effective(result: Result, effective: Estimate) -> Result:
    """`result`, owning up that the data hold one diffusion coefficient and no more."""
    kinetic = KINETICS[result.model].parameters
    if any(n in result.settings["fix"] or n in result.settings["bounds"] for n in kinetic):
        return result
    # A ridge this flat has no ends, though a profile along it may seem to find some.
    parameters = dict(result.parameters)
    for name in kinetic:
        e = parameters[name]
        if name == "slow_fraction":
            parameters[name] = replace(e, low=0.0, high=1.0)
        else:
            parameters[name] = replace(e, low=e.low if name == "D" else -math.inf, high=math.inf)
    parameters["D_effective"] = effective

    found = f"{effective.value:.3g} {UNITS['D']}"
    if result.model == "binding":
        notice = Notice(
            "effective_diffusion",
            f"Plain diffusion fits as well, so only D/(1 + k_on/k_off) = {found} is "
            "determined, and not D or the rates. Fix D to that of the free molecule, or "
            "bleach a smaller spot.",
        )
    else:
        notice = Notice(
            "single_component",
            f"One component with D = {found} fits as well, so the data show no second. "
            "Use --model diffusion.",
        )
    kept = tuple(w for w in result.warnings if w.code != "not_identifiable")
    loose = Notice("not_identifiable", f"The data do not determine {', '.join(kinetic)}.")
    return replace(result, parameters=parameters, warnings=(notice, loose, *kept))
