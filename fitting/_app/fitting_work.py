"""What the page asks of its worker processes: to list a project's inputs, and to fit them."""

import re
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import fitting

from .._batch.arranging import arranged, glanced_at
from .._batch.file_options import portable
from .._batch.job_list import jobs_for
from .._errors import InputError
from .._groups.design_overview import StudyDesign, design_of, values_by_label
from .._projects.arguments import SHEET, arguments_of
from .._projects.project import Project
from .._read.companions import count_of_times
from .._read.suffixes import TABLE_SUFFIXES
from .._results.run import Progress
from .outcome import Outcome

# It stands for the unzipped folder, so that no path of this computer is stored or shown.
DOWNLOAD = "/frap-results"
# The page writes these files for each fit, and the user has never seen them.
_OWN_SHEET = re.compile(rf"(\S*[/\\])?{re.escape(SHEET)}")
_OWN_REGIONS = re.compile(r"(\S*[/\\])?\d{3}-[\w-]*\.zip")


class Listed(NamedTuple):
    """The `inputs`, what is `unused`, and how many times each file holds that has nothing else."""

    inputs: list[fitting.Input]
    unused: list[str]
    time_files: dict[str, int]


def inputs_in(project: Project, scratch: Path) -> Listed:
    paths, options = arguments_of(project, scratch)
    inputs, unused = fitting.list_inputs(paths, **options)
    read = {project.path_of(file) for own in inputs for file in own.files}
    spare = [p for p in project.inventory() if p not in read and p.lower().endswith(TABLE_SUFFIXES)]
    counts = {path: count_of_times(project.place_of(path)) for path in spare}
    return Listed(inputs, [without_places(line, project) for line in unused], counts)


class Foreseen(NamedTuple):
    """The values of the `labels`, and the `design` that a fit would have or the `problem`."""

    labels: dict[str, list[str]]
    design: StudyDesign | None
    problem: str = ""


def foreseen(project: Project, scratch: Path) -> Foreseen:
    paths, options = arguments_of(project, scratch)
    options = portable(options)
    jobs = jobs_for(paths, options).jobs
    read = list(map(glanced_at, jobs))
    labels = values_by_label([fit.labels for fit in arranged(read, jobs, [], {})])
    try:
        return Foreseen(labels, design_of(arranged(read, jobs, [], options)))
    except InputError as error:
        return Foreseen(labels, None, str(error))


def without_places(text: str, project: Project) -> str:
    """With each file as the user knows it."""
    text = _OWN_SHEET.sub("your corrections", _OWN_REGIONS.sub("Your drawing", text))
    for folder in (project.data, project.home):
        text = text.replace(str(folder / "_")[:-1], "")
    return text.replace(str(project.data), project.name)


def fit_project(project: Project, scratch: Path, progress: Progress) -> Outcome:
    """Fit the files that are new or have changed, and store the outcome."""
    inventory = project.inventory()
    paths, options = arguments_of(project, scratch)
    inputs, _ = fitting.list_inputs(paths, **options)
    cache = project.home / "fits"
    run = fitting.fit_files(paths, jobs="auto", cache=cache, progress=progress, **options)

    def plain(fit: fitting.Fit) -> fitting.Fit:
        warnings = (replace(w, message=without_places(w.message, project)) for w in fit.warnings)
        return replace(fit, warnings=tuple(warnings))

    # The sample sheet and the drawn regions are written anew for each download.
    places = [(item, Path(item["path"])) for item in run.inputs]
    own = [
        item | {"path": f"{DOWNLOAD}/{project.path_of(place)}"}
        for item, place in places
        if project.holds(place)
    ]
    run = replace(
        run,
        results=list(map(plain, run)),
        options={k: v for k, v in run.options.items() if k not in ("sample_sheet", "ignore")},
        inputs=own,
        unused=[without_places(line, project) for line in run.unused],
    )
    sources = {item.name: project.path_of(item.path) for item in inputs}
    outcome = Outcome(run, sources, project.work, inventory)
    outcome.save(project.home)
    return outcome
