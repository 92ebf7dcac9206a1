"""The calibration in a TIFF's metadata, where it is real."""

import datetime as dt
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile

from ..options import MICRONS, SECONDS
from ..tables.names import time_unit
from .series import Index, along, paired

# Dots per inch for a screen or a printer make pixels larger than this, in µm.
_LARGEST_PIXEL = 10.0
_OME_LENGTHS = MICRONS | {"m": 1e6, "pm": 1e-6, "Å": 1e-4}
_LISTED_STAMP = re.compile(r"(?im)^[^=\n]*?time ?stamp[ _]*#?(\d+) *= *(-?\d+\.?\d*(?:e-?\d+)?) *$")
_NIKON_TIME = 65325
_METASERIES_TIME = re.compile(
    r'id="acquisition-time-local"[^>]*value="(\d{8} \d\d:\d\d:\d\d)(\.\d+)?'
)
_EPOCH = dt.datetime(2000, 1, 1)
_DAY = 86_400
_DATE_FORMS = ("%Y:%m:%d %H:%M:%S", "%Y%m%d %H:%M:%S", "%m/%d/%Y %I:%M:%S %p")


def calibration(
    file: tifffile.TiffFile, number: int, sizes: Mapping[str, int], pages: Any
) -> dict[str, Any]:
    """The fields of `Series` that time and scale the series with this `number`."""
    fields = _of_header(file, number, sizes)
    if np.isnan(_own_stamp(file.pages.first)):
        return fields
    own = np.array([_own_stamp(page.aspage()) if page else np.nan for page in pages])
    if np.isnan(own[1:]).any() and _ome_pixels(file):
        return fields
    return fields | {
        "source": fields["source"] if "pixel_size" in fields else "the frames' tags",
        "stamps": lambda axis, index: along(axis, sizes, index, own),
        "states_unit": True,
    }


def _own_stamp(page: Any) -> float:
    """The seconds that NIS-Elements and MetaSeries write into each frame, or NaN."""
    if isinstance(milliseconds := page.tags.valueof(_NIKON_TIME), float):
        return milliseconds / 1000
    if found := _METASERIES_TIME.search(page.description):
        whole = dt.datetime.strptime(found[1], "%Y%m%d %H:%M:%S")
        return (whole - _EPOCH).total_seconds() + float(found[2] or 0)
    return np.nan


def _of_header(file: tifffile.TiffFile, number: int, sizes: Mapping[str, int]) -> dict[str, Any]:
    if images := _ome_pixels(file):
        is_nikon = _NIKON_TIME in file.pages.first.tags
        return _of_ome(images[min(number, len(images) - 1) :], "ms" if is_nikon else "s")
    if lsm := file.lsm_metadata:
        stamps = np.array(lsm.get("TimeStamps", ()), float)
        loops = {axis: size for axis, size in sizes.items() if axis in "PT"}
        return {
            "source": "the LSM metadata",
            "stamps": lambda axis, index: along(axis, loops, index, stamps),
            "interval": lsm.get("TimeIntervall", 0),
            "pixel_size": (1e6 * lsm["VoxelSizeX"], 1e6 * lsm["VoxelSizeY"])
            if lsm["VoxelSizeX"] > 0
            else None,
            "bleaches": paired([event[:2] for event in lsm.get("EventList", ())]),
        }
    return _of_stk(file.stk_metadata or {}) if file.is_stk else _of_imagej(file)


def _of_ome(images: list[ElementTree.Element], usual_unit: str) -> dict[str, Any]:
    """Of the first. tifffile makes one series of Micro-Manager's positions, which follow it."""
    pixels = images[0]

    def stamps(axis: str, index: Index) -> np.ndarray:
        own = images[min(index.get("P", 0), len(images) - 1)]
        found = np.full(int(pixels.get(f"Size{axis}", 0)), np.nan)
        for plane in own.iterfind("{*}Plane"):
            if all(int(plane.get(f"The{a}", 0)) == index.get(a, 0) for a in "CZT" if a != axis):
                found[int(plane.get(f"The{axis}", 0)) :][:1] = _seconds(
                    plane, "DeltaT", usual_unit, np.nan
                )
        return found

    width, height = (
        float(pixels.get(f"PhysicalSize{axis}", 0))
        * _OME_LENGTHS.get(pixels.get(f"PhysicalSize{axis}Unit", "µm"), 0)
        for axis in "XY"
    )
    return {
        "source": "the OME metadata",
        "stamps": stamps,
        "interval": _seconds(pixels, "TimeIncrement", "s", 0),
        "channels": [own.get("Name", "") for own in pixels.iterfind("{*}Channel")],
        "states_unit": usual_unit != "s" or pixels.find("{*}Plane[@DeltaTUnit]") is not None,
        "pixel_size": (width, height or width) if width > 0 else None,
    }


def _of_stk(stk: Mapping[str, Any]) -> dict[str, Any]:
    # The dates are often bad, and only the time of day is needed. A time of 0 stands for none.
    stamps = np.array(stk.get("TimeCreated", ()), float) / 1000
    stamps[stamps == 0] = np.nan
    known = np.isfinite(stamps)
    stamps[known] = np.unwrap(stamps[known], period=_DAY) - stamps[known][:1]
    unit = MICRONS.get(str(stk.get("CalibrationUnits", "")).lower(), 0) * bool(
        stk.get("SpatialCalibration")
    )
    width, height = (unit * float(stk.get(f"{axis}Calibration", 0)) for axis in "XY")
    return {
        "source": "the MetaMorph metadata",
        "stamps": lambda axis, index: stamps,
        "pixel_size": (width, height or width) if width > 0 else None,
    }


def _of_imagej(file: tifffile.TiffFile) -> dict[str, Any]:
    # ImageJ writes what is not ASCII as \\u00B5, and its "fps" is only the speed of playback.
    imagej = {
        key: re.sub(r"\\u([0-9A-Fa-f]{4})", lambda code: chr(int(code[1], 16)), str(value))
        for key, value in (file.imagej_metadata or {}).items()
        if key in ("unit", "yunit", "tunit", "finterval", "Info")
    }
    # Bio-Formats' importer keeps only the mean interval, but lists the stamps among its notes.
    listed = {int(k): float(t) for k, t in _LISTED_STAMP.findall(imagej.get("Info", ""))}
    stamps = np.array(
        [listed.get(k, np.nan) for k in range(min(listed, default=0), max(listed, default=-1) + 1)]
    )
    unit = SECONDS.get(time_unit(imagej.get("tunit", "s")) or "", 0)
    fields = {
        "source": "the ImageJ calibration",
        "stamps": lambda axis, index: stamps,
        "interval": float(imagej.get("finterval", 0)) * unit,
    }
    page = file.pages.first
    if "XResolution" not in page.tags or not all(dots := page.get_resolution()):
        return fields
    name = imagej.get("unit", "")
    across, down = (
        MICRONS.get(n.lower().removesuffix("s"), 0) for n in (name, imagej.get("yunit", name))
    )
    if across and down:
        return fields | {"pixel_size": (across / dots[0], down / dots[1])}
    length = {2: 25_400, 3: 10_000}.get(page.resolutionunit, 0)
    if 0 < length / dots[0] < _LARGEST_PIXEL:
        source = fields["source"] if imagej else "the TIFF's resolution"
        return fields | {"pixel_size": (length / dots[0], length / dots[1]), "source": source}
    return fields


def files_of_set(file: tifffile.TiffFile) -> frozenset[str]:
    """The names of the files that an OME header lists as holding its images."""
    listed = (
        uuid.get("FileName")
        for p in _ome_pixels(file)
        for uuid in p.iterfind("{*}TiffData/{*}UUID")
    )
    return frozenset(filter(None, listed))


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
        return (whole - _EPOCH).total_seconds() + float(fraction[0] if fraction else 0)
    return None


def _ome_pixels(file: tifffile.TiffFile) -> list[ElementTree.Element]:
    return (
        ElementTree.fromstring(file.ome_metadata).findall(".//{*}Pixels")
        if file.ome_metadata
        else []
    )


def _seconds(element: ElementTree.Element, name: str, usual_unit: str, default: float) -> float:
    unit = time_unit(element.get(f"{name}Unit", usual_unit)) or ""
    return float(element.get(name, default)) * SECONDS.get(unit, default)
