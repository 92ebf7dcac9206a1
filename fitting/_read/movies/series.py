"""What every format gives: series of images, with what the file says about each.

A format is one module with `open_series(path)`, and a line in `suffixes.py`.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

# An index along each axis but those of the image.
Index = Mapping[str, int]
# Draws a mask on an image of some shape.
Outline = Callable[[tuple[int, ...]], np.ndarray]


@dataclass(frozen=True, kw_only=True)
class Series:
    """One acquisition. Times are in seconds, on one clock for the whole file.

    Attributes:
        name: As the file calls it, with / between any folders.
        sizes: Of the axes but the image's own: T time, C channel, Z plane, P position.
        shape: Rows and columns.
        read: Gives an image, with any colours along a last axis.
        source: The name of the format's metadata, for the report.
        stamps: Gives the time of each frame along an axis, NaN where unknown, for an index
            along the others. It is empty if there are none.
        interval: The nominal time between frames, or 0.
        pixel_size: Width and height in µm, if known.
        bleaches: The start and end of each that the file records.
        bleached_regions: Where it says that they fell.
        is_labelled: The axes are sure to be what they are called, so Z is never time.
        is_coloured: The images have colours, among which --channel chooses.
        states_unit: Whether the file, or its format, leaves no doubt of the stamps' unit.
        channels: Their names, if the file has any.
    """

    name: str = ""
    sizes: Mapping[str, int]
    shape: tuple[int, ...]
    read: Callable[[Index], np.ndarray]
    source: str
    stamps: Callable[[str, Index], np.ndarray] = lambda axis, index: np.zeros(0)
    interval: float = 0.0
    pixel_size: tuple[float, float] | None = None
    bleaches: list[tuple[float, float]] = field(default_factory=list)
    bleached_regions: list[Outline] = field(default_factory=list)
    is_labelled: bool = True
    is_coloured: bool = False
    states_unit: bool = True
    channels: Sequence[str] = ()


def paired(events: list[tuple[float, int]]) -> list[tuple[float, float]]:
    """The bleaches among Zeiss's events, each of which is a time and a type."""
    start_type = 2
    stop_type = 3
    starts, stops = ([time for time, kind in events if kind == k] for k in (start_type, stop_type))
    return list(zip(starts, stops, strict=False))


def along(axis: str, sizes: Mapping[str, int], index: Index, values: np.ndarray) -> np.ndarray:
    """Those along `axis`, of values for every image in the order of `sizes`, or for each time."""
    if len(values) != np.prod(list(sizes.values())):
        return np.asarray(values, float)
    grid = np.reshape(np.asarray(values, float), tuple(sizes.values()))
    return np.ravel(grid[tuple(slice(None) if a == axis else index.get(a, 0) for a in sizes)])
