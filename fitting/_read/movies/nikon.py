"""Nikon's ND2, through nd2."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import nd2
import numpy as np

from .series import Index, Series, along
from .stack import decoding

_TIME = "Time [s]"
# No bleach is over in fewer seconds than this.
_AT_ONCE = 0.05


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with ExitStack() as opened:
        with decoding():
            path.stat()
            series = _series(opened.enter_context(nd2.ND2File(path)))
        yield [series]


def _series(file: Any) -> Series:
    """The file numbers its frames through its loops, and each frame holds every channel."""
    loops = {axis: size for axis, size in file.sizes.items() if axis not in "CYXS"}
    channels = {"C": file.sizes["C"]} if "C" in file.sizes else {}

    def read(index: Index) -> np.ndarray:
        place = [index.get(axis, 0) for axis in loops]
        frame = file.read_frame(
            int(np.ravel_multi_index(place, tuple(loops.values()))) if loops else 0
        )
        # A copy, as the frame is a view of a file that may be closed.
        return np.array(frame[index.get("C", 0)] if channels else frame)

    records = [] if file.is_legacy else file.events()
    frames = sorted(
        (r for r in records if np.isfinite(r.get("Index", np.nan))), key=lambda r: r["Index"]
    )
    seconds = np.array([record.get(_TIME, np.nan) for record in frames], float)
    periods = [loop.parameters.periodMs for loop in file.experiment if loop.type == "TimeLoop"]
    is_calibrated = file.is_legacy or all(file.metadata.channels[0].volume.axesCalibrated[:2])
    width, height, _ = file.voxel_size()
    return Series(
        sizes=loops | channels,
        shape=(file.sizes["Y"], file.sizes["X"]),
        read=read,
        source="the ND2 metadata",
        stamps=lambda axis, index: along(axis, loops, index, seconds),
        interval=periods[0] / 1000 if periods else 0.0,
        # An uncalibrated file says 1.
        pixel_size=(width, height) if is_calibrated and width != 1 else None,
        bleaches=_stimulations(records),
        channels=[] if file.is_legacy else [own.channel.name for own in file.metadata.channels],
        is_coloured="S" in file.sizes,
    )


def _stimulations(records: list[dict[str, Any]]) -> list[tuple[float, float]]:
    """The first. Frames may be taken while it lasts."""
    events = sorted((r[_TIME], str(r.get("Events", "")).lower()) for r in records if _TIME in r)
    own = [(time, text) for time, text in events if "stimul" in text]
    if not own:
        return []
    start = own[0][0]
    end = next((time for time, text in own if text.endswith("end")), None)
    if end is None:
        frames = (r[_TIME] for r in records if np.isfinite(r.get("Index", np.nan)))
        next_frame = min((time for time in frames if time > start), default=np.inf)
        end = max(time for time, _ in own if time <= next_frame)
    # Some systems log both ends at once, and switch the detector off for as long as it lasts.
    off, on = ([t for t, text in events if words in text] for words in ("hv=0", "hv restored"))
    if end - start < _AT_ONCE and off and on:
        start = min(off, key=lambda time: abs(time - start))
        end = min((time for time in on if time > start), default=end)
    return [(start, end)]
