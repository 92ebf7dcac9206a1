"""What crosses the edge of the observed part, where the compartment goes on.

The modes take that edge for a wall. The difference is small, so it is worked out for the
bleach pattern of the last fit. One pattern needs only a few modes of the larger domain,
which Lanczos' method finds from it.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from ..._arrays import TINY
from ..likelihood.mode_likelihood import Crossing
from ..scene.images import nearest_known
from .cell_modes import Basis, CellMesh, stiffness, true_eigenvalues

# So many modes follow one pattern to about 1e-4, over four decades of time.
EDGE_MODES = 32
# Lanczos' method is shifted to the eigenvalue of this mode, amid those that carry the signal.
_SHIFT_MODE = 10
# A bleach runs on past the edge where it has this share of its depth there.
_RUNS_ON = 0.25


class OpenEdge:
    def __init__(self, mesh: CellMesh, basis: Basis, conduction: float) -> None:
        self._mesh = mesh
        self._basis = basis
        self._nodes = mesh.density > 0
        self._mass = mesh.density[self._nodes]
        self._stiffness = stiffness(mesh, self._nodes, mesh.mobility(conduction))
        shift = basis.rates[min(_SHIFT_MODE, len(basis.rates) - 1)]
        shifted = self._stiffness + sparse.diags_array(shift * self._mass)
        self._solve = splu(shifted.tocsc(), "MMD_AT_PLUS_A").solve

    def crossing(self, pattern: np.ndarray) -> Crossing:
        vectors = self._basis.vectors[:, : len(pattern)]
        rates, parts = self.modes_of(self._continued(vectors @ pattern))
        return Crossing(rates, vectors.T @ parts, np.float64(1))

    def modes_of(self, image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues of an image's modes, and the mass of each on each observed node."""
        start = image[self._nodes]
        span = np.zeros((len(start), EDGE_MODES))
        for k in range(EDGE_MODES):
            new = self._solve(self._mass * span[:, k - 1]) if k else start
            for _ in range(2):  # Once leaves too much rounding.
                new = new - span @ (span.T @ (self._mass * new))
            span[:, k] = new / np.sqrt(self._mass @ new**2 + TINY)
        rates, turn = np.linalg.eigh(span.T @ self._stiffness @ span)
        modes = span @ turn
        parts = modes * self._mass[:, None] * ((self._mass * start) @ modes)
        rates = true_eigenvalues(rates.clip(0), self._mesh.dx)
        return rates, parts[self._mesh.observed[self._nodes]]

    def _continued(self, pattern: np.ndarray) -> np.ndarray:
        """Beyond the edge it is level, unless the bleach runs across as a strip does."""
        observed = self._mesh.observed
        image = np.zeros(self._nodes.shape)
        image[observed] = pattern
        edge = observed & ndimage.binary_dilation(self._nodes & ~observed)
        is_bleached = np.abs(image) > _RUNS_ON * np.abs(pattern).max()
        level = image[edge & ~is_bleached].mean() if np.any(edge & ~is_bleached) else 0.0
        beyond = nearest_known(np.where(is_bleached, image, level), edge)
        return np.where(observed, image, beyond)


def open_edge(mesh: CellMesh, basis: Basis, conduction: float) -> OpenEdge | None:
    return None if mesh.is_closed else OpenEdge(mesh, basis, conduction)


def closed(count: int) -> Crossing:
    """Nothing crosses the wall of these `count` modes. Both cases then compile alike."""
    return Crossing(np.ones(EDGE_MODES), np.zeros((count, EDGE_MODES)), np.float64(0))
