"""A methods paragraph, built from what was actually done."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

from .._groups.comparisons import GroupStatistics
from .._results.fit import Fit
from .._results.run import Run
from . import phrases

_SOLVERS = {"modal": "through its eigenmodes", "scan": "by explicit time steps"}
_SCALES = {
    "single": "without the correction for fading (single normalisation)",
    "full-scale": "from 0 after the bleach to 1 before it (full-scale normalisation)",
}
_SPECIMENS = {
    "thread": (
        "Threads{} were summed across, less the haze beside them, and fitted along their length "
        "with the 1D-FDM and a free starting profile."
    ),
    "shape": (
        "Movie frames{} were registered and projected on the diffusion modes of the bleached "
        "compartment, found by finite volumes on the pre-bleach image. Each mode had a free "
        "amplitude, and the intervals include the scatter between modes."
    ),
    "droplet": (
        "Droplets{} were followed by their edge, and their equatorial section was fitted with "
        "the diffusion modes of a sphere with a permeable surface. The bleach had a free pattern "
        "that was the same at every depth, and the error of the fading is part of the intervals."
    ),
    "rings": (
        "Movie frames{} were divided by the pre-bleach image, averaged in rings about the spot, "
        "and fitted with a free starting profile and a free brightness for each frame."
    ),
}


def methods_paragraph(run: Run, statistics: Sequence[GroupStatistics]) -> str:
    fitted = [result for result in (*run, *run.averages) if result.status == "ok"]
    if not fitted:
        return "No curve could be fitted."
    sentences = [f"Recoveries were analysed with jufdm {run.version}.", *_sentences(fitted)]
    sentences += [*_of_the_scale(run), *_of_the_exclusions(run)]
    if statistics:
        unit = "replicate's mean" if any(result.replicate for result in run) else "cell"
        sentences.append(
            f"Group means treat each {unit} as one value and have Student's t intervals; "
            "failed fits and impossible or undetermined values were left out."
        )
    if any(summary.unlike for own in statistics for summary in own.groups):
        sentences.append("So were cells that were estimated in another way than their group.")
    if comparisons := [pair for own in statistics for pair in own.comparisons]:
        is_paired = any(pair.pairs for pair in comparisons)
        test = "a t test in which replicates were paired" if is_paired else "Welch's test"
        sentences.append(
            f"Groups were compared with the control ({statistics[0].control}) by {test}, on the "
            "logarithms but for fractions, with Holm's adjustment, and across all by an analysis "
            "of variance."
        )
    for summary in (own.groups[0] for own in statistics if math.isfinite(own.groups[0].at)):
        sentences.append(f"The share regained was taken at {summary.at:.3g} s in every cell.")
    if run.averages:
        sentences.append("Each group's mean curve was fitted too, with intervals by resampling.")
    return " ".join(sentences)


def _of_the_scale(run: Run) -> Iterable[str]:
    if skipped := run.options.get("skip_frames"):
        yield f"The first {skipped} pre-bleach frames of each table were dropped."
    elif any(dropped := [fit.preparation.dropped_first_frames for fit in run]):
        yield f"The first pre-bleach frames were dropped{_which(dropped)}."
    if shown := _SCALES.get(run.options.get("normalise", "")):
        yield f"Mean curves are shown {shown}, which changes no fitted value."


def _of_the_exclusions(run: Run) -> Iterable[str]:
    excluded = [fit for fit in run if fit.excluded]
    if not excluded:
        return
    groups = Counter(fit.group for fit in excluded if fit.group)
    reasons = Counter(fit.excluded_because for fit in excluded if fit.excluded_because)
    details = [
        ", ".join(f"{count} of {group}" for group, count in groups.items()),
        ", ".join(f"{reason}: {count}" for reason, count in reasons.items()),
    ]
    counts = f" ({'; '.join(filter(None, details))})" if any(details) else ""
    verb = "was" if len(excluded) == 1 else "were"
    yield f"Of {len(run)} cells, {len(excluded)} {verb} excluded on inspection{counts}."


def _sentences(fitted: Sequence[Fit]) -> Iterable[str]:
    yield from _of_the_movies(fitted)
    yield from _of_the_corrections(fitted)
    yield from _of_the_measurement(fitted)
    if modelled := [result for result in fitted if not result._has_no_model]:
        yield from _of_the_model(modelled)


def _specimen_of(fit: Fit) -> str:
    """How the frames of a movie were modelled, or nothing if they were not."""
    if fit.rings is None or fit._has_no_model:
        return ""
    if fit.regions is not None and fit.regions.kymograph is not None:
        return "thread"
    if fit.settings["geometry"] == "droplet":
        return "droplet"
    return "shape" if fit.settings.get("symmetry") == "none" else "rings"


def _of_the_movies(fitted: Sequence[Fit]) -> Iterable[str]:
    if any(from_movies := [result.regions is not None for result in fitted]):
        yield (
            f"In each movie{_which(from_movies)}, the bleached region was followed, and its mean "
            "above the background was corrected for fading."
        )
    for specimen, sentence in _SPECIMENS.items():
        if any(chosen := [_specimen_of(result) == specimen for result in fitted]):
            yield sentence.format(_which(chosen))


def _of_the_corrections(fitted: Sequence[Fit]) -> Iterable[str]:
    if any(done := [fit.preparation.subtracted_background for fit in fitted]):
        yield f"The background was subtracted{_which(done)}."
    if any(done := [fit.preparation.divided_by_reference for fit in fitted]):
        yield f"Intensities were divided by a reference region{_which(done)}."
    if any(done := [_is_scaled_table(fit) for fit in fitted]):
        level = "peak" if fitted[0].settings["photoactivation"] else "pre-bleach mean"
        yield f"Curves were scaled by their {level}{_which(done)}."


def _is_scaled_table(fit: Fit) -> bool:
    return not fit._is_movie and fit.curve is not None and bool(fit.curve.times[0] < 0)


def _of_the_measurement(fitted: Sequence[Fit]) -> Iterable[str]:
    if any(losses := [bool(result.settings.get("flip")) for result in fitted]):
        yield (
            f"Under a repeated bleach (FLIP){_which(losses)}, the loss of signal took the place of "
            "the recovery, and times were counted from its start."
        )
    if any(measured := [result._is_measured for result in fitted]):
        yield (
            f"The half time t½, the mobile fraction and the depth{_which(measured)} were averaged "
            "over a wide family of recovery shapes, each weighted by its fit. Their 95% intervals "
            "span those shapes and allow for slow noise."
        )
    if any(result.measurement for result in fitted):
        yield "The share of the bleached signal that was regained was read from the frames."


def _which(chosen: Sequence[bool]) -> str:
    return "" if all(chosen) else f" (for {sum(chosen)} of {len(chosen)} curves)"


def _of_the_model(fitted: Sequence[Fit]) -> Iterable[str]:
    settings = fitted[0].settings
    is_measured = all(result._is_measured for result in fitted)
    assumed = list(dict.fromkeys(map(phrases.model_assumptions, fitted)))
    others = " Other curves differ as stated beside each." if len(assumed) > 1 else ""
    yield f"The model{' for D' * is_measured} assumed {assumed[0]}.{others}"
    if fitted[0].ranking:
        yield "It was chosen for each curve by the Bayesian information criterion."
    line = settings["scheme"] == "fdm" or settings["geometry"] == "line"
    has_lengths = settings["radius"] is not None
    is_varying = settings.get("rates_vary", False)
    if is_varying:
        yield (
            "As the rates vary in space, the bleached molecules were followed from the steady "
            "state by adaptive implicit time steps, and the fit used the derivatives of those."
        )
    on_ring = [_specimen_of(result) in ("", "rings") for result in fitted]
    if has_lengths and any(on_ring):
        solved = "on a mesh" if is_varying else _SOLVERS[settings["solver"]]
        yield (
            f"Diffusion{_which(on_ring)} was solved with the "
            f"{'1D-FDM' if line else '1D-uFDM'} (Savage 2020, arXiv:2011.01069) "
            f"{solved}, and fitted by least squares."
        )
    if "fading" in fitted[0].parameters and not fitted[0].parameters["fading"].fixed:
        yield "Fading during imaging was fitted as an exponential."
    if fixed := [f"{name} = {e.value:g}" for name, e in fitted[0].parameters.items() if e.fixed]:
        yield f"Held fixed: {', '.join(fixed)}."
    for name, (low, high) in settings["bounds"].items():
        ends = {"above": low, "below": high}
        kept = " and ".join(f"{side} {end:g}" for side, end in ends.items() if end is not None)
        yield f"{name} was kept {kept or 'free'}."
    yield (
        "The model's intervals are 95% profile-likelihood intervals, widened where residuals "
        "were correlated."
        + ("" if is_measured else " t½ is the time at which the fitted recovery is half complete.")
        + (
            " The half-time estimate is (r_n² + r_e²)/(8 t½), with t½ read off the data."
            if has_lengths
            else ""
        )
    )
    if settings.get("bootstrap"):
        yield f"Bootstrap intervals come from {settings['bootstrap']} block resamples."
