"""A compartment's frames as amplitudes of its modes."""

import numpy as np
from scipy import ndimage

from ..._arrays import TINY
from ..likelihood.mode_data import mode_data
from ..likelihood.mode_likelihood import ModeData
from ..scene.images import noise_after_smoothing, pixel_noise
from .cell_modes import Basis, CellMesh, true_eigenvalues
from .open_edge import closed

# Past this λ dx² a mode has under six nodes to a wave, and its eigenvalue is unreliable.
_RESOLVED = 1.0
# A sample's evenness is judged beyond this many radii of the bleach.
_CLEAR_OF_BLEACH = 4
# That takes at least this many independent patches.
_FEWEST_PATCHES = 30
# Knowing that it is even counts as much as at most this many pre-bleach frames.
_MOST_WORTH = 10


def projected(mesh: CellMesh, basis: Basis, delay: float) -> ModeData:
    binned = mesh.area.binned
    first = binned.before
    earlier = binned.mean(slice(first)) if first else mesh.area.light
    images = np.array([earlier, *binned.images[first:]])
    if mesh.area.is_activation:
        images = images - (earlier if first else 0)
    amplitudes = np.array([mesh.gather(image) for image in images]) @ basis.vectors
    counts = np.append(
        binned.counts[:first].sum() if first else _worth_of_evenness(mesh), binned.counts[first:]
    )
    return mode_data(
        amplitudes,
        counts,
        binned.times[first:] + delay,
        true_eigenvalues(basis.rates, mesh.dx),
        level=None if mesh.area.is_activation else mesh.area.pattern.level,
        has_pre_bleach_image=bool(first),
        crossing=closed(len(basis.rates)),
    )


def _worth_of_evenness(mesh: CellMesh) -> float:
    """How many pre-bleach frames an even image is as good as, judged far from the bleach."""
    pattern = mesh.area.pattern
    first = mesh.area.binned.images[0]
    width = max(pattern.spread / 2, 1)
    far = ndimage.distance_transform_edt(~pattern.region) > _CLEAR_OF_BLEACH * pattern.spread
    if (
        mesh.area.is_activation
        or not mesh.area.inside.all()
        or far.sum() < _FEWEST_PATCHES * 4 * np.pi * width**2
    ):
        return 0.0
    mean = mesh.area.binned.images.mean(axis=0)
    kept = ndimage.gaussian_filter(far * 1.0, width) > 0.99
    texture = np.var(ndimage.gaussian_filter(mean, width)[kept]) if kept.any() else np.inf
    one_frame, in_mean = (
        noise_after_smoothing(pixel_noise(image, far), width) ** 2 for image in (first, mean)
    )
    worth = one_frame / max(texture - in_mean, one_frame / _MOST_WORTH, TINY)
    return float(worth) if worth > 1 else 0.0


def resolved_modes(basis: Basis, dx: float) -> int:
    return int(np.count_nonzero(true_eigenvalues(basis.rates, dx) * dx**2 < _RESOLVED))
