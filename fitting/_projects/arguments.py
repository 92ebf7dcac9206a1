"""A project's work as the arguments of `jufdm fit`: flags, and a sample sheet."""

import hashlib
import json
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._models.networks.scheme_file import names_a_scheme
from .._read.contents import checksum
from .._read.movies.rois import rois_in
from .._read.sample_sheet import FILE_OPTIONS, OPTION_HEADINGS
from .._report.output import file_stem, write_atomically
from .._report.workbook_output import as_workbook
from .._results import serialise
from .corrections import Point
from .project import FILES, Project
from .work import Work

SHEET = "samples.xlsx"
# The project as it was fitted, for settings that no command can hold.
REPEAT = "repeat.json"
# Every shell takes such a word as it stands.
_BARE = re.compile(r"[A-Za-z0-9_./=:+-]+")
# Double quotes are the only ones that all shells know, and within them some still act on these.
_NO_QUOTES_HOLD = re.compile(r'["“”„$`%!\\\n]')


def arguments_of(project: Project, sheets: Path) -> tuple[list[str], dict[str, Any]]:
    """The paths and keywords of `fit_files`. Each state of the work gets a folder in `sheets`."""

    def where(path: str) -> str:
        if not project.holds(place := project.place_of(path)):
            raise InputError(f"{path} is a link that leads out of the project. Copy the file in.")
        return str(place)

    work = project.work
    merged = [
        own.options["roi"] for own in work.files.values() if own.regions and "roi" in own.options
    ]
    sums = checksum(map(project.place_of, merged))
    state = json.dumps([str(project.data), serialise.plain(work.files), sums], sort_keys=True)
    folder = sheets / hashlib.sha256(state.encode()).hexdigest()[:16]
    options = dict(work.settings)
    if work.files:
        if not (folder / SHEET).exists():
            write_sample_sheet(folder, work, where, where)
        options["sample_sheet"] = folder / SHEET
    if names_a_scheme(options.get("model")):
        options["model"] = where(options["model"])
    links = [p for p, _ in project.entries() if p.is_symlink() and not project.holds(p)]
    if ignored := [*map(project.place_of, work.ignored), *links]:
        options["ignore"] = ignored
    return [str(project.data)], options


def write_sample_sheet(
    folder: Path,
    work: Work,
    where: Callable[[str], str] = str,
    place_of: Callable[[str], str | Path] = str,
) -> None:
    """A workbook, as in a CSV a spreadsheet would take a group such as +drug for a formula.

    It names each file as `where` says. `place_of` says where that lies now.
    """
    rows: list[dict[str, Any]] = []
    for number, (path, said) in enumerate(work.files.items(), 1):
        files = {name: where(own) for name, own in said.options.items() if name in FILE_OPTIONS}
        row = {"file": where(path), "group": None} | said.options | said.cells.get("", {}) | files
        if said.regions:
            drawings = f"regions/{file_stem(number, Path(path).stem)}.zip"
            chosen = said.options.get("roi")
            _write_regions(folder / drawings, said.regions, chosen and Path(place_of(chosen)))
            row["roi"] = drawings
        parts = (
            {"file": f"{row['file']}: {part}"} | own for part, own in said.cells.items() if part
        )
        rows += [row, *parts]
    names = list(dict.fromkeys(["file", "group", *(name for row in rows for name in row)]))
    header = [OPTION_HEADINGS.get(name, name) for name in names]
    table = header, [[row.get(name) for name in names] for row in rows]
    write_atomically(folder / SHEET, as_workbook({"samples": table}))


def _write_regions(path: Path, regions: Mapping[str, Sequence[Point]], chosen: Path | None) -> None:
    """As ImageJ's ROI Manager saves them, with those of a `chosen` file that were not redrawn."""
    from roifile import ROI_OPTIONS, ImagejRoi, roiwrite

    path.parent.mkdir(parents=True, exist_ok=True)
    rois = [ImagejRoi.frompoints(np.array(p, np.float32), name=role) for role, p in regions.items()]
    for roi in rois:  # Some readers take the fractions of a pixel only with no other option.
        roi.options = ROI_OPTIONS.SUB_PIXEL_RESOLUTION
    kept = (
        [(name, roi) for name, role, roi in rois_in(chosen) if role not in regions]
        if chosen
        else []
    )
    for name, roi in kept:
        roi.name = name
    roiwrite(path, [*rois, *(roi for _, roi in kept)], mode="w")


def command_for(work: Work) -> str:
    """To be run in an unzipped download, in any shell. With `=`, a value may begin with a dash."""
    words = ["jufdm", "fit", FILES, "--sample-sheet", SHEET]
    for name, given in (work.settings | {"ignore": work.ignored}).items():
        flag = f"--{'no-' * (given is False)}{name.replace('_', '-')}"
        if isinstance(given, dict):
            given = [f"{key}={value}" for key, value in given.items()]
        values = given if isinstance(given, list) else [given]
        words += [flag if isinstance(value, bool) else f"{flag}={value}" for value in values]
    if any(_NO_QUOTES_HOLD.search(word) for word in words):
        words = ["jufdm", "fit", REPEAT]
    words += ["--out", "repeated"]
    return " ".join(word if _BARE.fullmatch(word) else f'"{word}"' for word in words)
