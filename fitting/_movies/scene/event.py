"""When and where the bleach fell. A bleach is a sudden local loss."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage.registration import phase_cross_correlation

from ..._arrays import TINY
from ..._bleach import SD_PER_MAD, Bleach, NoBleachError, find_bleach, flashes, locate
from ..._errors import InputError
from ..._events import Signals, bleaches_beside
from ..._results import catalogue
from .images import distances_from
from .overview import SIDE, Overview, shrink
from .spot_and_rest import Parts, parts_of
from .thresholds import UNUSUAL

# The widths, in the pixels of a thumbnail, at which a spot is looked for.
_SCALES = (0.7, 1.5, 3.0, 5.0)
# So many thumbnails are blurred at once, which bounds the memory.
_CHUNK = 256
# Of those, so many frames are kept as candidates at each width.
_CANDIDATES = 4
# The usual change from frame to frame is measured in this many pairs.
_NOISE_PAIRS = 32
# In a movie of more frames than this, it is measured for each place apart.
_LONG_MOVIE = 20
# A noise-free movie is given this share of its largest change as its noise.
_LEAST_NOISE = 1e-4
# The score, in standard deviations, of a clear fall.
_CLEAR_FALL = 3.5
# A spot that is only seen to fill needs this, as any slow change also adds to its score.
_CLEAR_FILL = 10
# The second frame after a fall has this weight, so that a one-frame glitch scores less.
_SECOND_FRAME = 0.3
# A flash may take three frames either side of the bleach, so this many belong to one event.
_FRAMES_AROUND = 7
# A loss of this share is no flicker of the lamp.
DEEP_LOSS = 0.3
# A sample that dims evenly by less than this share has met a step of the laser, and no bleach.
_LEAST_EVEN_LOSS = 0.12


class Pulse(NamedTuple):
    """The `bleach` among the usable frames of the `signals`, and roughly its place and radius.

    It `has_fall` if the images show one at that very frame and place.
    """

    signals: Signals
    bleach: Bleach
    how: str
    place: tuple[int, ...]
    size: float
    has_fall: bool

    @property
    def frames(self) -> np.ndarray:
        return self.signals.frames


class _Candidate(NamedTuple):
    """A loss into a `row`, with its `score` in standard deviations. Lengths are in a thumbnail's
    pixels."""

    score: float
    row: int
    peak: tuple[int, ...]
    area: int
    width: float


class _Scaled(NamedTuple):
    """The `frames` that show the sample, and `factors` that make a bleach fall from 1."""

    thumbnails: np.ndarray
    frames: np.ndarray
    factors: np.ndarray

    def images(self, rows: np.ndarray) -> np.ndarray:
        return self.thumbnails[self.frames[rows]] * self.factors[rows, None, None]

    def trace(self, found: _Candidate) -> np.ndarray:
        distances = distances_from(found.peak, self.thumbnails.shape[1:])
        kernel = np.exp(-((distances / found.width) ** 2) / 2).astype(np.float32)
        sums = np.einsum("tyx,yx->t", self.thumbnails, kernel)
        return (sums[self.frames] * self.factors).astype(float)

    def signals(self, found: _Candidate, clock: np.ndarray, parts: Parts | None) -> Signals:
        """What the spot and the rest of the field do, from which the other events are found."""
        is_activation = bool(self.factors[0] < 0)

        def is_loss(row: int) -> bool:
            earlier, later = _blurred(self.images(np.array([row - 1, row])), found.width)
            return bool((earlier - later)[found.peak] > 2 * (later - earlier).max())

        region = self.trace(found) * (-1 if is_activation else 1)
        still = np.zeros((len(region), 1))
        signals = Signals(self.frames, clock, region, (), still, None, is_loss, is_activation)
        if parts is None or not parts.far.any():
            return signals
        near, far = (parts.mean_in(own).clip(TINY) for own in (parts.near, parts.far))
        rest = parts.light[:, parts.near | parts.far]
        field = np.log(np.maximum(rest, DEEP_LOSS * rest.mean(axis=1, keepdims=True)).clip(TINY))
        signals = signals._replace(elsewhere=[far], field=field)
        if parts.has_moved:  # The places that it left would seem to drain.
            return signals
        region = parts.mean_in(parts.spot) / far if parts.is_local else region
        return signals._replace(region=region, rest=(near, far))


def find_event(
    overview: Overview,
    times: np.ndarray,
    bleach_frame: int | None,
    activation: bool,
    within: np.ndarray | None,
    is_droplet: bool = False,
) -> Pulse | None:
    """The sharpest local fall, or failing that a spot in the first frame that fills in."""

    def judged_by(level_of: Callable[..., np.ndarray]) -> Pulse | None:
        scaled = _usable(overview.thumbnails, activation, level_of)
        return scaled and _event(scaled, overview, times, bleach_frame, within)

    found = judged_by(_total_level)
    # Half of what is bright, or all of it, may have been bleached, which moves the total.
    broad = None if activation else judged_by(_surrounding_level)
    if broad is None or not broad.bleach.before:
        return found
    is_broad = is_droplet or _share_lost(broad, overview) > _loss_to_overrule(found, broad)
    return broad if is_broad else found


def _loss_to_overrule(found: Pulse | None, broad: Pulse) -> float:
    """The share of all the light that a `broad` bleach must take. To widen one needs less."""
    if found is None or not found.bleach.before:
        return 0
    is_same = found.frames[found.bleach.first] == broad.frames[broad.bleach.first]
    return DEEP_LOSS / 2 if is_same else DEEP_LOSS


def refuse_activation(overview: Overview, found: Pulse | None, uncounted: int) -> None:
    """Raise if, no later than any bleach that was `found`, a spot lights up and then spreads."""
    thumbnails = overview.thumbnails
    rise = find_bleach(-thumbnails.mean(axis=(1, 2), dtype=float))
    if rise is None or (found and 0 < found.frames[found.bleach.first] < rise.first):
        return
    before, after, last = _blurred(thumbnails[[rise.before - 1, rise.first, -1]], _SCALES[1])
    place = np.unravel_index((after - before).argmax(), after.shape)
    start, end = ((own - before)[place] / ((own - before).mean() or TINY) for own in (after, last))
    has_spread = 0 < end < (1 - DEEP_LOSS) * start
    if has_spread and last.mean() - before.mean() > DEEP_LOSS * (after - before).mean():
        raise InputError(catalogue.UNFLAGGED_ACTIVATION(frame=rise.first + 1 - uncounted).message)


def _share_lost(event: Pulse, overview: Overview) -> float:
    """The share that the event took of all the light in view, above the darkest place."""
    before, after = overview.thumbnails[event.frames[[event.bleach.before - 1, event.bleach.first]]]
    return float((before.mean() - after.mean()) / max(before.mean() - after.min(), TINY))


def _event(
    scaled: _Scaled,
    overview: Overview,
    times: np.ndarray,
    bleach_frame: int | None,
    within: np.ndarray | None,
) -> Pulse | None:
    frames = scaled.frames
    falls, fill = _candidates(scaled, _allowed(overview, within))
    stated = (
        frames.searchsorted(bleach_frame - 1) if bleach_frame else times[frames].searchsorted(0)
    )
    fall = max(falls)
    # At a frame that the user or the times name, half the evidence will do.
    named = [own for own in falls if stated and abs(own.row - stated) <= _FRAMES_AROUND // 2]
    if named and max(named).score > max(_CLEAR_FALL, fall.score / 2):
        fall = max(named)

    def located(found: _Candidate) -> Pulse | None:
        try:
            bleach, how = locate(scaled.trace(found), times[frames], frames, bleach_frame)
        except NoBleachError:
            return None
        seen = distances_from(found.peak, scaled.thumbnails.shape[1:]) ** 2 <= found.area / math.pi
        parts = None
        if bleach.before and scaled.factors[0] > 0:
            parts = parts_of(scaled.thumbnails[frames], bleach.before, bleach.first, seen)
            earlier, later = parts.mean_in(seen)[[bleach.before - 1, bleach.first]]
            is_slight = not parts.is_local and later > (1 - _LEAST_EVEN_LOSS) * earlier
            if is_slight and found is not fill and not bleach_frame:
                return None
        centre = np.array(found.peak)
        area = found.area
        # What dims the whole sample with the bleach, as a blinded detector does, is no part of it.
        if parts is not None and parts.is_local and 4 * parts.spot.sum() < area:
            centre = np.array(ndimage.center_of_mass(parts.spot))
            area = parts.spot.sum()
        place = overview.to_pixels(centre).round().astype(int)
        size = overview.block * math.sqrt(area / math.pi)
        has_fall = found.score > _CLEAR_FALL and bleach.before <= found.row <= bleach.first
        has_fall = has_fall and bleach.first - found.row <= (0 if bleach_frame else _FRAMES_AROUND)
        signals = scaled.signals(found, times, parts)
        return Pulse(signals, bleach, how, tuple(place.tolist()), size, has_fall)

    if bleach_frame is not None:
        return located(fill if bleach_frame == 1 else fall)
    found = located(fall) if fall.score > _CLEAR_FALL else None
    if found is not None:
        region = found.signals.region * (-1 if found.signals.is_activation else 1)
        train = bleaches_beside(found.bleach, region)
        if not any(b.before - _FRAMES_AROUND < fall.row < b.first + _FRAMES_AROUND for b in train):
            found = None  # The time is another event's, and the place is only noise.
    # Beside a bleach that came before the movie, the light sinks from the very first frame.
    is_sinking = found is not None and found.bleach.before == 1 < found.bleach.first - 1
    if is_sinking or (found is None and fill.score > _CLEAR_FILL):
        filling = located(fill)
        return filling if found is None or (filling and not filling.bleach.before) else found
    return found


def _allowed(overview: Overview, within: np.ndarray | None) -> np.ndarray:
    if within is not None:
        return 1.0 * (shrink(within, overview.block) > 0)
    # Strays come and go at the border. In a long strip, though, the bleach may lie near one end.
    sides = overview.thumbnails.shape[1:]
    ramps = (
        np.minimum(np.arange(1, n + 1), np.arange(n, 0, -1)) / (min(n, SIDE) + 1) for n in sides
    )
    return np.outer(*((2 * np.sin(np.pi * ramp.clip(max=0.5))).clip(max=1) for ramp in ramps))


def _candidates(scaled: _Scaled, allowed: np.ndarray) -> tuple[list[_Candidate], _Candidate]:
    """The sharpest falls from one frame to the next, and the clearest filling of the first."""
    last = len(scaled.frames) - 1
    pairs = np.unique(np.linspace(0, last - 1, _NOISE_PAIRS).astype(int))
    changes = scaled.images(pairs + 1) - scaled.images(pairs)
    gained = _gains_over_the_movie(*scaled.images(np.array([0, last])))
    falls: list[_Candidate] = []
    fills: list[_Candidate] = []
    for width in _SCALES:
        steps = np.abs(_blurred(changes, width))
        usual = np.median(steps, axis=0) * (last > _LONG_MOVIE)
        noise = SD_PER_MAD * np.maximum(np.median(steps), usual)
        noise += _LEAST_NOISE * steps.max() + TINY
        for start in range(1, last, _CHUNK):
            rows = np.arange(start - 2, min(start + _CHUNK, last) + 1).clip(0)
            images = _blurred(scaled.images(rows), width)
            after = (1 - _SECOND_FRAME) * images[2:-1] + _SECOND_FRAME * images[3:]
            fall = np.minimum(images[:-3], images[1:-2]) - after
            rise = after - np.maximum(images[:-3], images[1:-2])
            falls += _strongest(fall, rise, noise, allowed, start, width)
        change = _blurred(gained, width)
        fills += _strongest(change, -change, noise, allowed, 0, width)
    return falls, max(fills)


def _gains_over_the_movie(first: np.ndarray, last: np.ndarray) -> np.ndarray:
    """What each place has gained if the sample stood still, and if it drifted."""
    if not (np.ptp(first) and np.ptp(last)):
        return (last - first)[None]
    centred = (image - image.mean() for image in (first, last))
    drift, *_ = phase_cross_correlation(*centred, upsample_factor=10, normalization=None)
    return np.array([last, ndimage.shift(last, drift, mode="nearest")]) - first


def _blurred(images: np.ndarray, width: float) -> np.ndarray:
    return ndimage.gaussian_filter(images, (0, width, width), mode="constant")


def _total_level(thumbnails: np.ndarray, typical: np.ndarray, bright: np.ndarray) -> np.ndarray:
    """Nothing that moves changes it, and a local bleach little."""
    return thumbnails.mean(axis=(1, 2))


def _surrounding_level(
    thumbnails: np.ndarray, typical: np.ndarray, bright: np.ndarray
) -> np.ndarray:
    """A flash raises it. The steady part keeps the noise of a dark field from passing for one."""
    around = ~bright if not bright.all() else bright
    return np.median(thumbnails[:, around], axis=1) + np.median(typical[bright])


def _usable(
    thumbnails: np.ndarray, activation: bool, level_of: Callable[..., np.ndarray]
) -> _Scaled | None:
    count = len(thumbnails)
    if activation:
        return _Scaled(thumbnails, np.arange(count), np.full(count, -1, np.float32))
    typical = np.median(thumbnails[:: max(count // 9, 1)], axis=0)
    bright = (typical >= min(typical.mean(), typical.max())) & (typical > 0)
    if not bright.any():
        return None
    levels = level_of(thumbnails, typical, bright)
    frames = np.flatnonzero((levels > 0) & ~flashes(levels))
    return _Scaled(thumbnails, frames, 1 / levels[frames]) if len(frames) > 2 else None


def _strongest(
    fall: np.ndarray,
    rise: np.ndarray,
    noise: np.ndarray,
    allowed: np.ndarray,
    first_row: int,
    width: float,
) -> Iterator[_Candidate]:
    """The deepest fall into each of the rows where it is clearest.

    Whatever moves or diffuses brightens one place as it dims another. A bleach does not.
    """
    by_chance = UNUSUAL * noise.min()
    elsewhere = (rise * allowed - by_chance).max(axis=(1, 2), keepdims=True).clip(0)
    scores = (fall * allowed - elsewhere) / noise
    for row in np.argsort(-scores.max(axis=(1, 2)), kind="stable")[:_CANDIDATES]:
        image = fall[row] * allowed
        peak = np.unravel_index(scores[row].argmax(), allowed.shape)
        labels, _ = ndimage.label(image >= min(image[peak] / 2, image[peak]))
        blob = labels == labels[peak]
        deepest = divmod(int(np.where(blob, image, -np.inf).argmax()), image.shape[1])
        score = float(scores[row].max())
        yield _Candidate(score, first_row + int(row), deepest, int(blob.sum()), width)
