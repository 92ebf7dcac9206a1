"""Zeiss's CZI: the images through Zeiss's own library, and the attachments through czifile."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import czifile
import numpy as np
from pylibCZIrw import czi

from .rois import box_outline
from .series import Index, Outline, Series, paired
from .stack import decoding


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with ExitStack() as opened:
        with decoding():
            path.stat()
            series = _series(opened.enter_context(czi.open_czi(str(path))), _attachments(path))
        yield series


def _attachments(path: Path) -> dict[str, Any]:
    with czifile.CziFile(str(path)) as file:
        if not file.header.attachment_directory_position:
            return {}
        named = (
            (attachment.attachment_entry.name, attachment) for attachment in file.attachments()
        )
        return {name: found.data() for name, found in named if name in ("TimeStamps", "EventList")}


def _series(file: Any, attachments: dict[str, Any]) -> list[Series]:
    box, scenes = file.total_bounding_box, file.scenes_bounding_rectangle
    sizes = {axis: end - start for axis, (start, end) in box.items()}
    shape = sizes.pop("Y"), sizes.pop("X")
    numbers = list(scenes) if len(scenes) > 1 else [None]
    if len(scenes) > 1:
        shape = max((scene.h, scene.w) for scene in scenes.values())

    def read(index: Index) -> np.ndarray:
        plane = {axis: box[axis][0] + index.get(axis, 0) for axis in sizes}
        return file.read(plane=plane, scene=numbers[index.get("P", 0)])[..., ::-1]

    metadata = ElementTree.fromstring(file.raw_metadata)
    x, y = (
        1e6 * float(metadata.findtext(f".//Scaling//Distance[@Id='{axis}']/Value") or 0)
        for axis in "XY"
    )
    stamps = np.array(attachments.get("TimeStamps", ()), float)
    # The events are on the clock of those stamps. The offsets are rounder, and count from 0.
    events = [(e.time, int(e.event_type)) for e in attachments.get("EventList", ()) if len(stamps)]
    if not len(stamps):
        offsets = metadata.findtext(".//Dimensions/T/Positions/List/Offsets") or ""
        stamps = np.array(offsets.split(), float)
    return [
        Series(
            sizes=sizes | {"P": len(numbers)},
            shape=shape,
            read=read,
            source="the CZI metadata",
            stamps=lambda axis, index: stamps,
            interval=float(metadata.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0),
            pixel_size=(x, y or x) if x else None,
            bleaches=paired(events),
            bleached_regions=list(
                filter(None, map(_outline, metadata.iterfind(".//Layers//Elements/*")))
            ),
            is_coloured=any(kind.startswith("Bgr") for kind in file.pixel_types.values()),
        )
    ]


def _outline(element: ElementTree.Element) -> Outline | None:
    """A circle, ellipse or rectangle, in pixels from the corner of the image."""
    try:
        at = {field.tag: float(field.text or "") for field in element.iterfind("Geometry/*")}
        if element.tag == "Rectangle":
            return box_outline(at["Left"], at["Top"], at["Width"], at["Height"], is_oval=False)
        a, b = (at.get("Radius") or at[f"Radius{axis}"] for axis in "XY")
        return box_outline(at["CenterX"] - a, at["CenterY"] - b, 2 * a, 2 * b, is_oval=True)
    except (KeyError, ValueError):
        return None
