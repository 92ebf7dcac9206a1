"""GIF movies. Their frame durations are a rate of playback, and no calibration."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence

from ..._errors import InputError
from .series import Series
from .stack import check_size, decoding

# A frame builds on the one before it, so all are held in memory. This many pixels take 1.5 GB.
_MOST_PIXELS = 500_000_000


def is_one_frame(path: Path) -> bool:
    try:
        with decoding(), Image.open(path) as image:
            return not getattr(image, "is_animated", False)
    except InputError:  # Opened as a movie, it will say what is wrong with it.
        return False


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with decoding(), Image.open(path) as image:
        count = getattr(image, "n_frames", 1)
        check_size(count, image.height, image.width)
        if count * image.height * image.width > _MOST_PIXELS:
            raise InputError("The GIF is too large to unpack. Save it as a TIFF stack.")
        frames = [np.asarray(frame.convert("RGB")) for frame in ImageSequence.Iterator(image)]
    yield [
        Series(
            sizes={"T": len(frames)},
            shape=frames[0].shape[:2],
            read=lambda index: frames[index.get("T", 0)],
            source="",
            is_coloured=True,
        )
    ]
