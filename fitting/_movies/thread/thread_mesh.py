"""The 1D-FDM along a thread. Where branches meet, their fluxes add up."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph

from ..._choices import Solver
from ..likelihood.stepping import stepped_rates
from ..scene.images import denoised
from ..scene.threads import Skeleton

# Points are merged into at most about this many nodes, which keeps their modes quick.
_MOST_NODES = 320
# A node has at least this many, as neighbouring points share their pixels.
_FEWEST_POINTS = 2
# Past an open end the thread goes on for this many nodes.
_BEYOND = 16
# Each is this much longer than the last, so that few reach far.
_GROWTH = 1.3
# It is as bright there as over this many of its last nodes.
_LAST_NODES = 8
# The darkest gap between beads is taken to have this share of the mean light.
_FAINTEST = 0.05


class ThreadMesh(NamedTuple):
    """Nodes along a thread. Those in view come first. Lengths are in pixels.

    Attributes:
        merging: The matrix that sums the points of each node in view.
        density: The unbleached light for each pixel of length, with 1 for the mean.
        lengths: Of each node.
        links: The two nodes of each, as two rows.
        joints: The nodes at which lines meet.
    """

    merging: Any
    density: np.ndarray
    lengths: np.ndarray
    links: np.ndarray
    joints: np.ndarray

    @property
    def in_view(self) -> int:
        return self.merging.shape[0]

    @property
    def _graph(self) -> Any:
        gaps = self.lengths[self.links].mean(axis=0)
        return sparse.csr_array(
            (gaps, tuple(self.links.astype(np.int32))), (len(self.lengths),) * 2
        )

    def distances_to(self, nodes: np.ndarray) -> np.ndarray:
        return csgraph.dijkstra(self._graph, False, nodes, min_only=True)

    def _without_necks(self, conductivity: np.ndarray) -> np.ndarray:
        """Where lines meet, each has only a part of the light, yet the thread is no narrower."""
        others = np.setdiff1d(np.arange(len(conductivity)), self.joints)
        *_, nearest = csgraph.dijkstra(self._graph, False, others, True, min_only=True)
        return np.maximum(conductivity, conductivity[nearest.clip(0)])

    def stiffness(self, conductivity: np.ndarray, among: np.ndarray) -> np.ndarray:
        """-d/ds (conductivity d/ds), with a wall around the nodes that it is `among`."""
        links = self.links[:, among[self.links].all(axis=0)]
        conductances = 1 / np.sum(
            (self.lengths / 2 / self._without_necks(conductivity))[links], axis=0
        )
        slopes = np.subtract(*np.eye(len(among))[links])[:, among]
        return slopes.T * conductances @ slopes

    def modes(
        self,
        density: np.ndarray,
        conductivity: np.ndarray,
        among: np.ndarray,
        solver: Solver = "modal",
    ) -> tuple[np.ndarray, np.ndarray]:
        """The modes' rates in 1/pixel², slowest first, and columns that are orthonormal by mass."""
        mass = (density * self.lengths)[among]
        stiffness = self.stiffness(conductivity, among)
        rates, vectors = linalg.eigh(stiffness, np.diag(mass))
        if solver == "scan":
            rates = stepped_rates(stiffness, mass, vectors)
        # Second differences give λ (1 - λ h²/12).
        rates = np.append(0, rates[1:].clip(0))
        return rates * (1 + rates * np.median(self.lengths[: self.in_view]) ** 2 / 12), vectors


def thread_mesh(skeleton: Skeleton, light: np.ndarray, errors: np.ndarray) -> ThreadMesh:
    """A mesh from the unbleached `light` at each point, and `errors` that sample its noise."""
    step = max(math.ceil(len(light) / _MOST_NODES), _FEWEST_POINTS)
    starts = np.flatnonzero(np.diff(skeleton.line, prepend=-1))
    along = np.arange(len(light)) - starts[skeleton.line]
    node = np.cumsum(along % step == 0) - 1
    merging = sparse.csr_array((np.ones(len(node)), (node, np.arange(len(node)))))
    lengths = np.bincount(node).astype(float)
    links = node[np.array(skeleton.links.nonzero())]
    links = links[:, links[0] != links[1]]

    # Noise in the density would obstruct the flow as real beads do, and so raise D.
    density = merging @ light / lengths
    noise = np.std(merging @ errors / lengths)
    density = denoised(density, noise)
    density = (density / density.mean()).clip(_FAINTEST)
    mesh = ThreadMesh(merging, density, lengths, links, np.unique(node[skeleton.is_shared]))
    for end in node[skeleton.open_ends]:
        mesh = _continued(mesh, end, step)
    return mesh


def _continued(mesh: ThreadMesh, end: int, step: int) -> ThreadMesh:
    last = np.argsort(mesh.distances_to(np.array([end])))[:_LAST_NODES]
    added = len(mesh.lengths) + np.arange(_BEYOND)
    return mesh._replace(
        density=np.append(mesh.density, np.full(_BEYOND, mesh.density[last].mean())),
        lengths=np.append(mesh.lengths, step * _GROWTH ** np.arange(_BEYOND)),
        links=np.hstack([mesh.links, [np.append(end, added[:-1]), added]]),
    )
