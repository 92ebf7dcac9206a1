"""A droplet's frames as amplitudes of the modes of its section."""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import TINY
from ..._bleach import SD_PER_MAD
from ..likelihood.mode_data import SIGNAL_IN_NOISE, longest_bleach, signal_over_noise
from ..likelihood.mode_likelihood import FadingPrior, ModeData
from ..movie_settings import MovieSettings
from ..scene.droplets import DropletSection
from ..scene.fading import Fading
from ..scene.images import pixel_noise
from .section_modes import (
    BLOCK_ORDERS,
    ORDERS,
    PER_ORDER,
    section_basis,
    section_mixing,
    wavenumbers,
)

# A wave of under four pixels is not resolved.
_RESOLVED = math.pi / 2
# Modes are kept or dropped in bands of this many.
_BAND = 6
# This many radial modes are always kept, as the rim shows in them.
_FEWEST_RADIAL = 5
# Flicker is allowed for once it makes the uniform mode this many times as noisy as the others.
_FLICKERS = 1.5
# Read noise keeps a dark frame from having less than this share of the mean variance.
_QUIETEST = 0.1


class SectionData(NamedTuple):
    """The used pixels of a droplet.

    Attributes:
        light: What they show unbleached, as a smooth surface.
        shares: For each row of the binned movie, their signal over that.
        basis: The modes at these pixels, for amplitudes as the `data` hold them.
        data: For the likelihood.
    """

    light: np.ndarray
    shares: np.ndarray
    basis: np.ndarray
    data: ModeData


def section_of(
    droplet: DropletSection, fading: Fading, pixel: float, settings: MovieSettings
) -> SectionData:
    binned = droplet.binned
    circle = droplet.circle
    first = droplet.binned.before
    offsets = (np.argwhere(droplet.used) - circle.centre) / circle.clear_radius
    signal = binned.images[:, droplet.used]
    earlier = np.average(signal[:first], 0, binned.counts[:first]) if first else 0 * signal[0]
    if first and not settings.photoactivation:
        light = _smooth_surface(earlier, offsets)
    else:
        light = np.full(len(offsets), np.percentile(signal.mean(axis=0), 90))

    basis = section_basis(offsets)
    waves = wavenumbers()[BLOCK_ORDERS].ravel()
    is_resolved = waves < _RESOLVED * circle.clear_radius
    rows = np.vstack([earlier, signal[first:]]) / light
    observed = np.zeros((len(rows), len(waves)))
    observed[:, is_resolved] = np.linalg.lstsq(basis[:, is_resolved], rows.T)[0].T

    counts = np.append(binned.counts[:first].sum(), binned.counts[first:])
    weights = np.sqrt(counts / _frame_variances(droplet, rows.mean(axis=1), signal / light))
    before = np.average(binned.times[:first], weights=binned.counts[:first]) if first else 0
    clock = np.append(before, binned.times[first:]) - before
    data = ModeData(
        elapsed=np.append(0, binned.times[first:] + settings.delay),
        is_after=(np.arange(len(rows)) > 0).astype(float),
        eigenvalues=(waves / circle.clear_radius / pixel) ** 2,
        observed=observed,
        weights=weights,
        whitener=np.diag(weights),
        is_fitted=1.0 * is_resolved,
        unbleached=np.float64(not settings.photoactivation),
        pattern=np.zeros(len(waves)),
        longest_bleach=longest_bleach(binned.times[first:], bool(first)),
    )
    noise = _noise(data, is_resolved & (waves > np.median(waves[is_resolved])))
    flicker = _noise(data, waves == 0) / noise
    scales = np.where((waves == 0) & (flicker > _FLICKERS), 1 / flicker, 1)
    radius = settings.cell_radius or circle.radius * pixel
    mixing = section_mixing(radius, circle.clear_radius * pixel / radius)
    data = data._replace(
        observed=observed * scales,
        is_fitted=1.0 * (is_resolved & _has_signal(data)),
        mixing=mixing._replace(scales=scales),
        fading=FadingPrior(clock, np.float64(fading.rate), noise / (fading.error or math.inf)),
    )
    return SectionData(light, signal / light, basis / scales, data)


def _smooth_surface(values: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """A low polynomial: it holds uneven light and the dimming of the rim, but little noise."""
    y, x = offsets.T
    terms = np.transpose([np.ones_like(x), x, y, x * x, x * y, y * y, (x * x + y * y) ** 2])
    return terms @ np.linalg.lstsq(terms, values)[0]


def _frame_variances(droplet: DropletSection, levels: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """The variance of one frame at each of these `levels`, up to a factor."""
    binned = droplet.binned
    measured = binned.counts * [pixel_noise(image, droplet.used) ** 2 for image in binned.images]
    line = np.polyfit(shares.mean(axis=1), measured / (measured.mean() + TINY), 1)
    return np.polyval(line, levels).clip(_QUIETEST) if line[0] > 0 else np.ones(len(levels))


def _noise(data: ModeData, modes: np.ndarray) -> np.float64:
    """The noise of a weighted amplitude of these `modes`, from the later half of the rows."""
    late = slice(min(len(data.weights) // 2, len(data.weights) - 3), None)
    bends = np.diff(data.observed[late][:, modes], 2, axis=0) * data.weights[late][1:-1, None]
    return SD_PER_MAD * np.median(np.abs(bends)) / math.sqrt(6) + TINY


def _has_signal(data: ModeData) -> np.ndarray:
    """Which modes lie within the orders, and the waves, in which more than noise changes."""
    powers = signal_over_noise(data)
    orders = np.repeat(BLOCK_ORDERS, PER_ORDER)
    place = np.tile(np.arange(PER_ORDER), len(BLOCK_ORDERS))

    def is_strong(modes: np.ndarray) -> bool:
        return bool(powers[:, modes].mean(axis=1).max() > SIGNAL_IN_NOISE)

    strong = [m for m in range(ORDERS) if is_strong((orders == m) & (place < _BAND // 2))]
    kept = np.flatnonzero(orders <= max(strong, default=0))
    kept = kept[np.argsort(data.eigenvalues[kept], kind="stable")]
    bands = [kept[start : start + _BAND] for start in range(0, len(kept), _BAND)]
    finest = max((data.eigenvalues[b].max() for b in bands if is_strong(b)), default=0)
    is_kept = (orders <= orders[kept].max()) & (data.eigenvalues <= finest)
    return is_kept | ((orders == 0) & (place < _FEWEST_RADIAL))
