"""How the sample moved during the movie, and how to move a frame back."""

import math

import numpy as np
from scipy import ndimage

from ..scene.overview import Overview, shrink
from .spot import CLEAR_SPOT, Picture, Spot, fit_spot

# Less than this many pixels is left alone.
_NEGLIGIBLE = 0.3
# Structure is what lies between these two widths, in the pixels of a thumbnail. Broader
# changes are those of the light, or the spot's own spreading.
_FINE, _BROAD = 1, 3
# It takes this many pixels, with slopes this many times those of the noise, to follow it.
_FEWEST_PIXELS, _STRUCTURE_IN_NOISE = 20, 2
# Along a straight edge the shift is open, and is damped by this share of the slopes.
_DAMPING = 0.01
# A frame's shift is refined this often at most, until it moves by less than this.
_MOST_REFINEMENTS, _SETTLED = 20, 0.01
# Movement is real if undoing it leaves no more than this share of the misfit.
_EXPLAINED = 0.7
# A spot is located in this many stretches of frames, and travels if its speed is this many
# standard errors.
_STRETCHES, _CLEAR_SPEED = 9, 3.5


def track_structure(
    overview: Overview, frames: np.ndarray, earlier: np.ndarray, watched: np.ndarray
) -> np.ndarray | None:
    """The shift of each of `frames` from the mean of the `earlier` ones, by the edges
    and texture in the `watched` pixels. None if these show no movement."""
    thumbnails, used = overview.thumbnails, shrink(watched, overview.block) > 0.5
    used[[0, -1]] = used[:, [0, -1]] = False
    if used.sum() < _FEWEST_PIXELS:
        return None

    def smooth(image: np.ndarray) -> np.ndarray:
        fine = ndimage.gaussian_filter(image.astype(float), _FINE, mode="nearest")
        return fine - ndimage.gaussian_filter(fine, _BROAD, mode="nearest")

    def slopes_of(image: np.ndarray) -> np.ndarray:
        return np.array([slope[used] for slope in np.gradient(image)])

    reference = smooth(thumbnails[earlier].mean(axis=0))
    slopes = slopes_of(reference)
    noise = np.mean(slopes_of(smooth(thumbnails[frames[-1]] - thumbnails[frames[-2]])) ** 2)
    if np.mean(slopes**2) < _STRUCTURE_IN_NOISE * noise:
        return None
    # Least squares for the gain, the offset and the shift, damped along a straight edge.
    design = np.vstack([reference[used], np.ones(used.sum()), slopes])
    damping = np.diag([0, 0, 1, 1]) * (_DAMPING * np.sum(slopes**2) + noise * used.sum())
    solver = np.linalg.pinv(design @ design.T + damping, hermitian=True) @ design

    def misfit(values: np.ndarray) -> float:
        return float(np.sum((values - (solver @ values)[:2] @ design[:2]) ** 2))

    points, shift, shifts = np.array(np.nonzero(used)), np.zeros(2), []
    as_taken = as_moved = 0.0
    for k in frames:
        image = smooth(thumbnails[k])
        for _ in range(_MOST_REFINEMENTS):
            moved = ndimage.map_coordinates(image, points + shift[:, None], order=1, mode="nearest")
            gain, _, *lag = solver @ moved
            step = np.clip(np.array(lag) / max(gain, 0.1), -1, 1)
            shift = shift - step
            if np.abs(step).max() < _SETTLED:
                break
        shifts.append(shift * overview.block)
        as_taken, as_moved = as_taken + misfit(image[used]), as_moved + misfit(moved)
    steady = ndimage.median_filter(np.array(shifts), (3, 1), mode="nearest")
    is_real = as_moved < _EXPLAINED * as_taken and np.abs(steady).max() > _NEGLIGIBLE
    return steady if is_real else None


def track_spot(
    overview: Overview,
    frames: np.ndarray,
    times: np.ndarray,
    light: np.ndarray,
    dark: float,
    spot: Spot,
) -> np.ndarray | None:
    """The shift of each of `frames`, if the spot clearly travels. It is taken as steady."""
    light = shrink(light, overview.block)
    centre, size = overview.to_blocks(spot.centre), max(spot.radius / overview.block, 1)
    edges = np.unique(np.rint(np.geomspace(1, len(frames) + 1, _STRETCHES + 1)).astype(int) - 1)
    seen = []
    for rows in map(slice, edges, edges[1:]):
        image = overview.thumbnails[frames[rows]].mean(axis=0) - dark
        found = fit_spot(Picture(image, light, light > 0), centre, size)
        if found.significance < CLEAR_SPOT:
            break
        centre, size = found.centre, found.radius
        # The floor allows for all that a perfect symmetry leaves out.
        seen.append([times[rows].mean(), math.hypot(found.error.max(), size / 100), *centre])
    if len(seen) < 3:
        return None
    t, errors, *_ = np.array(seen).T
    line, spread = np.polyfit(t, np.array(seen)[:, 2:], 1, w=1 / errors, cov="unscaled")
    if math.hypot(*line[0]) < _CLEAR_SPEED * math.sqrt(spread[0, 0, 0]):
        return None
    return np.outer(times - times[0], line[0]) * overview.block


def shifted(image: np.ndarray, window: tuple[slice, ...], shift: np.ndarray) -> np.ndarray:
    """The part of `image` that lay in `window` before it moved by `shift`.

    Cubic weights add no blur, which would pass for diffusion.
    """
    if not shift.any():
        return image[window].astype(np.float32)
    for axis, (span, move) in enumerate(zip(window, shift, strict=True)):
        whole, s = math.floor(move), move % 1
        weights = [
            -s * (s - 1) ** 2,
            (s - 1) * (3 * s * s - 2 * s - 2),
            s * (1 + 4 * s - 3 * s * s),
            s * s * (s - 1),
        ]
        index = np.arange(span.start, span.stop) + whole - 1
        image = np.sum(
            [
                np.float32(w / 2) * image.take(index + k, axis, mode="clip")
                for k, w in enumerate(weights)
            ],
            axis=0,
        )
    return image
