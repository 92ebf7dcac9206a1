"""A ladder of meshes that covers every time scale of a recovery.

No single mesh is both fine enough for the first moments and wide enough for the last.
So each rung reaches about twice as far as the one before, and is used until its wall
would be felt in the region. Lengths are in r_n, and τ = D t / r_n² is the time.
"""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
from jax import Array

import jufdm

from .._choices import Geometry
from .bleach_profiles import Profile

DIMENSIONS = {"line": 1, "plane": 2, "sphere": 2, "ball": 3, "droplet": 3}
Table = TypeVar("Table", np.ndarray, Array)

# A wall at distance d moves the region's mean by under 1e-5 until τ = d² / 24.
WALL_DELAY = 24.0
_FIRST_GAP = 0.5
# That leaves a step of 1e-5 between rungs, which would show in a second derivative. Walls
# this many times further off remove it.
_SMOOTH_MARGIN = 1.5

# Every response is tabulated on these times, evenly spaced in log τ.
_NODES_PER_RUNG = 12
_RUNGS = 18
_FIRST_WALL_NODE = 14 * _NODES_PER_RUNG
LOG_STEP = math.log(4) / _NODES_PER_RUNG
_NODES = np.arange(-_FIRST_WALL_NODE, (_RUNGS - 1) * _NODES_PER_RUNG + 1)
TAU = _FIRST_GAP**2 / WALL_DELAY * np.exp(LOG_STEP * _NODES)

_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(4)
# A mean over the region or the cell is integrated between this many even edges.
MEAN_EDGES = 17
# A mesh resolves a smooth bleach from this multiple of τ = spacing².
_RESOLVED_SMOOTH = 0.5
# A sharp bleach takes longer.
_RESOLVED_SHARP = 4.0


@dataclass(frozen=True)
class Experiment:
    """All that shapes a recovery besides the kinetics, with lengths in r_n."""

    profile: Profile
    geometry: Geometry
    cell_radius: float

    @property
    def reach(self) -> float:
        """The distance from the centre to the furthest point of the compartment."""
        return self.cell_radius * (math.pi if self.geometry == "sphere" else 1)


class Rung(NamedTuple):
    """A mesh out to `reach`, which serves these `nodes` of `TAU`."""

    reach: float
    nodes: slice
    is_whole_cell: bool


class Mesh(NamedTuple):
    """A rung at one resolution, on a ring whose nodes are one unit apart."""

    op: jufdm.Operator
    spacing: float
    starts: np.ndarray
    region: np.ndarray


def rungs(experiment: Experiment, cells: int, is_smooth: bool = False) -> list[Rung]:
    """The ladder for meshes of `cells` cells or more, ending with any bounded cell."""
    gap = _FIRST_GAP * (_SMOOTH_MARGIN if is_smooth else 1)
    spacing = min(1 + _FIRST_GAP, experiment.reach) / cells
    resolved = spacing**2 * (_RESOLVED_SMOOTH if experiment.profile.is_smooth else _RESOLVED_SHARP)
    ladder: list[Rung] = []
    first = int(np.searchsorted(TAU, resolved))
    for index in range(_RUNGS):
        reach = 1 + gap * 2**index
        if reach >= experiment.reach:
            return [*ladder, Rung(experiment.reach, slice(first, TAU.size), True)]
        end = _FIRST_WALL_NODE + index * _NODES_PER_RUNG + 1
        ladder.append(Rung(reach, slice(first, end), False))
        first = end
    return ladder


def unit_operator(geometry: Geometry, cells: int, curvature: float | None) -> jufdm.Operator:
    """On nodes one unit apart. `curvature` is the radius of a sphere that is cut short."""
    ring = jufdm.Ring(2 * cells, 2 * cells)
    if geometry == "line":
        return jufdm.fdm(ring)
    cut_short = curvature if geometry == "sphere" else None
    return jufdm.ufdm(
        ring, geometry="ball" if geometry == "droplet" else geometry, sphere_radius=cut_short
    )


def mesh(experiment: Experiment, rung: Rung, cells: int) -> Mesh:
    """Put the bleach and the region on `cells` cells between the centre and the wall."""
    spacing = rung.reach / cells
    curvature = None if rung.is_whole_cell else experiment.cell_radius / spacing
    op = unit_operator(experiment.geometry, cells, curvature)

    r, sizes = quadrature(experiment, np.arange(cells + 1) * spacing)
    inside = sizes * (r < 1)
    densities = [inside / inside.sum(), *experiment.profile.shapes(r) * sizes / sizes.sum()]
    region, *masses = deposit(np.array(densities), r / spacing, 2 * cells)
    # Dividing by the weights that the operator conserves keeps the bleached mass exact.
    conserved = jufdm.eigenmodes(op).inverse[0].real
    return Mesh(op, spacing, np.array(masses) / (conserved / conserved.sum()), region)


def means(experiment: Experiment) -> tuple[np.ndarray, np.ndarray]:
    """The mean of each of the profile's shapes over the region, and over the cell."""

    def within(reach: float) -> np.ndarray:
        r, sizes = quadrature(experiment, np.linspace(0, reach, MEAN_EDGES))
        return experiment.profile.shapes(r) @ sizes / sizes.sum()

    start = within(1)
    return start, 0 * start if math.isinf(experiment.reach) else within(experiment.reach)


def extrapolate(fine: Table, coarse: Table) -> Table:
    """Richardson's step: cancel the dx² error, given a mesh with half the cells."""
    return (4 * fine - coarse) / 3


def early_extension(experiment: Experiment, ladder: list[Rung]) -> np.ndarray:
    """The matrix that fills the nodes before the first rung from the ones after it.

    No mesh resolves τ → 0, but there the recovery is a short series, in τ for a smooth
    bleach and in √τ for a sharp one, and three resolved nodes fix its terms.
    """
    first = ladder[0].nodes.start
    anchors = np.array([0, 3, 6])
    orders = np.array([1, 2, 3]) / (1 if experiment.profile.is_smooth else 2)
    powers = (TAU[:, None] / TAU[first]) ** orders
    matrix = np.zeros((anchors[-1] + 1, first))
    matrix[anchors] = np.linalg.solve(powers[first + anchors].T, powers[:first].T)
    return matrix


def quadrature(experiment: Experiment, edges: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`gauss_points`, with further edges where the bleach or the region has one."""
    breaks = np.append(experiment.profile.breaks, 1)
    return gauss_points(experiment, np.unique(np.append(edges, breaks[breaks < edges[-1]])))


def gauss_points(experiment: Experiment, edges: Any) -> tuple[Any, Any]:
    """Radii between the `edges`, and the relative size of the shell that each stands for."""
    xp = edges.__array_namespace__()
    half = xp.diff(edges)[:, None] / 2
    r = (edges[:-1, None] + half * (1 + _GAUSS_NODES)).ravel()
    if experiment.geometry == "sphere":
        shell = xp.sin(r / experiment.cell_radius)
    else:
        shell = r ** (DIMENSIONS[experiment.geometry] - 1)
    return r, shell * (half * _GAUSS_WEIGHTS.copy()).ravel()


def deposit(amounts: np.ndarray, positions: np.ndarray, points: int) -> np.ndarray:
    """Put each row of `amounts` on a ring of `points` nodes."""
    nodes, shares = cubic_shares(positions, points)
    return np.array([np.bincount(nodes.ravel(), (shares * row).ravel(), points) for row in amounts])


def cubic_shares(positions: Any, points: int) -> tuple[Any, Any]:
    """The four nodes nearest each position, on both sides of the centre, and their shares.

    Cubic weights keep three moments, so the error does not depend on where an edge
    falls in its cell, and a spot smaller than a cell is still right.
    """
    xp = positions.__array_namespace__()
    below = xp.floor(positions).astype(int)
    s = positions - below
    lagrange = xp.stack(
        [
            -s * (s - 1) * (s - 2) / 6,
            (s + 1) * (s - 1) * (s - 2) / 2,
            -(s + 1) * s * (s - 2) / 2,
            (s + 1) * s * (s - 1) / 6,
        ]
    )
    offsets = below + np.arange(-1, 3)[:, None]
    nodes = (points // 2 - 1 + xp.concatenate([offsets, -offsets])) % points
    return nodes, xp.concatenate([lagrange, lagrange]) / 2
