"""Take out the shift and rotation of a cell, and find where that stops being enough."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from .footage import Footage, pixel_noise

# Images are compared after smoothing over this many pixels.
_FINE = 1.0
# The smoothing is doubled if a pixel's noise is this share of its light.
_NOISY = 0.3
# A change that is this many times broader than the smoothing is the bleach, and not movement.
_BROAD = 4.0
# The cell's edge is watched out to this many pixels from it.
_MARGIN = 4
# A pixel is trusted less where the bleach changes by this share within the broad width.
_LEVEL_GAIN = 0.1
# A pixel that kept less than this share of its light is corrected only as if it had kept that.
_LEAST_GAIN = 0.1
# A row's pose is refined this often at most, until it moves by less than this many pixels.
_MOST_REFINEMENTS, _SETTLED = 12, 0.03
# A direction shows movement only if the image's squared slopes along it are this many times
# the noise's, and this share of those along the clearest direction.
_STRUCTURE_IN_NOISE, _FAINTEST_DIRECTION = 2.5, 2e-3
# Movement is real if, in one of this many stretches, undoing it leaves this share of the misfit.
_STRETCHES, _EXPLAINED = 10, 0.6
# Movement of less than this many pixels is left alone. The rest is smoothed over this many rows.
_NEGLIGIBLE, _SMOOTHING_ROWS = 0.3, 2.0
# The frames are left out from a jump of this many pixels, or from where the edges lie this
# many pixels from those before the bleach, whatever the pose.
_JUMP, _DEFORMED = 3.0, 1.0
# Each of these limits grows by this many times what noise alone gives.
_UNUSUAL = 3


class Motion(NamedTuple):
    """How a cell moved.

    Attributes:
        poses: For each steady row, the shift down and across in pixels and the turn in radians.
        pivot: The row and column that it turns about.
        reach: The rms distance of its edges from there, which makes a turn a distance.
        steady_rows: How many rows come before any jump or change of shape.
    """

    poses: np.ndarray
    pivot: np.ndarray
    reach: float
    steady_rows: int

    def positions(self, pose: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Where the `points`, of shape (2, ...), lie when the cell has this `pose`."""
        (y, x), cosine, sine = (
            (p - c for p, c in zip(points, self.pivot, strict=True)),
            np.cos(pose[2]),
            np.sin(pose[2]),
        )
        down, across = self.pivot + pose[:2]
        return np.array([down + cosine * y - sine * x, across + sine * y + cosine * x])

    def undone(self, footage: Footage) -> Footage:
        """The steady rows, each moved back to where the cell was before the bleach."""
        footage = footage.until(self.steady_rows)
        if not self.poses.any():
            return footage
        points = np.indices(footage.images.shape[1:])
        # A cubic adds no blur, which would pass for diffusion.
        images = [
            ndimage.map_coordinates(image, self.positions(pose, points), order=3, mode="nearest")
            for image, pose in zip(footage.images, self.poses, strict=True)
        ]
        return footage._replace(images=np.array(images))


def follow(footage: Footage, cell: np.ndarray) -> Motion:
    """Follow the edges and texture of the `cell`."""
    rows = slice(footage.before) if footage.before else footage.last_rows
    mean, count = footage.mean(rows), len(footage.times)
    is_noisy = pixel_noise(footage.images[footage.before], cell) > _NOISY * np.median(mean[cell])
    fine = _FINE * (2 if is_noisy else 1)
    template = ndimage.gaussian_filter(mean, fine)
    near = ndimage.binary_dilation(cell, iterations=_MARGIN)
    watched = near & ndimage.binary_erosion(np.ones_like(near), iterations=2)
    still = Motion(np.zeros((count, 3)), np.array(ndimage.center_of_mass(cell)), 1.0, count)

    def broad(image: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(image * near, _BROAD * fine)

    light = broad(template).clip(1e-6 * abs(template).max())
    points = np.indices(cell.shape)
    y, x = points - still.pivot[:, None, None]
    strength = np.sum(np.square(np.gradient(template)), axis=0)[watched]
    # With no earlier image, the only structure of an even sample is the bleach itself.
    if not strength.any() or (cell.all() and not footage.before):
        return still
    reach = float(np.sqrt(np.average((y**2 + x**2)[watched], weights=strength)))

    def slopes_of(image: np.ndarray) -> np.ndarray:
        """How it changes with each kind of move, less what a broad change of gain mimics."""
        down, across = np.gradient(image)
        slopes = (down, across, (across * y - down * x) / reach)
        return np.array([(s - template * broad(s) / light)[watched] for s in slopes])

    slopes = slopes_of(template)
    # The last two rows differ by little but noise, which is scaled to the template's.
    noise = slopes_of(ndimage.gaussian_filter(footage.images[-1] - footage.images[-2], fine))
    noise /= np.sqrt(np.sum(1 / footage.counts[-2:]) * footage.counts[rows].sum())
    strengths, directions = np.linalg.eigh(slopes @ slopes.T)
    by_chance = np.sum((directions.T @ noise) ** 2, axis=1)
    # A round cell does not show its turn, nor a straight one its slide.
    seen = directions[
        :,
        strengths
        > np.maximum(_STRUCTURE_IN_NOISE * by_chance, _FAINTEST_DIRECTION * strengths[-1]),
    ]
    if not seen.size:
        return still
    slopes, motion, in_pixels = (
        seen.T @ slopes,
        still._replace(reach=reach),
        np.array([1, 1, reach]),
    )

    def misfit(image: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """What is left of the watched pixels in this pose, and how far each can be trusted."""
        moved = ndimage.map_coordinates(
            image, motion.positions(pose, points), order=1, mode="nearest"
        )
        gain = (broad(moved) / light).clip(_LEAST_GAIN)
        # Where the bleach slopes across an edge, the edge seems to have moved.
        tilt = np.hypot(*np.gradient(gain)) / gain * _BROAD * fine
        return (moved / gain - template)[watched], 1 / (1 + (tilt[watched] / _LEVEL_GAIN) ** 2)

    def refined(image: np.ndarray, pose: np.ndarray) -> np.ndarray:
        for _ in range(_MOST_REFINEMENTS):
            left, trust = misfit(image, pose)
            step = seen @ np.linalg.lstsq(slopes * trust @ slopes.T, slopes * trust @ left)[0]
            pose = pose - step.clip(-2, 2) / in_pixels
            if np.abs(step).max() < _SETTLED:
                break
        return pose

    def miss(image: np.ndarray, pose: np.ndarray) -> float:
        """The mean square of the distance in pixels by which the edges miss."""
        left, trust = misfit(image, pose)
        return float(np.sum(trust * strength * left**2) / np.sum(trust * strength**2))

    def track(images: np.ndarray) -> np.ndarray:
        poses, pose = np.zeros((len(images), 3)), np.zeros(3)
        for k in range(len(images)) if footage.before else reversed(range(len(images))):
            poses[k] = pose = refined(images[k], pose)
        return poses

    # Means over stretches of rows show, through the noise, whether it moves at all.
    images = ndimage.gaussian_filter(footage.images, (0, fine, fine))
    stretches = np.array(
        [part.mean(axis=0) for part in np.array_split(images, min(count, _STRETCHES))]
    )
    rough = track(stretches)
    helps = [
        miss(s, pose) < _EXPLAINED * miss(s, 0 * pose)
        for s, pose in zip(stretches, rough, strict=True)
    ]
    moves = np.any(helps & (np.abs(rough * in_pixels).max(axis=1) > _NEGLIGIBLE))
    poses = track(images) if moves else still.poses
    misses = np.array([miss(*pair) for pair in zip(images, poses, strict=True)])
    steady = _steady_rows(poses * in_pixels, misses, footage)
    smooth = _smoothed(poses * in_pixels, footage.times, steady)
    return motion._replace(poses=smooth / in_pixels, steady_rows=steady)


def _steady_rows(moves: np.ndarray, squares: np.ndarray, footage: Footage) -> int:
    """`squares` is the mean squared distance, in pixels, by which each row's edges miss."""
    first = footage.before
    steps = np.linalg.norm(np.diff(moves[first:], axis=0), axis=1) / footage.counts[first + 1 :]
    jumps = np.append(False, steps > _JUMP + _UNUSUAL * np.median(steps))
    # Noise alone makes a miss too, as much in the first rows as in any other.
    misses = ndimage.median_filter(squares[first:], 5, mode="nearest")
    is_lost = jumps | (misses > _DEFORMED**2 + _UNUSUAL * np.median(misses[:5]))
    return first + int(is_lost.argmax()) if is_lost.any() else len(moves)


def _smoothed(moves: np.ndarray, times: np.ndarray, steady: int) -> np.ndarray:
    """The steady rows' moves in pixels, with their noise and anything negligible taken out."""
    moves, times = moves[:steady], times[:steady]
    trend = np.polynomial.polynomial.polyvander(times / np.abs(times).max(), 1)
    line = trend @ np.linalg.lstsq(trend, moves)[0]
    smooth = line + ndimage.gaussian_filter1d(moves - line, _SMOOTHING_ROWS, axis=0)
    scatter = np.std(moves - smooth, axis=0)
    is_real = np.ptp(smooth, axis=0) > _NEGLIGIBLE + _UNUSUAL * scatter
    is_real[:2] = is_real[:2].any()
    return smooth * is_real


def always_in_view(shape: tuple[int, ...], shifts: np.ndarray) -> np.ndarray:
    """The pixels that none of these `shifts` takes out of a frame."""
    rows, columns = (
        (np.arange(side) + moves.min() >= 0) & (np.arange(side) + moves.max() <= side - 1)
        for side, moves in zip(shape, shifts.T, strict=True)
    )
    return np.outer(rows, columns)
