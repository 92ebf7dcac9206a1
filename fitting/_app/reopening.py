"""A download becomes a project again, whichever release wrote it."""

import json
import shlex
import shutil
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path, PurePosixPath

import fitting

from .._errors import InputError
from .._projects.arguments import SHEET
from .._projects.corrections import Corrections
from .._projects.project import EXTRAS, FILES, PROJECT, Project, project_document, within_a_folder
from .._projects.work import FOR_SHOWING, Work, work_from
from .._read.sample_sheet import read_sample_sheet
from .._read.suffixes import MOVIE_SUFFIXES, TABLE_SUFFIXES
from .._results import serialise
from .._results.run import Run
from .download import COMMAND, RESULTS
from .fitting_work import DOWNLOAD
from .outcome import Outcome
from .sheet_import import take_sheet
from .uploads import MOST_FILES, MOST_GIGABYTES, require_space

_STORED_RESULTS = f"{RESULTS}/results.json"
_MARKS = (COMMAND, SHEET, _STORED_RESULTS)


def root_of_download(paths: Iterable[str]) -> PurePosixPath | None:
    """The folder among these paths that is a download, if any is."""
    known = set(map(PurePosixPath, paths))
    roots = sorted(path.parent for path in known if path.name == COMMAND)
    return next((root for root in roots if all(root / mark in known for mark in _MARKS)), None)


def is_download(place: Path) -> bool:
    """Zipped or not."""
    if place.is_dir():
        return all((place / mark).is_file() for mark in _MARKS)
    try:
        with zipfile.ZipFile(place) as archive:
            return (
                place.suffix.lower() == ".zip" and root_of_download(archive.namelist()) is not None
            )
    except (OSError, zipfile.BadZipFile):
        return False


def is_zip_of_data(place: Path) -> bool:
    """Unlike ImageJ's regions, or a workbook."""
    if place.suffix.lower() != ".zip" or not zipfile.is_zipfile(place):
        return False
    with zipfile.ZipFile(place) as archive:
        names = [name.lower() for name in archive.namelist()]
    return any(name.endswith((*TABLE_SUFFIXES, *MOVIE_SUFFIXES)) for name in names)


def unpack(file: Path, folder: Path) -> Path:
    """Gives the download within `folder`. Nothing is written before every entry is checked."""
    try:
        with zipfile.ZipFile(file) as archive:
            entries = [entry for entry in archive.infolist() if not entry.is_dir()]
            places = [folder / within_a_folder(e.filename.replace("\\", "/")) for e in entries]
            # The library reads no more of an entry than the size that it states.
            size = sum(entry.file_size for entry in entries)
            if size > MOST_GIGABYTES * 2**30 or len(entries) > 2 * MOST_FILES:
                raise InputError(
                    f"It would unpack to more than {MOST_GIGABYTES} GB or {2 * MOST_FILES:,} "
                    "files. Unzip it yourself, and open the folder with `jufdm app FOLDER`."
                )
            require_space(size, folder)
            for entry, place in zip(entries, places, strict=True):
                place.parent.mkdir(parents=True, exist_ok=True)
                with archive.open(entry) as packed, place.open("wb") as unpacked:
                    shutil.copyfileobj(packed, unpacked)
            return folder / (root_of_download(archive.namelist()) or "")
    except (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        raise InputError(f"It cannot be unzipped ({error}). Download it again.") from None


def reopen(download: Path, project: Project, is_a_copy: bool) -> None:
    """Fill a new `project`. It takes the files of a copy, and opens others where they lie."""
    run = fitting.load_run(download / _STORED_RESULTS)
    stored = json.loads((download / _STORED_RESULTS).read_bytes())
    if (download / PROJECT).exists():
        document = project_document((download / PROJECT).read_bytes())
        project.name = str(document.get("name", ""))
        project.work = work_from(document)
        sources = dict(document["fitted"]["sources"])
        work = work_from(document["fitted"]["work"])
        if missing := {fit.source for fit in run if sources.get(fit.source) not in work.files}:
            raise InputError(
                f"Its project.json knows nothing of {min(missing)}. Download it again."
            )
    else:
        run, sources, project.work = _of_first_page(download, run)
        work = project.work.for_fitting()

    project.home.mkdir()
    if (download / EXTRAS).is_dir():
        shutil.copytree(download / EXTRAS, project.home / EXTRAS, symlinks=True)
    if (download / FILES).is_dir() and is_a_copy:
        shutil.move(download / FILES, project.data)
    elif (download / FILES).is_dir():
        project.folder = download / FILES
    Outcome(_with_every_cell(run, stored), sources, work, project.inventory()).save(project.home)
    project.save()


def _with_every_cell(run: Run, stored: dict) -> Run:
    """As the page keeps a run: before any judgement, and with only the user's own files."""
    root = str(stored.get("folder", "")).replace("\\", "/").removesuffix(RESULTS)
    paths = [
        item["path"].replace("\\", "/").removeprefix(root) for item in stored.get("inputs", ())
    ]
    inputs = [
        item | {"path": f"{DOWNLOAD}/{path}"}
        for item, path in zip(run.inputs, paths, strict=True)
        if path.startswith((FILES, EXTRAS))
    ]
    judged = {"sample_sheet", "exclude", *FOR_SHOWING}
    return replace(
        run,
        options={name: value for name, value in run.options.items() if name not in judged},
        inputs=inputs,
        unused=[line.replace(f"{root}{FILES}/", "") for line in run.unused],
        averages=() if any(fit.excluded for fit in run) else run.averages,
        earlier_defaults={},
    )


def _of_first_page(download: Path, run: Run) -> tuple[Run, dict[str, str], Work]:
    """From a download with no project.json. Its sheet holds the corrections, and its results the
    settings."""
    project = Project(download)
    inputs, _ = fitting.list_inputs(project.data, profiles=run.options.get("profiles"))
    sheet = read_sample_sheet(download / SHEET, None)
    named = {path.resolve() for path in sheet.files}
    inputs = [item for item in inputs if item.path.resolve() not in named]
    sources = {item.name: project.path_of(item.path) for item in inputs}
    fits = [_placed(fit, list(sources)) for fit in run]

    settings = {
        k: v
        for k, v in (run.earlier_defaults | run.options).items()
        if k not in ("sample_sheet", "exclude")
    }
    words = shlex.split((download / COMMAND).read_text("utf-8"), posix=False)
    for word in words:
        if word.startswith("--formats="):
            settings["formats"] = word.removeprefix("--formats=")
    work = work_from(serialise.plain(Work(settings)))
    for item in inputs:
        said = work.files.setdefault(sources[item.name], Corrections())
        own = [fit for fit in fits if fit.source == item.name]
        take_sheet(
            sheet, project, item, [fit.part for fit in own], said, drawings=download / "regions"
        )
        for fit in (fit for fit in own if fit.excluded):
            said.exclude(fit.part, "")
    return replace(run, results=fits), sources, work


def _placed(fit: fitting.Fit, sources: list[str]) -> fitting.Fit:
    """With the input and the part that its name is made of."""
    leading = [name for name in sources if f"{fit.name}: ".startswith(f"{name}: ")]
    if leading:
        source = max(leading, key=len)
        return replace(fit, source=source, part=fit.name[len(source) + 2 :])
    if len(sources) != 1:
        raise InputError(f"Its files do not hold {fit.name}. Add the whole download.")
    return replace(fit, source=sources[0], part=fit.name)
