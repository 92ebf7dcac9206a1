"""The phrases that the text report, the page and the figures have in common."""

import math
from collections.abc import Iterable, Sized
from typing import Any

from .._groups.comparisons import GroupStatistics
from .._models.in_droplet import BALANCED_BIOT
from .._models.kinetics import BUILT_IN
from .._results import catalogue
from .._results.estimates import is_unknown
from .._results.fit import Fit
from .._results.parts import Estimate, Field, Notice
from .._settings import EXPONENTIAL

_LABELS = {
    "effective_radius": "effective radius",
    "D_effective": "effective D",
    "biot_number": "κR/D",
    "t_half": "t½",
}
# For an axis or a sheet, which is read with no text around it.
_IN_WORDS = {
    "D": "diffusivity D",
    "D_alpha": "transport coefficient",
    "D_slow": "slow D",
    "alpha": "anomalous exponent α",
    "biot_number": "Biot number κR/D",
    "depth": "bleach depth",
    "k_fast": "fast rate",
    "k_off": "unbinding rate",
    "k_on": "binding rate",
    "k_slow": "slow rate",
    "regained": "share regained",
    "t_half": "half time t½",
}
# Two parameters that are more correlated than this are worth a line in the report.
_STRONG_CORRELATION = 0.9
_BOUNDED = {
    "plane": "a flat cell of radius {:.4g} µm",
    "sphere": "the surface of a sphere of radius {:.4g} µm",
    "ball": "a ball of radius {:.4g} µm",
    "droplet": "a spherical droplet of radius {:.4g} µm that exchanges through its surface",
    "line": "a line of half length {:.4g} µm",
}
_UNBOUNDED = {
    "plane": "an unbounded plane",
    "ball": "unbounded 3D space",
    "line": "an unbounded line",
}


def label(name: str) -> str:
    """A parameter's name as a report gives it."""
    return _LABELS.get(name, name.replace("_fraction", " fraction"))


def in_words(name: str) -> str:
    return _IN_WORDS.get(name, label(name))


def group_label(group: str, groups: Sized) -> str:
    """Cells that have no group are all the cells only if there is no other."""
    return group or ("no group" if len(groups) > 1 else "all curves")


def with_unit(words: str, unit: str) -> str:
    return f"{words} ({unit})" if unit else words


def label_in(result: Fit, name: str) -> str:
    """The share regained is given with its time."""
    if name == "regained" and result.measurement is not None:
        return ("lost" if result.settings.get("flip") else label(name)) + _at(result.measurement.at)
    return label(name)


def compared_label(statistics: GroupStatistics, is_in_words: bool = False) -> str:
    """A parameter's name with any time and unit. A group with no such value knows neither."""
    words = (in_words if is_in_words else label)(statistics.parameter)
    times = [summary.at for summary in statistics.groups if math.isfinite(summary.at)]
    unit = max(summary.unit for summary in statistics.groups)
    return with_unit(words + (_at(times[0]) if times else ""), unit)


def _at(time: float) -> str:
    return f" at {float(f'{time:.3g}'):g} s"


def number(value: float, digits: int = 3) -> str:
    """A number to so many significant digits, with trailing zeros kept."""
    if not math.isfinite(value):
        return "unknown"
    if value and 1e-4 <= abs(value) < 1e6:
        rounded = float(f"{value:.{digits}g}")
        return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    return f"{value:.{digits}g}"


def percent(share: float) -> str:
    return f"{number(100 * share)}%" if math.isfinite(share) else "no bound"


def digits_for(e: Estimate, fewest: int = 3) -> int:
    """Enough to tell the ends of a narrow interval apart."""
    figures = {e.low, e.value, e.high}
    enough = (d for d in range(fewest, 5) if len({number(x, d) for x in figures}) == len(figures))
    return next(enough, 5)


def value_of(e: Estimate, unit: bool = True) -> str:
    if is_unknown(e):
        return "unknown"
    if e.is_open or math.isnan(e.value):
        return "not determined"
    return f"{number(e.value, digits_for(e))} {e.unit * unit}".strip()


def interval_of(e: Estimate) -> str:
    if e.fixed or is_unknown(e):
        return "fixed" if e.fixed else ""
    if math.isinf(e.low) and math.isinf(e.high):
        return "no limit either way"
    if math.isinf(e.low):
        return f"at most {number(e.high)} {e.unit}".strip()
    if math.isinf(e.high):
        return f"at least {number(e.low)} {e.unit}".strip()
    ends = f"{number(e.low, digits_for(e))} to {number(e.high, digits_for(e))}"
    return f"{ends} {e.unit}".strip() if math.isnan(e.value) else ends


def value_or_limit(e: Estimate) -> str:
    return interval_of(e) if math.isnan(e.value) and not is_unknown(e) else value_of(e)


def curve_label(result: Fit) -> str:
    return "smooth curve (no model)" if result._has_no_model else f"fit ({result.model})"


def assumptions(result: Fit) -> str:
    """What the quoted figures rest on, which every report must state."""
    if result._has_no_model:
        change = "loss" if result.settings.get("flip") else "recovery"
        return "; ".join([f"no one shape of {change}", *_extras(result.settings, result)])
    return ("for D only, " if result._is_measured else "") + model_assumptions(result)


def model_assumptions(result: Fit) -> str:
    """The model, profile and geometry."""
    s = result.settings
    # The first release stored no description.
    model = result.description or (
        BUILT_IN[result.model].description if result.model in BUILT_IN else ""
    )
    if "geometry" not in s or not model:
        return ""
    if s["radius"] is None and s["profile"] == "disc":
        shape = {EXPONENTIAL: "a single exponential"}.get(result.model, model)
        return "; ".join([shape, *_extras(s, result)])
    spot = "activation" if s["photoactivation"] else "bleach"
    if result.regions is not None and result.regions.kymograph is not None:
        seen = [f"a thread that is even across, with the {spot} that the movie shows"]
        return "; ".join([model, *seen, *_extras(s, result)])
    if s.get("symmetry") == "none":
        seen = [f"the {spot} and the compartment as the movie shows them"]
        return "; ".join([model, *seen, *_extras(s, result)])
    if result.rings is not None:
        form = "column-shaped" if s["geometry"] == "droplet" else "round"
        profile = f"a {form} {spot} of the shape seen in the movie"
    elif s["profile"] == "half":
        profile = f"a uniform {spot} of one half"
    elif s["profile"] == "disc" and s["geometry"] == "droplet":
        is_whole = s["radius"] == s["cell_radius"]
        part = "the whole volume" if is_whole else f"a central ball of radius {s['radius']:g} µm"
        profile = f"a uniform {spot} of {part}"
    elif s["profile"] == "disc":
        profile = f"a uniform disc {spot} of radius {s['radius']:g} µm"
    else:
        shape = {"gaussian": "a Gaussian", "axelrod": "an Axelrod"}.get(
            str(s["profile"]), "a measured"
        )
        width = (
            f" of effective radius {s['effective_radius']:g} µm"
            if isinstance(s["profile"], str)
            else ""
        )
        profile = f"{shape} {spot}{width}, averaged within {s['radius']:g} µm"
    cell = s["cell_radius"]
    place = _UNBOUNDED[s["geometry"]] if cell is None else _BOUNDED[s["geometry"]].format(cell)
    return "; ".join([model, profile, place, *_extras(s, result)])


def _extras(s: dict[str, Any], result: Fit) -> Iterable[str]:
    if s.get("delay"):
        yield f"a delay of {s['delay']:g} s before the first frame"
    if s.get("until"):
        yield f"the first {s['until']:g} s only"
    if s.get("whole_cell") and s["cell_radius"]:
        yield "a signal divided by that of the whole cell"
    if s.get("scheme") == "fdm":
        yield "the 1D-FDM, with no flux across"
    for name, sd in s.get("uncertainty", {}).items():
        yield f"{name.replace('_', ' ')} uncertain by {sd:g} µm"
    if result.shared:
        yield f"{', '.join(result.shared)} shared with the other curves"


def slow_step(biot: Estimate) -> str:
    """Which of a droplet's two steps limits its recovery."""
    if biot.high < BALANCED_BIOT:
        step = "Exchange at the surface"
        share = 1 / (1 + biot.high / BALANCED_BIOT)
    elif biot.low > BALANCED_BIOT:
        step = "Mixing inside"
        share = 1 / (1 + BALANCED_BIOT / biot.low)
    elif biot.is_open:
        return "The data do not say whether mixing inside or exchange at the surface is slower."
    else:
        return "Mixing inside and exchange at the surface may be equally slow."
    return (
        f"{step} is the slow step: it takes at least {math.floor(100 * share)}% of the time in "
        "which the whole droplet refills."
    )


def details(result: Fit) -> list[tuple[str, str]]:
    """The lesser facts of a fit, each with its label."""
    rows = [(name, _field_in_words(own)) for name, own in result.fields.items()]
    half = result.half_time
    measured = result.measured
    if "biot_number" in result.derived:
        rows.append(("Slow step", slow_step(result.derived["biot_number"])))
    if result._has_no_model and math.isfinite((rate := result._quotable("k_off")).value):
        one = f"k_off = {value_of(rate)}, which is a rate only if the recovery has that shape"
        rows.append(("One exponential", one))
    if math.isfinite(half.t_half) and not result._has_no_model:
        less = "≤" if half.is_lower_limit else "="
        formula = f", so the half-time formula gives D {less} {number(half.D)} µm²/s"
        read = f"The data pass half way {'after' if half.is_lower_limit else 'at'} "
        read += f"{number(half.t_half)} s"
        rows.append(("Read off", read + formula * math.isfinite(half.D)))
    labels = {
        "radius": "r_n (µm)",
        "effective_radius": "r_e (µm)",
        "K": "K",
        "bleach_depth": "depth in the first frame",
        "gap_ratio": "gap ratio",
        **{key: key for key in measured if key.startswith(("noise", "relative noise"))},
    }
    if seen := [
        f"{text} {number(measured[key])}"
        for key, text in labels.items()
        if math.isfinite(measured.get(key, math.nan))
    ]:
        rows.append(("Measured", ", ".join(seen)))
    if (starts := measured.get("starts", 1)) > 1:
        rows.append(("Starts", f"{measured['starts_that_agree']} of {starts} reached this fit"))
    if "negative_log_likelihood" in measured:
        rows.append(("-log likelihood", f"{measured['negative_log_likelihood']:.3f}"))
    if result.ranking:
        places = (
            f"{r.model} {'failed' if math.isnan(r.delta_bic) else f'+{r.delta_bic:.1f}'}"
            for r in result.ranking
        )
        rows.append(("Models (BIC)", ", ".join(places)))
    if result.bootstrap:
        rows.append(
            (
                "Bootstrap",
                "; ".join(f"{label(n)} {interval_of(e)}" for n, e in result.bootstrap.items()),
            )
        )
    pairs = [
        f"{a} and {b} ({r:+.2f})"
        for a, row in result.correlations.items()
        for b, r in row.items()
        if a < b and abs(r) > _STRONG_CORRELATION
    ]
    if pairs and not result._has_no_model:
        rows.append(("Correlated", ", ".join(pairs)))
    if assumed := assumptions(result):
        rows.append(("Assumed", assumed))
    return rows


def _field_in_words(field: Field) -> str:
    span = f"{number(field.value.min())} to {number(field.value.max())} {field.unit}".strip()
    nodes = " × ".join(map(str, field.value.shape))
    return f"{span} over {nodes} nodes, of which the data resolve about {field.resolved:.0f}"


def quoted_estimates(result: Fit) -> dict[str, Estimate]:
    """The figures to quote, by their labels."""
    return {label_in(result, name): result._quotable(name) for name in result._headline}


def shown_warnings(result: Fit) -> list[Notice]:
    """The warnings to show of a result that did not fail.

    A model that is contradicted plainly misses too, so that is not said as well.
    """
    if result.status != "ok":
        return []
    is_contradicted = any(w.code == catalogue.CONTRADICTED.code for w in result.warnings)
    implied = catalogue.STRUCTURED_RESIDUALS.code if is_contradicted else None
    return [w for w in result.warnings if w.code != implied]
