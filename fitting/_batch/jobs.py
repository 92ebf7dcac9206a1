"""The work for one input file. It is self-contained, so that any process can do it."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from .._bleach import NoBleachError
from .._curves.experiment import settings_from
from .._curves.measurement import Measurement, measure
from .._curves.recoveries import Recovery, fit_recoveries
from .._errors import InputError
from .._models.kinetics import DIFFUSION
from .._movies.fit_movie import fit_movie_file, fit_movies_jointly, specimens_in_movie_file
from .._optimise.solve import Optimizer
from .._read.companions import given_times, sheet_entry
from .._read.options import Reading
from .._read.sources import Source, read_bytes
from .._read.tables.halves import Halving
from .._read.tables.trace import Trace
from .._read.tables.traces import read_traces
from .._results import build, catalogue
from .._results.fit import Fit
from .._results.parts import Notice
from .._settings import HALVES, LENGTHS, Settings, name_of

# Failures that mean the input was unusable, rather than that a fit went wrong.
INPUT_FAILURES = (catalogue.BAD_INPUT.code, catalogue.NO_BLEACH.code)
# A compartment that loses less than this share of its signal to the bleach is as if unbounded.
_LARGE_COMPARTMENT = 0.05


class Job(NamedTuple):
    """A source, how to read and fit it, and any sample sheet.

    `alone` says that it is the only source, so its curves need not bear its name.
    """

    source: Source
    reading: Reading
    settings: dict[str, Any]
    sheet: dict[str, dict[str, Any]] | None = None
    alone: bool = False
    content: bytes | None = None


class _Pending(NamedTuple):
    """A curve that has been read, and what its result must carry."""

    recovery: Recovery
    label: dict[str, Any]
    warnings: tuple[Notice, ...]
    measured: dict[str, float]


def refusal(job: Job, cause: Notice, **label: Any) -> Fit:
    """The result of an input that never reached a fit."""
    label = {"name": job.source.name, "group": job.source.group, **label}
    model = name_of(job.settings.get("model", DIFFUSION))
    return build.failed(cause, model, DIFFUSION._units, **label)


def run_job(job: Job, optimizer: Optimizer = None) -> list[Fit]:
    return run_together([job], optimizer)


def run_together(
    jobs: Sequence[Job], optimizer: Optimizer = None, share: Collection[str] | bool = False
) -> list[Fit]:
    """Read every job, and then fit all their curves, jointly if they `share`."""
    if share and jobs[0].source.kind == "movie":
        return _movies_together(jobs, optimizer, share)
    items = [item for job in jobs for item in _read(job, optimizer)]
    pending = [item.recovery for item in items if isinstance(item, _Pending)]
    fits = iter(fit_recoveries(pending, optimizer, share))
    return [_labelled(next(fits), item) if isinstance(item, _Pending) else item for item in items]


def _labelled(result: Fit, item: _Pending) -> Fit:
    if result.status != "ok":
        return replace(result, **item.label)
    known = {w.code for w in result.warnings}
    warnings = (*(w for w in item.warnings if w.code not in known), *result.warnings)
    return replace(
        result, warnings=warnings, measured=result.measured | item.measured, **item.label
    )


def _entry_and_reading(job: Job) -> tuple[dict[str, Any], Reading]:
    """The sample sheet's row for the source, and the reading as that row amends it."""
    entry = sheet_entry(job.sheet or {}, job.source) or {}
    amended = {k: entry[k] for k in ("frame_interval", "pixel_size") if k in entry}
    return entry, replace(job.reading, **amended)


def _movie_settings(job: Job, entry: dict[str, Any]) -> dict[str, Any]:
    return job.settings | {k: entry[k] for k in LENGTHS if k in entry}


def _labels(job: Job, entry: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """The name and group of each of a movie's cells."""
    names = (
        [f"{job.source.name}: cell {k + 1}" for k in range(count)]
        if count > 1
        else [job.source.name]
    )
    return [{"name": name, "group": entry.get("group", job.source.group)} for name in names]


def _movies_together(
    jobs: Sequence[Job], optimizer: Optimizer, share: Collection[str] | bool
) -> list[Fit]:
    """A movie that cannot be used fails alone, and the rest are fitted jointly."""
    places: list[Fit | dict[str, Any]] = []
    cells = []
    for job in jobs:
        entry, reading = _entry_and_reading(job)
        try:
            found = specimens_in_movie_file(job.source, reading, _movie_settings(job, entry))
        except InputError as error:
            places.append(
                refusal(job, catalogue.BAD_INPUT(error=error), **_labels(job, entry, 1)[0])
            )
        else:
            places += _labels(job, entry, len(found))
            cells += found
    fits = iter(fit_movies_jointly(cells, optimizer, share) if cells else ())
    return [place if isinstance(place, Fit) else replace(next(fits), **place) for place in places]


def _read(job: Job, optimizer: Optimizer) -> list[Fit | _Pending]:
    entry, reading = _entry_and_reading(job)
    try:
        if job.source.kind == "movie":
            fits = fit_movie_file(job.source, reading, _movie_settings(job, entry), optimizer)
            labels = _labels(job, entry, len(fits))
            return [replace(fit, **label) for fit, label in zip(fits, labels, strict=True)]
        content = read_bytes(job.source.path) if job.content is None else job.content
        activation = bool(job.settings.get("photoactivation"))
        traces = list(
            read_traces(content, reading, given_times(reading), activation, _halving(job))
        )
    except InputError as error:
        return [
            refusal(
                job, catalogue.BAD_INPUT(error=error), group=entry.get("group", job.source.group)
            )
        ]
    return [_prepare(job, trace) for trace in traces]


def _halving(job: Job) -> Halving:
    """Whether the settings leave room for a half-bleached droplet."""
    settings = job.settings
    if settings.get("geometry") != "droplet" or job.reading.columns:
        return "no"
    if settings.get("profile") == "half":
        return "stated"
    return "no" if settings.keys() & {"radius", "effective_radius", "profile"} else "perhaps"


def _prepare(job: Job, trace: Trace | tuple[str, InputError]) -> Fit | _Pending:
    own = trace.name if isinstance(trace, Trace) else trace[0]
    entry = sheet_entry(job.sheet or {}, job.source, own)
    name = own if own and job.alone else ": ".join(filter(None, [job.source.name, own]))
    label: dict[str, Any] = {"name": name, "group": job.source.group}
    if not isinstance(trace, Trace):
        return refusal(job, catalogue.BAD_INPUT(error=trace[1]), **label)

    label |= {
        "group": (entry or {}).get("group") or trace.group or job.source.group,
        "notes": trace.notes,
    }
    options = job.settings | {key: entry[key] for key in LENGTHS if entry and key in entry}
    if trace.other_half is not None:
        options["profile"] = "half"
    activation = bool(options.get("photoactivation"))
    try:
        found = measure(trace, job.reading.offset, job.reading.bleach_frame, activation)
        label["notes"] += found.notes
        settings = settings_from(options)
        if found.dims_with_bleach and "whole_cell" not in options and _may_be_divided(settings):
            settings = replace(settings, whole_cell=True)
            label["notes"] += (
                "The reference dims with the bleach, so it was taken as the whole cell.",
            )
    except NoBleachError:
        return refusal(
            job, (catalogue.NO_ACTIVATION if activation else catalogue.NO_BLEACH)(), **label
        )
    except InputError as error:
        return refusal(job, catalogue.BAD_INPUT(error=error), **label)

    warnings = trace.warnings + _doubts(found, settings)
    if job.sheet is not None and entry is None:
        warnings += (catalogue.NOT_IN_SAMPLE_SHEET(),)
    return _Pending(
        Recovery(found.times, found.signal, None, settings, other_half=found.other_half),
        label,
        warnings,
        found.measured,
    )


def _may_be_divided(settings: Settings) -> bool:
    """Whether the reference could be the whole compartment."""
    is_all_bleached = settings._fills_droplet and settings.profile not in HALVES
    return settings.cell_radius is not None and not (settings.photoactivation or is_all_bleached)


def _doubts(found: Measurement, settings: Settings) -> tuple[Notice, ...]:
    doubts = (catalogue.SATURATED(),) * found.saturated
    lost = 1 - found.measured.get("gap_ratio", 1)
    is_unbounded = settings.cell_radius is None and any(m._is_spatial for m in settings._models)
    if found.dims_with_bleach and lost > _LARGE_COMPARTMENT and is_unbounded:
        doubts += (catalogue.SMALL_COMPARTMENT(lost=lost),)
    return doubts


def files_of(job: Job) -> list[Path]:
    return list(job.source.frames) or [job.source.path]
