"""TIFF files, including ImageJ's, OME's and Zeiss's LSM."""

import logging
import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tifffile

from ..._errors import InputError
from . import tiff_tags
from .series import Index, Series
from .stack import check_size, damaged, decoding

_LOSS = re.compile(r"corrupt|invalid (page )?offset|missing \d+ (frame|page)|failed")


_complaints: ContextVar[list[str] | None] = ContextVar("complaints", default=None)


def _keep_complaint(record: logging.LogRecord) -> bool:
    """tifffile only logs that part of a file is missing. Each thread hears of its own files."""
    if (messages := _complaints.get()) is not None:
        messages.append(record.getMessage())
    return messages is None


logging.getLogger("tifffile").filters.insert(0, _keep_complaint)


@contextmanager
def _listening() -> Iterator[list[str]]:
    messages: list[str] = []
    token = _complaints.set(messages)
    try:
        yield messages
    finally:
        _complaints.reset(token)


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with _listening() as complaints:
        with decoding():
            file = tifffile.TiffFile(path)
        with file:
            with decoding():
                _check_header(file)
                is_frame = _is_split_frame(file)
                series = [
                    _series(file, layout, k) for k, layout in enumerate(_layouts(file, is_frame))
                ]
            if not is_frame and (lost := next(filter(None, map(_LOSS.search, complaints)), None)):
                raise damaged(lost.string.rpartition("> ")[2][:100])
            yield series


class Contents(NamedTuple):
    """Whether a TIFF `is_frame` alone, and the `files` that its OME header makes one movie of."""

    is_frame: bool
    files: frozenset[str]


def contents_of(path: Path) -> Contents:
    with _listening() as complaints, tifffile.TiffFile(path) as file:
        _check_header(file)
        files = tiff_tags.files_of_set(file)
        if len(files) > 1 or _is_split_frame(file):
            return Contents(len(files) < 2, files)
        claimed = (file.imagej_metadata or {}).get("images", 1)
        is_more = claimed > 1 or file.pages.is_multipage or complaints
        return Contents(not is_more and file.series[0].size <= file.pages.first.size, files)


def _is_split_frame(file: tifffile.TiffFile) -> bool:
    """Whether it is one whole image that kept the header of the stack which it came from."""
    page = file.pages.first
    claimed = (file.imagej_metadata or {}).get("images", 1)
    end = page.dataoffsets[-1] + page.databytecounts[-1] if page.dataoffsets else math.inf
    if claimed < 2 or not end <= file.filehandle.size < end + page.nbytes / 2:
        return False
    file.filehandle.seek(file.pages.next_page_offset or 0)
    return not file.pages.is_multipage and not any(file.filehandle.read(file.tiff.offsetsize))


def _check_header(file: tifffile.TiffFile) -> None:
    page = file.pages.first
    imagej = file.imagej_metadata or {}
    claimed = [imagej.get(key, 1) for key in ("images", "frames", "slices")]
    for pixels in re.findall(r"<(?:\w+:)?Pixels [^>]*", page.description):
        claimed.append(math.prod(map(int, re.findall(r'Size[TZC]="(\d+)"', pixels))))
    check_size(max(claimed), page.imagelength, page.imagewidth)
    check_size(page.size // (page.imagelength * page.imagewidth or 1), 1, 1)


class _Layout(NamedTuple):
    """The pages, the shape and axes that they make, and where unpacked data start."""

    name: str
    pages: Any
    shape: tuple[int, ...]
    axes: str
    offset: int | None


def _layouts(file: tifffile.TiffFile, is_frame: bool) -> list[_Layout]:
    if is_frame:
        page = file.pages.first
        return [_Layout("", [page], page.shape, page.axes, None)]
    series = [s for s in file.series if not (s.keyframe and s.keyframe.is_reduced)]
    series = series[:1] if file.is_lsm else series or list(file.series)
    if len(series) == 1 or any(s.size > s.keyframe.size for s in series):
        return [_Layout(s.name, s, s.shape, s.axes, s.dataoffset) for s in series]
    if len({s.keyframe.shape for s in series}) > 1:
        raise InputError(
            "The frames are of unequal size. Crop them alike, or save the movie alone."
        )
    pages = [s.pages[0] for s in series]
    return [_Layout("", pages, (len(pages), *series[0].shape), "I" + series[0].axes, None)]


def _series(file: tifffile.TiffFile, layout: _Layout, number: int) -> Series:
    shape = layout.shape
    axes = layout.axes
    if "P" not in axes:  # Zeiss calls a position M, and Micro-Manager R.
        axes = re.sub("[MR]", "P", axes, count=1)
    sizes = dict(zip(axes, shape, strict=True))
    if "X" not in sizes or "Y" not in sizes or len(sizes) < len(axes):
        raise InputError(f"The file's axes ({axes}) are not those of a movie.")
    first = getattr(layout.pages, "keyframe", file.pages.first)
    in_colour = axes.endswith("S") and sizes["S"] <= 4
    others = {a: n for a, n in sizes.items() if a not in "YX" + "S" * in_colour}
    check_size(math.prod(others.values()), sizes["Y"], sizes["X"])

    # The leading axes number the pages, and the rest lie within one.
    split = next(k for k in range(len(shape)) if math.prod(shape[k:]) <= first.size)
    count = math.prod(shape[:split])
    claimed = 1 if isinstance(layout.pages, list) else (file.imagej_metadata or {}).get("images", 1)
    if count < claimed and first.ndim == 2:
        raise damaged(f"it holds {count} of the images that its header lists")
    read_page = _page_reader(file, first, layout.pages, layout.offset, count)

    def read(at: Index) -> np.ndarray:
        index = [at.get(axis, 0) for axis in axes]
        page = int(np.ravel_multi_index(index[:split], shape[:split])) if split else 0
        within = tuple(
            slice(None) if axis not in others else i
            for axis, i in zip(axes[split:], index[split:], strict=True)
        )
        return read_page(page).reshape(shape[split:])[within]

    return Series(
        name=layout.name,
        sizes=others,
        shape=(sizes["Y"], sizes["X"]),
        read=read,
        is_labelled=False,
        is_coloured=in_colour,
        **tiff_tags.calibration(file, number, others, layout.pages),
    )


def _page_reader(
    file: tifffile.TiffFile, first: Any, pages: Any, offset: int | None, count: int
) -> Callable[[int], np.ndarray]:
    handle = file.filehandle
    if offset is None or first.parent is not file:
        last = pages[count - 1]
        ends = [0] if last is None else np.add(last.dataoffsets, last.databytecounts)
        if last is None or not 0 < max(ends) <= last.parent.filehandle.size:
            raise damaged("its last frame is missing")
        return lambda number: _page_image(pages[number])
    if offset + count * first.nbytes > handle.size:
        raise damaged("it is shorter than its header says")

    # ImageJ gives a large stack one header only, so the pages cannot be walked.
    def read(number: int) -> np.ndarray:
        handle.seek(offset + number * first.nbytes)
        return handle.read_array(f"{file.byteorder}{np.dtype(first.dtype).char}", first.size)

    return read


def _page_image(page: Any) -> np.ndarray:
    """The page may lie in another file of a set, which tifffile has closed again."""
    handle = page.parent.filehandle
    if not handle.closed:
        return page.asarray()
    handle.open()
    try:
        return page.asarray()
    finally:
        handle.close()
