"""Threads: neurites, junctions, tubules and membranes seen edge-on, summed across."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage, sparse, spatial
from scipy.sparse import csgraph

from ..._arrays import DIMMEST, TINY
from .binned import BinnedMovie
from .body import Body, Scene
from .centre_lines import Line, centred_line, trace_lines
from .closeup import Closeup, above_ground
from .filters import broadly_smoothed, sampled
from .images import distances_from
from .registration import Motion, always_in_view, follow, standing_still

# Lengths are in widths of the thread at half height.
# It is summed out to this far either side, which holds over 99% of a Gaussian ridge.
_BAND = 1.25
# Its haze is read from there out to this far.
_FLANK = 2.25
# It may sway by this much. Further out lie other threads.
_SWAY = 3
# Its sway is the same over about this length, or that of the bleach.
_SWAY_LENGTH = 5
# It is traced for this many radii of the bleach either way, which is more than refills it.
_REACH = 40
# It counts as fully there at this share of its height at the bleach, as it dims between beads.
_FULL = 0.4
# The reference lies at least this many lengths of the bleach away from it, where there is room.
_CLEAR_OF_BLEACH = 1.5


class Skeleton(NamedTuple):
    """Points a pixel apart along the centre lines.

    Attributes:
        points: Their rows and columns.
        line: The number of each one's line.
        links: The distance between those that are joined, as a sparse matrix.
        open_ends: Those at which the thread goes on unseen.
        is_shared: Marks those so near another line that their light is split with it.
    """

    points: np.ndarray
    line: np.ndarray
    links: Any
    open_ends: np.ndarray
    is_shared: np.ndarray

    @property
    def is_end(self) -> np.ndarray:
        return np.bincount(np.ravel(self.links.nonzero()), minlength=len(self.points)) < 2

    def smoothed(self, values: np.ndarray, width: float) -> np.ndarray:
        """The `values` at the points, smoothed along each line."""
        parts = np.split(values, np.flatnonzero(np.diff(self.line)) + 1)
        return np.concatenate([ndimage.gaussian_filter1d(part, width) for part in parts])

    def distances_to(self, chosen: np.ndarray) -> np.ndarray:
        return csgraph.dijkstra(self.links, False, np.flatnonzero(chosen), min_only=True)


@dataclass(frozen=True, eq=False, kw_only=True)
class Thread(Body):
    """Arrays have a column for each point of the `skeleton`.

    Attributes:
        skeleton: Its centre lines.
        amounts: For each row, the light summed across it, less the haze beside it.
        is_bleached: The points of the bleached stretch.
        is_far: Those of the reference.
        distances: Of each from the middle of the bleach, along the thread.
        width: At half height, in pixels.
        pixel_size: That of the binned movie in µm.
    """

    skeleton: Skeleton
    amounts: np.ndarray
    is_bleached: np.ndarray
    is_far: np.ndarray
    distances: np.ndarray
    width: float
    pixel_size: float


class _Sums(NamedTuple):
    """For each row and point: the light in the band, that less the haze, and the sway."""

    band: np.ndarray
    own: np.ndarray
    sway: np.ndarray


class _Traced(NamedTuple):
    """A thread in `binned` from which this `motion` was taken out."""

    binned: BinnedMovie
    motion: Motion
    skeleton: Skeleton
    sums: _Sums

    @property
    def unrest(self) -> float:
        """How much changes along it, beyond fading and a bleach that spreads where it fell."""
        own = self.sums.own
        first = self.binned.before
        light = own[self.binned.unbleached_rows].mean(axis=0)
        widths = np.geomspace(1, len(light) / 8, 4)
        bleaches = [self.skeleton.smoothed(light - own[first], width) for width in widths]
        basis = np.transpose([light, *bleaches])
        return float(np.mean((own.T - basis @ np.linalg.lstsq(basis, own.T)[0]) ** 2))


def find_thread(scene: Scene, closeup: Closeup) -> Thread | None:
    """The thread through the bleach, or None if no line can be traced there."""
    activation = scene.is_activation
    block = scene.binned.block
    start = scene.to_blocks(closeup.point)
    width = max(closeup.width / block, 2.0)
    size = scene.timeline.event.size / block

    def traced(motion: Motion) -> _Traced | None:
        binned = motion.undone(scene.binned)
        height, level = _height_of(binned, start, width, activation)
        if closeup.ends is None:
            lines = trace_lines(height, level, start, width, _REACH * size) if level > 0 else []
        else:
            ends = scene.to_blocks(closeup.ends)
            lines = [Line(centred_line(ends, height, width), (True, True))]
        if not lines:
            return None
        moves = np.vstack([motion.shifts_of(start) + margin for margin in (-width, width)])
        lines = [_within(line, always_in_view(binned.shape, moves)) for line in lines]
        sums = _summed(binned, lines, width, max(_SWAY_LENGTH * width, 2 * size))
        return _Traced(binned, motion, _skeleton_of(lines, width), sums)

    if (found := traced(standing_still(len(scene.binned.times)))) is None:
        return None
    # A wave that runs along a thread looks like a slide, and undoing that would invent a recovery.
    if (motion := _drift_of(found, width)).poses.any() and (moved := traced(motion)):
        found = min(found, moved, key=lambda own: own.unrest)
    binned, motion, skeleton, sums = found

    depths = _depths(binned, skeleton, sums.band, width, activation)
    is_bleached = _bleached_stretch(skeleton, depths, start, size + width)
    away = skeleton.distances_to(is_bleached)
    is_far = away > min(_CLEAR_OF_BLEACH * is_bleached.sum(), np.percentile(away, 75))
    if not is_far.any():
        return None

    gaps, nearest = _nearest(skeleton.points, binned.shape)
    sway = np.percentile(np.abs(sums.sway[:, is_bleached]), 95)
    inside = gaps <= _BAND * width + sway
    middle = skeleton.distances_to(~is_bleached | skeleton.is_end).argmax()
    centre = skeleton.points[middle]
    reference = inside & is_far[nearest] & (not activation)
    length = scene.length(len(skeleton.points), digits=3)
    branches = f" in {skeleton.line[-1] + 1} branches" if skeleton.line[-1] else ""
    return Thread(
        binned=binned,
        inside=inside,
        region=inside & is_bleached[nearest],
        centre=centre,
        shifts=motion.shifts_of(centre),
        reference=reference,
        gains=np.ones(len(binned.times)) if activation else sums.band[:, is_far].mean(axis=1),
        notes=(
            f"Spot: {scene.where(centre)}.",
            f"Thread: {length} were traced{branches}, and summed across a width of "
            f"{scene.length(2 * _BAND * width)}.",
            *motion.notes(scene),
        ),
        skeleton=skeleton,
        amounts=sums.own,
        is_bleached=is_bleached,
        is_far=is_far,
        distances=skeleton.distances_to(np.arange(len(depths)) == middle),
        width=width,
        pixel_size=scene.pixel_size,
    )


def _drift_of(still: _Traced, width: float) -> Motion:
    binned = still.binned
    band = _nearest(still.skeleton.points, binned.shape)[0] <= _BAND * width
    # A bright particle that travels along the thread must not drag all of it along.
    brightest = np.percentile(binned.mean(binned.unbleached_rows)[band], 95)
    return follow(binned._replace(images=binned.images.clip(max=brightest)), band)


def _height_of(
    binned: BinnedMovie, start: np.ndarray, width: float, activation: bool
) -> tuple[np.ndarray, float]:
    """An image of all that is as narrow as the thread, and the height of its full strength."""
    image = binned.mean(slice(None) if activation else binned.unbleached_rows)
    smoothing = width / 4
    height = above_ground(ndimage.gaussian_filter(image, smoothing), 2 * _FLANK * width)
    top = height[distances_from(start, image.shape) <= width].max(initial=0)
    return height, _FULL * top


def _within(line: Line, in_view: np.ndarray) -> Line:
    """The line without any ends that leave the field. One along its border stays whole."""
    seen = np.flatnonzero(ndimage.map_coordinates(in_view, line.points.T, order=0))
    if len(seen) < max(len(line.points) / 2, 2):
        return line
    is_open = (line.is_open[0] or seen[0] > 0, line.is_open[1] or seen[-1] < len(line.points) - 1)
    return Line(line.points[seen[0] : seen[-1] + 1], is_open)


def _nearest(points: np.ndarray, shape: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
    """For each pixel, the distance to the nearest of the `points`, and its index."""
    return spatial.KDTree(points).query(np.moveaxis(np.indices(shape), 0, -1))


def _skeleton_of(lines: list[Line], width: float) -> Skeleton:
    points = np.vstack([line.points for line in lines])
    line = np.repeat(np.arange(len(lines)), [len(own.points) for own in lines])
    pairs = [(k, k + 1) for k in np.flatnonzero(np.diff(line) == 0)]
    open_ends = []
    for number, own in enumerate(lines):
        for end, is_open in zip(np.flatnonzero(line == number)[[0, -1]], own.is_open, strict=True):
            # An end joins an earlier line, or its own far along where it closes a loop.
            is_other = (line < number) | (
                (line == number) & (abs(np.arange(len(line)) - end) > 8 * width)
            )
            gaps = np.where(is_other, np.hypot(*(points - points[end]).T), np.inf)
            if gaps.min() < 2 * width or (number and end == line.searchsorted(number)):
                pairs.append((end, gaps.argmin()))
            elif is_open:
                open_ends.append(end)
    here, there = np.unique(np.sort(pairs, axis=1), axis=0).T
    lengths = np.hypot(*(points[here] - points[there]).T).clip(0.5)
    links = sparse.csr_array(
        (lengths, (here.astype(np.int32), there.astype(np.int32))), (len(points),) * 2
    )
    close = spatial.KDTree(points).query_pairs(_BAND * width, output_type="ndarray")
    is_shared = np.isin(np.arange(len(line)), close[line[close[:, 0]] != line[close[:, 1]]])
    return Skeleton(points, line, links, np.array(open_ends, int), is_shared)


def _summed(binned: BinnedMovie, lines: list[Line], width: float, stiffness: float) -> _Sums:
    each = []
    for line in lines:
        others = [other.points for other in lines if other is not line]
        each.append(_summed_across(binned, line, others, width, stiffness))
    return _Sums(*np.concatenate(each, axis=2))


def _summed_across(
    binned: BinnedMovie, line: Line, others: list[np.ndarray], width: float, stiffness: float
) -> _Sums:
    furthest = math.ceil((_FLANK + _SWAY) * width)
    across = np.arange(-furthest, furthest + 1)
    samples = line.points.T[..., None] + line.normals.T[..., None] * across
    profiles = sampled(binned.images, samples)
    sway = _sway(profiles, across, width, stiffness, binned.before)
    to_others = np.full(samples.shape[1:], np.inf)
    if others:
        to_others = spatial.KDTree(np.vstack(others)).query(np.moveaxis(samples, 0, -1))[0]

    past_band = np.abs(across - sway[..., None]) - (_BAND * width + 0.5)
    # Where two lines meet, each has the light that is nearer to it.
    band = (-past_band).clip(0, 1) * ((to_others - abs(across)) / 2 + 0.5).clip(0, 1)
    flanks = (past_band > 0) & (past_band <= (_FLANK - _BAND) * width)
    flanks &= to_others > _FLANK * width
    haze, weight = (
        ndimage.gaussian_filter1d(np.sum(a, axis=2, dtype=float), width / 2, axis=1)
        for a in (profiles * flanks, flanks)
    )
    total = np.vecdot(profiles, band)
    return _Sums(total, total - band.sum(axis=2) * _filled(haze, weight), sway)


def _filled(sums: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The ratio of `sums` to `weights`, carried along each row over points with no weight."""
    points = np.arange(sums.shape[1])
    rows = np.zeros(sums.shape)
    for row, total, weight in zip(rows, sums, weights, strict=True):
        if (known := weight > 0.5).any():
            row[:] = np.interp(points, points[known], total[known] / weight[known])
    return rows


def _sway(
    profiles: np.ndarray, across: np.ndarray, width: float, stiffness: float, before: int
) -> np.ndarray:
    """How far the ridge lies from its line, by row and point. Each row starts from the last."""
    bends = ndimage.gaussian_filter1d(np.eye(len(across), dtype=profiles.dtype), width / 2, order=2)
    ridges = -(broadly_smoothed(profiles, stiffness, axis=1) @ bends).clip(max=0)
    sway = np.zeros(profiles.shape[:2])
    last = np.zeros(profiles.shape[1])
    for row in range(len(profiles)) if before else reversed(range(len(profiles))):
        for _ in range(2):
            weights = (ridges[row] * np.exp(-(((across - last[:, None]) / width) ** 2) / 2)) ** 2
            # Where the bleach left nothing to see, it moves with the thread either side.
            moment, mass = (
                ndimage.gaussian_filter1d(a, stiffness / 2)
                for a in (weights @ across, weights.sum(axis=1))
            )
            last = (moment / (mass + TINY)).clip(-_SWAY * width, _SWAY * width)
        sway[row] = last
    return sway


def _depths(
    binned: BinnedMovie, skeleton: Skeleton, band: np.ndarray, width: float, activation: bool
) -> np.ndarray:
    """The share that each point lost to the bleach, or for an activation what it gained."""
    light = binned.unbleached_mean(band)
    first = band[binned.before]
    light, first = (skeleton.smoothed(a, width / 2) for a in (light, first))
    if activation:
        return first - light
    # In the dark between two beads, the share is that of the beads.
    broad = [skeleton.smoothed(a, 2 * width) / 10 for a in (light, first)]
    ratios = (first + broad[1]) / np.maximum(light + broad[0], DIMMEST * np.abs(light).max() + TINY)
    return 1 - ratios / max(np.percentile(ratios, 70), DIMMEST)


def _bleached_stretch(
    skeleton: Skeleton, depths: np.ndarray, start: np.ndarray, size: float
) -> np.ndarray:
    """The points, joined to the deepest near `start`, that have at least half of its depth."""
    gaps = np.hypot(*(skeleton.points - start).T)
    smooth = skeleton.smoothed(depths, 1.5)
    deepest = np.where(gaps <= max(size, gaps.min()), smooth, -np.inf).argmax()
    is_deep = depths >= min(smooth[deepest] / 2, depths[deepest])
    deep = np.flatnonzero(is_deep)
    _, parts = csgraph.connected_components(skeleton.links[deep][:, deep], directed=False)
    is_deep[deep] = parts == parts[deep.searchsorted(deepest)]
    return is_deep
