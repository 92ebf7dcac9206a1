"""The shapes that are drawn in a CZI: its bleach, but also controls and the part that was scanned.

Positions are in pixels from the corner of the image.
"""

import re
from xml.etree.ElementTree import Element

import numpy as np

from .rois import box_outline, polygon_outline
from .series import Outline

# A curved side is followed through this many points.
_CURVE = np.linspace(0, 1, 9)[1:, None]


def bleach_outlines(metadata: Element) -> list[Outline]:
    """Those that the file marks as bleached. If it gives no roles at all, every shape."""
    items = list(metadata.iter("RegionItem"))
    marked = {i.get("Key") for i in items if i.get("IsForBleach", "").lower() == "true"}
    drawn = [
        outline
        for element in metadata.iterfind(".//Layers//Elements/*")
        if not items or element.findtext("Attributes/UniqueName") in marked
        if (outline := _outline(element))
    ]
    paths = {path.text or "" for path in metadata.iter("BleachRegionGeometryString")}
    scanned = list(filter(None, map(_path_outline, sorted(paths))))
    return drawn if items and drawn else scanned or drawn


def rectangles(metadata: Element) -> list[Outline]:
    return list(filter(None, map(_outline, metadata.iterfind(".//Layers//Elements/Rectangle"))))


def _outline(element: Element) -> Outline | None:
    try:
        if points := element.findtext("Geometry/Points"):
            return polygon_outline(_points_in(points))
        at = {field.tag: float(field.text or "") for field in element.iterfind("Geometry/*")}
        if "Left" in at:
            return box_outline(at["Left"], at["Top"], at["Width"], at["Height"], is_oval=False)
        a, b = (at.get("Radius") or at[f"Radius{axis}"] for axis in "XY")
        return box_outline(at["CenterX"] - a, at["CenterY"] - b, 2 * a, 2 * b, is_oval=True)
    except (KeyError, ValueError):
        return None


def _points_in(text: str) -> np.ndarray:
    return np.array(re.split(r"[\s,;]+", text.strip()), float).reshape(-1, 2)


def _path_outline(path: str) -> Outline | None:
    """From Microsoft's path markup, if it has only straight sides and Bézier curves."""
    corners: list[np.ndarray] = []
    try:
        for command, text in re.findall(r"([A-DG-Za-df-z])([^A-DG-Za-df-z]*)", path):
            if command in "ML":
                corners.extend(_points_in(text))
            elif command == "C":
                for first, second, end in _points_in(text).reshape(-1, 3, 2):
                    s = _CURVE
                    rest = 1 - _CURVE
                    ends = rest**3 * corners[-1] + s**3 * end
                    corners.extend(ends + 3 * s * rest * (rest * first + s * second))
            elif command not in "Zz":
                return None
    except (ValueError, IndexError):
        return None
    return polygon_outline(np.array(corners)) if len(corners) > 2 else None
