"""How to read the input. Each option overrides one decision of a reader."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from .._errors import InputError, choice, flag, number

SECONDS = {"us": 1e-6, "ms": 1e-3, "s": 1.0, "min": 60.0, "h": 3600.0}
MICRONS = {
    "nm": 1e-3,
    **dict.fromkeys(["um", "µm", "μm", "micron", "microns", "micrometer", "micrometre"], 1.0),
    "mm": 1e3,
    "cm": 1e4,
}


@dataclass(frozen=True, kw_only=True)
class Reading:
    """The keywords that say how to read a file. Columns go by name, or by number from 1.

    Attributes:
        frame_interval: Seconds between frames, for input without times.
        times: One time for each frame: a file, or a comma-separated list.
        time_column: The column that holds the times.
        time_unit: The unit of the times: us, ms, s, min or h.
        bleach_frame: The first frame after the bleach, counted from 1.
        skip_frames: How many of a table's first frames to drop, as they fade fastest.
        offset: The dark level, subtracted from every intensity.
        columns: The columns of the bleached regions.
        reference: The column of the reference region, or "none".
        background: The column of the background, or "none".
        id_column: In a long table, the column that says which curve a row is of.
        series_in: Whether each series is one of the "columns" or one of the "rows".
        sheet: Read only this sheet of a workbook.
        delimiter: The character between cells; also "tab" or "space".
        decimal: The decimal mark, "." or ",".
        encoding: The text encoding, such as cp1252.
        profiles: The table is a kymograph: a position, and then a column for each frame.
        flip: The curves lose their signal under a repeated bleach. By default the table shows it.
        pixel_size: The width of a movie's pixel in µm.
        pre_bleach: A separate image from before the bleach.
        channel: The channel of a movie, counted from 1.
        plane: The focal plane of a movie, counted from 1.
        roi: ImageJ .roi or .zip files, with regions named spot, cell, reference or
            background.
        sum_planes: Add up the focal planes of a movie, which keeps a body that leaves one.
        line_scan: Each row of the image is a time.

    Example:
        >>> fitting.Reading(frame_interval=0.1, reference="none").frame_interval
        0.1
    """

    frame_interval: float | None = None
    times: str | Sequence[float] | None = None
    time_column: str | None = None
    time_unit: Literal["us", "ms", "s", "min", "h"] | None = None
    bleach_frame: int | None = None
    skip_frames: int | None = None
    offset: float | None = None
    columns: Sequence[str] = ()
    reference: str | None = None
    background: str | None = None
    id_column: str | None = None
    series_in: Literal["columns", "rows"] | None = None
    sheet: str | None = None
    delimiter: str | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    profiles: bool = False
    flip: bool | None = None
    pixel_size: float | None = None
    pre_bleach: str | None = None
    channel: int | None = None
    plane: int | None = None
    roi: Sequence[str] = ()
    sum_planes: bool = False
    line_scan: bool = False

    def __post_init__(self) -> None:
        for name in ("frame_interval", "pixel_size", "bleach_frame", "channel", "plane", "offset"):
            if (value := getattr(self, name)) is not None:
                number(name, value, zero_allowed=name == "offset")
        if (
            self.skip_frames is not None
            and number("skip_frames", self.skip_frames, zero_allowed=True) % 1
        ):
            raise InputError(f"{flag('skip_frames')} must be a whole number.")
        for name, options in _CHOICES.items():
            if (value := getattr(self, name)) is not None:
                choice(name, value, options)
        if self.frame_interval is not None and self.times is not None:
            raise InputError(f"Give {flag('frame_interval')} or {flag('times')}, not both.")
        if self.plane is not None and self.sum_planes:
            raise InputError(f"Give {flag('plane')} or {flag('sum_planes')}, not both.")
        if self.delimiter not in (None, "tab", "space") and len(self.delimiter or "") != 1:
            raise InputError(f"{flag('delimiter')} must be one character, tab or space.")


_CHOICES = {"time_unit": SECONDS, "series_in": ("columns", "rows"), "decimal": (".", ",")}
