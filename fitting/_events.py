"""What happened in a recording, and the quiet stretches between. Tables and movies share this."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ._bleach import SD_PER_MAD, Bleach, find_bleach, frame_noise, from_bleach, rises_throughout
from ._results import catalogue
from ._results.parts import Course, Event, EventKind, Notice

# A change is sudden at this many standard deviations, which allows for heavy-tailed noise.
_SUDDEN = 6.5
# A level is the median of this many frames, and a change must last for as many.
_FEW = 3
# A further bleach takes this share of what the clearest took. It finds less to bleach.
_LEAST_BLEACH = 1 / 3
# Real recordings all wander by this share of their scale, so a lesser change is no event.
_WANDER = 0.1
# Everything has changed if all but this percentile of the places have stayed within a jump.
_MOST_PLACES = 80
# A stretch with fewer frames than this cannot be measured.
_FEWEST_FRAMES = 6
# A further bleach is measured from this last share of the stretch before it.
_BASELINE_SHARE = 0.2
# A blinded detector sees again within this many frames.
_LONGEST_BLINDNESS = 16
# What refills within a few frames would have done so during the bleach, and so is never this dark.
_DARK = 0.15
# In a FLIP the rest loses at least this share of its light, and the spot regains less.
_DRAINED = 0.25
# Nobody measures more recoveries in a row than this, and every FLIP has more bleaches.
_LONGEST_TRAIN = 5


class Signals(NamedTuple):
    """What a recording shows in each of its usable frames.

    Attributes:
        frames: Their indices in the whole recording.
        clock: The time of every frame of that.
        region: The light of the bleached region, with any fading taken out.
        elsewhere: That of places which were not bleached, as it was read.
        field: In a movie, a column for each unbleached place, with the log of its light.
        rest: In a movie, the light above the dark level near the spot, and far from it.
        is_loss: Whether light was lost at a row, and did not only move.
        is_activation: Whether the region was switched on, so that its events are rises.
    """

    frames: np.ndarray
    clock: np.ndarray
    region: np.ndarray
    elsewhere: Sequence[np.ndarray] = ()
    field: np.ndarray | None = None
    rest: tuple[np.ndarray, np.ndarray] | None = None
    is_loss: Callable[[int], bool] = lambda row: True
    is_activation: bool = False


class Stretch(NamedTuple):
    """The frames about one bleach in which nothing else happens.

    Attributes:
        kept: Their indices in the recording.
        times: From the first after the bleach.
        delay: How long before that frame the bleach is known to lie.
        course: What the region does.
        number: That of the bleach in a train, from 1, or 0 if there is no other.
        events: All those of the recording, on the clock of `times`.
    """

    kept: np.ndarray
    times: np.ndarray
    delay: float
    course: Course
    number: int
    events: tuple[Event, ...]
    notes: list[str]
    warnings: list[Notice]

    @property
    def before(self) -> int:
        return int(self.times.searchsorted(0))


def stretches_in(
    signals: Signals, clearest: Bleach, how: str, is_named: bool = False, uncounted: int = 0
) -> list[Stretch]:
    """A stretch for each bleach, or for the `clearest` alone if the user named it.

    `how` says how that was found. The first `uncounted` frames are separate pre-bleach images.
    """
    region = -signals.region if signals.is_activation else signals.region
    bleaches = bleaches_beside(clearest, region, signals.is_loss)
    if is_named:
        bleaches = sorted({*bleaches, clearest})
    if _is_flip(signals, bleaches):
        onset = Bleach(bleaches[0].before, bleaches[0].before)
        return [only_stretch(signals, onset, how, "loss", uncounted)]

    if not is_named:
        bleaches = _bursts_of(bleaches)
        clearest = next((own for own in bleaches if own.first >= clearest.first), bleaches[-1])
    scale = _fall_at(clearest, region) if clearest.before else np.ptp(region)
    values = region[:, None] / (scale or 1) if signals.field is None else signals.field
    jumps = [
        row
        for row in _jumps_in(values, signals.clock[signals.frames])
        if not any(own.before - 1 <= row <= own.first + 1 for own in bleaches)
    ]
    kind: EventKind = "activation" if signals.is_activation else "bleach"
    events: dict[int, EventKind] = dict.fromkeys(jumps, "jump")
    events |= {own.first: kind for own in bleaches}
    ends = sorted([*jumps, *(own.before for own in bleaches), len(region)])

    stretches: list[Stretch] = []
    for number, bleach in enumerate(bleaches, 1):
        end = next(row for row in ends if row > bleach.first)
        is_wanted = bleach == clearest if is_named else end - bleach.first >= _FEWEST_FRAMES
        if is_wanted or (number == 1 and not is_named):
            start = max((row for row in events if row < bleach.before), default=0)
            if number > 1 and events.get(start) == kind:
                start = bleach.before - max(round(_BASELINE_SHARE * (bleach.before - start)), 1)
            stretch = _stretch(signals, slice(start, end), bleach, events, how, is_named, uncounted)
            # What is left of one bleach would pass for the cell's own unevenness in the next.
            is_movie_train = stretches and signals.field is not None and not jumps
            if is_movie_train and _is_back(region, bleaches[0], bleach):
                stretch = _with_baseline_of(stretches[0], stretch, signals.clock)
            stretches.append(stretch._replace(number=number))
    if len(stretches) == 1:
        return [stretches[0]._replace(number=0)]
    note = (
        f"The recording holds {len(stretches)} bleaches, and each has a result. The first counts "
        "in the group, as later ones miss the immobile molecules that it bleached."
    )
    return [own._replace(notes=[*own.notes, note]) for own in stretches]


def _bursts_of(bleaches: Sequence[Bleach]) -> list[Bleach]:
    """Those that follow too fast to be measured apart are one, from the first to the last."""
    bursts = [bleaches[0]]
    for bleach in bleaches[1:]:
        if bleach.before - bursts[-1].first < _FEWEST_FRAMES:
            bleach = Bleach(bursts.pop().before, bleach.first)
        bursts.append(bleach)
    return bursts


def is_uneventful(region: np.ndarray, first: int) -> bool:
    """A quick look at the frames from `first` on, which spares most curves a search."""
    after = region[first + _FEW :]
    if len(after) < _FEWEST_FRAMES:
        return True
    is_above = first and after[-1] > (1 + _WANDER) * region[first - 1] > 0
    return not is_above and np.abs(np.diff(after)).max() <= _SUDDEN * frame_noise(after)


def only_stretch(
    signals: Signals, start: Bleach, how: str, course: Course, uncounted: int = 0
) -> Stretch:
    """The whole recording, for what goes on from its `start` to the end."""
    kept, times, notes, delay = from_bleach(signals.clock, signals.frames, start, how, uncounted)
    event = Event("FLIP", 0.0, int(signals.frames[start.first]) + 1 - uncounted)
    return Stretch(kept, times, delay, course, 0, (event,), notes, [])


def _stretch(
    signals: Signals,
    rows: slice,
    bleach: Bleach,
    events: dict[int, EventKind],
    how: str,
    is_named: bool,
    uncounted: int,
) -> Stretch:
    frames = signals.frames
    clock = signals.clock[frames]
    numbers = frames + 1 - uncounted
    own = Bleach(bleach.before - rows.start, bleach.first - rows.start)
    kept, times, notes, delay = from_bleach(signals.clock, frames[rows], own, how, uncounted)
    region = signals.region[rows]
    warnings = []

    seen = max((frames_off(light[rows], own) for light in signals.elsewhere), default=0)
    blinded = seen or (0 if signals.is_activation else _frames_too_dark(region, own))
    blinded = 0 if is_named else blinded
    first = bleach.first + blinded
    if blinded:
        kept = np.delete(kept, own.before + np.arange(blinded))
        times = signals.clock[kept] - clock[first]
        # A t½ may count from the next frame only if little came back meanwhile.
        later = region[min(own.first + 2 * blinded, len(region) - 1)]
        start = region[own.first + blinded]
        if (later - start) / (_level_before(own, region) - start or 1) > _WANDER:
            delay += clock[first] - clock[bleach.first]
        events = events | {first - 1: "blinded"}
        notes.append(
            f"Left out, as the detector was blinded: the first {blinded} frames after the bleach. "
            f"Time 0 is frame {numbers[first]}, {clock[first] - clock[bleach.first]:.3g} s later."
        )
        warnings += [] if seen else [catalogue.BLINDED(count=blinded)]
    if events.get(rows.start) == "jump":
        notes.append(
            f"The focus or the stage jumps at frame {numbers[rows.start]}. The fit starts there."
        )
    if rows.stop < len(frames):
        cause = (
            "The focus or the stage jumps"
            if events.get(rows.stop) == "jump"
            else "A further bleach starts"
        )
        notes.append(f"{cause} at frame {numbers[rows.stop]}. The fit ends there.")

    course: Course = "recovery"
    if not signals.is_activation and _is_recruitment(region, own):
        course = "recruitment"
        events = events | {bleach.first: "recruitment"}
    timeline = tuple(
        Event(kind, float(clock[row] - clock[first]), int(numbers[row]))
        for row, kind in sorted(events.items())
    )
    return Stretch(kept, times, float(delay), course, 0, timeline, notes, warnings)


def _is_back(region: np.ndarray, first: Bleach, later: Bleach) -> bool:
    lacking = _level_before(first, region) - _level_before(later, region)
    return lacking < _WANDER * _fall_at(first, region)


def _with_baseline_of(first: Stretch, later: Stretch, clock: np.ndarray) -> Stretch:
    after = later.kept[later.before :]
    kept = np.append(first.kept[: first.before], after)
    return later._replace(kept=kept, times=clock[kept] - clock[after[0]])


def _level_before(bleach: Bleach, signal: np.ndarray) -> float:
    return float(np.median(signal[: bleach.before][-_FEW:]))


def _level_at_end(signal: np.ndarray) -> float:
    return float(np.median(signal[-max(round(_WANDER * len(signal)), 1) :]))


def _fall_at(bleach: Bleach, signal: np.ndarray, after: int = 0) -> float:
    """How far below its level before the bleach the signal is, so many frames `after` the first."""
    return _level_before(bleach, signal) - signal[min(bleach.first + after, len(signal) - 1)]


def bleaches_beside(
    clearest: Bleach, region: np.ndarray, is_loss: Callable[[int], bool] = lambda row: True
) -> list[Bleach]:
    """In order, every fall that is like the `clearest`, and after which the region comes back."""
    if not clearest.before:
        return [clearest]
    least = [_LEAST_BLEACH * _fall_at(clearest, region, after) for after in range(_FEW)]

    def falls_in(start: int, end: int) -> list[Bleach]:
        found = find_bleach(region[start:end])
        if found is None:
            return []
        fall = Bleach(start + found.before, start + found.first)
        sizes = [_fall_at(fall, region, after) for after in range(_FEW)]
        if np.any(np.less(sizes, least)) or not is_loss(fall.first):
            return []
        return [*falls_in(start, fall.before), fall, *falls_in(fall.first, end)]

    falls = [*falls_in(0, clearest.before), clearest, *falls_in(clearest.first, len(region))]
    ends = [fall.before for fall in falls[1:]] + [len(region)]
    recovers = [
        end - fall.first < _FEWEST_FRAMES or rises_throughout(region[fall.first : end])
        for fall, end in zip(falls, ends, strict=True)
    ]
    # The deepest fall may be a loss of focus, after the true bleach.
    is_first = not any(recovers[: falls.index(clearest)])
    return [
        f for f, does in zip(falls, recovers, strict=True) if does or (f == clearest and is_first)
    ]


def _jumps_in(values: np.ndarray, clock: np.ndarray) -> list[int]:
    """The rows at which most columns of `values` change for good, far faster than they did."""
    if len(values) <= 2 * _FEW:
        return []

    def change(start: int, stop: int) -> np.ndarray:
        """For each row that has a few either side, between those at these offsets from it."""
        earlier, later = (values[_FEW + k : len(values) - _FEW + 1 + k] for k in (start, stop))
        return np.percentile(np.abs(later - earlier), _MOST_PLACES, axis=1)

    steps = change(-1, 0)
    usual = np.median(steps)
    least = max(usual + _SUDDEN * SD_PER_MAD * np.median(np.abs(steps - usual)), _WANDER)
    if steps.max() <= least:
        return []
    lasting = np.min([steps, change(-2, 0), change(-3, 0), change(-1, 1), change(-1, 2)], axis=0)
    # A recovery slows down, but may go further in a longer pause between frames.
    pauses = np.diff(clock)[: len(steps) + _FEW - 1]
    longer = pauses[_FEW - 1 :] / np.minimum(pauses[: 1 - _FEW], pauses[1:-1])
    recent = np.maximum(change(-2, -1), change(-3, -2)) * longer.clip(1)
    return (_FEW + np.flatnonzero(lasting - recent > np.maximum(least, recent))).tolist()


def frames_off(light: np.ndarray, bleach: Bleach) -> int:
    """How many frames after the bleach an unbleached place lies outside its levels either side."""
    after = light[bleach.first :]
    longest = min(_LONGEST_BLINDNESS, len(after) // 4)
    if not (bleach.before and longest):
        return 0
    levels = _level_before(bleach, light), np.median(after[longest : 2 * longest])
    off = np.maximum(min(levels) - after[:longest], after[:longest] - max(levels))
    noise = frame_noise(light)
    if off[0] <= max(_SUDDEN * noise, _WANDER * abs(levels[0])):
        return 0
    is_off = off > max(_SUDDEN / 2 * noise, _WANDER**2 * off[0])
    # One that rings passes through the right level for a frame.
    count = int(np.append(is_off[:-1] | is_off[1:], False).argmin())
    # A single odd frame is a glitch of that place alone.
    return count if 1 < count < longest - 1 and is_off[1] else 0


def _frames_too_dark(region: np.ndarray, bleach: Bleach) -> int:
    """How many frames it takes to climb out of the dark, if a far slower recovery follows."""
    after = region[bleach.first :]
    if not bleach.before or after[0] > _DARK * _level_before(bleach, region):
        return 0
    noise = frame_noise(after)
    end = _level_at_end(after)
    for count in range(2, min(_LONGEST_BLINDNESS, len(after) // _LONGEST_BLINDNESS)):
        following = np.arange(count, 4 * count)
        slope, start = np.polyfit(following - count, after[following], 1)
        climbed = start - after[0]
        if start - after[count] < max(noise, _WANDER**2 * climbed):
            left = end - start
            is_slow = _LEAST_BLEACH * left > max(slope * len(following), _SUDDEN / 2 * noise)
            return count if is_slow and climbed > _LEAST_BLEACH * left > _WANDER * climbed else 0
    return 0


def _is_recruitment(region: np.ndarray, bleach: Bleach) -> bool:
    """Whether the region ends far above where it began, which no recovery can."""
    if not bleach.before or (level := _level_before(bleach, region)) <= 0:
        return False
    after = region[bleach.first :]
    gained = _level_at_end(after) - level
    # What drifts through the region comes and goes.
    setback = np.max(np.maximum.accumulate(after) - after)
    noise = _SUDDEN * frame_noise(region)
    doubt = max(_fall_at(bleach, region) / 2, 2 * _WANDER * level, noise)
    return bool(gained > doubt and setback < max(_LEAST_BLEACH * gained, noise))


def _is_flip(signals: Signals, bleaches: Sequence[Bleach]) -> bool:
    """Whether the rest drains, while the bleaches leave the region no time to come back."""
    bleach = bleaches[0]
    if signals.rest is None or signals.is_activation or not bleach.before:
        return False
    near, far = (_level_at_end(own) / _level_before(bleach, own) for own in signals.rest)
    if not far < 1 - _DRAINED:
        return False
    if len(bleaches) > 1:
        lengths = [later.before - earlier.first for earlier, later in pairwise(bleaches)]
        return len(bleaches) > _LONGEST_TRAIN or bool(np.median(lengths) < _FEWEST_FRAMES)
    after = signals.region[bleach.first :]
    # Between bleaches that follow too fast to be told apart, it comes back in part.
    darkest = np.percentile(after[-max(round(_BASELINE_SHARE * len(after)), 1) :], 100 * _WANDER)
    if darkest - after[0] > _DRAINED * _fall_at(bleach, signals.region):
        return False
    # Fading would dim all places alike, and would have done so before the bleach too.
    light = signals.rest[1]
    faded = np.log(light[0] / light[bleach.before - 1]) + _SUDDEN * frame_noise(light) / light[0]
    could_fade = faded / max(bleach.before - 1, 1) * len(after)
    return bool(
        near < (1 - _DRAINED) * far or (bleach.before > 1 and could_fade < -np.log(far) / 2)
    )
