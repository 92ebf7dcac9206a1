"""The work for one input file. It is self-contained, so that any process can do it."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, NamedTuple

from .._bleach import NoBleachError
from .._curves.experiment import settings_for_fit
from .._curves.measurement import Measurement, measure
from .._curves.recoveries import Recovery, fit_recoveries, notes_on, shortened
from .._errors import InputError
from .._models.kinetics import DIFFUSION
from .._optimise.solve import Optimizer
from .._read.companions import given_times
from .._read.contents import read_bytes
from .._read.options import Reading
from .._read.region_files import table_of_regions
from .._read.sample_sheet import SampleSheet, SheetRow
from .._read.source import Source
from .._read.tables.halves import Halving
from .._read.tables.table import Table
from .._read.tables.trace import Trace
from .._read.tables.traces import read_tables, traces_in
from .._results import build, catalogue
from .._results.fit import Fit
from .._results.parts import Notice
from .._settings import HALVES, LENGTHS, Settings, name_of

if TYPE_CHECKING:
    from .._movies.likelihood.specimen import Specimen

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
    sheet: SampleSheet | None = None
    alone: bool = False
    content: bytes | None = None


class _Pending(NamedTuple):
    """A curve that has been read, and what its result must carry."""

    recovery: Recovery
    label: dict[str, Any]
    warnings: tuple[Notice, ...]
    measured: dict[str, float]


class _Cell(NamedTuple):
    """A movie's cell that has been read, and its name and group."""

    specimen: "Specimen"
    label: dict[str, Any]


def refusal(job: Job, cause: Notice, **label: Any) -> Fit:
    """The result of an input that never reached a fit."""
    model = name_of(job.settings.get("model", DIFFUSION))
    return build.failed(cause, model, DIFFUSION._units, **_label(job) | label)


def run_job(job: Job, optimizer: Optimizer = None) -> list[Fit]:
    return run_together([job], optimizer)


def run_together(
    jobs: Sequence[Job], optimizer: Optimizer = None, share: Collection[str] | bool = False
) -> list[Fit]:
    """Read every job, and then fit all that they hold, jointly if they `share`."""
    items = [item for job in jobs for item in _read(job)]
    curves = [item.recovery for item in items if isinstance(item, _Pending)]
    cells = [item.specimen for item in items if isinstance(item, _Cell)]
    of_curves = iter(fit_recoveries(curves, optimizer, share))
    of_cells: Iterator[Fit] = iter([])
    if cells:
        from .._movies.inputs import fit_movies_jointly

        groups = [cells] if share else [[cell] for cell in cells]
        of_cells = (fit for group in groups for fit in fit_movies_jointly(group, optimizer, share))

    def result(item: Fit | _Pending | _Cell) -> Fit:
        if isinstance(item, _Cell):
            return replace(next(of_cells), **item.label)
        return _labelled(next(of_curves), item) if isinstance(item, _Pending) else item

    return list(map(result, items))


def _labelled(result: Fit, item: _Pending) -> Fit:
    if result.status != "ok":
        return replace(result, **item.label)
    known = {w.code for w in result.warnings}
    warnings = (*(w for w in item.warnings if w.code not in known), *result.warnings)
    return replace(
        result, warnings=warnings, measured=result.measured | item.measured, **item.label
    )


def _entry(job: Job, own: str = "") -> SheetRow:
    """The sample sheet's row for the source, or for its curve or experiment `own`."""
    return (job.sheet and job.sheet.entry_for(job.source.path, job.source.name, own)) or {}


def _label(job: Job, own: str = "", group: str = "") -> dict[str, Any]:
    name = own if own and job.alone else ": ".join(filter(None, [job.source.name, own]))
    entry = _entry(job, own)
    group = entry.get("group") or group or job.source.group
    return {"name": name, "group": group, "replicate": entry.get("replicate", "")}


def _options(job: Job, own: str = "") -> dict[str, Any]:
    return job.settings | {key: value for key, value in _entry(job, own).items() if key in LENGTHS}


def _sheet_doubts(job: Job, own: str) -> tuple[Notice, ...]:
    if job.sheet is None:
        return ()
    is_listed = job.sheet.rows_for(job.source.path, job.source.name, own)
    return job.sheet.warnings + (() if is_listed else (catalogue.NOT_IN_SAMPLE_SHEET(),))


def _read(job: Job) -> Sequence[Fit | _Pending | _Cell]:
    amended = {k: v for k, v in _entry(job).items() if k in ("frame_interval", "pixel_size")}
    activation = bool(job.settings.get("photoactivation"))
    try:
        if job.source.fault:
            raise InputError(job.source.fault)
        reading = replace(job.reading, **amended)
        if job.source.kind == "movie" or reading.profiles:
            return _cells(job, reading)
        tables, times = _tables(job, reading), given_times(reading)
        traces = list(traces_in(tables, reading, times, activation, _halving(job)))
    except InputError as error:
        return [refusal(job, catalogue.BAD_INPUT(error=error))]
    return [_prepare(job, trace) for trace in traces]


def _tables(job: Job, reading: Reading) -> list[Table]:
    if job.source.parts:
        sign = -1 if job.settings.get("photoactivation") else 1
        return [table_of_regions(job.source.parts, reading, sign)]
    return read_tables(read_bytes(job.source.path) if job.content is None else job.content, reading)


def _cells(job: Job, reading: Reading) -> list[Fit | _Cell]:
    # Imported here, as the image libraries would slow the start of every other fit.
    from .._movies.inputs import specimens_in_file, specimens_in_tables

    if job.source.kind == "movie":
        found = specimens_in_file(job.source, reading, _options(job))
    else:
        found = specimens_in_tables(_tables(job, reading), reading, _options(job))
    items: list[Fit | _Cell] = []
    for own, cell in found:
        label = _label(job._replace(alone=False), own)
        if isinstance(cell, InputError):
            items.append(refusal(job, catalogue.BAD_INPUT(error=cell), **label))
        else:
            warnings = cell.warnings + _sheet_doubts(job, own)
            items.append(_Cell(replace(cell, warnings=warnings), label))
    return items


def _halving(job: Job) -> Halving:
    """Whether the settings leave room for a half-bleached droplet."""
    settings = job.settings
    if settings.get("geometry") != "droplet" or job.reading.columns:
        return "no"
    if settings.get("profile") == "half":
        return "stated"
    return "no" if settings.keys() & {"radius", "effective_radius", "profile"} else "perhaps"


def _prepare(job: Job, trace: Trace | tuple[str, InputError]) -> Fit | _Pending:
    if not isinstance(trace, Trace):
        return refusal(job, catalogue.BAD_INPUT(error=trace[1]), **_label(job, trace[0]))
    label = _label(job, trace.name, trace.group) | {"notes": trace.notes}
    options = _options(job, trace.name)
    if trace.other_half is not None:
        options["profile"] = "half"
    activation = bool(options.get("photoactivation"))
    try:
        if _entry(job, trace.name).get("frame_interval") != _entry(job).get("frame_interval"):
            raise InputError(
                "The curves of one file share their times, so the sample sheet must give the "
                "frame interval in a row for the file."
            )
        found = measure(trace, job.reading.offset, job.reading.bleach_frame, activation)
        label["notes"] += found.notes
        settings = settings_for_fit(options)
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

    recovery = shortened(
        Recovery(found.times, found.signal, None, settings, other_half=found.other_half)
    )
    label["notes"] += recovery.notes + notes_on(settings)
    doubts = (*found.warnings, *_doubts(found, settings), *_sheet_doubts(job, trace.name))
    return _Pending(recovery, label, trace.warnings + doubts, found.measured)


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
