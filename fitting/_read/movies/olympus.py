"""Olympus's OIB and OIF, through oiffile, and OIR, through oirfile."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import oiffile

from ..._errors import InputError
from ..options import MICRONS
from .series import Index, Series, along
from .stack import decoding

# The section of a frame's settings that gives its place along the axis of time, in ms.
_TIME_AXIS = "Axis 4 Parameters"


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with ExitStack() as opened:
        with decoding():
            path.stat()
            is_oir = path.suffix.lower() == ".oir"
            file = opened.enter_context(_oir_file(path) if is_oir else oiffile.OifFile(path))
            series = (_of_oir if is_oir else _of_oif)(file)
        yield [series]


def _of_oif(file: Any) -> Series:
    """Each image is a TIFF named like s_C001T012, with its settings beside it."""
    named = {
        name: {axis: int(k) - 1 for axis, k in re.findall(r"([A-Z])(\d+)", stem[1])}
        for name in file.glob("*.tif")
        if (stem := re.search(r"s_((?:[A-Z]\d+)+)\.tif$", name))
    }
    axes = max((list(index) for index in named.values()), key=len)
    images = {tuple(index.values()): name for name, index in named.items() if list(index) == axes}
    sizes = dict(zip(axes, (np.max(list(images), axis=0) + 1).tolist(), strict=True))

    def name_at(index: Index) -> str:
        return images[tuple(index.get(axis, 0) for axis in axes)]

    def stamp(index: Index) -> float:
        try:
            with file.open_file(name_at(index).removesuffix("tif") + "pty") as settings:
                return oiffile.SettingsFile(settings)[_TIME_AXIS]["AbsPositionValue"] / 1000
        except (OSError, KeyError):
            return np.nan

    image = file.mainfile.get("Reference Image Parameter", {})
    width, height = (
        image.get(f"{side}ConvertValue", 0) * MICRONS.get(image.get(f"{side}Unit", ""), 0)
        for side in ("Width", "Height")
    )
    return Series(
        sizes=sizes,
        shape=file.asarray(name_at({})).shape,
        read=lambda index: file.asarray(name_at(index)),
        source="the Olympus metadata",
        stamps=lambda axis, index: np.array(
            [stamp({**index, axis: k}) for k in range(sizes.get(axis, 0))]
        ),
        pixel_size=(width, height) if width and height else None,
    )


def _oir_file(path: Path) -> Any:
    try:
        import oirfile
    except ImportError:
        raise InputError(
            "OIR files need jufdm to run on Python 3.12 or later. Install it there, or make an "
            ".ome.tif with Bio-Formats' bfconvert, which keeps the frames' times."
        ) from None
    return oirfile.OirFile(path)


def _of_oir(file: Any) -> Series:
    sizes = {axis: size for axis, size in file.sizes.items() if axis not in "YX"}
    images = file.asarray(out="memmap")  # The reader has no way to one frame alone.
    scales = file.coord_scales
    units = file.coord_units
    width, height = (scales.get(axis, 0) * MICRONS.get(units.get(axis, ""), 0) for axis in "XY")
    loops = {axis: size for axis, size in sizes.items() if axis != "C"}
    seconds = np.zeros(0) if file.timestamps is None else file.timestamps
    return Series(
        sizes=sizes,
        shape=images.shape[-2:],
        read=lambda index: np.array(images[tuple(index.get(axis, 0) for axis in sizes)]),
        source="the OIR metadata",
        stamps=lambda axis, index: along(axis, loops, index, seconds),
        pixel_size=(width, height) if width and height else None,
    )
