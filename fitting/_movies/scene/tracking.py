"""Follow a round body, a droplet by its edge and a focus by its peak."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import fft, ndimage

from ..._arrays import TINY
from ..._bleach import frame_noise
from .binned import BinnedMovie
from .circles import Circle
from .images import window_of
from .thresholds import NEGLIGIBLE_SHIFT, UNUSUAL

# From one row to the next a droplet moves by less than this share of its radius.
_FURTHEST = 0.5
# It is lost where its edge, for its brightness, has under this share of its sharpness before.
_LOST = 0.5


def track(
    binned: BinnedMovie, circle: Circle, anchor: slice, start: int
) -> tuple[BinnedMovie, np.ndarray]:
    """A droplet held still, and its shift in each row until it is lost.

    The `circle` is that of the mean of the `anchor` rows. It is looked for from row `start` on.
    """
    images = binned.images
    reach = max(round(_FURTHEST * circle.radius), 2)
    half = math.ceil(circle.radius * math.sqrt(circle.elongation) + 3 * circle.blur + 2)
    corner = circle.centre.round().astype(int) - half
    own = circle._replace(centre=circle.centre - corner)
    inside = own.distances((2 * half + 1,) * 2) < circle.radius
    # The edge of a disc, whose match is the slope of the light summed around the rim.
    edge = -ndimage.gaussian_laplace(1.0 * inside, max(circle.blur, 1.0))
    rows = [images[max(k, start)] for k in range(len(images))]
    shifts, matches = match_in_turn(rows, edge - edge.mean(), corner, reach, anchor)

    windows = (
        window_of(row, corner + s.round().astype(int), inside.shape)
        for row, s in zip(rows, shifts, strict=True)
    )
    sharpness = matches / np.maximum([window[inside].mean() for window in windows], TINY)
    is_lost = sharpness < _LOST * np.median(sharpness[anchor])
    is_lost &= np.append(is_lost[1:], True)  # One noisy row is no loss.
    count = max(int(np.append(is_lost, True).argmax()), 1)

    moves = shifts[:count] - shifts[anchor].mean(axis=0)
    if count > 2 and not _is_real(moves):
        moves *= 0
    return held_still(binned, corner, moves, inside.shape), moves


def match_in_turn(
    images: Sequence[np.ndarray],
    template: np.ndarray,
    corner: np.ndarray,
    reach: int,
    anchor: slice,
    least: float = -math.inf,
) -> tuple[np.ndarray, np.ndarray]:
    """The shift of the `template` in each image, and how well it matches there.

    It lies at `corner` in the `anchor` rows, and within `reach` of its last place in the others.
    A match of less than `least` is not followed.
    """
    shifts = np.zeros((len(images), 2))
    matches = np.zeros(len(images))
    is_backwards = anchor.stop is None
    last = np.zeros(2, int)
    # scipy.signal would correlate these too, but takes longer to load than a movie to follow.
    sides = np.add(template.shape, 2 * reach)
    padded = [fft.next_fast_len(side, real=True) for side in sides]
    kernel = fft.rfft2(template, padded).conj()
    for k in reversed(range(len(images))) if is_backwards else range(len(images)):
        window = window_of(images[k], corner + last - reach, sides)
        scores = fft.irfft2(fft.rfft2(window, padded) * kernel, padded)
        scores = scores[: 2 * reach + 1, : 2 * reach + 1]
        peak = np.array(np.unravel_index(scores.argmax(), scores.shape))
        shifts[k] = last + peak - reach + _between_pixels(scores, peak)
        matches[k] = scores.max()
        if matches[k] > least:
            last = last + peak - reach
    return shifts, matches


def _is_real(moves: np.ndarray) -> bool:
    smooth = ndimage.median_filter(moves, (5, 1), mode="reflect")
    noise = min(max(frame_noise(along) for along in moves.T), NEGLIGIBLE_SHIFT)
    return bool(np.abs(smooth).max() > NEGLIGIBLE_SHIFT + UNUSUAL * noise / 2)


def _between_pixels(scores: np.ndarray, peak: np.ndarray) -> np.ndarray:
    """Where a parabola through the peak and its neighbours tops out."""
    around = np.pad(scores, 1, "reflect")[peak[0] : peak[0] + 3, peak[1] : peak[1] + 3]
    before, top, after = np.transpose([around[:, 1], around[1]])
    return (after - before) / 2 / np.maximum(2 * top - before - after, TINY)


def held_still(
    binned: BinnedMovie, corner: np.ndarray, shifts: np.ndarray, shape: tuple[int, ...]
) -> BinnedMovie:
    """A window at `corner` that moves by the `shifts`, for the rows that have one."""
    windows = []
    for image, shift in zip(binned.images, shifts, strict=False):
        whole = shift.round().astype(int)
        window = window_of(image, corner + whole, shape)
        # A cubic adds no blur, which would pass for diffusion.
        is_between = any(whole != shift)
        windows.append(
            ndimage.shift(window, whole - shift, mode="nearest") if is_between else window
        )
    return binned.until(len(shifts))._replace(images=np.array(windows), corner=tuple(corner))
