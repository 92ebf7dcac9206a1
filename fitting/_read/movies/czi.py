"""Zeiss CZI files, through Zeiss's own library."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np

from ..._errors import InputError
from ..options import Reading
from .stack import Stack, check_size, choose_axes, decoding, grey
from .tiff_tags import even_times


@contextmanager
def open_czi(path: Path, reading: Reading) -> Iterator[Stack]:
    try:
        from pylibCZIrw import czi
    except ImportError:
        raise InputError(
            'CZI files need the czi extra: run pip install ".[czi]" in the jufdm folder.'
        ) from None
    with ExitStack() as opened:
        with decoding():
            path.stat()
            stack = _stack(opened.enter_context(czi.open_czi(str(path))), reading)
        yield stack


def _stack(file: Any, reading: Reading) -> Stack:
    box = file.total_bounding_box
    sizes = {axis: end - start for axis, (start, end) in box.items()}
    check_size(sizes.get("T", 1), sizes.pop("Y"), sizes.pop("X"))
    sizes["scene"] = len(file.scenes_bounding_rectangle)
    time, chosen, notes = choose_axes(sizes, reading)

    def read(k: int) -> np.ndarray:
        plane = {a: box[a][0] + i for a, i in (chosen | {time: k}).items() if a}
        return grey(file.read(plane=plane)[..., ::-1], None)

    metadata, source = ElementTree.fromstring(file.raw_metadata), "the CZI metadata"
    x, y = (
        1e6 * float(metadata.findtext(f".//Scaling//Distance[@Id='{axis}']/Value") or 0)
        for axis in "XY"
    )
    interval = metadata.findtext(".//Dimensions/T/Positions/Interval/Increment")
    count = sizes.get(time, 1)
    times = even_times(count, float(interval or 0), source)
    return Stack(count, read, times, (x, y or x, source) if x else None, notes)
