"""The phrases that the text report, the page and the figures have in common."""

import math
import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from .._labels import listed
from .._models.in_droplet import BALANCED_BIOT
from .._models.kinetics import BUILT_IN
from .._results.fit import Fit
from .._results.parts import Estimate, Notice
from .._settings import EXPONENTIAL

Said = TypeVar("Said", str, Notice)

_LABELS = {
    "effective_radius": "effective radius",
    "D_effective": "effective D",
    "biot_number": "κR/D",
    "t_half": "t½",
}
# Two parameters that are more correlated than this are worth a line in the report.
_STRONG_CORRELATION = 0.9
# A warning names this many curves, and counts the rest.
_MOST_NAMED = 6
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


def printable(text: str) -> str:
    """Text from a user's file, without the control codes that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(
        "\ufffd" if unicodedata.category(c)[0] == "C" or c in "\u2028\u2029" else c for c in text
    )


def number(value: float, digits: int = 3) -> str:
    """To so many significant digits, with trailing zeros kept."""
    if not math.isfinite(value):
        return "unknown"
    if value and 1e-4 <= abs(value) < 1e6:
        rounded = float(f"{value:.{digits}g}")
        return f"{rounded:.{max(digits - 1 - math.floor(math.log10(abs(rounded))), 0)}f}"
    return f"{value:.{digits}g}"


def percent(share: float) -> str:
    return f"{number(100 * share)}%" if math.isfinite(share) else "no bound"


def _digits(e: Estimate) -> int:
    """Enough to tell the ends of a narrow interval apart."""
    return next(
        (d for d in (3, 4) if len({number(x, d) for x in (e.low, e.value, e.high)}) == 3),
        3 if e.fixed else 5,
    )


def _is_unknown(e: Estimate) -> bool:
    return math.isnan(e.value) and not (math.isfinite(e.low) or math.isfinite(e.high))


def value_of(e: Estimate, unit: bool = True) -> str:
    if _is_unknown(e):
        return "unknown"
    if e.is_open:
        return "not determined"
    return f"{number(e.value, _digits(e))} {e.unit * unit}".strip()


def interval_of(e: Estimate) -> str:
    if e.fixed or _is_unknown(e):
        return "fixed" * e.fixed
    if math.isinf(e.low) and math.isinf(e.high):
        return "no limit either way"
    if math.isinf(e.low):
        return f"at most {number(e.high)} {e.unit}".strip()
    if math.isinf(e.high):
        return f"at least {number(e.low)} {e.unit}".strip()
    return f"{number(e.low, _digits(e))} to {number(e.high, _digits(e))}"


def assumptions(result: Fit) -> str:
    """The model, profile and geometry, which every report must state."""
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
        step, share = "Exchange at the surface", 1 / (1 + biot.high / BALANCED_BIOT)
    elif biot.low > BALANCED_BIOT:
        step, share = "Mixing inside", 1 / (1 + BALANCED_BIOT / biot.low)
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
    rows, half, measured = [], result.half_time, result.measured
    if "biot_number" in result.derived:
        rows.append(("Slow step", slow_step(result.derived["biot_number"])))
    if math.isfinite(half.t_half):
        more, less = ("≥", "≤") if half.is_lower_limit else "=="
        formula = f", so the half-time formula gives D {less} {number(half.D)} µm²/s"
        read = f"Read off the data, t½ {more} {number(half.t_half)} s"
        rows.append(("Half time", read + formula * math.isfinite(half.D)))
    labels = {
        "radius": "r_n (µm)",
        "effective_radius": "r_e (µm)",
        "K": "K",
        "bleach_depth": "bleach depth",
        "gap_ratio": "gap ratio",
        "noise": "noise",
    }
    if seen := [
        f"{text} {number(measured[key])}"
        for key, text in labels.items()
        if math.isfinite(measured.get(key, math.nan))
    ]:
        rows.append(("Measured", ", ".join(seen)))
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
    if pairs:
        rows.append(("Correlated", ", ".join(pairs)))
    if assumed := assumptions(result):
        rows.append(("Assumed", assumed))
    return rows


def all_estimates(result: Fit) -> dict[str, Estimate]:
    """The parameters, and then what follows from them."""
    return result.parameters | result.derived


def _value_or_limit(e: Estimate) -> str:
    has_one_end = math.isfinite(e.low) != math.isfinite(e.high)
    return interval_of(replace(e, unit="")) if has_one_end else value_of(e, False)


def summary_table(results: Sequence[Fit]) -> list[list[str]]:
    """A header, and a row for each result."""
    fitted = [result for result in results if result.status == "ok"] or results
    present = dict.fromkeys(name for result in fitted for name in result.parameters)
    main = next(iter(present), "D")
    unit = next((r.parameters[main].unit for r in results if main in r.parameters), "")
    others = [name for name in present if name not in (main, "depth")]
    others += dict.fromkeys(name for result in fitted for name in result.derived)
    columns: dict[str, Callable[[Fit], str]] = {
        "curve": lambda r: r.name + " (excluded)" * r.excluded
    }
    if any(result.group for result in results):
        columns["group"] = lambda r: r.group
    if len({result.model for result in results if result.status == "ok"}) > 1:
        columns["model"] = lambda r: r.model

    def cell(name: str, show: Callable[[Estimate], str]) -> Callable[[Fit], str]:
        return lambda r: (
            show(all_estimates(r)[name]) if r.status == "ok" and name in all_estimates(r) else ""
        )

    columns[f"{main} ({unit})" if unit else main] = lambda r: (
        "failed" if r.status != "ok" else cell(main, lambda e: value_of(e, False))(r)
    )
    columns["95% interval"] = cell(main, interval_of)
    for name in others:
        columns[label(name)] = cell(name, _value_or_limit)
    if "t_half" in others:
        columns["t½ (s)"] = columns.pop(label("t_half"))
        columns["its interval"] = cell("t_half", lambda e: interval_of(e) * (not e.is_open))
    else:  # The first release gave only the one that is read off the data.
        columns["t½ (s)"] = lambda r: number(r.half_time.t_half) * (r.status == "ok")
    if any(math.isfinite(result.half_time.D) for result in fitted):
        columns["half-time D"] = lambda r: (
            ("≤ " * r.half_time.is_lower_limit + number(r.half_time.D))
            * (r.status == "ok" and math.isfinite(r.half_time.D))
        )
    columns["warnings"] = lambda r: str(len(r.warnings) or "") * (r.status == "ok")
    return [list(columns), *([printable(show(r)) for show in columns.values()] for r in results)]


def gathered(
    results: Sequence[Fit], said: Callable[[Fit], Iterable[tuple[str, Said]]]
) -> list[tuple[str, Said]]:
    """What is `said` of each result as (key, text): once a key, with whom it concerns."""
    texts: dict[str, list[Said]] = defaultdict(list)
    whom: dict[str, list[str]] = defaultdict(list)
    for result in results:
        for key, text in said(result):
            texts[key].append(text)
            whom[key].append(result.name)
    rows = []
    for key, names in whom.items():
        who = "all curves" if len(names) == len(results) else listed(names, _MOST_NAMED)
        example = f" (figures of {names[0]})" if len(set(texts[key])) > 1 else ""
        rows.append((who + example, texts[key][0]))
    return rows


def notices_of(results: Sequence[Fit]) -> list[tuple[str, Notice]]:
    """Each kind of warning once, with whom it concerns."""
    return gathered(results, lambda r: [(w.code, w) for w in r.warnings if r.status == "ok"])


def failures_of(results: Sequence[Fit]) -> list[tuple[str, Notice]]:
    """Each cause of failure once, with whom it concerns."""
    return gathered(results, lambda r: [(w.message, w) for w in r.warnings[:1] if r.status != "ok"])


def warnings_of(results: Sequence[Fit]) -> list[tuple[str, str]]:
    return [(who, f"{w.message} [{w.code}]") for who, w in notices_of(results)]
