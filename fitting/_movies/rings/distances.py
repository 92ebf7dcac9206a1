"""How far each pixel is from the spot, as a molecule would travel."""

import math
from typing import NamedTuple

import numpy as np

from ..._errors import InputError, flag
from ..._settings import Geometry
from .outline import Cell
from .spot import Spot

# Beyond this share of its radius, a sphere seen from above is too steep to be resolved.
_TOO_STEEP = 0.9


class Chart(NamedTuple):
    """`distances` for the whole frame, NaN off the surface, and the compartment's size."""

    distances: np.ndarray
    cell_radius: float | None
    note: str = ""


def chart(geometry: Geometry, spot: Spot, cell: Cell, cell_radius: float | None) -> Chart:
    positions = np.moveaxis(np.indices(cell.body.shape, np.float32), 0, -1)
    if geometry == "sphere":
        return _on_sphere(positions, spot, cell, cell_radius)
    offsets = positions - spot.centre
    if spot.across is None:
        distances = np.hypot(offsets[..., 0], offsets[..., 1])
        seen = math.sqrt(cell.body.sum() / math.pi)
    else:
        distances = np.abs(offsets @ spot.across)
        seen = (np.ptp((offsets @ spot.across)[cell.body]) + 1) / 2
    return Chart(distances, cell_radius or (float(seen) if cell.is_closed else None))


def _on_sphere(positions: np.ndarray, spot: Spot, cell: Cell, radius: float | None) -> Chart:
    if radius is None and not cell.is_closed:
        raise InputError(f"The sphere's outline is not in view, so give {flag('cell_radius')}.")
    centre = cell.centre if cell.is_closed else spot.centre
    offsets, towards = positions - centre, spot.centre - centre
    out = np.hypot(offsets[..., 0], offsets[..., 1])
    outline = math.sqrt(cell.body.sum() / math.pi)

    if cell.is_closed and not cell.interior[out < outline / 2].any():
        radius = radius or float(out[cell.interior].mean())
        cosines = offsets @ towards / (out * math.hypot(*towards) + 1e-12)
        note = "The sphere is seen in section, as a ring through the spot."
    else:
        radius = radius or outline
        heights = np.sqrt(np.where(out < _TOO_STEEP * radius, radius**2 - out**2, np.nan))
        top = math.sqrt(max(radius**2 - towards @ towards, 0))
        cosines = (offsets @ towards + heights * top) / radius**2
        note = "The sphere is seen from above; distances were taken along its surface."
    return Chart(radius * np.arccos(cosines.clip(-1, 1)), radius, note)
