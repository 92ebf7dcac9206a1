"""Find the bleach in a raw curve."""

from typing import NamedTuple

import numpy as np

from ._errors import InputError, flag

# The standard deviation of Gaussian noise over its median absolute value.
SD_PER_MAD = 1 / 0.6745
# A fall counts as a bleach when it is this many times the noise of a frame.
_CLEAR_FALL = 6.0
# A fall that holds over several frames needs less.
_CLEAR_HELD_FALL = 4.0
# A bleach is at least this share of the range of the signal after it.
_LEAST_SHARE = 0.25
# It is this many times as steep as the fading that follows.
_STEEPER_THAN_FADING = 3
# That fading is measured over this many frames.
_FADING_FRAMES = 12
# The level before a fall is the median of this many frames, which two glitches cannot move.
_LEVEL_FRAMES = 5
# A frame was taken during the bleach if the signal goes on falling by this many times the noise.
_STILL_FALLING = 5
# That further fall must also be this share of the first.
_STILL_FALLING_SHARE = 0.08
# No bleach lasts more frames than this, so a --bleach-frame further on means another fall.
_LONGEST_BLEACH = 10
# A frame is a flash if it is this many times as bright as its neighbours.
_FLASH = 1.5
# The shutter was closed if a frame has only this share of their brightness.
_SHUTTER = 0.4
# Either must differ from the neighbours by this many times the noise.
_FLASH_IN_NOISE = 8
# The neighbours' brightness is the median of this many frames.
_FRAMES_AROUND = 10
# A shutter that opens late does so within this many frames of the start.
_SHUTTER_FRAMES = 22
# Its opening is a jump of this many times the noise.
_OPENING_IN_NOISE = 10
# The jump is also this many times the range of the signal before it.
_OPENING_IN_RANGE = 8
# A frame has next to no light with under this share of that of the first frames.
_BLACK = 0.005
# A shutter that closes by mistake does so for at most this many frames.
_BLACK_RUN = 2
# A curve is taken as scaled to 1 or 100 if its pre-bleach level is within this share of it.
_SCALED = 0.1
# Times start late if the first is more than this many frame intervals from 0.
_LATE_START = 3
# An onset is clear if it fits better than none by this many variances.
_CLEAR_ONSET = 12
# At most this many frames are tried for it.
_MOST_ONSETS = 200
# Two fit as well within this many, which is the 95% point of χ².
_AS_GOOD = 3.84


class NoBleachError(InputError):
    """The recording holds no FRAP experiment."""


class Bleach(NamedTuple):
    """Frames [0, `before`) are pre-bleach and [`first`, end) post-bleach.

    Any frames in between were taken during the bleach.
    """

    before: int
    first: int


def frame_noise(signal: np.ndarray) -> float:
    """The standard deviation of one frame, unmoved by steps and trends."""
    if signal.size < 3:
        return 0.0
    bends = np.abs(np.diff(signal, 2))
    robust = SD_PER_MAD * np.median(bends) / 6**0.5
    if robust == 0 and bends.size > 10:  # Coarse counts: most neighbours are equal.
        robust = np.mean(np.sort(bends)[:-4])
    return float(max(robust, 1e-9 * np.abs(signal).max()))


def find_bleach(signal: np.ndarray) -> Bleach | None:
    """The sudden fall in `signal`, or None if there is none."""
    if signal.size < 3:
        return None
    noise = frame_noise(signal)
    fall = _steepest_fall(signal, noise)
    if fall is None:
        return None

    # The bleach may take several frames, and the recovery starts where it ends.
    level = np.median(signal[max(fall - _LEVEL_FRAMES, 0) : fall])
    margin = max(_STILL_FALLING * noise, _STILL_FALLING_SHARE * (level - signal[fall]))
    first = fall
    while first + 2 < signal.size and signal[first + 1] < signal[first] - margin:
        first += 1
    before = fall
    while before > 1 and signal[before - 1] < signal[before - 2] - 2 * margin:
        before -= 1
    while before > 1 and signal[before - 1] > np.median(signal[: before - 1]) + 3 * margin:
        before -= 1
    # A fall that only undoes a jump up is the decay of an activation.
    jump = np.diff(signal[:fall])
    if jump.size and jump.max() > level - signal[first]:
        earlier = signal[: jump.argmax() + 1][-_LEVEL_FRAMES:]
        if signal[first] > np.median(earlier) and earlier.size > 1:
            return None
    return Bleach(before, first + _dark_frames(signal[first:], level, noise))


def rises_throughout(signal: np.ndarray) -> bool:
    """Whether a curve without a fall looks like a recovery that began at its start."""
    if signal.size < 3:
        return False
    few = max(signal.size // 10, 1)
    noise = frame_noise(signal)
    plateau = signal[-3 * few :].mean()
    return any(plateau - signal[:k].mean() > _CLEAR_FALL * noise / k**0.5 for k in (1, few))


def onset_of(signal: np.ndarray, noise: float) -> int:
    """The last frame of a level stretch, after which a parabola falls away, or 0 if none shows.

    A loss that gathers pace looks much like a later one, so it must clearly fit better.
    """

    def squares(last: int, may_gather_pace: bool) -> float:
        since = (np.arange(len(signal)) - last).clip(0) / len(signal)
        terms, left, *_ = np.linalg.lstsq(np.vander(since, 3), signal)
        if terms[0] < 0 and not may_gather_pace:
            left = np.linalg.lstsq(np.vander(since, 2), signal)[1]
        return float(left.sum())

    tried = np.unique(np.linspace(0, len(signal) - 4, _MOST_ONSETS).astype(int))
    plain, lagging = (np.array([squares(last, may) for last in tried]) for may in (False, True))
    clear = _CLEAR_ONSET * noise**2
    if lagging.min() < plain.min() - clear:
        return int(tried[lagging.argmin()])
    # Too late an onset hardly moves the half time of what is left, but too early a one does.
    latest = tried[plain < plain.min() + _AS_GOOD * noise**2].max()
    return int(latest) if plain.min() < plain[0] - clear else 0


def flashes(reference: np.ndarray) -> np.ndarray:
    """Frames in which the whole field was lit by the bleach, or dark behind a shutter."""
    can_reflect = reference.size > _FRAMES_AROUND
    padded = np.pad(reference, _FRAMES_AROUND, "reflect" if can_reflect else "edge")
    usual = np.median(
        np.lib.stride_tricks.sliding_window_view(padded, 2 * _FRAMES_AROUND + 1), axis=1
    )
    noise = _FLASH_IN_NOISE * frame_noise(reference)
    odd = (reference > _FLASH * usual + noise) | (reference < _SHUTTER * usual - noise)
    edges = np.flatnonzero(np.diff(odd, prepend=False, append=False))
    for start, end in edges.reshape(-1, 2):
        # A flash ends at once. A run that fades, or opens the recording, is the sample.
        run = reference[start:end]
        after = reference[min(end, reference.size - 1)]
        odd[start:end] = start and (run.max() > _FLASH * after or run.min() < _SHUTTER * after)
    return odd


def black_frames(signal: np.ndarray) -> np.ndarray:
    """Frames with the shutter closed: far darker than those around, and not the bleach."""
    none = np.zeros(signal.size, bool)
    if signal.size <= 2 * _BLACK_RUN:
        return none
    # A closing fills every dip of up to so many frames, and leaves steps as they are.
    windows = np.lib.stride_tricks.sliding_window_view
    width = _BLACK_RUN + 1
    padded = np.pad(signal, _BLACK_RUN, constant_values=np.inf)
    usual = windows(windows(padded, width).max(axis=1), width).min(axis=1)
    level = np.median(signal[:_LEVEL_FRAMES])
    is_dark = (signal < _SHUTTER * usual) & (usual - signal > _FLASH_IN_NOISE * frame_noise(signal))
    bleach = find_bleach(signal[~is_dark]) if is_dark.any() and level > 0 else None
    if bleach is None:
        return none
    # At the bleach itself, a dark frame starts a fast recovery unless it has next to no light.
    # In a curve that was scaled to run from 0, it does so even then.
    is_scaled = any(abs(level / top - 1) < _SCALED for top in (1, 100)) and np.any(signal == 0)
    last_before, first_after = np.flatnonzero(~is_dark)[[bleach.before - 1, bleach.first]]
    at_bleach = slice(last_before, first_after)
    is_dark[at_bleach] &= (np.abs(signal[at_bleach]) < _BLACK * level) & (not is_scaled)
    return is_dark


def _steepest_fall(signal: np.ndarray, noise: float) -> int | None:
    windows = np.lib.stride_tricks.sliding_window_view
    previous = np.median(
        windows(np.pad(signal[:-1], (_LEVEL_FRAMES - 1, 0), "edge"), _LEVEL_FRAMES), axis=1
    )
    falls = previous - signal[1:]
    # A fall that is gone by the next frame is a glitch, unless there is no other.
    next_falls = np.append(previous[:-1] - signal[2:], 0)
    lasting = np.minimum(falls, 4 * next_falls)
    several = previous - windows(np.pad(signal[1:], (0, 3), "edge"), 4).mean(axis=1)

    # Fading falls as well, but as much in each frame as in the next.
    steps = -np.diff(signal)
    for score, clear in (
        (lasting, _CLEAR_FALL),
        (np.minimum(several, 2 * falls), _CLEAR_HELD_FALL),
        (falls, _CLEAR_FALL),
    ):
        k = int(np.argmax(score))
        if score[k] <= clear * noise or score[k] < _LEAST_SHARE * np.ptp(signal[k + 1 :]):
            continue
        # The median lags, so the best score may lie a frame or two after the fall.
        while k > 0 and previous[k] - signal[k] > falls[k] / 2:
            k -= 1
        later = steps[k + 1 :][:_FADING_FRAMES]
        if (
            later.size
            and steps[k] > _STEEPER_THAN_FADING * max(np.median(later), 0)
            and steps[k] > 2 * noise
        ):
            return k + 1
    return None


def _dark_frames(after: np.ndarray, level: float, noise: float) -> int:
    """How many frames at the start show a closed shutter and not the sample."""
    zeros = int(np.argmax(after != 0))
    # A curve scaled from 0 to 1, or to 100, starts with one true zero.
    if zeros > 1 or (zeros == 1 and not any(abs(level / top - 1) < _SCALED for top in (1, 100))):
        return zeros
    # A recovery is steepest at its start, so a flat run and then a jump is not one.
    steps = np.diff(after[:_SHUTTER_FRAMES])
    jump = int(np.argmax(steps)) if steps.size else 0
    if not jump or np.ptp(after[: jump + 1]) >= steps[jump] / _OPENING_IN_RANGE:
        return 0
    # Noise may level a recovery's first step. It then goes on rising, and was never dark.
    goes_on = _STEEPER_THAN_FADING * steps[jump + 1 :][:1].sum() > steps[jump]
    is_recovery = goes_on and steps[jump] < _SHUTTER * abs(after[jump + 1])
    return jump + 1 if steps[jump] > _OPENING_IN_NOISE * noise and not is_recovery else 0


def after_skipping(skip: int, before: int) -> list[str]:
    """The note that `skip` frames are dropped, of those that come `before` the bleach."""
    if skip and skip >= before:
        raise InputError(
            f"Only {before} frames come before the bleach, so {flag('skip_frames')} would leave "
            "none. Give fewer."
        )
    return [f"Dropped, as asked: the first {skip} frames."] if skip else []


class FromBleach(NamedTuple):
    """The frames that are `kept`, their `times` from the first after the bleach, and `notes`.

    `delay` is how long before that frame the recording's own clock puts the bleach.
    """

    kept: np.ndarray
    times: np.ndarray
    notes: list[str]
    delay: float


def from_bleach(
    clock: np.ndarray, frames: np.ndarray, bleach: Bleach, how: str, uncounted: int = 0
) -> FromBleach:
    """The usable `frames` about a bleach.

    The first `uncounted` are separate pre-bleach images, which --bleach-frame does not count.
    """
    first = frames[bleach.first]
    kept = np.concatenate([frames[: bleach.before], frames[bleach.first :]])
    # An axis that is negative up to the bleach counts from it.
    adjacent = 0 < bleach.before == bleach.first
    own_zero = adjacent and clock[kept[bleach.before - 1]] < 0 <= clock[first]
    times = clock[kept] - clock[first]
    delay = float(clock[first]) if own_zero else 0.0

    dropped = kept[-1] - kept[0] + 1 - kept.size
    notes = [
        f"First post-bleach frame: {first + 1 - uncounted}, at {clock[first]:g} s ({how}), after "
        f"{bleach.before} pre-bleach frames"
        + (f"; {dropped} empty or flash frames dropped." if dropped else ".")
    ]
    if not bleach.before and times.size > 1 and clock[first] > _LATE_START * times[1]:
        notes.append("The times start late. If they count from the bleach, that is the --delay.")
    if delay:
        notes.append(
            f"Time 0 lies {delay:g} s before that frame. Unless --delay is given, it is taken for "
            "the moment of the bleach, and so for the delay."
        )
    return FromBleach(kept, times, notes, delay)


def locate(
    signal: np.ndarray,
    times: np.ndarray,
    frames: np.ndarray,
    bleach_frame: int | None,
    seen_elsewhere: int | None = None,
) -> tuple[Bleach, str]:
    """The bleach among the usable `frames`, and how it was found.

    `seen_elsewhere` is the index of the frame after a bleach that another region shows.
    """
    found = find_bleach(signal)
    if bleach_frame is not None:
        first = int(frames.searchsorted(bleach_frame - 1))
        if first >= frames.size:
            raise InputError(f"{flag('bleach_frame')} is past the last frame, {frames[-1] + 1}.")
        # Frames between the fall and the one named were taken during the bleach.
        during = found is not None and 0 < first - found.before <= _LONGEST_BLEACH
        return Bleach(found.before if found and during else first, first), "from --bleach-frame"
    declared = int(times.searchsorted(-1e-9 * abs(times[-1])))
    if found is not None:
        return found, "found from the jump in the signal"
    if 0 < declared < times.size:
        return Bleach(declared, declared), "where the times reach 0"
    if seen_elsewhere and 0 < (first := int(frames.searchsorted(seen_elsewhere))) < frames.size:
        return Bleach(first, first), "where another region falls"
    if rises_throughout(signal):
        return _start_of_rise(signal) or (Bleach(0, 0), "the curve recovers from its start")
    raise NoBleachError


def _start_of_rise(signal: np.ndarray) -> tuple[Bleach, str] | None:
    """Where a curve that lies level at first begins to gather, as in a recruitment."""
    half_way = int(np.argmax(signal > (signal[0] + signal[-1]) / 2))
    early = signal[: max(half_way, _LEVEL_FRAMES) + 1]
    if signal.max() - signal[-1] > signal[-1] - signal[0]:  # It jumps up, and decays.
        return None
    if (dip := find_bleach(early)) is not None:
        return dip, "found from the jump in the signal"
    onset = onset_of(-early, frame_noise(signal))
    is_level = onset >= _LEVEL_FRAMES - 1
    return (Bleach(onset, onset), "where the signal starts to rise") if is_level else None
