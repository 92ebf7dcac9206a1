"""Where a rim lies on a `Line` or a `Domain`: the faces between its cells and the outside."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.tree_util import register_dataclass

from ._domain import Domain
from ._grids import Grid, Line
from ._rims import Rim, require_rim

# An outline is blurred over this many pixels to find its slant. Less leaves its steps visible,
# and more rounds its corners.
_BLUR = 1.5


@register_dataclass
@dataclass(frozen=True, eq=False)
class Ends:
    """The rims at the two ends of a `Line`. A closed end is None."""

    first: Rim | None
    last: Rim | None

    @property
    def _open(self) -> dict[str, Rim]:
        both = {"first": self.first, "last": self.last}
        return {name: rim for name, rim in both.items() if rim is not None}

    @property
    def changes_in_time(self) -> bool:
        return any(rim.changes_in_time for rim in self._open.values())

    def lets_through(self) -> Array:
        return functools.reduce(jnp.logical_or, (rim.lets_through() for rim in self._open.values()))

    def species(self) -> dict[str, tuple[int, ...]]:
        return {
            f"{name} at the {end} end": shape
            for end, rim in self._open.items()
            for name, shape in rim.species().items()
        }


class Opening(NamedTuple):
    """The faces of a `rim` that lie towards `direction`, -1 or 1, along one `axis` of the grid.

    `areas` has an entry for each cell, in faces.
    """

    rim: Rim
    axis: int
    direction: int
    areas: np.ndarray


def checked_rim(rim: Any, grid: Grid | Line | Domain) -> Rim | Ends | None:
    if isinstance(grid, Grid):
        raise ValueError(f"{grid} is periodic, and so has no rim. Use a Line or a Domain.")
    if not isinstance(rim, tuple | list):
        require_rim(rim)
        return rim
    if not isinstance(grid, Line) or len(rim) != 2:
        raise ValueError("Give one rim, or on a Line a pair with one for each end.")
    given = [end for end in rim if end is not None]
    for end in given:
        require_rim(end)
    return Ends(*rim) if given else None


def openings(grid: Any, rim: Rim | Ends | None) -> list[Opening]:
    sides = {-1: rim.first, 1: rim.last} if isinstance(rim, Ends) else {-1: rim, 1: rim}
    found = []
    for direction, own in sides.items():
        if own is None:
            continue
        for axis in range(grid.ndim):
            # What crosses by the µm of outline must not count the steps of a slanted one.
            areas = _faces_outwards(grid, axis, direction, is_smoothed=own.leak is not None)
            found.append(Opening(own, axis, direction, areas))
    return found


@functools.lru_cache(maxsize=12)
def _faces_outwards(
    grid: Line | Domain, axis: int, direction: int, is_smoothed: bool
) -> np.ndarray:
    inside = grid.inside if isinstance(grid, Domain) else np.ones(grid.shape, bool)
    is_at_edge = np.indices(grid.shape)[axis] == (0 if direction < 0 else grid.shape[axis] - 1)
    is_at_outline = inside & ~is_at_edge & ~np.roll(inside, -direction, axis)
    slant = _slant(inside, axis, direction) if is_smoothed and is_at_outline.any() else 1.0
    return inside * is_at_edge + is_at_outline * slant


def _slant(inside: np.ndarray, axis: int, direction: int) -> np.ndarray:
    """At the face past each cell, the cosine between the outline's normal and the axis.

    The faces of a staircase, each times that, add up to the length of the smooth outline.
    """
    from scipy.ndimage import gaussian_filter  # Slow to import.

    slopes = np.array(
        [
            gaussian_filter(1.0 * inside, _BLUR, order=order, mode="nearest")
            for order in np.eye(inside.ndim, dtype=int)
        ]
    )
    on_faces = slopes + np.roll(slopes, -direction, 1 + axis)
    length = np.linalg.norm(on_faces, axis=0)
    return np.divide(abs(on_faces[axis]), length, out=np.ones_like(length), where=length > 0)
