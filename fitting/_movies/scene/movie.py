"""A movie as the search for its bleach takes it: frames, and what is said of them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._choices import Geometry
from ..._read.movies.rois import Region
from .overview import FrameSource


class Movie(NamedTuple):
    """Frames, and what the user or their file says of them.

    Attributes:
        frames: Read one at a time.
        times: Of each frame in s, from any origin.
        pixel_size: In the `unit`.
        unit: µm, or px if the size is unknown.
        regions: Those that the user drew.
        offset: The dark level, if it was given.
        bleach_frame: The first frame after the bleach, counted from 1, if it was given.
        geometry: As the user gave it.
        activation: The spot was switched on and not bleached.
        until: The seconds after the bleach that are used, if not all.
        has_stamps: The times are the file's own.
        bleach_end: When the file says that the bleach ended, on that clock.
        bleached: The regions that the file says were bleached.
        separate: So many of the first frames are separate pre-bleach images.
        corner: The row and column in the file of the frames' first pixel.
    """

    frames: FrameSource
    times: np.ndarray
    pixel_size: float
    unit: str = "µm"
    regions: Sequence[Region] = ()
    offset: float | None = None
    bleach_frame: int | None = None
    geometry: Geometry = "plane"
    activation: bool = False
    until: float | None = None
    has_stamps: bool = False
    bleach_end: float | None = None
    bleached: Sequence[Region] = ()
    separate: int = 0
    corner: tuple[int, ...] = (0, 0)
