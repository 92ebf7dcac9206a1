"""A compartment's frames as amplitudes of its modes."""

import numpy as np
from scipy import ndimage

from ..footage import noise_after_smoothing, pixel_noise
from ..likelihood.mode_likelihood import ModeData
from .cell_modes import Basis, true_eigenvalues
from .open_edge import EDGE_MODES
from .survey import Compartment

# Modes are kept in bands of this many, up to the last band whose change over time has
# this many times the power of the noise. Modes beyond that only add scatter.
_BAND, _SIGNAL_IN_NOISE, _FEWEST_MODES = 12, 3, 13
# Past this λ dx² a mode has under six nodes to a wave, and its eigenvalue is unreliable.
_RESOLVED = 1.0
# A bleach lasts at most this share of the recording.
_LONGEST_BLEACH = 0.25
# A sample's evenness is judged beyond this many radii of the bleach, and over at least this
# many independent patches. It counts for at most the third number of pre-bleach frames.
_CLEAR_OF_BLEACH, _FEWEST_PATCHES, _MOST_WORTH = 4, 30, 10


def projected(cell: Compartment, basis: Basis, delay: float) -> ModeData:
    footage, mesh, first = cell.footage, cell.mesh, cell.footage.before
    earlier = footage.mean(slice(first)) if first else cell.light
    images = np.array([earlier, *footage.images[first:]])
    if cell.is_activation:
        images = images - (earlier if first else 0)
    amplitudes = np.array([mesh.gather(image) for image in images]) @ basis.vectors
    totals = amplitudes[:, 0].copy()
    counts = np.append(
        footage.counts[:first].sum() if first else _worth_of_evenness(cell), footage.counts[first:]
    )
    if cell.is_activation:
        totals[0], start = totals[1], 1.0
    else:
        # The unbleached level sets how much was bleached. The totals would add any flicker.
        start = totals[1] / (totals[0] * cell.pattern.level) - 1
    totals = np.maximum(totals, 1e-3 * np.abs(totals).max())

    # Shot noise: the variance of a frame goes as its light.
    weights = np.sqrt(counts * totals / totals[1])
    return ModeData(
        elapsed=np.append(0, footage.times[first:] + delay),
        is_after=(np.arange(len(images)) > 0).astype(float),
        eigenvalues=true_eigenvalues(basis.rates, mesh.dx),
        observed=amplitudes / totals[:, None],
        weights=weights,
        whitener=np.diag(weights),
        is_fitted=(np.arange(len(basis.rates)) > 0).astype(float),
        unbleached=np.float64(not cell.is_activation),
        pattern=np.append(start, np.zeros(len(basis.rates) - 1)),
        edge_eigenvalues=np.ones(EDGE_MODES),
        edge_amplitudes=np.zeros((len(basis.rates), EDGE_MODES)),
        longest_bleach=np.float64(_LONGEST_BLEACH * footage.times[-1] * bool(first)),
        is_open=np.float64(0),
    )


def _worth_of_evenness(cell: Compartment) -> float:
    """How many pre-bleach frames an even image is as good as, judged far from the bleach."""
    pattern, first = cell.pattern, cell.footage.images[0]
    width = max(pattern.spread / 2, 1)
    far = ndimage.distance_transform_edt(~pattern.region) > _CLEAR_OF_BLEACH * pattern.spread
    if (
        cell.is_activation
        or not cell.inside.all()
        or far.sum() < _FEWEST_PATCHES * 4 * np.pi * width**2
    ):
        return 0.0
    mean = cell.footage.images.mean(axis=0)
    kept = ndimage.gaussian_filter(far * 1.0, width) > 0.99
    texture = np.var(ndimage.gaussian_filter(mean, width)[kept]) if kept.any() else np.inf
    one_frame, in_mean = (
        noise_after_smoothing(pixel_noise(image, far), width) ** 2 for image in (first, mean)
    )
    worth = one_frame / max(texture - in_mean, one_frame / _MOST_WORTH, 1e-300)
    return float(worth) if worth > 1 else 0.0


def with_signal(data: ModeData, dx: float) -> ModeData:
    """Without the fast modes in which nothing but noise changes."""
    after, weights = data.observed[1:, 1:], data.weights[1:, None]
    centred = (after - np.average(after, axis=0, weights=weights[:, 0] ** 2)) * weights
    last = centred[len(centred) // 2 :, len(centred.T) // 2 :]
    noise = np.mean(np.diff(last, axis=0) ** 2) / 2 + 1e-300
    # The strongest change of each mode, as its first one, two, four... rows against the rest.
    spans = 2 ** np.arange(int(np.log2(len(after))))
    steps = np.cumsum(centred, axis=0)[spans - 1] ** 2 / (spans * (1 - spans / len(after)))[:, None]
    return _up_to_last_band(data, steps / noise, dx)


def with_bleach(data: ModeData, dx: float) -> ModeData:
    """Without the fast modes that the bleach moved no more than a cell's own wandering does."""
    changes = data.whitened(data.observed - data.observed[0])[1:, 1:] ** 2
    return _up_to_last_band(data, changes[:1] / changes[1:].mean(axis=0), dx)


def _up_to_last_band(data: ModeData, powers: np.ndarray, dx: float) -> ModeData:
    """`powers` has a row for each way to measure the signal of the modes, over their noise."""
    bands = np.arange(0, powers.shape[1], _BAND)
    means = np.add.reduceat(powers, bands, axis=1) / np.diff(bands, append=powers.shape[1])
    count = 1 + _BAND * (1 + np.flatnonzero(means.max(axis=0) > _SIGNAL_IN_NOISE).max(initial=0))
    count = max(min(count, np.count_nonzero(data.eigenvalues * dx**2 < _RESOLVED)), _FEWEST_MODES)
    return data._replace(
        eigenvalues=data.eigenvalues[:count],
        observed=data.observed[:, :count],
        is_fitted=data.is_fitted[:count],
        pattern=data.pattern[:count],
        edge_amplitudes=data.edge_amplitudes[:count],
    )
