"""The modes of a movie's rings, and how the 1D-uFDM carries each of them into the others.

The rings are few and end where the image does. So their modes are not quite those of the
compartment, which is solved on a finer and wider mesh.
"""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import linalg

from ..._models.chebyshev import chebyshev_nodes
from ..._models.ladder import deposit, unit_operator
from ..likelihood.mode_likelihood import Decay
from ..likelihood.stepping import modes_by
from ..movie_settings import MovieSettings
from .ring_layout import MOST_RINGS
from .ring_means import Profiles

# An open sample gets a wall this many times as far out as the last ring. By the time that it has
# any effect, the profile is flat across the rings.
_WALL_IN_RINGS = 2.2
# Where the rings end early, it lies this many times as far out as the spot's edge.
_WALL_IN_SPOTS = 14
# The cells of the mesh, from the centre to that wall.
_MESH_CELLS = 384
# So many rates give a decay to 1e-6 over seven decades of them.
_RATES = 72


class RingBasis(NamedTuple):
    """Profiles over the rings that have equal and independent noise. The first is uniform.

    Attributes:
        eigenvalues: About how fine each is, in 1/µm².
        vectors: A column for each, padded with zeros to a fixed number.
        inverse: The rows that project a profile on them.
    """

    eigenvalues: np.ndarray
    vectors: np.ndarray
    inverse: np.ndarray


class RingMixing(NamedTuple):
    """A few `eigenvalues`, and for each how much of one ring mode it `passes` to another."""

    eigenvalues: Any
    passes: Any

    @classmethod
    def through(cls, eigenvalues: np.ndarray, onto: np.ndarray, back: np.ndarray) -> "RingMixing":
        """The mixing through a mesh's modes, slowest first, given the maps `onto` them and `back`.

        A decay is smooth in the log of the eigenvalue, so a few values stand for all of these.
        """
        logs = np.log(eigenvalues[1:])
        nodes, weights = chebyshev_nodes(logs, logs.min(), logs.max(), _RATES - 1)
        shares = linalg.block_diag(1, weights)  # The uniform mode stands for itself.
        passes = (shares.T[:, None] * back) @ onto
        return cls(np.append(eigenvalues[0], np.exp(nodes)), passes)

    def left(self, decay: Decay, leak: Array) -> Array:
        return jnp.einsum("kcp,tk->pct", self.passes, decay(self.eigenvalues))[None]


def ring_basis(radii: np.ndarray, weights: np.ndarray) -> RingBasis:
    """The modes of a chain of rings, each of which has the inverse variance `weights`."""
    weights = weights / weights.sum()
    slopes = np.diff(np.eye(len(radii)), axis=0)
    density = weights / np.gradient(radii)
    conductances = (density[1:] + density[:-1]) / 2 / np.diff(radii)
    eigenvalues, vectors = linalg.eigh(slopes.T * conductances @ slopes, np.diag(weights))
    eigenvalues[0] = 0
    vectors[:, 0] = 1
    vectors = np.pad(vectors, [(0, 0), (0, MOST_RINGS - len(radii))])
    return RingBasis(eigenvalues, vectors, vectors.T * weights)


def ring_mixing(profiles: Profiles, basis: RingBasis, settings: MovieSettings) -> RingMixing:
    """A profile is linear between the rings, and level beyond the last."""
    layout = profiles.layout
    around = math.pi if settings.geometry == "sphere" else 1
    whole = around * (settings.cell_radius or math.inf)
    wall = max(_WALL_IN_RINGS * layout.distances[-1], _WALL_IN_SPOTS * profiles.spot_radius)
    spacing = min(whole, wall) / _MESH_CELLS
    op = unit_operator(
        settings.geometry if settings.scheme == "ufdm" else "line",
        _MESH_CELLS,
        whole / around / spacing if wall < whole < math.inf else None,
    )
    pixels = (np.split(a, layout.firsts[1:]) for a in (layout.distances / spacing, profiles.light))
    means = np.vstack(
        [
            deposit(light[None] / light.sum(), distances, 2 * _MESH_CELLS)
            for distances, light in zip(*pixels, strict=True)
        ]
    )
    radii = layout.means(layout.distances) / spacing
    hats = np.transpose([np.interp(op.grid.r, radii, peak) for peak in np.eye(len(radii))])
    # The profiles on the mesh whose ring means are exactly the rings' modes.
    starts = hats @ np.linalg.solve(means @ hats, basis.vectors)
    rates, vectors, inverse = modes_by(settings.solver, op)
    return RingMixing.through(rates / spacing**2, inverse @ starts, basis.inverse @ means @ vectors)
