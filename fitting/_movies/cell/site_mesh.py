"""A cell as a mesh for `jufdm.solve`, with its brightness, its bleach and its modes."""

import math
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy import ndimage, sparse

import jufdm

from ..._models.networks.reactions import Reactions
from ..._models.networks.varying_rates import AFTER_A_BLEACH, MeshedScheme
from ..likelihood.mode_likelihood import MODE_GRAIN
from ..likelihood.rough_fit import ROUNDS
from ..scene.thresholds import BRIGHTER
from .cell_modes import Basis, CellMesh

# Pixels are binned until the box around the cell has at most this many nodes.
_MOST_NODES = 2500
# Its sides are padded to a multiple of this, so that few movies compile anew.
_GRAIN = 8
# The level between the sites is sought from this percentile, as they may cover half of a cell.
_DIM_PERCENTILE = 30
# The search leaves out this many pixels of the cell's blurred rim.
_RIM = 3
# A node with less than this share of that level is outside the cell, or a hole in it.
_INSIDE = 0.5
# Pixels and nodes are means over squares, which blurs a focus. This share of the second
# differences undoes that: 1/24 for the nodes, and up to as much for the pixels.
_SHARPENING = 1 / 16
# A step's error as a share of the deepest bleach. That of the rows is far less.
_TOLERANCE = 3e-3


class SiteMesh(NamedTuple):
    """Arrays over a cell's nodes. The outline is one of them, so that all cells compile alike.

    Attributes:
        spacing: Between nodes, in µm.
        inside: 1 in the cell and 0 outside.
        place: x, y and r in µm from the bleach, and the brightness over that between the sites.
        depth: The share that the first frame shows to be bleached.
        projection: By mode and node, how a bleached share there moves the mode's amplitude.
    """

    spacing: Any
    inside: Any
    place: dict[str, Any]
    depth: Any
    projection: Any

    def scheme(self, reactions: Reactions, values: dict[str, Any]) -> MeshedScheme:
        op = jufdm.fdm(jufdm.Domain(np.ones(self.inside.shape), 1.0), mobility=self.inside)
        return MeshedScheme(reactions, op, values | self.place, self.spacing)

    def amplitudes(self, scheme: MeshedScheme, steady: Array, times: Array) -> Array:
        """A row of the bleach's amplitudes for each time."""
        light = scheme.fluorescence(steady)
        shares = scheme.darkened(
            steady, self.depth, times, lambda lost: lost / light, rtol=_TOLERANCE, **AFTER_A_BLEACH
        )
        return jnp.tensordot(shares, self.projection, ((1, 2), (1, 2)))

    @property
    def first_amplitudes(self) -> Array:
        return jnp.tensordot(self.projection, self.depth)


def site_mesh(mesh: CellMesh, basis: Basis, count: int) -> SiteMesh:
    """The cell's mesh for the solver, seen in the first `count` modes of the `basis`."""
    area = mesh.area
    used = mesh.observed_pixels
    light = area.light
    clean = area.clean_light
    pixels = np.argwhere(used)
    corner = pixels.min(axis=0)
    sides = np.ptp(pixels, axis=0) + 1
    block = math.ceil(math.sqrt(sides.prod() / _MOST_NODES))
    shape = tuple(-(-sides // (block * _GRAIN)) * _GRAIN)
    node_of = np.ravel_multi_index(tuple(((pixels - corner) // block).T), shape)

    def summed(image: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        return np.bincount(nodes, image[used], math.prod(shape)).reshape(shape)

    brightness = summed(clean, node_of) / block**2 / _level_between_sites(clean, used)
    inside = brightness > _INSIDE
    # The dim rim goes with the nearest node that is inside.
    nearest = ndimage.distance_transform_edt(~inside, return_distances=False, return_indices=True)
    node_of = np.ravel_multi_index(tuple(nearest), shape).ravel()[node_of]
    first = area.binned.images[area.binned.before] / area.pattern.level
    depth = 1 - summed(first, node_of) / np.where(inside, summed(light, node_of), 1)

    weights = np.array([mesh.scatter(vector)[used] for vector in basis.vectors.T[:count]])
    to_nodes = sparse.csr_array(
        (light[used], (node_of, np.arange(len(pixels)))), (inside.size, len(pixels))
    )
    projection = -(to_nodes @ weights.T).T / (weights[0] @ light[used])
    projection = np.pad(projection, [(0, -count % MODE_GRAIN), (0, 0)])

    offset = corner - 0.5 - area.pattern.centre
    y, x = ((np.indices(shape) + 0.5) * block + offset[:, None, None]) * area.pixel_size
    brightness = np.where(inside, brightness, 1)
    brightness = (brightness - _SHARPENING * ndimage.laplace(brightness.clip(1))).clip(_INSIDE)
    place = {"x": x, "y": y, "r": np.hypot(x, y), "brightness": brightness}
    spacing = np.float64(block * area.pixel_size)
    return SiteMesh(spacing, 1.0 * inside, place, depth * inside, projection.reshape(-1, *shape))


def _level_between_sites(image: np.ndarray, used: np.ndarray) -> float:
    core = ndimage.binary_erosion(used, iterations=_RIM)
    light = image[core if core.any() else used]
    level = float(np.percentile(light, _DIM_PERCENTILE, method="nearest"))
    for _ in range(ROUNDS):
        level = float(np.median(light[(light >= level / BRIGHTER) & (light <= level * BRIGHTER)]))
    return level
