"""The dark level: what the camera shows where nothing fluoresces."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .binned import BinnedMovie
from .foreground import dark_level
from .images import SMOOTHING, distances_from, noise_after_smoothing, pixel_noise
from .overview import FrameSource, Overview
from .thresholds import CLEAR, LEAST_FADING
from .timeline import Timeline

# The noise is measured in up to this many pairs of frames.
_PAIRS = 64
# Fewer pairs than this show no trend in it.
_FEWEST_PAIRS = 8
# Each frame is cut to this many pixels a side.
_SIDE = 256
# Fine texture with this many times the noise's power would pass for noise if it moved or flickered.
_MOST_TEXTURE = 1


class Dark(NamedTuple):
    """The dark level: its `levels` by row, the `background` that gave them, and how in a `note`."""

    levels: np.ndarray
    background: np.ndarray
    note: str
    is_known: bool = True


def find_dark(timeline: Timeline, raw: BinnedMovie, background: np.ndarray, is_drawn: bool) -> Dark:
    """The dark level, from the first that there is of an offset, a `background` and the noise."""
    movie = timeline.movie

    def steady(level: float, words: str, is_known: bool = True) -> Dark:
        levels = np.full(len(raw.times), level)
        return Dark(levels, np.zeros(raw.shape, bool), f"Offset: {words}.", is_known)

    if movie.offset is not None:
        return steady(movie.offset, f"{movie.offset:g} subtracted")
    if background.any():
        levels = np.array([dark_level(image, background) for image in raw.images])
        floor = None if is_drawn else _floor_under_haze(timeline, raw, levels[raw.before])
        if floor is None:
            return Dark(levels, background, "Offset: the background of each frame was subtracted.")
        level = _unfading_part(raw, levels, background)
        source = "which does not fade"
        if not 0 < level < floor:
            level = floor
            source = "the darkest that the bleach left"
        return steady(
            level,
            f"{_rounded(level):g} subtracted, {source}. What lies around is haze that was "
            "bleached too, and no background",
        )
    after = timeline.stretch.kept[timeline.stretch.before :]
    guess = None if movie.activation else _offset_from_noise(movie.frames, timeline.overview, after)
    if guess is None:
        return steady(0.0, "none given, and no background in view", is_known=False)
    return steady(
        guess, f"about {_rounded(guess):g} subtracted, from how the noise falls with the light"
    )


def _rounded(level: float) -> float:
    return float(f"{level:.3g}")


def _floor_under_haze(timeline: Timeline, raw: BinnedMovie, background: float) -> float | None:
    """The darkest that the bleach left, if that is clearly below the `background`."""
    if not raw.before or timeline.movie.activation:
        return None
    event = timeline.event
    first = raw.images[raw.before]
    near = distances_from(np.divide(event.place, raw.block), raw.shape) < 2 + event.size / raw.block
    before, after = (
        ndimage.gaussian_filter(image, SMOOTHING)[near]
        for image in (raw.mean(slice(raw.before)), first)
    )
    margin = CLEAR * noise_after_smoothing(pixel_noise(first, near), SMOOTHING)
    is_dug = after < np.minimum(before, background) - margin
    return float(after[is_dug].min()) if is_dug.any() else None


def _unfading_part(raw: BinnedMovie, haze: np.ndarray, background: np.ndarray) -> float:
    """Haze fades with the sample, so this is where it would be once that had no contrast left."""
    rows = slice(raw.before, None)
    contrast = (raw.mean_in(~background) - haze)[rows]
    slope = np.cov(contrast, haze[rows])[0, 1] / (contrast.var(ddof=1) or 1)
    return float(haze[rows].mean() - slope * contrast.mean())


def _offset_from_noise(frames: FrameSource, overview: Overview, after: np.ndarray) -> float | None:
    """The dark level by the noise of the frames `after` the bleach, or None if that is unclear.

    Shot noise has a variance in proportion to the light, so it would vanish at the dark level.
    Read noise makes the estimate too low, which still beats taking the level for 0.
    """
    first, last = overview.thumbnails[after[[0, -1]]].mean(axis=(1, 2))
    if last > (1 - LEAST_FADING) * first or len(after) <= _FEWEST_PAIRS:
        return None
    means = []
    variances = []
    textures = []
    for k in np.unique(np.linspace(0, len(after) - 2, _PAIRS).astype(int)):
        pair = np.array([frames[j][:_SIDE, :_SIDE] for j in after[k : k + 2]], float)
        # Differences in space and time leave neither the texture nor the recovery.
        earlier, later = np.diff(np.diff(pair, axis=1), axis=2)
        variances.append(np.mean((later - earlier) ** 2) / 2)
        textures.append(np.mean(later * earlier))
        means.append(pair.mean())
    if not np.mean(textures) < _MOST_TEXTURE * np.mean(variances):
        return None
    (slope, intercept), covariance = np.polyfit(means, variances, 1, cov=True)
    if slope <= CLEAR * np.sqrt(covariance[0, 0]):
        return None
    return float(np.clip(-intercept / slope, 0, overview.thumbnails[after[0]].min()))
