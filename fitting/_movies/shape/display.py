"""A fitted compartment as a curve, as profiles and as pictures."""

import numpy as np

from ..._results.parts import Curve, Rings
from ..likelihood.mode_likelihood import ModeData, ModeFit
from ..likelihood.projection import Shown
from ..pictures import extent_of, picture_block, pictured_rows, rounded
from ..scene.overview import shrink
from .cell_modes import Basis
from .meshed import MeshedArea

# The profile about the bleach has this many rings at most.
_RINGS = 24


def shown(
    cell: MeshedArea, basis: Basis, data: ModeData, fit: ModeFit, region: np.ndarray, mobile: float
) -> Shown:
    """`region` masks the pixels whose curve is wanted."""
    binned, mesh, first = cell.area.binned, cell.mesh, cell.area.binned.before
    earlier = binned.mean(slice(first)) if first else cell.area.light
    images = binned.images - (earlier if first and cell.area.is_activation else 0)
    light = mesh.gather(cell.area.light)
    nodes = np.array([mesh.gather(image) for image in images])

    # The uniform mode says how bright each frame is, once the model has said what is bleached.
    totals = np.append(np.ones(first), fit.totals[1:, 0])
    gains = nodes.sum(axis=1) / light.sum() / totals
    gains[:first] = gains[first] if cell.area.is_activation else gains[:first]
    observed = nodes / gains[:, None] / light
    vectors = basis.vectors[:, : len(data.eigenvalues)] / basis.vectors[0, 0]
    amplitudes = fit.fitted * fit.totals - fit.static * bool(first)
    amplitudes[:, 0] = fit.totals[:, 0]
    fitted = amplitudes[1:] @ vectors.T
    # The pattern's finest detail lies beyond the modes, and fades as the fastest of them.
    beyond = observed[first] - (data.observed[1] * fit.totals[1]) @ vectors.T
    fading = (fit.shapes[1:, -1] / fit.shapes[1, -1]).clip(0, 1)
    fitted += np.outer(fading, beyond)
    fitted = np.vstack([np.full((first, len(light)), data.unbleached), fitted])

    weights = mesh.gather(cell.area.light * region) * mesh.gain
    weights = weights / weights.sum()
    scale = 1 / float(np.max(fitted[first])) if cell.area.is_activation else 1.0
    pixels = region * mesh.observed_pixels
    signal = np.sum(images * pixels, axis=(1, 2)) / gains / np.sum(cell.area.light * pixels)
    model = fitted @ weights
    # Nodes that the region's edge cuts blur its mean a little, which the data show.
    model[first:] += (signal - observed @ weights)[first] * fading
    curve = Curve(binned.times, scale * signal, scale * model, np.full(len(signal), np.nan))
    final = fit.totals[1, 0] if mesh.is_closed else data.unbleached
    recovered = (model[first:] - model[first]) / (mobile * (final - model[first]))

    rows = pictured_rows(first, len(images))
    before = np.array([earlier] if first else np.empty((0, *earlier.shape)))
    frames = np.concatenate([before, images[rows] / gains[rows, None, None]])
    models = [
        np.where(mesh.observed_pixels, cell.area.light * mesh.spread(fitted[row]), np.nan)
        for row in rows
    ]
    pictures = _pictures(
        cell, frames, np.append(binned.times[first - 1 : first], binned.times[rows])
    )
    radii, members = _rings(cell, light)
    rings = Rings(
        radii,
        binned.times[first:],
        scale * observed[first:] @ members,
        scale * fitted[first:] @ members,
        **pictures,
    )
    return Shown(curve, rings, np.sqrt(radii), _small(cell, np.array(models)), recovered)


def _rings(cell: MeshedArea, light: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The radius of each ring about the bleach, and each node's share of it."""
    mesh = cell.mesh
    positions = (np.argwhere(mesh.observed) + mesh.corner + 0.5) * mesh.block - 0.5
    distances = np.hypot(*(positions - cell.area.pattern.centre).T) * cell.area.pixel_size
    ring = (distances // max(distances.max() / _RINGS, mesh.dx)).astype(int)
    members = np.equal.outer(ring, np.unique(ring)) * light[:, None]
    members /= members.sum(axis=0)
    return distances @ members, members


def _window(cell: MeshedArea) -> tuple[tuple[slice, ...], int]:
    """The part of the binned movie that is pictured, and the binning of the pictures."""
    points = np.argwhere(cell.mesh.observed_pixels)
    margin = np.ptp(points, axis=0).max() // 8 + 2
    ends = np.minimum(points.max(axis=0) + margin + 1, cell.area.inside.shape)
    starts = np.maximum(points.min(axis=0) - margin, 0)
    return tuple(map(slice, starts, ends)), picture_block(tuple(ends - starts))


def _small(cell: MeshedArea, images: np.ndarray) -> np.ndarray:
    window, block = _window(cell)
    return rounded(np.array([shrink(image[window], block) for image in images]))


def _pictures(cell: MeshedArea, frames: np.ndarray, times: np.ndarray) -> dict[str, np.ndarray]:
    (window, block), pictures = _window(cell), _small(cell, frames)
    corner = np.array([span.start for span in window]) - cell.area.pattern.centre
    masks = (cell.area.inside, cell.mesh.observed_pixels)
    return {
        "pictures": pictures,
        "picture_times": times,
        "extent": extent_of(corner, pictures.shape[1:], block, cell.area.pixel_size),
        "mask": np.sum([shrink(mask[window], block) > 0.5 for mask in masks], axis=0, dtype=float),
    }
