"""Which pixels hold information. Padding and saturated pixels do not."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._arrays import FULL_SCALES
from .images import nearest_known, pixel_noise
from .overview import FrameSource

# A pixel that is clipped in more than this share of the frames is unknown. Below that,
# clipping mostly trims the noise.
OFTEN_CLIPPED = 0.4
# Noise thins out towards its peak, so this many times the pixels of the next value are a ceiling.
_PILED_UP = 8
# The border is looked for in this many frames. What others add to it is filled in.
_SAMPLED_FRAMES = 12
# Zeros about more than this share of a frame are a cleared background, and no padding.
_MOST_PADDING = 0.15


@dataclass(frozen=True)
class ValidFrames:
    """The `window` of a movie within any border of zeros, with other padding filled in."""

    source: FrameSource
    window: tuple[slice, ...]

    def __len__(self) -> int:
        return len(self.source)

    def __getitem__(self, index: int, /) -> np.ndarray:
        frame = self.source[index][self.window]
        is_valid = np.isfinite(frame) & ~_is_padding(frame)
        if is_valid.all():
            return frame
        return nearest_known(frame, is_valid) if is_valid.any() else np.zeros_like(frame)


def window_within_border(frames: FrameSource) -> tuple[slice, ...]:
    """A border ends in a straight line of light, which a dark background does not."""
    sampled = np.unique(np.linspace(0, len(frames) - 1, _SAMPLED_FRAMES).astype(int))
    lit = [np.nan_to_num(frames[k]) != 0 for k in sampled]
    lit = [own for own in lit if own.shape == lit[0].shape]
    margins = np.max([_margins_of(own) for own in [*lit, np.any(lit, axis=0)]], axis=0)
    return tuple(slice(int(start), -int(end) or None) for start, end in margins)


def _margins_of(lit: np.ndarray) -> np.ndarray:
    """The width of the border at either end of each axis."""
    margins = np.zeros((2, 2), int)
    for box in ndimage.find_objects(lit.astype(np.uint8)):
        inner = lit[box]
        for axis, (span, side) in enumerate(zip(box, lit.shape, strict=True)):
            is_abrupt = inner.take([0, -1], axis).mean(axis=1 - axis) > 1 / 2
            margins[axis] = is_abrupt * (span.start, side - span.stop)
    return margins


def _is_padding(frame: np.ndarray) -> np.ndarray:
    """Zeros that all hang on the corners, as a turn leaves them."""
    corners = np.ix_([0, -1], [0, -1])
    if frame[corners].all() or (is_zero := frame == 0).mean() > _MOST_PADDING:
        return np.zeros(frame.shape, bool)
    parts, _ = ndimage.label(is_zero, np.ones((3, 3)))
    return is_zero & np.isin(parts[is_zero], parts[corners]).all()


def is_clipped(frame: np.ndarray) -> np.ndarray:
    """At a detector's full scale, or at a ceiling that another gain or offset has moved."""
    peak = frame.max()
    at_peak = frame == peak
    if peak in FULL_SCALES:
        return at_peak
    count = np.count_nonzero(at_peak)
    if count < _PILED_UP or at_peak.all():
        return at_peak & False
    is_piled = count >= _PILED_UP * np.count_nonzero(frame == frame[~at_peak].max())
    # With no noise, a plateau is only an even sample.
    is_noisy = is_piled and pixel_noise(frame.astype(float), ~at_peak) > 1e-3 * peak
    return at_peak & is_noisy
