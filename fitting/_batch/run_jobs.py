"""Read and fit jobs."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._bleach import NoBleachError
from .._curves.corrected import Corrected, correct
from .._curves.experiment import settings_for_fit
from .._curves.recoveries import Recovery, fit_recoveries, notes_on, shortened
from .._errors import InputError
from .._models.kinetics import DIFFUSION
from .._optimise.solve import Optimizer
from .._read.companions import given_times
from .._read.options import Reading
from .._read.tables.table import Table
from .._read.tables.trace import Trace
from .._read.tables.traces import traces_in
from .._results import build, catalogue
from .._results.fit import Fit
from .._results.parts import Curve, Notice, Preparation, RawCurve
from .._settings import HALVES, Settings, name_of
from .job import Job

if TYPE_CHECKING:
    from .._movies.movie_recovery import MovieRecovery

# Failures that mean the input was unusable, rather than that a fit went wrong.
INPUT_FAILURES = (catalogue.BAD_INPUT.code, catalogue.NO_BLEACH.code)
# A compartment that loses less than this share of its signal to the bleach is as if unbounded.
_LARGE_COMPARTMENT = 0.05


class PendingCurve(NamedTuple):
    """A curve that has been read, and what its result must carry."""

    recovery: Recovery
    label: dict[str, Any]
    warnings: tuple[Notice, ...]
    found: Corrected


class _PendingMovie(NamedTuple):
    """A bleached body of a movie that is ready to fit, and its name and labels within the file."""

    recovery: "MovieRecovery"
    name: str
    labels: dict[str, str]


def refusal(job: Job, cause: Notice, **label: Any) -> Fit:
    """The result of an input that never reached a fit."""
    model = name_of(job.settings.get("model", DIFFUSION))
    return build.failed(cause, model, DIFFUSION._units, **label)


def run_job(job: Job, optimizer: Optimizer = None) -> list[Fit]:
    return run_together([job], optimizer)[0]


def run_together(
    jobs: Sequence[Job], optimizer: Optimizer = None, share: Collection[str] | bool = False
) -> list[list[Fit]]:
    """Read every job, and then fit all that each holds, jointly if they `share`."""
    of_jobs = list(map(_pending, jobs))
    items = [item for own in of_jobs for item in own]
    curves = [item.recovery for item in items if isinstance(item, PendingCurve)]
    movies = [item.recovery for item in items if isinstance(item, _PendingMovie)]
    of_curves = iter(fit_recoveries(curves, optimizer, share))
    of_movies: Iterator[Fit] = iter([])
    if movies:
        from .._movies.recovery_fits import fit_movie_recoveries

        groups = [movies] if share else [[movie] for movie in movies]
        of_movies = (
            fit for group in groups for fit in fit_movie_recoveries(group, optimizer, share)
        )

    def result(item: Fit | PendingCurve | _PendingMovie) -> Fit:
        if isinstance(item, _PendingMovie):
            fit = _with_raw(next(of_movies), item.recovery.curve.times, item.recovery.raw)
            return replace(fit, name=item.name, labels=item.labels)
        return _labelled(next(of_curves), item) if isinstance(item, PendingCurve) else item

    return [list(map(result, own)) for own in of_jobs]


def as_read(job: Job) -> list[Fit]:
    """Each curve of a job with its labels and notes, and no estimate."""

    def result(item: Fit | PendingCurve | _PendingMovie) -> Fit:
        if isinstance(item, PendingCurve):
            found = item.found
            earlier = found.signal[found.times < 0]
            signal = found.signal / ((earlier.mean() if earlier.size else 1) or 1)
            curve = Curve(found.times, signal, *np.full((2, len(found.times)), np.nan))
            known = item.label | {"curve": curve, "raw": found.raw, "warnings": item.warnings}
        elif isinstance(item, _PendingMovie):
            known = {name: getattr(item.recovery, name) for name in ("curve", "notes", "warnings")}
            known |= {"name": item.name, "labels": item.labels}
            known |= {"events": item.recovery.events, "bleach_number": item.recovery.bleach_number}
        else:
            return item
        return build.unfitted(**known)

    return list(map(result, _pending(job)))


def _labelled(result: Fit, item: PendingCurve) -> Fit:
    result = _with_raw(result, item.found.times, item.found.raw)
    if result.status != "ok":
        return replace(result, **item.label)
    known = {w.code for w in result.warnings}
    warnings = (*(w for w in item.warnings if w.code not in known), *result.warnings)
    return replace(
        result, warnings=warnings, measured=result.measured | item.found.measured, **item.label
    )


def _with_raw(result: Fit, times: np.ndarray, raw: RawCurve) -> Fit:
    """The fit may have cut its curve short, or averaged it."""
    if result.curve is None or result.curve.observed.ndim > 1:
        return result
    kept = (np.interp(result.curve.times, times, own) for own in (raw.counts, raw.gains))
    return replace(result, raw=RawCurve(*kept))


def _pending(job: Job) -> Sequence[Fit | PendingCurve | _PendingMovie]:
    """All that comes before the last fit. A table of profiles takes the road of a movie."""
    try:
        reading = job.amended_reading()
        if job.source.kind == "movie" or reading.profiles:
            return _pending_movies(job, reading)
        tables = job.tables(reading)
        times = given_times(reading)
        traces = list(traces_in(tables, reading, times, job.is_activation, job.halving(reading)))
    except InputError as error:
        return [refusal(job, catalogue.BAD_INPUT(error=error))]
    items = (item for trace in traces for item in prepared(job, reading, trace))
    return [item for k, item in enumerate(items) if k not in job.left_out]


def _pending_movies(job: Job, reading: Reading) -> list[Fit | _PendingMovie]:
    # Imported here, as the image libraries would slow the start of every other fit.
    from .._movies.inputs import recoveries_in_file, recoveries_in_tables

    if job.source.kind == "movie":
        found = recoveries_in_file(job.source, reading, job.options())
    else:
        found = recoveries_in_tables(job.tables(reading), reading, job.options())
    items: list[Fit | _PendingMovie] = []
    for own, labels, cell in found:
        try:
            job.require_one_reading(own)
            if isinstance(cell, InputError):
                raise cell
        except InputError as error:
            items.append(
                refusal(job, catalogue.BAD_INPUT(error=error), name=own, labels=dict(labels))
            )
        else:
            warnings = cell.warnings + job.sheet_doubts(own)
            items.append(_PendingMovie(replace(cell, warnings=warnings), own, dict(labels)))
    return items


def prepared(
    job: Job, reading: Reading, trace: Trace | tuple[Table, InputError]
) -> Sequence[Fit | PendingCurve]:
    """A curve for each bleach that is ready to fit, or the failure that says why there is none."""
    if not isinstance(trace, Trace):
        table, error = trace
        cause = catalogue.BAD_INPUT(error=error)
        return [refusal(job, cause, name=table.name, labels=dict(table.labels))]
    label: dict[str, Any] = {"name": trace.name, "labels": trace.labels, "notes": trace.notes}
    activation = bool(job.options(trace.name).get("photoactivation"))
    try:
        job.require_one_reading(trace.name)
        skip = int(reading.skip_frames or 0)
        curves = correct(trace, reading.offset, reading.bleach_frame, activation, skip)
        label["preparation"] = Preparation(
            subtracted_background=trace.background is not None,
            divided_by_reference=trace.reference is not None,
            dropped_first_frames=skip > 0,
        )
        return [_pending_curve(job, trace, found, label) for found in curves]
    except NoBleachError:
        cause = catalogue.NO_ACTIVATION() if activation else catalogue.NO_BLEACH()
        return [refusal(job, cause, **label)]
    except InputError as error:
        return [refusal(job, catalogue.BAD_INPUT(error=error), **label)]


def _pending_curve(job: Job, trace: Trace, found: Corrected, label: dict[str, Any]) -> PendingCurve:
    stretch = found.stretch
    options = job.options(trace.name)
    if trace.other_half is not None:
        options["profile"] = "half"
    if trace.is_loss:
        options["flip"] = True
    notes = trace.notes + found.notes
    settings = settings_for_fit({"delay": stretch.delay} | options)
    if found.dims_with_bleach and "whole_cell" not in options and _may_be_divided(settings):
        settings = replace(settings, whole_cell=True)
        notes += ("The reference dims with the bleach, so it was taken as the whole cell.",)

    is_recruitment = stretch.course == "recruitment"
    recovery = shortened(
        Recovery(found.times, found.signal, None, settings, (), found.other_half, is_recruitment)
    )
    notes += recovery.notes + notes_on(settings, is_recruitment)
    doubts = (*found.warnings, *_doubts(found, settings), *job.sheet_doubts(trace.name))
    wants_radius = settings._is_model_unchosen and settings.radius is None
    if wants_radius and stretch.course == "recovery" and job.lacks_radius(trace.name):
        doubts += (catalogue.MISSING_RADIUS(),)
    label = label | {"notes": notes, "events": stretch.events, "bleach_number": stretch.number}
    return PendingCurve(recovery, label, trace.warnings + doubts, found)


def _may_be_divided(settings: Settings) -> bool:
    """Whether the reference could be the whole compartment."""
    is_all_bleached = settings._fills_droplet and settings.profile not in HALVES
    return settings.cell_radius is not None and not (settings.photoactivation or is_all_bleached)


def _doubts(found: Corrected, settings: Settings) -> tuple[Notice, ...]:
    doubts: tuple[Notice, ...] = (catalogue.SATURATED(),) if found.saturated else ()
    lost = 1 - found.measured.get("gap_ratio", 1)
    is_unbounded = settings.cell_radius is None and any(m._is_spatial for m in settings._models)
    if found.dims_with_bleach and lost > _LARGE_COMPARTMENT and is_unbounded:
        doubts += (catalogue.SMALL_COMPARTMENT(lost=lost),)
    return doubts
