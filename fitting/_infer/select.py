"""Choose among the models, and say when a richer one adds nothing."""

import math
from dataclasses import replace

import numpy as np
import optax

from .._measure.batch import Batch
from .._model.kinetics import KINETICS
from .._model.signal import UNITS
from .._optimise.space import require_known
from .._result.types import Estimate, Notice, Rank, Result
from .._settings import Settings
from .curves import Fitted, fit_model, shown_parameters

# The 99% point of χ² for the two parameters that a richer model adds.
_BETTER = 9.21


def check_names(settings: Settings) -> None:
    """Refuse to fix or bound a parameter that no model in play has."""
    models = KINETICS if settings.model == "auto" else [settings.model]
    names = dict.fromkeys(n for model in models for n in shown_parameters(settings, model))
    require_known(list(names), settings.fix, settings.bounds)


def fit_batch(
    batch: Batch, settings: Settings, optimizer: optax.GradientTransformation | None
) -> list[Result]:
    if settings.model in ("diffusion", "reaction"):
        return fit_model(batch, settings, settings.model, optimizer).results

    models = list(KINETICS) if settings.model == "auto" else [settings.model]
    fits = {model: fit_model(batch, settings, model, optimizer) for model in models}
    plain = fits.get("diffusion")
    if plain is None:
        plain = fit_model(batch, replace(settings, bootstrap=0), "diffusion", None)
    frames = batch.times.size - batch.before
    for model in fits.keys() & {"binding", "two-component"}:
        fits[model] = _beside_diffusion(fits[model], plain, frames)
    return ranked(fits, frames) if settings.model == "auto" else fits[settings.model].results


def ranked(fits: dict[str, Fitted], points: int) -> list[Result]:
    """For each data set, the result with the least BIC, carrying the whole ranking."""
    results = []
    for row in range(len(fits["diffusion"].results)):
        usable = {model: fit for model, fit in fits.items() if fit.squares[row] < math.inf}
        if not usable:
            results.append(fits["diffusion"].results[row])
            continue
        # Correlated residuals are worth fewer points, to every model alike.
        count = points / min(fit.inflation[row] for fit in usable.values())
        bic = {
            model: count * math.log(fit.squares[row]) + fit.free * math.log(count)
            for model, fit in usable.items()
        }
        above = {model: float(bic[model] - min(bic.values())) for model in sorted(bic, key=bic.__getitem__)}
        total = sum(math.exp(-delta / 2) for delta in above.values())
        ranking = [Rank(m, delta, math.exp(-delta / 2) / total) for m, delta in above.items()]
        ranking += [Rank(model, math.nan, 0.0) for model in fits if model not in usable]

        best = fits[ranking[0].model].results[row]
        warnings = best.warnings
        if ranking[1].delta_bic < 2:
            message = (
                f"The {ranking[1].model} model fits about as well, so these data cannot "
                "choose between them. Bleach spots of several sizes and fit them together."
            )
            warnings += (Notice("ambiguous_model", message),)
        results.append(replace(best, ranking=tuple(ranking), warnings=warnings))
    return results


def _beside_diffusion(rich: Fitted, plain: Fitted, frames: int) -> Fitted:
    """Where plain diffusion fits as well, only its D is determined."""
    results = list(rich.results)
    for row in np.flatnonzero(np.isfinite(rich.squares + plain.squares)):
        variance = rich.squares[row] / (frames - rich.free) * rich.inflation[row]
        if plain.squares[row] - rich.squares[row] < _BETTER * variance:
            results[row] = as_effective(results[row], plain.results[row].parameters["D"])
    return rich._replace(results=results)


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
