"""Zeiss's CZI, through czifile."""

import itertools
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import czifile
import numpy as np
from scipy import ndimage

from .czi_shapes import bleach_outlines, rectangles
from .czi_tiles import Tile, tiles_of
from .series import Index, Outline, Series, paired
from .stack import check_size, decoding

# Some writers count days from here, and not seconds.
_FIRST_DAY = np.datetime64("1899-12-30")
_SECONDS_A_DAY = 86_400
# If a file has no date, stamps are days if they then lie in these years.
_DATES = np.array(["2005", "2100"], "datetime64[D]")
# They must also step by less than this many days.
_SHORT_STEP = 5e-4


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with ExitStack() as opened:
        with decoding():
            file = opened.enter_context(czifile.CziFile(str(path)))
            metadata = ElementTree.fromstring(file.metadata())
            series = _as_scanned(_series(_Planes(tiles_of(file)), metadata, file), metadata)
        yield [series]


class _Planes:
    """Each image is pieced together from its tiles, within the box of its scene."""

    def __init__(self, tiles: Sequence[Tile]) -> None:
        self.is_coloured = tiles[0].samples > 1
        self._tiles: dict[tuple[int, ...], list[Tile]] = defaultdict(list)
        self._axes = [axis for axis in tiles[0].starts if axis not in "XYM"]
        by_scene = defaultdict(list)
        for tile in tiles:
            by_scene[tile.starts["P"]].append(tile)
            for place in itertools.product(*(_span(tile, axis) for axis in self._axes)):
                self._tiles[place].append(tile)
        self._places = [sorted(set(along)) for along in zip(*self._tiles, strict=True)]
        self.sizes = dict(zip(self._axes, map(len, self._places), strict=True))
        self._boxes = {
            scene: [
                range(min(_span(t, a).start for t in own), max(_span(t, a).stop for t in own))
                for a in "YX"
            ]
            for scene, own in by_scene.items()
        }
        self.shape = max(tuple(map(len, box)) for box in self._boxes.values())
        check_size(self.sizes.get("T", 1), *self.shape)

    def _at(self, index: Index) -> dict[str, int]:
        return {a: own[index.get(a, 0)] for a, own in zip(self._axes, self._places, strict=True)}

    def read(self, index: Index) -> np.ndarray:
        at = self._at(index)
        rows, columns = self._boxes[at["P"]]
        tiles = self._tiles[tuple(at.values())]
        parts = [
            tile.pixels()[
                tuple(at[a] - tile.starts[a] if a in at else np.s_[:] for a in tile.sizes)
            ]
            for tile in tiles
        ]
        image = np.zeros((len(rows), len(columns), parts[0].shape[-1]), parts[0].dtype)
        for tile, part in zip(tiles, parts, strict=True):
            top = tile.starts["Y"] - rows.start
            left = tile.starts["X"] - columns.start
            image[top : top + tile.sizes["Y"], left : left + tile.sizes["X"]] = part
        return image if self.is_coloured else image[..., 0]

    def acquired(self, position: int) -> np.ndarray:
        """When each frame of a scene was, by its first tile."""
        places = (self._at({"T": k, "P": position}) for k in range(self.sizes.get("T", 1)))
        tiles = (self._tiles[tuple(at.values())] for at in places)
        return np.array([own[0].acquired if own else np.nan for own in tiles])


def _span(tile: Tile, axis: str) -> range:
    start = tile.starts.get(axis, 0)
    return range(start, start + tile.sizes.get(axis, 1))


def _series(planes: _Planes, metadata: ElementTree.Element, file: Any) -> Series:
    x, y = (
        1e6 * float(metadata.findtext(f".//Scaling//Distance[@Id='{axis}']/Value") or 0)
        for axis in "XY"
    )
    attachments = _attachments(file)
    listed = np.array(attachments.get("TimeStamps", ()), float)
    unit = _SECONDS_A_DAY if _are_days(listed, metadata) else 1
    # The events are on the clock of those stamps. The offsets are rounder, and count from 0.
    events = attachments.get("EventList", ()) if len(set(listed)) > 1 else ()
    offsets = metadata.findtext(".//Dimensions/T/Positions/List/Offsets") or ""
    seconds = unit * listed if len(listed) else np.array(offsets.split(), float)

    def stamps(axis: str, index: Index) -> np.ndarray:
        """The file lists those of its first scene, if any. Each tile has its own too."""
        if len(seconds) < 2 or not np.ptp(seconds):
            return planes.acquired(index.get("P", 0))
        if not index.get("P"):
            return seconds
        own = planes.acquired(index["P"]) - planes.acquired(0)[0] + seconds[0]
        return own if np.isfinite(own).all() and np.all(np.diff(own) > 0) else seconds

    return Series(
        sizes=planes.sizes,
        shape=planes.shape,
        read=planes.read,
        source="the CZI metadata",
        stamps=stamps,
        interval=float(metadata.findtext(".//Dimensions/T/Positions/Interval/Increment") or 0),
        pixel_size=(x, y or x) if x else None,
        bleaches=paired([(unit * event.time, int(event.event_type)) for event in events]),
        bleached_regions=bleach_outlines(metadata),
        channels=[
            own.get("Name", "") for own in metadata.iterfind(".//Dimensions/Channels/Channel")
        ],
        is_coloured=planes.is_coloured,
    )


def _attachments(file: Any) -> dict[str, Any]:
    if not file.header.attachment_directory_position:
        return {}
    named = ((attachment.attachment_entry.name, attachment) for attachment in file.attachments())
    return {name: found.data() for name, found in named if name in ("TimeStamps", "EventList")}


def _are_days(stamps: np.ndarray, metadata: ElementTree.Element) -> bool:
    first, last = (_DATES - _FIRST_DAY).astype(float)
    if len(stamps) < 2 or not first < stamps[0] < last:
        return False
    if date := metadata.findtext(".//Image/AcquisitionDateAndTime"):
        # The date may be that of another time zone.
        return abs(stamps[0] - (np.datetime64(date[:10]) - _FIRST_DAY).astype(float)) < 2
    return bool(np.median(np.diff(stamps)) < _SHORT_STEP)


def _as_scanned(series: Series, metadata: ElementTree.Element) -> Series:
    """Where only a rectangle was scanned, the rest of each frame is zeros, and no background."""
    shapes = [outline(series.shape) for outline in rectangles(metadata)]
    lit = series.read({}).reshape(*series.shape, -1).any(axis=-1) if shapes else np.ones(1, bool)
    if not lit.any() or lit.all() or series.sizes["P"] > 1:
        return series
    for mask in shapes:
        # Its edge may cut through a pixel.
        if mask.any() and not np.any(lit & ~ndimage.binary_dilation(mask, np.ones((3, 3)))):
            (box,) = ndimage.find_objects((mask & lit).astype(int))
            return _cropped(series, box)
    return series


def _cropped(series: Series, box: tuple[slice, ...]) -> Series:
    def within(outline: Outline) -> Outline:
        return lambda _: outline(series.shape)[box]

    return replace(
        series,
        shape=tuple(side.stop - side.start for side in box),
        read=lambda index: series.read(index)[box],
        bleached_regions=list(map(within, series.bleached_regions)),
    )
