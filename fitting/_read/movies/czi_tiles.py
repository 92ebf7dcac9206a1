"""The tiles that a CZI stores its images in. Python 3.11 gets an older czifile for them."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

import imagecodecs
import numpy as np

# The code of Zstandard with no header, which the old czifile does not know.
_ZSTD = 5
# Nor does it know the code of Zstandard with a header.
_ZSTD_WITH_HEADER = 6
_LZW = 2


class Tile(NamedTuple):
    """Along each axis, with P for the scene: where it `starts`, and its `sizes`."""

    starts: dict[str, int]
    sizes: dict[str, int]
    samples: int
    pixels: Callable[[], np.ndarray]
    metadata: Callable[[], str]

    @property
    def acquired(self) -> float:
        """In seconds on the calendar, or NaN."""
        found = re.search(r"<AcquisitionTime>([\d-]+T[\d:.]+)", self.metadata() or "")
        return np.datetime64(found[1], "us").astype(float) / 1e6 if found else np.nan


def tiles_of(file: Any) -> list[Tile]:
    """Those at full size, in the order in which they cover each other."""
    entries = sorted(file.subblock_directory, key=lambda entry: entry.mosaic_index or 0)
    tile = _tile if hasattr(entries[0], "dims") else _old_tile
    return [tile(entry, file) for entry in entries if entry.stored_shape == entry.shape]


def _tile(entry: Any, file: Any) -> Tile:
    axes = entry.dims[:-1]
    return Tile(
        dict(zip(axes, entry.start, strict=False)) | {"P": max(entry.scene_index, 0)},
        dict(zip(axes, entry.shape, strict=False)),
        entry.shape[-1],
        lambda: entry.read_segment_data(file).data(),
        lambda: entry.read_segment_data(file).metadata(),
    )


def _old_tile(entry: Any, _: Any) -> Tile:
    axes = entry.axes[:-1].replace("S", "P")
    return Tile(
        {"P": 0} | dict(zip(axes, entry.start, strict=False)),
        dict(zip(axes, entry.shape, strict=False)),
        entry.shape[-1],
        lambda: _old_pixels(entry),
        lambda: entry.data_segment().metadata(raw=True),
    )


def _old_pixels(entry: Any) -> np.ndarray:
    if entry.compression not in (_LZW, _ZSTD, _ZSTD_WITH_HEADER):
        return entry.data_segment().data()
    packed = entry.data_segment().data(raw=True)
    header = packed[: packed[0]] if entry.compression == _ZSTD_WITH_HEADER else b""
    decode = imagecodecs.lzw_decode if entry.compression == _LZW else imagecodecs.zstd_decode
    content = np.frombuffer(decode(packed[len(header) :]), np.uint8)
    kind = np.dtype(entry.dtype).base
    if header[1:] == b"\1\1" and kind.itemsize == 2:  # All the low bytes come first.
        content = content.reshape(2, -1).T.ravel()
    # Colours are stored as blue, green, red.
    return content.view(kind).reshape(entry.shape)[..., 2::-1]
