"""TIFF files, including ImageJ's, OME's and Zeiss's LSM."""

import logging
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile

from ..._errors import InputError
from ..options import Reading
from . import tiff_tags
from .stack import Stack, check_size, choose_axes, damaged, decoding, grey

_LOSS = re.compile(r"corrupt|invalid (page )?offset|missing \d+ (frame|page)|failed")


@contextmanager
def open_tiff(path: Path, reading: Reading) -> Iterator[Stack]:
    with _complaints() as complaints:
        with decoding():
            file = tifffile.TiffFile(path)
        with file:
            with decoding():
                _check_header(file)
                stack = _stack(file, reading)
            if lost := next(filter(None, map(_LOSS.search, complaints)), None):
                raise damaged(lost.string.rpartition("> ")[2][:100])
            yield stack


def page_count(path: Path) -> int:
    """1, or 2 for any more."""
    with _complaints() as complaints, tifffile.TiffFile(path) as file:
        _check_header(file)
        claimed = (file.imagej_metadata or {}).get("images", 1)
        if claimed > 1 or file.pages.is_multipage or complaints:
            return 2
        return 1 + (file.series[0].size > file.pages.first.size)


@contextmanager
def _complaints() -> Iterator[list[str]]:
    """tifffile only logs that part of a file is missing, and returns the rest."""
    messages: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        messages.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.filters.insert(0, keep)
    try:
        yield messages
    finally:
        logger.removeFilter(keep)


def _check_header(file: tifffile.TiffFile) -> None:
    page, imagej = file.pages.first, file.imagej_metadata or {}
    claimed = [imagej.get(key, 1) for key in ("images", "frames", "slices")]
    for pixels in re.findall(r"<(?:\w+:)?Pixels [^>]*", page.description):
        claimed.append(math.prod(map(int, re.findall(r'Size[TZC]="(\d+)"', pixels))))
    check_size(max(claimed), page.imagelength, page.imagewidth)
    check_size(page.size // (page.imagelength * page.imagewidth or 1), 1, 1)


def _stack(file: tifffile.TiffFile, reading: Reading) -> Stack:
    pages, shape, axes, offset = _layout(file)
    sizes = dict(zip(axes, shape, strict=True))
    if "X" not in sizes or "Y" not in sizes or len(sizes) < len(axes):
        raise InputError(f"The file's axes ({axes}) are not those of a movie.")
    first = file.pages.first
    in_colour = axes.endswith("S") and sizes["S"] <= 4
    others = {a: n for a, n in sizes.items() if a not in "YX" + "S" * in_colour}
    check_size(math.prod(others.values()), sizes["Y"], sizes["X"])
    rest = Reading(plane=reading.plane) if in_colour else reading
    time, chosen, notes = choose_axes(others, rest)

    # The leading axes number the pages, and the rest lie within one.
    split = next(k for k in range(len(shape)) if math.prod(shape[k:]) <= first.size)
    count = math.prod(shape[:split])
    if count < (file.imagej_metadata or {}).get("images", 1) and first.ndim == 2:
        raise damaged(f"it holds {count} of the images that its header lists")
    read_page = _page_reader(file, pages, offset, count)

    def read(k: int) -> np.ndarray:
        index = [k if axis == time else chosen.get(axis, 0) for axis in axes]
        number = int(np.ravel_multi_index(index[:split], shape[:split])) if split else 0
        within = tuple(
            slice(None) if axis not in others else i
            for axis, i in zip(axes[split:], index[split:], strict=True)
        )
        return grey(read_page(number).reshape(shape[split:])[within], reading.channel)

    frames = sizes.get(time, 1)
    times = tiff_tags.times(file, frames, time, chosen)
    return Stack(frames, read, times, tiff_tags.pixel_size(file), notes)


def _layout(file: tifffile.TiffFile) -> tuple[Any, tuple[int, ...], str, int | None]:
    """The pages, the shape and axes that they make, and where unpacked data start."""
    series = [s for s in file.series if not (s.keyframe and s.keyframe.is_reduced)]
    series = series[:1] if file.is_lsm else series or list(file.series)
    main = series[0]
    if len(series) == 1:
        return main.pages, main.shape, main.axes, main.dataoffset
    if len({s.keyframe.shape for s in series}) > 1:
        raise InputError(
            "The frames are of unequal size. Crop them alike, or save the movie alone."
        )
    if any(s.size > s.keyframe.size for s in series):
        raise InputError(
            f"The file holds {len(series)} series. Save the FRAP movie as a file of its "
            "own, and give any separate pre-bleach series as --pre-bleach."
        )
    pages = [s.pages[0] for s in series]
    return pages, (len(pages), *main.shape), "I" + main.axes, None


def _page_reader(
    file: tifffile.TiffFile, pages: Any, offset: int | None, count: int
) -> Callable[[int], np.ndarray]:
    first, handle = file.pages.first, file.filehandle
    if offset is None:
        last = pages[count - 1]
        ends = [0] if last is None else np.add(last.dataoffsets, last.databytecounts)
        if not 0 < max(ends) <= handle.size:
            raise damaged("its last frame is missing")
        return lambda number: pages[number].asarray()
    if offset + count * first.nbytes > handle.size:
        raise damaged("it is shorter than its header says")

    # ImageJ gives a large stack one header only, so the pages cannot be walked.
    def read(number: int) -> np.ndarray:
        handle.seek(offset + number * first.nbytes)
        return handle.read_array(f"{file.byteorder}{np.dtype(first.dtype).char}", first.size)

    return read
