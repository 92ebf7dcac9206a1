"""Plain pictures: PNG, JPEG and BMP. They hold one frame and no calibration."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import imagecodecs
import numpy as np
from PIL import Image

from .series import Series
from .stack import check_size, decoding


@contextmanager
def open_series(path: Path) -> Iterator[list[Series]]:
    with decoding(), Image.open(path) as image:
        check_size(1, image.height, image.width)
        if image.format == "PNG" and image.mode in ("RGB", "RGBA", "LA"):
            pixels = imagecodecs.png_decode(path.read_bytes())  # Pillow would cut it to 8 bits.
        else:
            pixels = np.asarray(image.convert("RGB") if image.mode == "P" else image)
    yield [
        Series(sizes={}, shape=pixels.shape[:2], read=lambda _: pixels, source="", is_coloured=True)
    ]
