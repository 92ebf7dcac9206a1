"""A small copy of every frame, and the bleach as it shows there."""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy import ndimage

from ..._bleach import SD_PER_MAD, Bleach, NoBleachError, flashes, locate
from ..._errors import InputError

# A thumbnail is about this many pixels a side, so that thousands of them fit in memory.
_SIDE = 64
# Frames that are narrower, or shorter, than this show no spot spreading.
_NARROWEST, _SHORTEST = 4, 12
# The widths, in the pixels of a thumbnail, at which a spot is looked for.
_SCALES = (0.7, 1.5, 3.0, 5.0)
# So many thumbnails are blurred at once, which bounds the memory.
_CHUNK = 256
# The usual change from frame to frame is measured in this many pairs.
_NOISE_PAIRS = 32
# In a movie of more frames than this, it is measured for each place apart.
_LONG_MOVIE = 20
# A noise-free movie is given this share of its largest change as its noise.
_LEAST_NOISE = 1e-4
# The score, in standard deviations, of a clear fall, and of a spot that is only seen to fill.
_CLEAR_FALL, _CLEAR_FILL = 3.5, 10
# The second frame after a fall has this weight, so that a one-frame glitch scores less.
_SECOND_FRAME = 0.3
# A rise elsewhere counts against a fall by what it has beyond this many standard deviations.
_RISE_BY_CHANCE = 2.5
# A frame is a flash if its brightness is this share off the median of this many around it.
_FLICKER, _FRAMES_AROUND = 0.2, 7
# A bleach is taken to spare the tenth of the cell above this percentile.
_UNBLEACHED_PERCENTILE = 90
# A bleach that can move the median takes at least this share of the light.
_BROAD_BLEACH = 0.05
# One that takes this share may move it so that the bleach seems to come a frame late.
_SUDDEN_LOSS = 0.15


class FrameSource(Protocol):
    """An array, or anything that reads one frame at a time."""

    def __len__(self) -> int: ...
    def __getitem__(self, index: int, /) -> np.ndarray: ...


class Overview(NamedTuple):
    """Each frame as means over squares of `block` pixels."""

    thumbnails: np.ndarray
    block: int

    def to_pixels(self, position: np.ndarray) -> np.ndarray:
        return (position + 0.5) * self.block - 0.5

    def to_blocks(self, position: np.ndarray) -> np.ndarray:
        return (position + 0.5) / self.block - 0.5


class Event(NamedTuple):
    """The `bleach` among the usable `frames`, and roughly its place and radius."""

    frames: np.ndarray
    bleach: Bleach
    how: str
    place: tuple[int, ...]
    size: float


def shrink(image: np.ndarray, block: int) -> np.ndarray:
    rows, columns = (side // block for side in image.shape)
    image = image[: rows * block, : columns * block]
    bands = image.reshape(rows, block, -1).sum(axis=1, dtype=np.float32)
    return bands.reshape(rows, columns, block).sum(axis=2) / block**2


def overview_of(frames: FrameSource) -> Overview:
    shape = frames[0].shape
    if min(shape) < _NARROWEST or max(shape) < _SHORTEST:
        raise InputError(f"Frames of {shape[1]} × {shape[0]} pixels are too small for rings.")
    block = min(math.ceil(math.sqrt(math.prod(shape)) / _SIDE), min(shape) // _NARROWEST)
    thumbnails = np.empty((len(frames), *(side // block for side in shape)), np.float32)
    for k in range(len(frames)):
        if (frame := frames[k]).shape != shape:
            raise InputError(
                f"The frames are of unequal size: frame {k + 1} is {frame.shape[1]} × "
                f"{frame.shape[0]} pixels and the first {shape[1]} × {shape[0]}. Crop "
                "them alike, or take out the images that do not belong."
            )
        if frame.dtype.kind == "f":
            frame = np.nan_to_num(frame, nan=0, posinf=0, neginf=0)
        thumbnails[k] = shrink(frame, block)
    return Overview(thumbnails, block)


def find_event(
    overview: Overview,
    times: np.ndarray,
    bleach_frame: int | None,
    activation: bool,
    within: np.ndarray | None,
    is_droplet: bool = False,
) -> Event:
    """The sharpest local fall, or failing that a spot in the first frame that fills in."""

    def judged_by(level_of: Callable[..., np.ndarray]) -> Event | None:
        frames, scales = _usable(overview.thumbnails, activation, level_of)
        return _event(frames, scales, overview, times, bleach_frame, within)

    # All that is bright may have been bleached, so judge the light by what is around it.
    if is_droplet and (found := judged_by(_surrounding_level)) and found.bleach.before:
        return found
    found = judged_by(_median_level)
    if not activation and (dims_suddenly(overview) or not (found and found.bleach.before)):
        # A bleach of half the cell moves the median, so judge the light by the other half.
        broad = judged_by(_unbleached_level)
        found = broad if broad and _is_broad(broad, overview) else found
    if found is None:
        raise NoBleachError
    return found


def dims_suddenly(overview: Overview) -> bool:
    """Whether much of all the light goes within two frames, as in a broad bleach."""
    light = overview.thumbnails.mean(axis=(1, 2)) - np.median(overview.thumbnails.min(axis=(1, 2)))
    return bool(np.any(light[2:] < (1 - _SUDDEN_LOSS) * light[:-2]))


def _is_broad(event: Event, overview: Overview) -> bool:
    """Whether the bleach took a good share of all the light."""
    if not event.bleach.before:
        return False
    before, after = overview.thumbnails[event.frames[[event.bleach.before - 1, event.bleach.first]]]
    return bool(after.mean() - after.min() < (1 - _BROAD_BLEACH) * (before.mean() - after.min()))


def _event(
    frames: np.ndarray,
    scales: np.ndarray,
    overview: Overview,
    times: np.ndarray,
    bleach_frame: int | None,
    within: np.ndarray | None,
) -> Event | None:
    """Among these `frames`, each multiplied by its scale."""
    thumbnails = overview.thumbnails
    # A spot is bleached well inside the field, and strays come and go at its border.
    tapers = (np.sqrt(4 * np.hanning(n + 2)[1:-1]).clip(0, 1) for n in thumbnails.shape[1:])
    allowed = np.outer(*tapers)
    if within is not None:
        allowed = 1.0 * (shrink(within, overview.block) > 0)

    def blurred(rows: np.ndarray, width: float) -> np.ndarray:
        chosen = thumbnails[frames[rows]] * scales[rows, None, None]
        return ndimage.gaussian_filter(chosen, (0, width, width), mode="constant")

    falls, fills, last = [], [], len(frames) - 1
    for width in _SCALES:
        pairs = np.unique(np.linspace(0, last - 1, _NOISE_PAIRS).astype(int))
        steps = blurred(pairs + 1, width) - blurred(pairs, width)
        usual = np.median(np.abs(steps), axis=0) * (last > _LONG_MOVIE)
        noise = (
            SD_PER_MAD * np.maximum(np.median(np.abs(steps)), usual)
            + _LEAST_NOISE * np.abs(steps).max()
            + 1e-30
        )
        for start in range(1, last, _CHUNK):
            rows = np.arange(start - 2, min(start + _CHUNK, last) + 1).clip(0)
            b = blurred(rows, width)
            after = (1 - _SECOND_FRAME) * b[2:-1] + _SECOND_FRAME * b[3:]
            fall = np.minimum(b[:-3], b[1:-2]) - after
            rise = after - np.maximum(b[:-3], b[1:-2])
            falls.append((*_strongest(fall, rise, noise, allowed), width))
        change = np.diff(blurred(np.array([0, last]), width), axis=0)
        fills.append((*_strongest(change, -change, noise, allowed), width))

    def located(score: float, peak: tuple[int, ...], around: int, width: float) -> Event | None:
        y, x = np.indices(thumbnails.shape[1:])
        kernel = np.exp(-((y - peak[0]) ** 2 + (x - peak[1]) ** 2) / (2 * width**2))
        trace = np.einsum("tyx,yx->t", thumbnails, kernel.astype(np.float32))[frames] * scales
        try:
            bleach, how = locate(trace.astype(float), times[frames], frames, bleach_frame)
        except NoBleachError:
            return None
        place = overview.to_pixels(np.array(peak)).round().astype(int)
        size = overview.block * math.sqrt(around / math.pi)
        return Event(frames, bleach, how, tuple(place.tolist()), size)

    if bleach_frame is not None:
        return located(*max(fills if bleach_frame == 1 else falls))
    found = located(*max(falls)) if max(falls)[0] > _CLEAR_FALL else None
    # Beside a bleach that came before the movie, the light sinks from the very first frame.
    is_sinking = found is not None and found.bleach.before == 1 < found.bleach.first - 1
    if is_sinking or (max(falls)[0] <= _CLEAR_FALL and max(fills)[0] > _CLEAR_FILL):
        filling = located(*max(fills))
        return filling if found is None or (filling and not filling.bleach.before) else found
    return found


def _median_level(thumbnails: np.ndarray, typical: np.ndarray, bright: np.ndarray) -> np.ndarray:
    return np.array([np.median(t[bright] / typical[bright]) for t in thumbnails])


def _surrounding_level(
    thumbnails: np.ndarray, typical: np.ndarray, bright: np.ndarray
) -> np.ndarray:
    """A flash raises it. The steady part keeps the noise of a dark field from passing for one."""
    around = ~bright if not bright.all() else bright
    return np.median(thumbnails[:, around], axis=1) + np.median(typical[bright])


def _unbleached_level(
    thumbnails: np.ndarray, typical: np.ndarray, bright: np.ndarray
) -> np.ndarray:
    """The brightness of each frame, where it has lost least since the first."""
    first = ndimage.gaussian_filter(thumbnails[0], 1)
    bright = ndimage.binary_erosion(first >= first.mean()) & (first > 0)
    bright = bright if bright.any() else first > 0
    ratios = (ndimage.gaussian_filter(t, 1)[bright] / first[bright] for t in thumbnails)
    return np.array([np.percentile(ratio, _UNBLEACHED_PERCENTILE) for ratio in ratios])


def _usable(
    thumbnails: np.ndarray, activation: bool, level_of: Callable[..., np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The frames that show the sample, and factors that make a bleach fall from 1."""
    if activation:
        return np.arange(len(thumbnails)), np.full(len(thumbnails), -1, np.float32)
    typical = np.median(thumbnails[:: max(len(thumbnails) // 9, 1)], axis=0)
    bright = (typical >= min(typical.mean(), typical.max())) & (typical > 0)
    if not bright.any():
        raise NoBleachError
    levels = level_of(thumbnails, typical, bright)
    usual = ndimage.median_filter(levels, _FRAMES_AROUND, mode="nearest")
    frames = np.flatnonzero((np.abs(levels - usual) < _FLICKER * usual) & ~flashes(levels))
    if len(frames) < 3:
        raise NoBleachError
    return frames, 1 / levels[frames]


def _strongest(
    fall: np.ndarray, rise: np.ndarray, noise: np.ndarray, allowed: np.ndarray
) -> tuple[float, tuple[int, ...], int]:
    """The score, place and area of the deepest fall.

    Whatever moves or diffuses brightens one place as it dims another. A bleach does not.
    """
    elsewhere = (
        (rise * allowed - _RISE_BY_CHANCE * noise.min()).max(axis=(1, 2), keepdims=True).clip(0)
    )
    scores = (fall * allowed - elsewhere) / noise
    frame, *place = np.unravel_index(scores.argmax(), scores.shape)
    image, peak = fall[frame] * allowed, tuple(place)
    labels, _ = ndimage.label(image >= min(image[peak] / 2, image[peak]))
    blob = labels == labels[peak]
    deepest = np.unravel_index(np.where(blob, image, -np.inf).argmax(), image.shape)
    return float(scores.max()), tuple(map(int, deepest)), int(blob.sum())
