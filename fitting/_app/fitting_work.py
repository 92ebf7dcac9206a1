"""What the page asks of its worker processes: to list a project's inputs, and to fit them."""

from dataclasses import replace
from pathlib import Path

import fitting

from .._projects.arguments import arguments_of
from .._projects.project import Project
from .._results.run import Progress
from .outcome import Outcome

# It stands for the unzipped folder, so that no path of this computer is stored or shown.
DOWNLOAD = "/frap-results"


def inputs_in(project: Project, scratch: Path) -> tuple[list[fitting.Input], list[str]]:
    paths, options = arguments_of(project, scratch)
    inputs, unused = fitting.list_inputs(paths, **options)
    return inputs, [without_places(line, project) for line in unused]


def without_places(text: str, project: Project) -> str:
    """With each file as the user knows it."""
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
