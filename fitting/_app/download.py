"""The download: the results, the files and corrections, and the command that repeats them."""

import copy
import json
import zipfile
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import fitting

from .._errors import InputError
from .._projects.arguments import REPEAT, SHEET, command_for, write_sample_sheet
from .._projects.project import FILES, PROJECT, Project
from .._projects.work import Work
from .._read.contents import checksum
from .._results.run import Progress
from .fitting_work import DOWNLOAD
from .outcome import Outcome

RESULTS = "results"
COMMAND = "command.txt"


def work_behind(outcome: Outcome, work: Work, inventory: Collection[str] = ()) -> Work:
    """What gives the results as they are shown: that of the fit, and the judgement since."""
    behind = copy.deepcopy(outcome.work)
    behind.ignored += [p for p in inventory if p.startswith(FILES) and p not in outcome.inventory]
    behind.settings |= outcome.shown_settings(work)
    for fit, reason in zip(outcome.run, outcome.reasons(work), strict=True):
        if reason:
            behind.files[outcome.sources[fit.source]].exclude(fit.part, reason)
    return behind


def require_unchanged(project: Project, outcome: Outcome) -> None:
    """Results must not be packed beside other files than those that gave them."""
    now = project.inventory()
    for item in outcome.run.inputs:
        path = item["path"].removeprefix(f"{DOWNLOAD}/")
        is_touched = path in now and now[path] != outcome.inventory.get(path)
        if is_touched and checksum([project.place_of(path)]) != item["sha256"]:
            raise InputError(
                f"{Path(path).name} has changed since the fit. Press Fit in step 3, or untick "
                "“With my files”."
            )


def write_download(project: Project, outcome: Outcome, folder: Path, progress: Progress) -> None:
    """All but the user's files."""
    work = work_behind(outcome, project.work, project.inventory())
    run = outcome.judged(project.work).run
    write_sample_sheet(folder, work, place_of=project.place_of)
    (folder / REPEAT).write_text(json.dumps(Project(folder, "", work).document()), "utf-8")
    (folder / COMMAND).write_text(f"{command_for(work)}\n", "utf-8")
    document = Project(folder, project.name, project.work).document()
    (folder / PROJECT).write_text(json.dumps(document | {"fitted": outcome.provenance}), "utf-8")

    written = {SHEET: "sample_sheet"}
    written |= {f"regions/{file.name}": "in_sample_sheet" for file in folder.glob("regions/*")}
    inputs = [
        {"path": f"{DOWNLOAD}/{path}", "role": role, "sha256": checksum([folder / path])}
        for path, role in written.items()
    ]
    run = replace(run, inputs=[*run.inputs, *inputs])
    if run.options.get("average") and any(fit.excluded for fit in run):
        run = replace(run, averages=tuple(fitting.fit_averages(run)))
    run.save(folder / RESULTS, work.settings.get("formats", ()), progress)
    results = folder / RESULTS / "results.json"
    stored = json.loads(results.read_bytes()) | {"folder": f"{DOWNLOAD}/{RESULTS}"}
    results.write_text(json.dumps(stored), "utf-8")


def zipped(folder: Path, files: dict[str, Path], archive: Path) -> None:
    """The folder, and the user's `files`. Movies hardly shrink, so nothing is packed."""
    own = {path.relative_to(folder).as_posix(): path for path in sorted(folder.rglob("*"))}
    with zipfile.ZipFile(archive, "w", strict_timestamps=False) as file:
        for name, place in (own | files).items():
            file.write(place, name)
