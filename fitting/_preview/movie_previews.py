"""A movie's frames, with the outlines that a fit would use."""

import contextlib
import math
from dataclasses import replace

import numpy as np

from .._batch.job import Job
from .._errors import InputError
from .._movies.inputs import cell_names, recoveries_in_stack
from .._movies.measured_result import measurement_of
from .._read.movies.calibration import calibrate
from .._read.movies.formats import open_movies
from .._read.movies.stack import ChannelError, Stack
from .._read.options import Reading
from .views import Preview, cell_view

# A channel is known by a picture of at most this many pixels a side.
_CHANNEL_SIDE = 256


def movie_previews(job: Job, reading: Reading) -> list[Preview]:
    with open_movies(job.source, reading) as (stacks, _):
        return [
            Preview(name=name, problem=str(stack), channels=_channels_of(job, reading, name, stack))
            if isinstance(stack, InputError)
            else _of_stack(job, reading, name, stack)
            for name, stack in stacks
        ]


def _channels_of(
    job: Job, reading: Reading, name: str, error: InputError
) -> tuple[tuple[str, np.ndarray], ...]:
    pictures = []
    for number, channel in enumerate(error.names if isinstance(error, ChannelError) else (), 1):
        chosen = replace(reading, channel=number, plane=1, sum_planes=False)
        with open_movies(job.source, chosen) as (stacks, _):
            if isinstance(stack := dict(stacks).get(name), Stack):
                step = math.ceil(max(stack[0].shape) / _CHANNEL_SIDE)
                pictures.append((channel, np.nan_to_num(1.0 * stack[0][::step, ::step])))
    return tuple(pictures)


def _of_stack(job: Job, reading: Reading, name: str, stack: Stack) -> Preview:
    frames = range(1 - stack.before, len(stack) - stack.before + 1)
    seen = Preview(name=name, frames=frames, shape=stack[0].shape, _origin=(job.source, reading))
    with contextlib.suppress(InputError):  # It is met again, and reported, below.
        times, pixel_size, _ = calibrate(stack, reading, needs_size=False)
        seen = replace(seen, times=times.seconds, pixel_size=pixel_size)
    try:
        recoveries = recoveries_in_stack(stack, reading, job.options(), is_modelled=False)
    except InputError as error:
        return replace(seen, problem=str(error))

    recoveries = [own for own in recoveries if own.bleach_number == recoveries[0].bleach_number]
    parts = cell_names(name, recoveries)
    measurements = dict(zip(parts, map(measurement_of, recoveries), strict=True))
    bodies = [recovery.body for recovery in recoveries if recovery.body]
    if not bodies:  # A line scan has no outlines.
        cells = (cell_view(job, name, {"series": name} if name else {}),)
        return replace(seen, cells=cells, notes=recoveries[0].notes)
    binned = bodies[0].binned
    corner = np.array(recoveries[0].corner[::-1])
    return replace(
        seen,
        cells=tuple(cell_view(job, part, {"series": name} if name else {}) for part in parts),
        measurements={part: own for part, own in measurements.items() if own},
        curves=tuple(np.array([s.curve.times, s.raw.counts]) for s in recoveries),
        bleach_frame=frames[binned.frames[binned.before][0]],
        notes=recoveries[0].notes,
        warnings=tuple({w.code: w for s in recoveries for w in s.warnings}.values()),
        outlines={
            "cell": [
                corner + line for body in bodies for line in _outlines(body.inside, binned.block)
            ],
            "bleach": [
                corner + line for body in bodies for line in _outlines(body.region, binned.block)
            ],
        },
    )


def _outlines(weights: np.ndarray, block: int) -> list[np.ndarray]:
    """Closed lines of x and y in the movie's pixels, around binned pixels that have weight."""
    from skimage.measure import find_contours

    lines = find_contours(np.pad(weights > 0, 1).astype(float), 0.5)
    return [((line - 0.5) * block)[:, ::-1] for line in lines]
