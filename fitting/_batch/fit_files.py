"""Fit files and folders, as `jufdm fit` does."""

import dataclasses
import hashlib
import os
from collections import Counter
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from .._curves.fit_curves import SETTING_NAMES, require_keywords, settings_from
from .._errors import InputError, choice, number
from .._optimise.solve import Optimizer
from .._read.companions import given_times, pair_time_files, read_sample_sheet, times_file
from .._read.options import Reading
from .._read.sources import STDIN, Source, checksum, find_sources, read_bytes
from .._report.output import require_folder, spare_inputs
from .._results import serialise
from .._results.fit import as_fit
from .._results.parts import Result
from .._results.run import FIGURE_FORMATS, OUTPUT_FILES, Progress, Run, load_run, no_progress
from . import workers
from .jobs import INPUT_FAILURES, Job, files_of, run_together
from .resume import Checkpoints

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]
_READING_NAMES = tuple(field.name for field in dataclasses.fields(Reading))
_PATH_OPTIONS = ("sample_sheet", "times", "pre_bleach")


def fit_files(
    paths: Paths,
    *,
    out: str | os.PathLike[str] | None = None,
    formats: Sequence[str] = (),
    jobs: int = 1,
    scheduler: str | None = None,
    optimizer: Optimizer = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Run:
    """Read and fit tables and movies. A bad file fails alone.

    Args:
        paths: Files, folders or globs; `"-"` for standard input; or one `results.json`,
            to repeat its run.
        out: A folder for the tables, figures and report. An interrupted run that is
            started again with the same folder does not refit the files it finished.
        formats: `"svg"` or `"pdf"`, for figures besides the PNG.
        jobs: The number of processes.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        optimizer: Any optax optimiser, in this process only.
        progress: `progress(items, total, description)` wraps each long loop.
        **options: Those of `Settings` and `Reading`; `sample_sheet`, a table of each
            file's group and radii; and `share`, as in `fit_curves`.

    Raises:
        InputError: The options cannot be used, or none of the input can.
    """
    patterns = [os.fspath(p) for p in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    options = {name: value for name, value in options.items() if value is not None}
    if len(patterns) == 1 and patterns[0].lower().endswith(".json"):
        patterns, options = _repeated(load_run(patterns[0]), options)
    options = _portable(options)
    for kind in formats:
        choice("formats", kind, FIGURE_FORMATS)
    if optimizer is not None and (number("jobs", jobs) > 1 or scheduler):
        raise InputError(
            "An optimizer cannot be sent to other processes. Leave out jobs and scheduler."
        )

    work, companions = _plan(patterns, options)
    sums = [
        hashlib.sha256(j.content).hexdigest() if j.content is not None else checksum(files_of(j))
        for j in work
    ]
    inputs = [
        {
            "path": str(path if path == STDIN else path.absolute()),
            "role": "data",
            "sha256": checksum([path]) if job.source.frames else digest,
        }
        for job, digest in zip(work, sums, strict=True)
        for path in files_of(job)
    ]
    inputs += [
        {"path": str(path.absolute()), "role": role, "sha256": checksum([path])}
        for path, role in companions.items()
    ]
    store = None
    if out is not None:
        require_folder(Path(out))
        spare_inputs((Path(out, name) for name in OUTPUT_FILES), (Path(i["path"]) for i in inputs))
        if optimizer is None and len(work) > 1:
            store = Checkpoints(Path(out), [i["sha256"] for i in inputs if i["role"] != "data"])

    if options.get("share"):
        results = run_together(work, optimizer, options["share"])
    else:
        results = _work_through(
            work, sums, store, int(number("jobs", jobs)), scheduler, optimizer, progress
        )
    _require_usable(results, work)
    run = Run(
        [as_fit(r, name=name) for r, name in zip(results, _unique(results), strict=True)],
        options,
        inputs,
    )
    if out is not None:
        run.save(out, formats, progress)
    if store is not None:
        store.clear()
    return run


def _portable(options: dict[str, Any]) -> dict[str, Any]:
    """Options as JSON holds them, and good from any folder."""
    require_keywords(options, (*SETTING_NAMES, *_READING_NAMES, "sample_sheet", "share"))
    options = {k: os.fspath(v) if isinstance(v, os.PathLike) else v for k, v in options.items()}
    for name in ("columns", "roi"):
        if isinstance(options.get(name), str | int):
            options[name] = [options[name]]
    for name in _PATH_OPTIONS:
        if isinstance(options.get(name), str) and os.path.isfile(options[name]):  # noqa: PTH113
            options[name] = str(Path(options[name]).absolute())
    if "roi" in options:
        options["roi"] = [str(Path(path).absolute()) for path in options["roi"]]
    if "profile" in options:
        options["profile"] = settings_from(
            {"radius": 1, "effective_radius": 1, "profile": options["profile"]}
        ).profile
    # JSON would turn a value that is not finite into null, which means "not given".
    return {k: v if isinstance(v, float) else serialise.plain(v) for k, v in options.items()}


def _plan(patterns: list[str], options: dict[str, Any]) -> tuple[list[Job], dict[Path, str]]:
    """The jobs, and the role of each other file that they read."""
    reading = Reading(**{k: v for k, v in options.items() if k in _READING_NAMES})
    settings = {k: v for k, v in options.items() if k in SETTING_NAMES}
    named = {
        "times": times_file(reading),
        "sample_sheet": options.get("sample_sheet"),
        "pre_bleach": reading.pre_bleach,
    }
    companions = {Path(path): role for role, path in named.items() if path} | {
        Path(p): "roi" for p in reading.roi
    }
    sheet = (
        read_sample_sheet(Path(options["sample_sheet"]), reading.encoding)
        if "sample_sheet" in options
        else None
    )
    given_times(reading)

    sources = find_sources(
        patterns, {path.resolve() for path in companions}, (*OUTPUT_FILES, "figures")
    )
    pairs = pair_time_files(sources)
    sources = [source for source in sources if source.path not in pairs.values()]
    if reading.times is not None or reading.frame_interval is not None:
        pairs = {}
    if sheet is None and "radius" in settings and any(s.kind == "table" for s in sources):
        settings_from(settings)
    if options.get("share") and any(source.kind == "movie" for source in sources):
        raise InputError("--share joins curves from tables. Fit movies one by one.")

    def job(source: Source) -> Job:
        paired = pairs.get(source.path)
        mine = (
            reading
            if paired is None
            else dataclasses.replace(reading, times=str(paired.absolute()))
        )
        if source.path == STDIN:
            return Job(source, mine, settings, sheet, len(sources) == 1, read_bytes(STDIN))
        source = source._replace(
            path=source.path.absolute(), frames=tuple(p.absolute() for p in source.frames)
        )
        return Job(source, mine, settings, sheet, len(sources) == 1)

    return [job(source) for source in sources], companions | dict.fromkeys(
        pairs.values(), "paired_times"
    )


def _work_through(
    work: list[Job],
    sums: list[str],
    store: Checkpoints | None,
    jobs: int,
    scheduler: str | None,
    optimizer: Optimizer,
    progress: Progress,
) -> list[Result]:
    done = {k: found for k, job in enumerate(work) if store and (found := store.load(job, sums[k]))}
    waiting = {k: job for k, job in enumerate(work) if k not in done}
    if scheduler is not None:
        finished = workers.on_cluster(waiting, scheduler)
    elif jobs > 1 and len(waiting) > 1:
        finished = workers.in_processes(waiting, jobs)
    else:
        finished = workers.in_this_process(waiting, optimizer)
    description = f"Fitting ({len(done)} done before)" if done else "Fitting"
    for k, results in progress(finished, len(waiting), description):
        done[k] = results
        if store:
            store.store(work[k], sums[k], results)
    return [result for k in range(len(work)) for result in done[k]]


def _require_usable(results: Sequence[Result], work: Sequence[Job]) -> None:
    if all(r.status != "ok" and r.warnings[0].code in INPUT_FAILURES for r in results):
        where = work[0].source.path.name if len(results) == 1 else results[0].name
        others = (
            f" The other {len(results) - 1} could not be used either." if len(results) > 1 else ""
        )
        raise InputError(f"{where}: {results[0].warnings[0].message}{others}")


def _unique(results: Sequence[Result]) -> list[str]:
    seen: Counter[str] = Counter()
    names = []
    for result in results:
        seen[result.name] += 1
        names.append(
            result.name if seen[result.name] == 1 else f"{result.name} ({seen[result.name]})"
        )
    return names


def _repeated(run: Run, changes: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The paths and options of a saved run, once its inputs are known to be the same."""
    options = dict(run.options)
    if not run.inputs:
        raise InputError("These results were not made from files, so there is no run to repeat.")
    for item in run.inputs:
        if item["path"] == str(STDIN):
            raise InputError("That run read standard input, which was not kept. Pipe it in again.")
        if checksum([Path(item["path"])]) != item["sha256"]:
            raise InputError(
                f"{item['path']} is missing or has changed, so the run cannot be repeated. "
                "Fit it anew."
            )
        if item["role"] in _PATH_OPTIONS:
            options[item["role"]] = item["path"]
    if "roi" in options:
        options["roi"] = _paths_of(run, ["roi"])
    return _paths_of(run, ["data", "paired_times"]), options | changes


def _paths_of(run: Run, roles: Collection[str]) -> list[str]:
    return [item["path"] for item in run.inputs if item["role"] in roles]
