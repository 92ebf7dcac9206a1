"""A folder that holds a whole run: its files, the corrections, and the command that repeats it."""

import os
import shlex
import shutil
import subprocess
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fitting

from .._models.networks.scheme_file import names_a_scheme
from .._read.sample_sheet import OPTION_HEADINGS
from .._report.output import file_stem
from .._report.workbook_output import as_workbook
from .._results.run import Progress
from .corrections import Corrections, Point

FILES, SHEET, RESULTS = "files", "samples.xlsx", "results"


class Listed(NamedTuple):
    """An input's `path` within the folder, its `name`, and what the user has said of it."""

    path: str
    name: str
    said: Corrections


def write_sample_sheet(folder: Path, samples: Sequence[Listed]) -> None:
    """A workbook, as in a CSV a spreadsheet would take a group such as +drug for a formula."""
    rows: list[dict[str, Any]] = []
    for number, (path, name, said) in enumerate(samples, 1):
        rows.append({"file": path, "group": None} | said.options)
        if said.regions:
            rows[-1]["roi"] = f"regions/{file_stem(number, name)}.zip"
            _write_regions(folder / rows[-1]["roi"], said.regions)
        rows += [{"file": f"{name}: {part}", "group": g} for part, g in said.groups.items() if g]
    names = list(dict.fromkeys(name for row in rows for name in row))
    header = [OPTION_HEADINGS.get(name, name) for name in names]
    table = header, [[row.get(name) for name in names] for row in rows]
    (folder / SHEET).write_bytes(as_workbook({"samples": table}))


def _write_regions(path: Path, regions: Mapping[str, Sequence[Point]]) -> None:
    """As ImageJ's ROI Manager saves them."""
    from roifile import ImagejRoi, roiwrite

    path.parent.mkdir(exist_ok=True)
    rois = [ImagejRoi.frompoints(np.array(p, np.float32), name=role) for role, p in regions.items()]
    roiwrite(path, rois, mode="w")


def inputs_in(folder: Path, options: Mapping[str, Any]) -> tuple[list[fitting.Input], list[str]]:
    sheet = folder / SHEET if (folder / SHEET).exists() else None
    return fitting.list_inputs(folder / FILES, sample_sheet=sheet, **options)


def link_files(paths: Iterable[Path], source: Path, folder: Path) -> None:
    """So that the run keeps its files, whatever is dropped or removed afterwards."""
    for path in paths:
        copy = folder / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(path, copy)
        except OSError:
            shutil.copyfile(path, copy)


def fit_folder(folder: Path, options: Mapping[str, Any], progress: Progress) -> list[str]:
    """Fit and save, and give the groups that there turned out to be."""
    (folder / "command.txt").write_text(f"{command_for(options)}\n", "utf-8")
    if names_a_scheme(options.get("model")):
        options = {**options, "model": folder / options["model"]}
    run = fitting.fit_files(
        folder / FILES,
        sample_sheet=folder / SHEET,
        out=folder / RESULTS,
        progress=progress,
        **options,
    )
    return [fit.group for fit in run]


def command_for(options: Mapping[str, Any]) -> str:
    """To be run in the folder. With `=`, a value may begin with a dash."""
    words = ["jufdm", "fit", FILES, "--sample-sheet", SHEET]
    for name, given in options.items():
        flag = f"--{'no-' * (given is False)}{name.replace('_', '-')}"
        values = given if isinstance(given, list) else [given]
        words += [flag if isinstance(value, bool) else f"{flag}={value}" for value in values]
    words += ["--out", "repeated"]
    return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def zipped(folder: Path, archive: Path) -> Path:
    """Movies hardly shrink, so nothing is compressed."""
    with zipfile.ZipFile(archive, "w") as file:
        for path in sorted(folder.rglob("*")):
            file.write(path, path.relative_to(folder))
    return archive
