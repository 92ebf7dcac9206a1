"""ImageJ's regions of interest, as masks."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..._errors import InputError, choice
from ..companions import about
from ..tables import names
from .series import Outline
from .stack import decoding

_CELL = frozenset(["cell", "droplet", "nucleus", "compartment", "condensate"])
_ROLES = {"bleached": "spot", "background": "background", "reference": "reference"}

# A node may be doubled, and a spline's parameter must still grow.
_SHORTEST_SIDE = 1e-3
# So many straight pieces follow a side of a spline to well within a pixel.
_POINTS_A_SIDE = 20


class Region(NamedTuple):
    """`role` is spot, cell, reference or background, or empty if the name does not say."""

    name: str
    role: str
    mask: np.ndarray


def read_regions(drawn: Sequence[str] | Mapping[str, Any], shape: tuple[int, ...]) -> list[Region]:
    """From ImageJ's files, or from masks by role."""
    if isinstance(drawn, Mapping):
        return [_given(role, np.asarray(mask, bool), shape) for role, mask in drawn.items()]
    return _from_files(drawn, shape) if drawn else []


def _given(role: str, mask: np.ndarray, shape: tuple[int, ...]) -> Region:
    choice("roi", role, ["cell", *_ROLES.values()])
    if mask.shape != shape or not mask.any():
        raise InputError(f"The {role} mask must have shape {shape}, and not be empty.")
    return Region(role, role, mask)


def _from_files(paths: Sequence[str], shape: tuple[int, ...]) -> list[Region]:
    regions = []
    for path in map(Path, paths):
        found = rois_in(path)
        with about(path.name):
            regions += [Region(name, role, _mask(roi, shape)) for name, role, roi in found]
    return regions


def rois_in(path: Path) -> list[tuple[str, str, Any]]:
    """Each of an ImageJ file, after its name and any role that it or its file is named for."""
    from roifile import roiread

    with about(path.name), decoding():
        found = roiread(path)
    if isinstance(found, list):
        return [(roi.name or path.stem, _role(roi.name), roi) for roi in found]
    name = found.name if _role(found.name) or not _role(path.stem) else path.stem
    return [(name or path.stem, _role(name), found)]


def _role(name: str) -> str:
    role = _ROLES.get(names.kind_of(name), "")
    words = set(names.words_of(name))
    # An unbleached region is a cell only if its name also says so.
    is_cell = _CELL & words or (role == "reference" and words & {"whole", "total", "entire"})
    return "cell" if is_cell and role in ("", "reference") else role


def _pixel_centres(shape: tuple[int, ...]) -> np.ndarray:
    """Regions count from the corner of a pixel, not from its middle."""
    return np.indices(shape) + 0.5


def box_outline(left: float, top: float, width: float, height: float, is_oval: bool) -> Outline:
    def mask(shape: tuple[int, ...]) -> np.ndarray:
        y, x = _pixel_centres(shape)
        u = 2 * (x - left) / (width or 1e-9) - 1
        v = 2 * (y - top) / (height or 1e-9) - 1
        return (np.hypot(u, v) if is_oval else np.maximum(abs(u), abs(v))) <= 1

    return mask


def polygon_outline(corners: np.ndarray) -> Outline:
    """`corners` has a row of x and y for each."""

    def mask(shape: tuple[int, ...]) -> np.ndarray:
        from matplotlib.path import Path as Polygon

        y, x = _pixel_centres(shape)
        return Polygon(corners).contains_points(np.c_[x.ravel(), y.ravel()]).reshape(shape)

    return mask


def _spline_through(nodes: np.ndarray) -> np.ndarray:
    """ImageJ's closed cubic, whose parameter grows by the root of each side's length."""
    from scipy.interpolate import CubicSpline

    closed = np.vstack([nodes, nodes[:1]]).astype(float)
    steps = np.sqrt(np.hypot(*np.diff(closed, axis=0).T)).clip(_SHORTEST_SIDE)
    places = np.append(0, steps.cumsum())
    along = np.linspace(0, places[-1], _POINTS_A_SIDE * len(nodes))
    return CubicSpline(places, closed, bc_type="periodic")(along)


def _mask(roi: Any, shape: tuple[int, ...]) -> np.ndarray:
    from roifile import ROI_OPTIONS, ROI_TYPE

    if roi.roitype in (ROI_TYPE.OVAL, ROI_TYPE.RECT) and not roi.composite:
        box = (roi.left, roi.top, roi.right - roi.left, roi.bottom - roi.top)
        left, top, width, height = (
            (roi.xd, roi.yd, roi.widthd, roi.heightd) if roi.subpixelrect else box
        )
        mask = box_outline(left, top, width, height, roi.roitype == ROI_TYPE.OVAL)(shape)
    elif roi.roitype in (ROI_TYPE.POLYGON, ROI_TYPE.FREEHAND, ROI_TYPE.TRACED):
        nodes = roi.coordinates()
        is_spline = roi.options & ROI_OPTIONS.SPLINE_FIT
        mask = polygon_outline(_spline_through(nodes) if is_spline else nodes)(shape)
    else:
        raise InputError(
            f"The region {roi.name!r} is not a plain area. Draw it as an oval, a rectangle "
            "or a polygon."
        )
    if not mask.any():
        raise InputError(f"The region {roi.name!r} lies outside the movie's frames.")
    return mask
