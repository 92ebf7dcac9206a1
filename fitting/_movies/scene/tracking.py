"""Follow a droplet by its edge, however unevenly it is bleached."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage, signal

from ..._bleach import frame_noise
from .circles import Circle

# From one row to the next a droplet moves by less than this share of its radius.
_FURTHEST = 0.5
# It is lost where its edge, for its brightness, has under this share of its sharpness before.
_LOST = 0.5
# A bleach that slopes across the edge seems to move it, but by less than this many pixels,
# and this many times the noise of a position.
_NEGLIGIBLE, _BY_CHANCE = 0.3, 3


class Track(NamedTuple):
    """For each row until it is lost: its `shift` in pixels, and a window about it, held still."""

    shifts: np.ndarray
    images: np.ndarray
    corner: np.ndarray


def track(images: np.ndarray, circle: Circle, anchor: slice, start: int) -> Track:
    """The `circle` is that of the mean of the `anchor` rows. It is looked for from `start` on."""
    reach = max(round(_FURTHEST * circle.radius), 2)
    half = math.ceil(circle.radius * math.sqrt(circle.elongation) + 3 * circle.blur + 2)
    corner = circle.centre.round().astype(int) - half
    own = circle._replace(centre=circle.centre - corner)
    inside = own.distances((2 * half + 1,) * 2) < circle.radius
    # The edge of a disc, whose match is the slope of the light summed around the rim.
    edge = -ndimage.gaussian_laplace(1.0 * inside, max(circle.blur, 1.0))
    edge -= edge.mean()

    shifts, sharpness, last = [], [], np.zeros(2, int)
    for image in (images[max(k, start)] for k in range(len(images))):
        scores = signal.correlate(
            window_of(image, corner + last - reach, len(edge) + 2 * reach), edge, "valid"
        )
        peak = np.array(np.unravel_index(scores.argmax(), scores.shape))
        last = last + peak - reach
        shifts.append(last + _between_pixels(scores, peak))
        light = window_of(image, corner + last, len(edge))
        sharpness.append(scores.max() / max(light[inside].mean(), 1e-30))
    is_lost = np.array(sharpness) < _LOST * np.median(sharpness[anchor])
    is_lost &= np.append(is_lost[1:], True)  # One noisy row is no loss.
    count = max(int(np.append(is_lost, True).argmax()), 1)

    moves = np.array(shifts[:count]) - np.mean(shifts[anchor], axis=0)
    if count > 2 and not _is_real(moves):
        moves *= 0
    windows = [_moved_window(images[k], corner + move, len(edge)) for k, move in enumerate(moves)]
    return Track(moves, np.array(windows), corner)


def _is_real(moves: np.ndarray) -> bool:
    smooth = ndimage.median_filter(moves, (5, 1), mode="reflect")
    noise = min(max(frame_noise(along) for along in moves.T), _NEGLIGIBLE)
    return bool(np.abs(smooth).max() > _NEGLIGIBLE + _BY_CHANCE * noise / 2)


def _between_pixels(scores: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """Where a parabola through the peak and its neighbours tops out."""
    around = np.pad(scores, 1, "reflect")[peak[0] : peak[0] + 3, peak[1] : peak[1] + 3]
    before, top, after = np.transpose([around[:, 1], around[1]])
    return (after - before) / 2 / np.maximum(2 * top - before - after, 1e-30)


def window_of(image: np.ndarray, corner: np.ndarray, side: int) -> np.ndarray:
    rows, columns = corner[:, None] + np.arange(side)
    return image.take(rows, 0, mode="clip").take(columns, 1, mode="clip").astype(float)


def _moved_window(image: np.ndarray, corner: np.ndarray, side: int) -> np.ndarray:
    whole = corner.round().astype(int)
    window = window_of(image, whole, side)
    # A cubic adds no blur, which would pass for diffusion.
    return ndimage.shift(window, whole - corner, mode="nearest") if any(whole != corner) else window
