"""The calibration in a TIFF's metadata, where it is real."""

import datetime as dt
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ..options import SECONDS
from ..tables.clock import Times
from ..tables.names import time_unit
from .stack import MICRONS

# Dots per inch for a screen or a printer make pixels larger than this, in µm.
_LARGEST_PIXEL = 10.0
_DATE_FORMS = ("%Y:%m:%d %H:%M:%S", "%Y%m%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p")


def pixel_size(file: tifffile.TiffFile) -> tuple[float, float, str] | None:
    if (pixels := _ome_pixels(file)) is not None:
        unit = MICRONS.get(pixels.get("PhysicalSizeXUnit", "µm"), 0)
        x = float(pixels.get("PhysicalSizeX", 0))
        y = float(pixels.get("PhysicalSizeY", x))
        return (x * unit, y * unit, "the OME metadata") if x * unit > 0 else None
    if (lsm := file.lsm_metadata) and lsm["VoxelSizeX"] > 0:
        return 1e6 * lsm["VoxelSizeX"], 1e6 * lsm["VoxelSizeY"], "the LSM metadata"

    page = file.pages.first
    if "XResolution" not in page.tags or not all(dots := page.get_resolution()):
        return None
    name = str((file.imagej_metadata or {}).get("unit", "")).replace("\\u00B5", "µ")
    if unit := MICRONS.get(name.lower().removesuffix("s"), 0):
        return unit / dots[0], unit / dots[1], "the ImageJ calibration"
    unit = {2: 25_400, 3: 10_000}.get(page.resolutionunit, 0)
    if 0 < unit / dots[0] < _LARGEST_PIXEL:
        return unit / dots[0], unit / dots[1], "the TIFF's resolution"
    return None


def times(
    file: tifffile.TiffFile, count: int, axis: str, chosen: Mapping[str, int]
) -> Times | None:
    """Stamps for each frame if there are any, and otherwise an even interval."""
    stamps: Any = ()
    if (pixels := _ome_pixels(file)) is not None:
        source = "the OME metadata"
        interval = _seconds(pixels, "TimeIncrement")
        planes = {
            int(plane.get(f"The{axis}", 0)): _seconds(plane, "DeltaT")
            for plane in pixels.iterfind("{*}Plane")
            if all(int(plane.get(f"The{a}", k)) == k for a, k in chosen.items())
        }
        stamps = [planes[k] for k in sorted(planes)]
    elif lsm := file.lsm_metadata:
        source = "the LSM metadata"
        interval, stamps = lsm.get("TimeIntervall", 0), lsm.get("TimeStamps", ())
    else:
        # ImageJ's "fps" is only the speed of playback.
        source, imagej = "the ImageJ calibration", file.imagej_metadata or {}
        unit = SECONDS.get(time_unit(str(imagej.get("tunit", "s"))) or "", 0)
        interval = float(imagej.get("finterval", 0)) * unit
    if len(stamps) == count and np.ptp(stamps) > 0:
        return Times(np.subtract(stamps, stamps[0]), f"Times: the stamps in {source}.")
    return even_times(count, interval, source)


def even_times(count: int, interval: float, source: str) -> Times | None:
    note = f"Times: {interval:g} s apart, from {source}."
    return Times(np.arange(count) * float(interval), note) if interval > 0 else None


def date_tag(path: Path) -> float | None:
    """When the file says that it was made, in seconds."""
    with tifffile.TiffFile(path) as file:
        text = str(file.pages.first.tags.valueof("DateTime", ""))
    fraction = re.search(r"(?<=:\d\d)\.\d+", text)
    for form in _DATE_FORMS:
        try:
            whole = dt.datetime.strptime(re.sub(r"(?<=:\d\d)\.\d+", "", text), form)
        except ValueError:
            continue
        return (whole - dt.datetime(2000, 1, 1)).total_seconds() + float(
            fraction[0] if fraction else 0
        )
    return None


def _ome_pixels(file: tifffile.TiffFile) -> ElementTree.Element | None:
    if not file.ome_metadata:
        return None
    return ElementTree.fromstring(file.ome_metadata).find(".//{*}Pixels")


def _seconds(element: ElementTree.Element, name: str) -> float:
    unit = time_unit(element.get(f"{name}Unit", "s")) or ""
    return float(element.get(name, 0)) * SECONDS.get(unit, 0)
