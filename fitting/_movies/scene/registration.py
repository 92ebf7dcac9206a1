"""Take out the shift and rotation of a cell, and find where that stops being enough."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from ..._arrays import TINY
from .binned import BinnedMovie
from .body import Scene
from .images import pixel_noise
from .thresholds import NEGLIGIBLE_SHIFT, UNUSUAL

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
# A row's pose is refined this often at most. It starts from the last row's, so few steps do.
_MOST_REFINEMENTS = 12
# A step of fewer pixels than this, a tenth of a negligible shift, is the last.
_SETTLED = 0.03
# A direction shows movement only if the squared slopes along it are this many times the noise's.
_STRUCTURE_IN_NOISE = 2.5
# They must also be this share of those along the clearest, or they are the pixel grid's.
_FAINTEST_DIRECTION = 2e-3
# Movement is looked for in the means of this many stretches, which show it through the noise.
_STRETCHES = 10
# It is real if undoing it leaves this share of the misfit. Fitting noise removes far less.
_EXPLAINED = 0.6
# Movement is smoothed over this many rows, or its noise would shake the cell.
_SMOOTHING_ROWS = 2.0
# A step of this many pixels in one frame is a jump, which may have changed the focus too.
_JUMP = 3.0
# A cell has changed shape once its edges miss by this many pixels, whatever the pose.
_DEFORMED = 1.0


class Motion(NamedTuple):
    """How a cell moved.

    Attributes:
        poses: For each row, the shift down and across in pixels and the turn in radians.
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
        y, x = (p - c for p, c in zip(points, self.pivot, strict=True))
        cosine = np.cos(pose[2])
        sine = np.sin(pose[2])
        down, across = self.pivot + pose[:2]
        return np.array([down + cosine * y - sine * x, across + sine * y + cosine * x])

    def shifts_of(self, point: np.ndarray) -> np.ndarray:
        """How far it has moved in each row."""
        return np.array([self.positions(pose, point) for pose in self.poses]) - point

    def notes(self, scene: Scene) -> list[str]:
        if not self.poses.any():
            return []
        shift = scene.length(np.hypot(*np.ptp(self.poses[:, :2], axis=0)))
        turn = np.degrees(np.ptp(self.poses[:, 2]))
        return [
            f"Drift of {shift} and a turn of {turn:.2g}° were corrected, by following the sample."
        ]

    def until(self, end: int) -> "Motion":
        return self._replace(poses=self.poses[:end])

    def undone(self, binned: BinnedMovie) -> BinnedMovie:
        """Each row that has a pose, moved back to where the cell was before the bleach."""
        binned = binned.until(len(self.poses))
        if not self.poses.any():
            return binned
        points = np.indices(binned.images.shape[1:])
        # A cubic adds no blur, which would pass for diffusion.
        images = [
            ndimage.map_coordinates(image, self.positions(pose, points), order=3, mode="nearest")
            for image, pose in zip(binned.images, self.poses, strict=True)
        ]
        return binned._replace(images=np.array(images))


def standing_still(rows: int) -> Motion:
    return Motion(np.zeros((rows, 3)), np.zeros(2), 1.0, rows)


class _Template:
    """The unbleached cell, and how a move would change it. Moves are in pixels, turns too."""

    def __init__(self, binned: BinnedMovie, cell: np.ndarray) -> None:
        mean = binned.mean(binned.unbleached_rows)
        noise = pixel_noise(binned.images[binned.before], cell)
        self.fine = _FINE * (2 if noise > _NOISY * np.median(mean[cell]) else 1)
        self._image = ndimage.gaussian_filter(mean, self.fine)
        self._near = ndimage.binary_dilation(cell, iterations=_MARGIN)
        self._watched = self._near & ndimage.binary_erosion(np.ones_like(cell), iterations=2)
        self._light = self._broad(self._image).clip(1e-6 * abs(self._image).max() + TINY)
        self._strength = np.sum(np.square(np.gradient(self._image)), axis=0)[self._watched]

        pivot = np.array(ndimage.center_of_mass(cell))
        self._points = np.indices(cell.shape)
        self._offsets = self._points - pivot[:, None, None]
        squares = np.sum(self._offsets**2, axis=0)[self._watched]
        reach = math.sqrt(squares @ self._strength / (self._strength.sum() or 1)) or 1.0
        count = len(binned.times)
        self.still = Motion(np.zeros((count, 3)), pivot, reach, count)
        self.in_pixels = np.array([1, 1, reach])
        self.seen = self._seen_directions(binned)
        self._slopes = self.seen.T @ self._slopes_of(self._image)

    def track(self, images: np.ndarray, is_backwards: bool) -> np.ndarray:
        poses = np.zeros((len(images), 3))
        pose = np.zeros(3)
        for k in reversed(range(len(images))) if is_backwards else range(len(images)):
            poses[k] = pose = self._refined(images[k], pose)
        return poses

    def miss(self, image: np.ndarray, pose: np.ndarray) -> float:
        """The mean square of the distance in pixels by which the edges miss."""
        residuals, trust = self._misfit(image, pose)
        weights = trust * self._strength
        return float(np.sum(weights * residuals**2) / np.sum(weights * self._strength))

    def _broad(self, image: np.ndarray) -> np.ndarray:
        return ndimage.gaussian_filter(image * self._near, _BROAD * self.fine)

    def _slopes_of(self, image: np.ndarray) -> np.ndarray:
        """How it changes with each kind of move, less what a broad change of gain mimics."""
        down, across = np.gradient(image)
        turn = (across * self._offsets[0] - down * self._offsets[1]) / self.still.reach
        own = (s - self._image * self._broad(s) / self._light for s in (down, across, turn))
        return np.array([slope[self._watched] for slope in own])

    def _seen_directions(self, binned: BinnedMovie) -> np.ndarray:
        """A round cell does not show its turn, nor a straight one its slide."""
        # The last two rows differ by little but noise, which is scaled to the template's.
        change = ndimage.gaussian_filter(binned.images[-1] - binned.images[-2], self.fine)
        frames = binned.counts[binned.unbleached_rows].sum()
        noise = self._slopes_of(change) / np.sqrt(np.sum(1 / binned.counts[-2:]) * frames)
        slopes = self._slopes_of(self._image)
        strengths, directions = np.linalg.eigh(slopes @ slopes.T)
        by_chance = _STRUCTURE_IN_NOISE * np.sum((directions.T @ noise) ** 2, axis=1)
        return directions[:, strengths > np.maximum(by_chance, _FAINTEST_DIRECTION * strengths[-1])]

    def _misfit(self, image: np.ndarray, pose: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residuals of the watched pixels in this pose, and how far each can be trusted."""
        positions = self.still.positions(pose, self._points)
        moved = ndimage.map_coordinates(image, positions, order=1, mode="nearest")
        gain = (self._broad(moved) / self._light).clip(_LEAST_GAIN)
        # Where the bleach slopes across an edge, the edge seems to have moved.
        tilt = np.hypot(*np.gradient(gain)) / gain * _BROAD * self.fine
        trust = 1 / (1 + (tilt[self._watched] / _LEVEL_GAIN) ** 2)
        return (moved / gain - self._image)[self._watched], trust

    def _refined(self, image: np.ndarray, pose: np.ndarray) -> np.ndarray:
        for _ in range(_MOST_REFINEMENTS):
            residuals, trust = self._misfit(image, pose)
            weighted = self._slopes * trust
            step = self.seen @ np.linalg.lstsq(weighted @ self._slopes.T, weighted @ residuals)[0]
            pose = pose - step.clip(-2, 2) / self.in_pixels
            if np.abs(step).max() < _SETTLED:
                break
        return pose


def follow(binned: BinnedMovie, cell: np.ndarray) -> Motion:
    """Follow the edges and texture of the `cell`."""
    template = _Template(binned, cell)
    is_backwards = not binned.before
    # With no earlier image, the only structure of an even sample is the bleach itself.
    if not template.seen.size or (cell.all() and is_backwards):
        return template.still

    # Means over stretches of rows show, through the noise, whether it moves at all.
    images = ndimage.gaussian_filter(binned.images, (0, template.fine, template.fine))
    parts = np.array_split(images, min(len(images), _STRETCHES))
    stretches = np.array([part.mean(axis=0) for part in parts])
    has_moved = any(
        np.abs(pose * template.in_pixels).max() > NEGLIGIBLE_SHIFT
        and template.miss(image, pose) < _EXPLAINED * template.miss(image, 0 * pose)
        for image, pose in zip(stretches, template.track(stretches, is_backwards), strict=True)
    )
    poses = template.track(images, is_backwards) if has_moved else template.still.poses
    misses = np.array([template.miss(*pair) for pair in zip(images, poses, strict=True)])
    moves = poses * template.in_pixels
    steady = _steady_rows(moves, misses, binned)
    if steady > binned.before + 1:
        moves[:steady] = _smoothed(moves[:steady], binned.times[:steady])
    return template.still._replace(poses=moves / template.in_pixels, steady_rows=steady)


def _steady_rows(moves: np.ndarray, squares: np.ndarray, binned: BinnedMovie) -> int:
    """The number of rows before any jump or change of shape.

    `squares` is the mean squared distance, in pixels, by which each row's edges miss.
    """
    first = binned.before
    steps = np.linalg.norm(np.diff(moves[first:], axis=0), axis=1) / binned.counts[first + 1 :]
    jumps = np.append(False, steps > _JUMP + UNUSUAL * np.median(steps))
    # Noise alone makes a miss too, as much in the first rows as in any other.
    misses = ndimage.median_filter(squares[first:], 5, mode="nearest")
    is_lost = jumps | (misses > _DEFORMED**2 + UNUSUAL * np.median(misses[:5]))
    return first + int(is_lost.argmax()) if is_lost.any() else len(moves)


def _smoothed(moves: np.ndarray, times: np.ndarray) -> np.ndarray:
    """The moves in pixels, with their noise and anything negligible taken out."""
    trend = np.polynomial.polynomial.polyvander(times / np.abs(times).max(), 1)
    line = trend @ np.linalg.lstsq(trend, moves)[0]
    smooth = line + ndimage.gaussian_filter1d(moves - line, _SMOOTHING_ROWS, axis=0)
    scatter = np.std(moves - smooth, axis=0)
    is_real = np.ptp(smooth, axis=0) > NEGLIGIBLE_SHIFT + UNUSUAL * scatter
    is_real[:2] = is_real[:2].any()
    return smooth * is_real


def always_in_view(shape: tuple[int, ...], shifts: np.ndarray) -> np.ndarray:
    """The pixels that none of these `shifts` takes out of a frame."""
    rows, columns = (
        (np.arange(side) + moves.min() >= 0) & (np.arange(side) + moves.max() <= side - 1)
        for side, moves in zip(shape, shifts.T, strict=True)
    )
    return np.outer(rows, columns)
