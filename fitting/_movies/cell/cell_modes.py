"""The modes of a cell's own shape, on `jufdm.Domain`."""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, ndimage, sparse
from skimage.morphology import skeletonize

import jufdm

from ..._choices import Solver
from ..likelihood.projection import NoModelError
from ..likelihood.stepping import modes_by
from ..scene.areas import Area
from ..scene.images import nearest_known, smoothed_ratio
from ..scene.overview import shrink
from ..scene.thresholds import BRIGHTER

# Pixels are binned until at most this many nodes are left, whose modes take about a second.
_MOST_NODES = 5000
# Fewer nodes than this have too few modes to tell one rate from another.
_FEWEST_NODES = 30
# So many modes are found, which resolve a spot in its surroundings.
MOST_MODES = 200
# A small mesh resolves only one for every so many nodes.
_NODES_A_MODE = 6
# The fit looks this many of its radii beyond the bleach. Further out the modes would be spent on
# pixels that never change.
_REACH = 5
# Around a small bleach it looks this many pixels, to have enough nodes.
_LEAST_REACH = 24
# If that is this share of the compartment, it takes the whole and has no open edge to model.
_NEARLY_ALL = 0.6
# What lies outside the observed part is modelled out to this share of its size.
_SURROUND = 0.75
# An outline whose last pixels have this share of the light is a staircase, which would slow
# the flow along it.
_SHARP = 0.7
# A blur of this many pixels makes it a slope.
_SOFTENING = 1.2
# The blur of an edge reaches this many pixels into the cell.
_EDGE_PIXELS = 4
# A node with less than this share of the median light is outside.
_FAINTEST = 0.03
# The brightness is smoothed over this many nodes before its evenness is judged.
_SMOOTHING = 0.5
# This percentile stands for the bright parts.
_BRIGHT_PERCENTILE = 97
# A bright patch that covers more than this share of the cell is its body, and no focus.
_LARGEST_FOCUS = 0.1
# A direction in which two bases differ by less than a tenth adds nothing but noise.
_SAME_DIRECTION = 1e-2


class CellMesh(NamedTuple):
    """A compartment on square nodes, which are blocks of the binned movie's pixels.

    Attributes:
        area: The compartment.
        density: ρ at each node of a window about the bleach, with 1 for the median. It goes
            on past the field of view, as the last row in view does.
        coverage: The density if the cell were evenly thick: 1, but for its blurred edge.
        observed: The nodes whose light is fitted.
        dx: The width of a node in µm.
        block: Its width in pixels.
        corner: The first node of the window, counted from the first of the binned movie.
        blur: The width in pixels by which every image is blurred, once it is masked.
        gain: The light of each observed node, over its density.
    """

    area: Area
    density: np.ndarray
    coverage: np.ndarray
    observed: np.ndarray
    dx: float
    block: int
    corner: np.ndarray
    blur: float
    gain: np.ndarray | float = 1.0

    @property
    def is_closed(self) -> bool:
        return not np.any((self.density > 0) & ~self.observed)

    def gather(self, image: np.ndarray) -> np.ndarray:
        """The amount that an image shows at each observed node."""
        nodes = _binned(_masked(image, self.area.inside, self.blur), self.block)
        return nodes[tuple((np.argwhere(self.observed) + self.corner).T)] / self.gain

    def scatter(self, weights: np.ndarray) -> np.ndarray:
        """The weights on the binned movie's pixels that these have on what `gather` gives."""
        nodes = np.zeros(self.observed.shape)
        nodes[self.observed] = weights / self.gain
        places = np.indices(self.area.inside.shape) // self.block - self.corner[:, None, None]
        pixels = ndimage.map_coordinates(nodes, places, order=0) / self.block**2
        return ndimage.gaussian_filter(pixels, self.blur, mode="nearest") * self.area.inside

    def spread(self, values: np.ndarray) -> np.ndarray:
        """An image of the `values` at the observed nodes, smooth between them."""
        nodes = np.zeros(self.observed.shape)
        nodes[self.observed] = values
        points = (
            (np.indices(self.area.inside.shape) + 0.5) / self.block
            - 0.5
            - self.corner[:, None, None]
        )
        return ndimage.map_coordinates(
            nearest_known(nodes, self.observed), points, order=1, mode="nearest"
        )

    @property
    def observed_pixels(self) -> np.ndarray:
        nodes = np.indices(self.area.inside.shape) // self.block - self.corner[:, None, None]
        return self.area.inside & ndimage.map_coordinates(self.observed, nodes, order=0)

    @property
    def _excess(self) -> np.ndarray:
        """How many times brighter than the median each node is, or 1 if it is not."""
        inside = self.density > 0
        smooth = smoothed_ratio(self.density, np.ones(inside.shape), inside, _SMOOTHING)
        return np.maximum(smooth / np.median(smooth[self.observed]), 1)

    @property
    def is_uneven(self) -> bool:
        return bool(np.percentile(self._excess[self.observed], _BRIGHT_PERCENTILE) > BRIGHTER)

    @property
    def has_foci(self) -> bool:
        """Whether most of the excess light lies in small spots that the cell surrounds."""
        inside = self.density > 0
        excess = self._excess
        spots, _ = ndimage.label(excess > BRIGHTER)
        is_focus = np.bincount(spots.ravel()) < _LARGEST_FOCUS * inside.sum()
        is_focus[spots[inside & ~ndimage.binary_erosion(inside)]] = is_focus[0] = False
        return bool(np.sum((excess - 1)[is_focus[spots]]) > np.sum((excess - 1)[inside]) / 2)

    def evened(self) -> "CellMesh":
        """The same cell if it is evenly thick, and its brightness only a gain on the signal."""
        density = np.where(self.density > 0, self.coverage, 0)
        gain = self.density[self.observed] / density[self.observed]
        return self._replace(density=density, gain=gain)

    def mobility(self, conduction: float) -> np.ndarray:
        """Above the median, brightness conducts as its power `conduction`.

        That is 1 where it shows thickness, and 0 where it shows binding sites.
        """
        return self._excess ** (conduction - 1)


class Basis(NamedTuple):
    """Modes over the observed nodes, orthonormal under ρ. The first is uniform.

    Attributes:
        rates: The eigenvalues of the mesh in 1/µm².
        vectors: A column for each mode.
    """

    rates: np.ndarray
    vectors: np.ndarray


def mesh_of(area: Area) -> CellMesh:
    clean = area.clean_light
    inside = area.inside
    bleached = area.pattern.region
    reach = max(_REACH * area.pattern.spread, _LEAST_REACH)
    near = inside & (ndimage.distance_transform_edt(~bleached) < reach)
    near = area.stays & (inside if near.sum() > _NEARLY_ALL * inside.sum() else near)
    block = math.ceil(math.sqrt(near.sum() / _MOST_NODES))
    blur = _SOFTENING * _has_sharp_edge(clean, inside)
    density = _binned(_masked(clean, inside, blur), block)
    density = density / np.median(density[_binned(inside, block) > 0.5])
    density = np.where(density > _FAINTEST, density, 0)
    in_view = (density > 0) & (_binned(_masked(np.ones(near.shape), near, blur), block) > 0)
    parts, _ = ndimage.label(in_view)
    touched = parts[(_binned(bleached, block) > 0) & in_view]
    observed = parts == np.bincount(touched, minlength=2)[1:].argmax() + 1
    if observed.sum() < _FEWEST_NODES:
        raise NoModelError("the bleached compartment is only a few pixels in size")

    points = np.argwhere(observed)
    margin = round(_SURROUND * np.ptp(points, axis=0).max())
    corner = points.min(axis=0) - margin
    end = points.max(axis=0) + margin + 1
    rows, columns = (np.arange(a, b) for a, b in zip(corner, end, strict=True))
    window, coverage = (
        nodes.take(rows, 0, mode="clip").take(columns, 1, mode="clip")
        for nodes in (density, _binned(_masked(_coverage(clean, inside), inside, blur), block))
    )
    seen = np.zeros(window.shape, bool)
    seen[tuple((points - corner).T)] = True
    # Whatever is not joined to the observed nodes plays no part.
    parts, _ = ndimage.label(window > 0)
    window = np.where(parts == parts[seen][0], window, 0)
    box = ndimage.find_objects((window > 0).astype(int))[0]
    corner = corner + [span.start for span in box]
    return CellMesh(
        area, window[box], coverage[box], seen[box], area.pixel_size * block, block, corner, blur
    )


def slowest_modes(mesh: CellMesh, conduction: float, solver: Solver = "modal") -> Basis:
    """The slowest modes of the observed nodes alone, as if a wall lay around them."""
    box = ndimage.find_objects(mesh.observed.astype(int))[0]
    observed = mesh.observed[box]
    domain = jufdm.Domain(mesh.density[box] * observed, mesh.dx)
    op = jufdm.fdm(domain, mobility=mesh.mobility(conduction)[box])
    count = min(MOST_MODES, int(observed.sum()) // _NODES_A_MODE)
    rates, vectors, _ = modes_by(solver, op, count)
    vectors = vectors[observed.ravel()]
    vectors = vectors / np.sqrt(mesh.density[mesh.observed] @ vectors**2)
    vectors[:, 0] = np.abs(vectors[:, 0])
    return Basis(rates, vectors)


def common_span(mesh: CellMesh, bases: list[Basis]) -> np.ndarray:
    """Orthonormal images that span all the `bases`, so that fits of other modes can be compared."""
    root = np.sqrt(mesh.density[mesh.observed])[:, None]
    stacked = root * np.hstack([basis.vectors for basis in bases])
    sizes, mixes = np.linalg.eigh(stacked.T @ stacked)
    kept = sizes > _SAME_DIRECTION
    return stacked @ (mixes[:, kept] / np.sqrt(sizes[kept])) / root


def modes_within(span: np.ndarray, mesh: CellMesh, conduction: float) -> Basis:
    """The nearest to the modes of the `mesh` that these images can make."""
    flows = span.T @ stiffness(mesh, mesh.observed, mesh.mobility(conduction)) @ span
    rates, turn = linalg.eigh(flows, span.T * mesh.density[mesh.observed] @ span)
    vectors = span @ turn
    vectors[:, 0] = np.abs(vectors[:, 0])
    return Basis(np.append(0, rates[1:]), vectors)


def stiffness(
    mesh: CellMesh, nodes: np.ndarray, mobility: np.ndarray, weights: np.ndarray | None = None
) -> Any:
    """-∇·(ρ m w ∇) over these `nodes` as a sparse matrix. `weights` w may have either sign."""
    op: Any = jufdm.fdm(jufdm.Domain(mesh.density * nodes, mesh.dx))
    kept = np.flatnonzero(nodes)
    # The operator scales its density to a peak of 1.
    matrix = mesh.density[nodes].max() * op._stiffness(mobility)[kept][:, kept]
    if weights is None:
        return matrix
    # Each face takes the mean weight of its two nodes.
    halves = sparse.diags_array(weights[nodes] / 2)
    weighted = halves @ matrix + matrix @ halves
    return weighted - sparse.diags_array(weighted.sum(axis=1))


def true_eigenvalues(rates: np.ndarray, dx: float) -> np.ndarray:
    """Second differences give λ (1 - λ dx²/16), averaged over the directions of a wave."""
    return rates * (1 + rates * dx**2 / 16)


def _coverage(light: np.ndarray, inside: np.ndarray) -> np.ndarray:
    """The light over that of the nearest pixel which the blur of the edge does not dim."""
    core = ndimage.binary_erosion(inside, iterations=_EDGE_PIXELS, border_value=1)
    full = nearest_known(light, core | skeletonize(inside))
    return (light / np.maximum(full, _FAINTEST * light.max())).clip(_FAINTEST, 1)


def _has_sharp_edge(light: np.ndarray, inside: np.ndarray) -> bool:
    rim = inside & ~ndimage.binary_erosion(inside, border_value=1)
    return bool(rim.any() and np.median(light[rim]) > _SHARP * np.median(light[inside]))


def _masked(image: np.ndarray, inside: np.ndarray, blur: float) -> np.ndarray:
    return ndimage.gaussian_filter(np.where(inside, image, 0), blur, mode="nearest")


def _binned(image: np.ndarray, block: int) -> np.ndarray:
    # A partial block at the far edge repeats its last pixels, so that it is not lost.
    return shrink(np.pad(image, [(0, -side % block) for side in image.shape], "edge"), block)
