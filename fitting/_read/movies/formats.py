"""Open a movie, whatever it is kept in."""

import importlib
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..._labels import listed
from ..companions import about
from ..options import Reading
from ..search import find_sources
from ..source import Source
from ..suffixes import MOVIE_READERS, UNREAD_SUFFIXES
from ..tables.clock import even_times
from .experiments import Experiments, experiments_in, stack_of_series
from .file_names import separated
from .sequence import in_order
from .series import Series
from .stack import Stack, decoding, summed
from .stamps import times_from


def series_in(path: Path) -> AbstractContextManager[list[Series]]:
    """A format's library is loaded only when a file needs it."""
    suffix = path.suffix.lower()
    if suffix in UNREAD_SUFFIXES:
        raise InputError(
            f"jufdm does not read {suffix} files. Make an .ome.tif of it with Bio-Formats' "
            "bfconvert, or its Exporter in Fiji, which keep each frame's time. A plain TIFF "
            "saved from Fiji does not."
        )
    reader = importlib.import_module(f"{__package__}.{MOVIE_READERS.get(suffix, 'tiff')}")
    return reader.open_series(path)


@contextmanager
def open_movies(source: Source, reading: Reading) -> Iterator[Experiments]:
    """The movies of `source`, each after the frames of any separate pre-bleach file."""
    with ExitStack() as opened:

        def experiments_of(source: Source) -> Experiments:
            if source.frames:
                return _folder(source.frames, reading)
            return experiments_in(opened.enter_context(series_in(source.path)), reading)

        found = experiments_of(source)
        if reading.pre_bleach is not None:
            name = Path(reading.pre_bleach).name
            with about(name):
                _, earlier = experiments_of(find_sources([reading.pre_bleach]).sources[0]).stacks[0]
                if isinstance(earlier, InputError):
                    raise earlier
            stacks = [
                (
                    label,
                    with_earlier(s, earlier, f"Pre-bleach: {name}.") if isinstance(s, Stack) else s,
                )
                for label, s in found.stacks
            ]
            found = found._replace(stacks=stacks)
        yield found


def with_earlier(stack: Stack, earlier: Stack, *notes: str) -> Stack:
    """`stack`, after some pre-bleach images that have no times."""
    more = len(earlier)
    return replace(
        stack,
        count=more + len(stack),
        read=lambda k: earlier[k] if k < more else stack[k - more],
        notes=(*stack.notes, *notes),
        before=more + stack.before,
    )


def _folder(paths: Sequence[Path], reading: Reading) -> Experiments:
    movies, notes, within, planes = separated(paths, reading)
    if planes == 1 or not reading.sum_planes:
        return Experiments([(n, _of_frames(own, within, notes)) for n, own in movies.items()], [])
    layers = [
        separated(paths, replace(reading, plane=1 + k, sum_planes=False)).movies
        for k in range(planes)
    ]
    notes = (*notes[:-1], f"The {planes} planes were summed.")
    return Experiments(
        [(n, _sum_of([_of_frames(layer[n], within, notes) for layer in layers])) for n in movies],
        [],
    )


def _sum_of(planes: Sequence[Stack]) -> Stack:
    if len({len(plane) for plane in planes}) > 1:
        counts = listed([str(len(plane)) for plane in planes])
        raise InputError(f"The planes have {counts} frames. Add the files that are missing.")
    return replace(planes[0], read=lambda k: summed(plane[k] for plane in planes))


def _stamp_of(path: Path) -> float:
    with about(path.name), series_in(path) as (series, *_):
        return float(np.append(series.stamps("T", {}), np.nan)[0])


def _of_frames(paths: Sequence[Path], reading: Reading, chosen: tuple[str, ...]) -> Stack:
    with decoding():
        before, frames, times, notes = in_order(paths)
    files = [*before, *frames]

    def read(k: int) -> np.ndarray:
        with about(files[k].name), series_in(files[k]) as (series, *_):
            return stack_of_series(series, reading)[0]

    with about(frames[0].name), series_in(frames[0]) as (first, *_):
        nominal = even_times(len(frames), first.interval, f"{first.source} of the first frame")
        size = first.pixel_size and (*first.pixel_size, first.source)
        is_stamped = np.isfinite(first.stamps("T", {})).sum() == 1
    # A date tag may be that of an export, which a stamp or an interval in the header never is.
    if times is None or times.warnings:
        stamps = np.array([_stamp_of(path) for path in frames] if is_stamped else [])
        own = times_from(stamps, len(frames), first.interval, first.source, first.states_unit)
        times = own if own and np.isfinite(own.seconds).all() else nominal or times
    return Stack(len(files), read, times, size, (*chosen, *notes), len(before))
