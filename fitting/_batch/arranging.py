"""Give the curves of all files their labels, groups and replicates."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from .._design.factors import grouping_of
from .._design.labels import Origin, as_mappings, labels_of
from .._design.named_labels import joined_values, labels_named, wanted
from .._labels import listed, made_unique
from .._results import build
from .._results.fit import Fit
from .._results.run import Run
from .across_files import computed_curves
from .job import Job
from .run_jobs import INPUT_FAILURES
from .workers import read_only

_NAMING_OPTIONS = ("group_by", "replicate_by", "only")


class Selection(NamedTuple):
    """The `jobs` that have a curve to fit, and where the curves come from that are `left_out`."""

    jobs: list[Job]
    left_out: list[Origin]


def selected(jobs: list[Job], options: Mapping[str, Any]) -> Selection:
    """What --only asks for. A label that is not known is refused here, before any wait."""
    if not any(options.get(name) for name in _NAMING_OPTIONS):
        return Selection(jobs, [])
    of_jobs = [glanced_at(job) for job in jobs]
    origins = [own for job, fits in zip(jobs, of_jobs, strict=True) for own in _origins(job, fits)]
    labels = as_mappings(labels_of(origins))
    # What lies within a movie is known only once it is opened, so is chosen after the fit.
    is_whole = not any(map(_is_slow_to_read, jobs))

    def is_known_now(name: str) -> bool:
        return is_whole or not name.casefold().startswith(("series", "sheet"))

    for option in ("group_by", "replicate_by"):
        labels_named(list(filter(is_known_now, options.get(option, ()))), labels, option)
    only = {name: own for name, own in options.get("only", {}).items() if is_known_now(name)}
    is_wanted = wanted(only, labels)
    verdicts = iter(is_wanted)
    kept = []
    for job, fits in zip(jobs, of_jobs, strict=True):
        left_out = tuple(k for k in range(len(fits)) if not next(verdicts))
        if len(left_out) < len(fits):
            kept.append(job._replace(left_out=left_out))
    unwanted = [origin for origin, is_kept in zip(origins, is_wanted, strict=True) if not is_kept]
    return Selection(kept, unwanted)


def _is_slow_to_read(job: Job) -> bool:
    return job.source.kind == "movie" or job.reading.profiles


def glanced_at(job: Job) -> list[Fit]:
    """Its curves with no fit. A movie is taken for one cell, unopened."""
    return [build.unfitted()] if _is_slow_to_read(job) else read_only(job)


def _origins(job: Job, fits: Sequence[Fit]) -> list[Origin]:
    """Of a job's results, which still bear the names and labels that they have within the file."""

    def table_of(fit: Fit) -> tuple[str, ...]:
        return tuple(text for name, text in fit.labels.items() if name != "region")

    regions = Counter(table_of(fit) for fit in fits if fit.preparation.is_corrected)
    return [
        job.origin(fit.name, fit.labels | _bleach_label(fit))._replace(
            is_usable=fit.status == "ok" or fit.warnings[0].code not in INPUT_FAILURES,
            shares_recording=regions[table_of(fit)] > 1,
        )
        for fit in fits
    ]


def _name_of(fit: Fit) -> str:
    return f"{fit.name}: bleach {fit.bleach_number}" if fit.bleach_number else fit.name


def _bleach_label(fit: Fit) -> dict[str, str]:
    return {"bleach": str(fit.bleach_number)} if fit.bleach_number else {}


def arranged(
    of_jobs: Sequence[Sequence[Fit]],
    jobs: Sequence[Job],
    left_out: Sequence[Origin],
    options: Mapping[str, Any],
) -> Run:
    """The results as one run, less those that are not wanted or only sum up the others."""
    pairs = list(zip(jobs, of_jobs, strict=True))
    origins = [origin for job, own in pairs for origin in _origins(job, own)]
    results = [replace(fit, **job.label(fit.name)) for job, own in pairs for fit in own]
    # What was left out still counts here, so that a label keeps its name.
    everyone = [*origins, *left_out]
    labels = as_mappings(labels_of(everyone))
    is_wanted = wanted(options.get("only", {}), labels)
    kept = [k for k in range(len(results)) if is_wanted[k]]
    is_train = any(fit.bleach_number for fit in results)
    unused = []
    by_reason: dict[str, list[int]] = defaultdict(list)
    if len(kept) < len(everyone):
        unused.append(f"{len(everyone) - len(kept)} of {len(everyone)} curves: not among --only.")

    groups = grouping_of(everyone, kept, counters=["bleach"] * is_train).groups
    for place, why in computed_curves([results[k] for k in kept], groups).items():
        by_reason[why].append(kept[place])
    for why, own in by_reason.items():
        unused.append(f"{listed([results[k].name for k in own])}: {why}.")
        kept = [k for k in kept if k not in own]

    own_labels = [labels[k] for k in kept]
    replicates = [results[k].replicate for k in kept]
    replicate_by = ["replicate"] if any(replicates) else []
    if options.get("replicate_by"):
        replicate_by = labels_named(options["replicate_by"], labels, "replicate_by")
        replicates = joined_values(replicate_by, own_labels)
    if options.get("group_by"):
        factors = labels_named(options["group_by"], labels, "group_by")
        groups = joined_values(factors, own_labels)
    else:
        groups, factors = grouping_of(everyone, kept, replicate_by + ["bleach"] * is_train)

    names = made_unique([_name_of(results[k]) for k in kept])
    fits = [
        replace(results[k], name=name, group=group, replicate=replicate, labels=labels[k])
        for k, name, group, replicate in zip(kept, names, groups, replicates, strict=True)
    ]
    return Run(fits, unused=unused, factors=tuple(factors), replicate_by=tuple(replicate_by))
