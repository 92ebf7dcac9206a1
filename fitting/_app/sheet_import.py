"""What a sample sheet says of an input becomes its corrections, which the page can then change."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import fitting

from .._projects.corrections import Corrections, Point
from .._projects.project import Project
from .._read.sample_sheet import FILE_OPTIONS, SampleSheet


def take_sheet(
    sheet: SampleSheet,
    project: Project,
    found: fitting.Input,
    parts: Sequence[str],
    said: Corrections,
    drawings: Path | None = None,
) -> set[str]:
    """Gives the rows that were used. Regions in the folder `drawings` were drawn on the page."""
    of_file = sheet.entry_for(found.path, found.name) or {}
    for name, value in of_file.items():
        if name == "roi" and Path(value[0]).parent == drawings:
            said.regions = _corners_in(Path(value[0]))
        elif name != "excluded_because":
            said.set_option(name, _as_typed(name, value, project))
    for part in parts:
        for name, value in (sheet.entry_for(found.path, found.name, part) or {}).items():
            if name == "excluded_because" or value != of_file.get(name):
                said.set_for_cell(part, name, _as_typed(name, value, project))
    return {row for part in ("", *parts) for row in sheet.rows_for(found.path, found.name, part)}


def _as_typed(name: str, value: Any, project: Project) -> Any:
    if name not in FILE_OPTIONS:
        return ",".join(value) if name == "columns" else value
    place = Path(value[0] if name == "roi" else value)
    # Files that were dropped one by one have lost their folders.
    namesakes = (
        [] if place.exists() else [p for p in project.inventory() if Path(p).name == place.name]
    )
    return namesakes[0] if len(namesakes) == 1 else project.path_of(place)


def _corners_in(file: Path) -> dict[str, list[Point]]:
    from roifile import roiread

    rois = roiread(file)
    return {
        roi.name: [(float(x), float(y)) for x, y in roi.coordinates()]
        for roi in (rois if isinstance(rois, list) else [rois])
    }
