"""Leica's LIF and LOF, through liffile."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import liffile
import numpy as np

from ..._labels import made_unique
from .series import Series, along
from .stack import decoding

# Leica calls a stage position, or a tile, M or N.
_POSITIONS = ("M", "N")

# A stamp of 0, which stands for none, wraps round to far beyond these seconds from 1970.
_LAST_DATE = 1e11


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with ExitStack() as opened:
        with decoding():
            file = opened.enter_context(liffile.LifFile(path))
            _name_apart(file.xml_element)
            images = [image for image in file.images if not image.is_flim and image.ndim > 1]
            series = list(map(_series, images))
        yield series


def _name_apart(header: ElementTree.Element) -> None:
    """Of series that share a name, the liffile of Python 3.11 would keep only the last."""
    for folder in header.iter("Children"):
        elements = folder.findall("Element")
        names = made_unique([element.get("Name", "") for element in elements])
        for element, name in zip(elements, names, strict=True):
            element.set("Name", name)


def _series(image: Any) -> Series:
    """The last two axes are those of the image, so a vertical section is a movie too."""
    axes = [axis for axis in image.sizes if axis != "S"]
    position = next((axis for axis in _POSITIONS if axis in axes[:-2]), "P")
    ours = {axis: "P" if axis == position else axis for axis in axes[:-2]}
    sizes = {ours[axis]: image.sizes[axis] for axis in axes[:-2]}
    measured = {axis: image.coords.get(axis, ()) for axis in ("T", *axes[-2:])}
    steps = {axis: float(abs(at[1] - at[0])) for axis, at in measured.items() if len(at) > 1}
    height, width = (1e6 * steps.get(axis, 0) for axis in axes[-2:])
    dates = image.timestamps
    seconds = np.zeros(0) if dates is None else dates.astype("datetime64[ms]").astype(float) / 1000
    seconds[seconds > _LAST_DATE] = np.nan
    return Series(
        name=image.path,
        sizes=sizes,
        shape=tuple(image.sizes[axis] for axis in axes[-2:]),
        read=lambda index: image.frame(**{axis: index.get(ours[axis], 0) for axis in ours}),
        source="the Leica metadata",
        stamps=lambda axis, index: along(axis, sizes, index, seconds),
        interval=steps.get("T", 0.0),
        pixel_size=(width, height) if width and height else None,
        channels=[own.get("LUTName", "") for own in image.xml_element.iter("ChannelDescription")],
        is_coloured="S" in image.sizes,
    )
