"""A movie's times and pixel size. Either scales D, so neither is ever invented."""

import math

import numpy as np

from ..._arrays import check_times
from ..._errors import InputError, flag
from ..._results import catalogue
from ..._results.parts import Notice
from ..companions import given_times
from ..options import Reading
from ..tables.clock import Times, even_times, overridden
from .stack import Stack


def calibrate(stack: Stack, reading: Reading, needs_size: bool = True) -> tuple[Times, float, str]:
    """The time of every frame, the pixel size in µm, or NaN, and a note on the second."""
    count = len(stack) - stack.before
    if count < 2:
        raise InputError(
            "This is a single frame, and a movie is needed. Give a stack, or the folder "
            f"that holds all the frames. If its rows are times, give {flag('line_scan')}."
        )
    given = given_times(reading) or even_times(
        count, reading.frame_interval or 0, "--frame-interval"
    )
    times = given or stack.times
    if times is not None and not given and np.isnan(times.seconds).all():
        raise InputError(
            f"The file's times cannot be used: {times.note} are corrupt. Give "
            f"{flag('frame_interval')} or {flag('times')}."
        )
    missing = [
        f"{what}: give {flags}"
        for what, flags, known in (
            ("frame times", f"{flag('frame_interval')} or {flag('times')}", times),
            (
                "pixel size",
                f"{flag('pixel_size')} in µm",
                reading.pixel_size or stack.pixel_size or not needs_size,
            ),
        )
        if not known
    ]
    if times is None or missing:
        raise InputError(f"The movie holds no {'. It holds no '.join(missing)}.")
    if given and stack.times:
        doubts = overridden(given.seconds, stack.times.seconds)
        times = times._replace(warnings=times.warnings + doubts)
    size, note, doubts = _pixel_size(stack, reading.pixel_size)
    seconds = _for_all_frames(times.seconds, stack)
    return Times(seconds, times.note, times.warnings + doubts), size, note


def _for_all_frames(seconds: np.ndarray, stack: Stack) -> np.ndarray:
    if len(seconds) not in (len(stack), len(stack) - stack.before):
        raise InputError(
            f"There are {len(seconds)} times for {len(stack) - stack.before} frames. Give "
            "one for each frame, those before and during the bleach included."
        )
    check_times(seconds)
    # A separate pre-bleach image needs only to come first.
    steps_back = np.arange(len(stack) - len(seconds), 0, -1)
    return np.append(seconds[0] - (seconds[1] - seconds[0]) * steps_back, seconds)


def _pixel_size(stack: Stack, given: float | None) -> tuple[float, str, tuple[Notice, ...]]:
    width, height, source = stack.pixel_size or (math.nan, math.nan, "")
    if abs(width / height - 1) > 0.01:
        raise InputError(
            f"The pixels are {width:g} by {height:g} µm. Resample the movie to square pixels."
        )
    is_placeholder = math.isclose(width, 1, rel_tol=1e-6)
    if given is None and not source:
        return (
            math.nan,
            "No pixel size is known, so there is no D: --pixel-size would give one.",
            (),
        )
    if given is None:
        note = f"Pixel size: {width:.6g} µm, from {source}."
        return float(width), note, (catalogue.PLACEHOLDER_PIXEL(),) if is_placeholder else ()
    doubt = catalogue.PIXEL_SIZE_OVERRIDDEN(source=source, width=width)
    differs = bool(abs(width / given - 1) > 0.02) and not is_placeholder
    return float(given), f"Pixel size: {given:g} µm, as given.", (doubt,) * differs
