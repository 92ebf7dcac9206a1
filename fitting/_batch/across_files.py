"""What shows only once the results of all files lie side by side."""

import hashlib
import itertools
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from .._algebra import is_explained, is_noisy, wiggles_of
from .._errors import InputError, flag
from .._labels import folded, listed
from .._results import catalogue
from .._results.fit import Fit
from .job import Job

# A curve is raw, less its background, or divided by its reference too. All share its noise.
_STAGES = 3


def with_copies_marked(results: Sequence[Fit]) -> list[Fit]:
    originals: dict[bytes, str] = {}
    marked = []
    for result in results:
        warnings = result.warnings
        if result.status == "ok" and result.curve is not None:
            digest = hashlib.sha256(result.curve.observed.round(9).tobytes()).digest()
            if (original := originals.setdefault(digest, result.name)) != result.name:
                warnings += (catalogue.DUPLICATE_DATA(other=original),)
        marked.append(replace(result, warnings=warnings))
    return marked


def computed_curves(results: Sequence[Fit], groups: Sequence[str]) -> dict[int, str]:
    """By index, the curves that the author worked out from others, and how."""
    found = set(_normalised_copies(results))
    tables = [(fit.source, fit.labels.get("sheet")) for fit in results]
    # A table with further cells is a set in its own right, and stays whole.
    with_more = {
        own for k, own in enumerate(tables) if k not in found and results[k].status == "ok"
    }
    copies = {
        k: "worked out from raw regions elsewhere"
        for k in sorted(found)
        if tables[k] not in with_more
    }
    return copies | dict.fromkeys(_means(results, groups), "the mean of other curves")


def _normalised_copies(results: Sequence[Fit]) -> Iterator[int]:
    """Curves with no regions of their own, that are some stage of one that has."""
    stages: dict[int, list[np.ndarray]] = defaultdict(list)
    bare = {}
    for k, fit in enumerate(results):
        if fit.raw is None or fit.curve is None:
            continue
        if fit.preparation.is_corrected:
            signal = fit.curve.observed
            # A copy may start at the bleach.
            for start in {0, int(fit.curve.times.searchsorted(0))}:
                each = signal, signal * fit.raw.gains, fit.raw.counts
                stages[len(signal) - start] += [stage[start:] for stage in each]
        elif is_noisy(fit.raw.counts):
            bare[k] = fit.raw.counts
    wiggles = {length: np.array(list(map(wiggles_of, own))) for length, own in stages.items()}
    for k, counts in bare.items():
        if (length := len(counts)) in wiggles:
            likeliest = np.argsort(-(wiggles[length] @ wiggles_of(counts)))[:_STAGES]
            if any(is_explained(counts, stages[length][j]) for j in likeliest):
                yield k


def _means(results: Sequence[Fit], groups: Sequence[str]) -> list[int]:
    counts = {k: fit.raw.counts for k, fit in enumerate(results) if fit.raw}
    signals = {k: fit.curve.observed.ravel() for k, fit in enumerate(results) if fit.curve}
    means = set()
    for series in (counts, signals):
        by_length: dict[int, dict[int, np.ndarray]] = defaultdict(dict)
        for k, own in series.items():
            by_length[len(own)][k] = own
        means |= {k for alike in by_length.values() for k in _means_among(alike, groups)}
    return sorted(means)


def _means_among(series: Mapping[int, np.ndarray], groups: Sequence[str]) -> Iterator[int]:
    noisy = [k for k, own in series.items() if is_noisy(own)]
    for group in dict.fromkeys(groups[k] for k in series):
        members = {k for k in series if groups[k] == group}
        total = np.sum([series[k] for k in members], axis=0)
        for k in noisy:
            others = members - {k}
            # Copies of one curve are the mean of each other.
            is_mixed = len({series[other].tobytes() for other in itertools.islice(others, 2)}) > 1
            if is_mixed and is_explained(series[k], total - series[k] * (k in members)):
                yield k


def with_excluded(results: Sequence[Fit], names: Sequence[str]) -> list[Fit]:
    """A name may be that of a curve, or of the file or sheet that holds it."""
    exact = {result.name for result in results}

    def is_named(result: Fit, name: str) -> bool:
        if name in exact:
            return result.name == name
        source, _, own = result.name.rpartition(": ")
        wanted = {
            folded(name),
            folded(PurePath(name).stem) if PurePath(name).suffix[1:2].isalpha() else None,
        }
        return bool(wanted & {folded(result.name), folded(source), folded(own)} - {""})

    for name in names:
        if not any(is_named(result, name) for result in results):
            known = listed([repr(result.name) for result in results])
            raise InputError(f"{flag('exclude')} {name!r} is no curve or file. They are {known}.")
    return [replace(r, excluded=True) if any(is_named(r, n) for n in names) else r for r in results]


def unused_sheet_rows(results: Sequence[Fit], jobs: Sequence[Job]) -> list[str]:
    sheet = jobs[0].sheet
    if sheet is None:
        return []
    paths = {job.source.name: job.source.path for job in jobs}
    used = {row for r in results for row in sheet.rows_for(paths[r.source], r.source, r.part)}
    return [
        f"Row {typed!r} of the sample sheet: no file or curve has that name."
        for row, typed in sheet.typed.items()
        if row not in used
    ]
