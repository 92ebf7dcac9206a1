"""Fit files and folders, as `jufdm fit` does."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._choices import Geometry, Normalisation, Scheme, Solver, Symmetry, Test
from .._curves.average import fit_averages
from .._design.labels import Origin
from .._errors import InputError, number
from .._groups.run_statistics import options_in_force
from .._keywords import described_by, warn_ignored
from .._models.kinetic_model import KineticModel
from .._models.networks.network import Network
from .._optimise.solve import Optimizer
from .._options import OPTIONS
from .._projects.arguments import arguments_of
from .._projects.project import Project, is_project
from .._read.contents import STDIN, checksum
from .._read.options import Reading
from .._read.source import Source
from .._report.edits import edited_in
from .._report.folder import figure_formats
from .._report.output import require_folder, spare_inputs
from .._report.ownership import OUTPUT_FILES, require_replaceable
from .._report.style import for_groups_of, palette_of
from .._results.fit import Fit
from .._results.run import Progress, Run, load_run, no_progress
from .._settings import Fading, Model, Settings, as_stored
from . import workers
from .across_files import unused_sheet_rows, with_copies_marked, with_excluded
from .arranging import arranged, selected
from .cluster import on_cluster
from .file_options import PATH_OPTIONS, File, Paths, patterns_of, portable
from .job import Job
from .job_list import jobs_for
from .resume import Checkpoints
from .run_jobs import INPUT_FAILURES, run_together


@described_by(Reading, Settings)
def fit_files(
    paths: Paths,
    *,
    dry_run: bool = False,
    out: File | None = None,
    formats: Sequence[str] = (),
    figures: bool = True,
    jobs: int | Literal["auto"] = 1,
    scheduler: str | None = None,
    optimizer: Optimizer = None,
    progress: Progress = no_progress,
    cache: File | None = None,
    sample_sheet: File | None = None,
    ignore: Paths | None = None,
    share: Collection[str] | bool | None = None,
    group_by: Sequence[str] | str | None = None,
    replicate_by: Sequence[str] | str | None = None,
    only: Mapping[str, str | Sequence[str]] | Sequence[str] | str | None = None,
    average: bool | None = None,
    control: str | None = None,
    paired: bool | None = None,
    test: Test | None = None,
    all_pairs: bool | None = None,
    exclude: Sequence[str] | str | None = None,
    normalise: Normalisation | None = None,
    spread: Literal["sd", "sem"] | None = None,
    panels: Sequence[str] | None = None,
    panel_axis: Literal["auto", "linear", "log"] | None = None,
    order: Sequence[str] | None = None,
    colours: Mapping[str, str] | None = None,
    figure_width: float | None = None,
    figure_height: float | None = None,
    symmetry: Symmetry | None = None,
    radius: float | None = None,
    effective_radius: float | None = None,
    profile: Any = None,
    geometry: Geometry | None = None,
    cell_radius: float | None = None,
    model: Model | None = None,
    solver: Solver | None = None,
    scheme: Scheme | None = None,
    until: float | None = None,
    at: float | None = None,
    delay: float | None = None,
    fading: Fading = None,
    photoactivation: bool | None = None,
    whole_cell: bool | None = None,
    baseline: float | None = None,
    fix: Mapping[str, float] | None = None,
    bounds: Mapping[str, Any] | None = None,
    pixel_size: float | None = None,
    uncertainty: Mapping[str, float] | None = None,
    bootstrap: int | None = None,
    seed: int | None = None,
    frame_interval: float | None = None,
    times: File | ArrayLike | None = None,
    time_column: str | int | None = None,
    time_unit: str | None = None,
    bleach_frame: int | None = None,
    skip_frames: int | None = None,
    offset: float | None = None,
    columns: Sequence[str | int] | str | int | None = None,
    reference: str | int | None = None,
    background: str | int | None = None,
    id_column: str | int | None = None,
    series_in: str | None = None,
    sheet: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    profiles: bool | None = None,
    flip: bool | None = None,
    pre_bleach: File | None = None,
    channel: int | None = None,
    plane: int | None = None,
    roi: Paths | None = None,
    sum_planes: bool | None = None,
    line_scan: bool | None = None,
    **options: Any,
) -> Run:
    """Read and fit tables and movies, as `jufdm fit` does. A bad file fails alone.

    An option that is None takes the default of `Settings` or `Reading`, or in a repeated
    run the value that was stored.

    Args:
        paths: Files, folders or globs; `"-"` for standard input; or one `results.json` or
            `project.json`, to repeat its run.
        dry_run: Only read the files. The run then has its curves in `planned`, and prints the
            design and how each was read.
        out: A folder for the tables, figures and report. An interrupted run that is
            started again with the same folder does not refit the files it finished.
        formats: `"svg"` or `"pdf"`, for figures besides the PNG.
        figures: Whether to write figure files. The report draws its own charts either way.
        jobs: The number of processes. `"auto"` gives a batch of movies as many as the cores and
            the memory allow.
        scheduler: The address of a Dask scheduler whose workers see the same files.
        optimizer: Any optax optimiser, in this process only.
        progress: `progress(items, total, description)` wraps each long loop.
        cache: A folder that keeps each file's results, so that a later run fits only the files
            that are new or have changed.
        sample_sheet: A table that gives each file or curve its group, radii and reading.
        ignore: Files in the folders that are not to be read.
        share: The parameters that all curves, or all movies, have in common, as in `fit_curves`.
        group_by: The labels that make the groups. The default is each that does more than count.
        replicate_by: The label of the days or dishes, each of which then counts once.
        only: Fit only the curves with these labels, as in `{"region": "Focus"}`.
        average: Also fit each group's mean curve, as `fit_averages` does.
        control: The group that the others are compared with. The default is one that is
            named like a control, or else the first.
        paired: Whether replicates that have the same name in two groups are pairs, as they
            are by default.
        test: Between groups: `"welch"`, `"student"` or `"rank"`.
        all_pairs: Compare every pair of groups, and not only each with the control.
        exclude: The names of curves or files to leave out of the statistics and mean curves.
        normalise: How curves are shown and exported: `"double"`, `"single"` or `"full-scale"`.
        spread: Whether figures show the `"sd"` or the `"sem"`.
        panels: The parameters that the summary figure shows.
        panel_axis: The scale of their axes.
        order: The groups to show first.
        colours: By group, codes such as `"#0072B2"`.
        figure_width: Of the summary figure, in mm. The default of 183 is two columns of a journal.
        figure_height: Of that figure, in mm.
        symmetry: For movies, as in `fit_movie`.
        pixel_size: The width of a movie's pixel in µm.

    Returns:
        A fit for each curve and movie, with what it takes to repeat them.

    Raises:
        InputError: The options cannot be used, or none of the input can.

    Example:
        >>> t = np.arange(-10, 200) * 0.05
        >>> y = fitting.simulate(t, D=1.0, radius=1.0)
        >>> np.savetxt("cell.csv", np.c_[t, y], delimiter=",", header="time_s,spot", comments="")
        >>> [round(fit.parameters["D"].value, 2) for fit in fitting.fit_files("cell.csv", radius=1)]
        [1.0]
    """
    options |= {name: value for name, value in locals().items() if name in OPTIONS}
    patterns = patterns_of(paths)
    options = {name: value for name, value in options.items() if value is not None}
    is_repeat = len(patterns) == 1 and patterns[0].lower().endswith(".json")
    typed = set(options)
    if is_repeat:
        patterns, options = _stored_in(Path(patterns[0]), options)
    options = portable(options)
    figure_formats(formats, figures)
    processes = None if jobs == "auto" else int(number("jobs", jobs))
    is_spread = (processes or 1) > 1 or bool(scheduler)
    if optimizer is not None and is_spread:
        raise InputError(
            "An optimizer cannot be sent to other processes. Leave out jobs and scheduler."
        )

    own_model = options["model"] if isinstance(options.get("model"), KineticModel) else None
    if own_model is not None and is_spread:
        workers.require_importable(own_model)

    work, companions, unused = jobs_for(patterns, options)
    for kind in {"table", "movie"} - {job.source.kind for job in work}:
        idle = [name for name in options if OPTIONS[name].only_for == kind]
        warn_ignored(idle, f"without a {kind}")
    sums = {
        job.source: checksum([] if job.source.fault else job.source.files)
        if job.content is None
        else hashlib.sha256(job.content).hexdigest()
        for job in work
    }
    inputs = _inputs_of(work, sums, companions)
    work, left_out = selected(work, options)
    if dry_run:
        read = list(map(workers.read_only, progress(work, len(work), "Reading")))
        run = _run_of(read, work, left_out, options, unused)
        return replace(run, results=(), planned=run.results)
    if out is not None:
        require_folder(Path(out))
        spare_inputs((Path(out, name) for name in OUTPUT_FILES), (Path(i["path"]) for i in inputs))
        outputs = [Path(out, name) for name in OUTPUT_FILES]
        require_replaceable(outputs, known=edited_in(Path(out), outputs))
    # A user's own code may have changed since, and nothing would show it.
    is_repeatable = optimizer is None and (own_model is None or _holds_no_code(own_model))
    store = _checkpoints_for(len(work), cache, out) if is_repeatable else None

    if options.get("share"):
        of_jobs = run_together(work, optimizer, options["share"])
    else:
        if processes is None and not is_repeatable:  # A user's code stays in this process.
            processes = 1
        of_jobs = _work_through(work, sums, store, processes, scheduler, optimizer, progress)
    run = _run_of(of_jobs, work, left_out, options, unused)
    _require_usable(run, work)
    if is_repeat:  # A stored colour may be that of a group which is gone.
        typed_now = {name: value for name, value in run.options.items() if name in typed}
        run = replace(run, options=for_groups_of(run, run.options) | typed_now)
    averages = fit_averages(run, own_model) if options.get("average") else ()
    run = replace(run, inputs=inputs, averages=tuple(averages))
    palette_of(run)  # It names any group that was asked for, and is not there.
    if out is not None:
        run.save(out, formats, progress, figures)
    if store is not None and cache is None:
        store.clear()
    return run


def _run_of(
    of_jobs: Sequence[Sequence[Fit]],
    work: Sequence[Job],
    left_out: Sequence[Origin],
    options: dict[str, Any],
    unused: Sequence[str],
) -> Run:
    run = arranged(of_jobs, work, left_out, options)
    results = with_copies_marked(run)
    if isinstance(model := options.get("model"), KineticModel):
        options = options | {"model": as_stored(model)}
    spare_rows = () if left_out else unused_sheet_rows(results, work)
    return replace(
        run,
        results=with_excluded(results, list(map(str, options.get("exclude", ())))),
        options=options,
        unused=(*unused, *run.unused, *spare_rows),
    )


def _inputs_of(
    work: Sequence[Job], sums: Mapping[Source, str], companions: Mapping[Path, str]
) -> list[dict[str, str]]:
    """Every file that was read, with the checksum by which a repeat knows it."""
    data = [
        {
            "path": str(path if path == STDIN else path.absolute()),
            "role": "data",
            "sha256": checksum([path]) if len(job.source.files) > 1 else sums[job.source],
        }
        for job in work
        for path in job.source.files
        if not job.source.fault
    ]
    return data + [
        {"path": str(path.absolute()), "role": role, "sha256": checksum([path])}
        for path, role in companions.items()
    ]


def _checkpoints_for(count: int, cache: File | None, out: File | None) -> Checkpoints | None:
    if cache is not None:
        return Checkpoints(Path(cache))
    return Checkpoints(Path(out, ".unfinished")) if out is not None and count > 1 else None


def _work_through(
    work: list[Job],
    sums: Mapping[Source, str],
    store: Checkpoints | None,
    jobs: int | None,
    scheduler: str | None,
    optimizer: Optimizer,
    progress: Progress,
) -> list[list[Fit]]:
    done = {
        k: found
        for k, job in enumerate(work)
        if store and (found := store.load(job, sums[job.source]))
    }
    waiting = {k: job for k, job in enumerate(work) if k not in done}
    if jobs is None:
        jobs = workers.worth_starting(waiting.values())
    if scheduler is not None:
        finished = on_cluster(waiting, scheduler)
    elif jobs > 1 and len(waiting) > 1:
        finished = workers.in_processes(waiting, jobs)
    else:
        finished = workers.in_this_process(waiting, optimizer)
    description = f"Fitting ({len(done)} done before)" if done else "Fitting"
    for k, results in progress(finished, len(waiting), description):
        done[k] = results
        if store:
            store.store(work[k], sums[work[k].source], results)
    return [done[k] for k in range(len(work))]


def _require_usable(results: Sequence[Fit], work: Sequence[Job]) -> None:
    if all(r.status != "ok" and r.warnings[0].code in INPUT_FAILURES for r in results):
        where = work[0].source.path.name if len(results) == 1 else results[0].name
        others = (
            f" The other {len(results) - 1} could not be used either." if len(results) > 1 else ""
        )
        raise InputError(f"{where}: {results[0].warnings[0].message}{others}")


def _holds_no_code(model: KineticModel) -> bool:
    return isinstance(model, Network) and model._is_plain_data


def _stored_in(path: Path, changes: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
    if not is_project(path):
        return _repeated(load_run(path), changes)
    patterns, options = arguments_of(Project.open(path), path.parent / "sheets")
    options.pop("formats", None)  # Like the folder, they are a matter of the output.
    return patterns, options | changes


def _repeated(run: Run, changes: dict[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The paths and options of a saved run, once its inputs are known to be the same."""
    options = options_in_force(run)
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
        if item["role"] in PATH_OPTIONS:
            options[item["role"]] = item["path"]
    if "roi" in options:
        options["roi"] = _paths_of(run, ["roi"])
    return _paths_of(run, ["data", "paired_times"]), options | changes


def _paths_of(run: Run, roles: Collection[str]) -> list[str]:
    return [item["path"] for item in run.inputs if item["role"] in roles]
