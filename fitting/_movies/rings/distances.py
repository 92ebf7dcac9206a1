"""How far each pixel is from the spot, as a molecule would travel."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._arrays import TINY
from ..._choices import Geometry
from ..._errors import InputError, flag
from ..scene.areas import Area
from ..scene.images import distances_from

# Beyond this share of its radius, a sphere seen from above is too steep to be resolved.
_TOO_STEEP = 0.9
# A compartment that is more than this many times as long as it is wide is a rod.
_ROD = 3


class SpotFrame(NamedTuple):
    """The `distances` from the spot in pixels, NaN off the surface, and the compartment's size.

    In a section, the pixels lie along a line and not over a surface.
    """

    distances: np.ndarray
    cell_radius: float | None
    note: str = ""
    is_section: bool = False


def chart(geometry: Geometry, area: Area, cell_radius: float | None) -> SpotFrame:
    offsets = np.moveaxis(np.indices(area.inside.shape), 0, -1) - area.centre
    body = ndimage.binary_fill_holes(area.bright)
    if geometry == "sphere":
        return _on_sphere(area, body, cell_radius)
    if geometry == "line":
        positions = offsets @ _across_the_strip(area)
        distances = np.abs(positions)
        seen = (np.ptp(positions[body]) + 1) / 2
    else:
        distances = np.linalg.norm(offsets, axis=-1)
        seen = math.sqrt(body.sum() / math.pi)
    return SpotFrame(distances, cell_radius or (float(seen) if area.is_in_view else None))


def axes_of(mask: np.ndarray) -> tuple[float, np.ndarray]:
    """A mask's length over its width, and the direction of the length."""
    spreads, directions = np.linalg.eigh(np.cov(np.nonzero(mask), bias=True) + np.eye(2) / 12)
    return math.sqrt(spreads[1] / spreads[0]), directions[:, 1]


def _across_the_strip(area: Area) -> np.ndarray:
    """The direction across a bleached strip: along a rod, or else where the bleach slopes most."""
    elongation, along = axes_of(area.inside)
    if elongation > _ROD and not area.inside.all():
        return along
    core = ndimage.binary_erosion(area.inside, iterations=4)
    slopes = np.array(np.gradient(area.pattern.depths))[:, core if core.any() else area.inside]
    return np.linalg.eigh(slopes @ slopes.T)[1][:, 1]


def _on_sphere(area: Area, body: np.ndarray, radius: float | None) -> SpotFrame:
    is_seen = not (body[[0, -1]].any() or body[:, [0, -1]].any()) or area.is_in_view
    if radius is None and not is_seen:
        raise InputError(f"The sphere's outline is not in view, so give {flag('cell_radius')}.")
    centre = np.array(ndimage.center_of_mass(body)) if is_seen else area.centre
    offsets = np.moveaxis(np.indices(body.shape), 0, -1) - centre
    towards = area.centre - centre
    out = distances_from(centre, body.shape)
    outline = math.sqrt(body.sum() / math.pi)

    is_section = is_seen and not area.bright[out < outline / 2].any()
    if is_section:
        radius = radius or float(out[area.bright].mean())
        cosines = offsets @ towards / (out * math.hypot(*towards) + TINY)
        note = "The sphere is seen in section, as a ring through the spot."
    else:
        radius = radius or outline
        heights = np.sqrt(np.where(out < _TOO_STEEP * radius, radius**2 - out**2, np.nan))
        top = math.sqrt(max(radius**2 - towards @ towards, 0))
        cosines = (offsets @ towards + heights * top) / radius**2
        note = "The sphere is seen from above; distances were taken along its surface."
    return SpotFrame(radius * np.arccos(cosines.clip(-1, 1)), radius, note, is_section)
