"""A methods paragraph, built from what was actually done."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from .._groups.comparisons import Comparison, GroupStatistics
from .._groups.design_overview import design_of
from .._results.fit import Fit
from .._results.run import Run
from . import phrases
from .design_phrases import sizes_in_words

_CITATION = "which implements the method of Savage (2020, arXiv:2011.01069)"
_SOLVERS = {"modal": "through its eigenmodes", "scan": "by explicit time steps"}
# A missing frame, or the jitter of a clock, lies outside these quantiles of the steps.
_USUAL_STEPS = (0.1, 0.9)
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
    simulated = [result for result in fitted if result._is_simulation]
    of_simulations = [_of_the_simulations(simulated, run.version)] if simulated else []
    if not (fitted := [result for result in fitted if not result._is_simulation]):
        return of_simulations[0]
    sentences = [f"Recoveries were analysed with jufdm {run.version}, {_CITATION}."]
    sentences += [*_of_the_cells(run), *_sentences(fitted)]
    sentences += [*_of_the_scale(run), *_of_the_exclusions(run)]
    if statistics:
        unit = "replicate's mean" if any(result.replicate for result in run) else "cell"
        sentences.append(
            f"Group means treat each {unit} as one value and have Student's t intervals; "
            "failed fits and impossible or undetermined values were left out."
        )
    if any(summary.unlike for own in statistics for summary in own.groups):
        sentences.append("So were cells that were estimated in another way than their group.")
    sentences += _of_the_tests(run, statistics)
    for summary in (own.groups[0] for own in statistics if math.isfinite(own.groups[0].at)):
        sentences.append(f"The share regained was taken at {summary.at:.3g} s in every cell.")
    if run.averages:
        sentences.append("Each group's mean curve was fitted too, with intervals by resampling.")
    return " ".join(sentences + of_simulations)


def _of_the_simulations(fitted: Sequence[Fit], version: str) -> str:
    text = (
        f"A simulation was fitted with jufdm {version}, assuming normal noise. Intervals are 95% "
        "profile intervals, widened where residuals were correlated."
    )
    if any(own.smoothing for result in fitted for own in result.fields.values()):
        text += (
            " The second differences of fields were penalised, with the strength of greatest "
            "marginal likelihood, and their bands follow from the curvature at the best fit."
        )
    return text


def _of_the_cells(run: Run) -> Iterable[str]:
    """How many there are, and how they were recorded."""
    design = design_of(run)
    sizes = sizes_in_words(design)
    failed = sum(own.failed for own in design.groups)
    sizes += (
        f" (a replicate is one {' and '.join(run.options['replicate_by'])})"
        if run.options.get("replicate_by")
        else ""
    )
    yield f"The data were {sizes}{f'; a further {failed} could not be fitted' * bool(failed)}."
    after = [
        fit.curve.times[fit.curve.times >= 0] for fit in run if fit.status == "ok" and fit.curve
    ]
    if after := [times for times in after if len(times) > 1]:
        steps = _span(
            [step for times in after for step in np.quantile(np.diff(times), _USUAL_STEPS)]
        )
        length = _span([times[-1] for times in after])
        before = _span(
            [int(np.sum(fit.curve.times < 0)) for fit in run if fit.status == "ok" and fit.curve]
        )
        yield f"Frames were {steps} s apart, with {before} before the bleach and {length} s after."


def _span(values: Sequence[float]) -> str:
    return " to ".join(dict.fromkeys(f"{end:.3g}" for end in (min(values), max(values))))


def _of_the_tests(run: Run, statistics: Sequence[GroupStatistics]) -> Iterable[str]:
    comparisons = [pair for own in statistics for pair in own.comparisons]
    if not comparisons:
        return
    whom = (
        "pair by pair"
        if run.options.get("all_pairs")
        else f"with the control ({statistics[0].control})"
    )
    yield (
        f"Groups were compared {whom} by {_either(map(_test_of, comparisons))}, two-sided. "
        "Fractions were tested as they are, and times, rates and D as logarithms."
    )
    if any(len(own.comparisons) > 1 for own in statistics):
        yield "Holm's method adjusted p for the number of comparisons of each figure."
    if many := [own for own in statistics if len(own.groups) > 2 and own.test]:
        yield f"The test across all groups was {_either(own.test for own in many)}."
    if crossed := [own.interaction_test for own in statistics if own.interaction_test]:
        yield f"The interaction of {' and '.join(run.factors)} was tested by {_either(crossed)}."


def _test_of(pair: Comparison) -> str:
    """Results that were stored with no such field had only these two."""
    if pair.test:
        return pair.test
    return "a t test in which replicates were paired" if pair.pairs else "Welch's test"


def _either(names: Iterable[str]) -> str:
    return ", or ".join(dict.fromkeys(names))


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
            f"The depth{_which(measured)} is the share of the signal that the bleach took, and the "
            "mobile fraction the share of that which comes back with a half time no longer than "
            "the recording. t½ is the time until half of it is back. These were averaged "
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
            f"{'1D-FDM' if line else '1D-uFDM'} "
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
        + (
            ""
            if is_measured
            else " t½ is the time at which the fitted recovery is half complete, and the "
            "mobile fraction is the share of the bleached signal that is back at its plateau."
        )
        + (
            " The half-time estimate is (r_n² + r_e²)/(8 t½), with t½ read off the data."
            if has_lengths
            else ""
        )
    )
    if settings.get("bootstrap"):
        yield f"Bootstrap intervals come from {settings['bootstrap']} block resamples."
