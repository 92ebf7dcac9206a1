"""The paper's interpolation, as fixed weights on half the ring."""

from typing import NamedTuple

import numpy as np

# Spline weights fall by 0.268 a node, so 32 nodes to each side reach rounding error.
_BAND = 64


class Band(NamedTuple):
    """A banded matrix: row i holds `weights[i]` in the columns `columns[i]`."""

    columns: np.ndarray
    weights: np.ndarray


def spline_band(cells: int, targets: np.ndarray) -> Band:
    """Weights that interpolate a symmetric ring, from its nodes 0...cells, at `targets`.

    The spline is the not-a-knot cubic through the whole ring; `targets` are distances
    from the centre in units of dx.
    """
    from scipy.interpolate import CubicSpline  # Slow to import, and `fdm` needs none.

    width = min(_BAND, cells + 1)
    nodes = np.arange(1 - cells, cells + 1)
    # Nodes a band apart never share a row, so one spline can probe them all at once.
    combs = np.eye(width)[np.abs(nodes) % width]
    responses = CubicSpline(nodes, combs)(targets)

    first = np.clip(np.rint(targets).astype(int) - width // 2, 0, cells + 1 - width)
    columns = first[:, None] + np.arange(width)
    return Band(columns, np.take_along_axis(responses, columns % width, axis=1))
