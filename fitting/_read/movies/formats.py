"""Open a movie, whatever it is kept in."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path

import numpy as np

from ..._errors import InputError
from ..companions import about
from ..options import Reading
from ..sources import PICTURE_SUFFIXES, VENDOR_SUFFIXES, Source, find_sources
from .czi import open_czi
from .sequence import in_order
from .stack import Stack, check_size, decoding, grey
from .tiff import open_tiff, page_count


def is_single_image(path: Path) -> bool:
    try:
        with decoding():
            return path.suffix.lower() in PICTURE_SUFFIXES or page_count(path) == 1
    except InputError:
        # Opened as a movie of its own, it will say what is wrong with it.
        return False


@contextmanager
def open_movie(source: Source, reading: Reading) -> Iterator[Stack]:
    """The frames of `source`, after those of any separate pre-bleach file."""
    with ExitStack() as opened:

        def stack_of(source: Source) -> Stack:
            if source.frames:
                return _folder(source.frames, reading)
            return opened.enter_context(_open(source.path, reading))

        stack = stack_of(source)
        if reading.pre_bleach is not None:
            with about(Path(reading.pre_bleach).name):
                earlier = stack_of(find_sources([reading.pre_bleach], (), ())[0])
            note = f"Pre-bleach: {Path(reading.pre_bleach).name}."
            stack = replace(with_earlier(stack, earlier), notes=(*stack.notes, note))
        yield stack


def with_earlier(stack: Stack, earlier: Stack) -> Stack:
    """`stack`, after some pre-bleach images that have no times."""
    more = len(earlier)
    return replace(
        stack,
        count=more + len(stack),
        read=lambda k: earlier[k] if k < more else stack[k - more],
        before=more + stack.before,
    )


@contextmanager
def _open(path: Path, reading: Reading) -> Iterator[Stack]:
    suffix = path.suffix.lower()
    if suffix in VENDOR_SUFFIXES:
        raise InputError(
            f"jufdm does not read {suffix} files. Open it in Fiji (Plugins > Bio-Formats > "
            "Importer) and save it as TIFF, or run bfconvert to make an .ome.tif."
        )
    if suffix in PICTURE_SUFFIXES:
        picture = Stack(1, lambda _: grey(_picture(path), reading.channel))
        opened = nullcontext(picture)
    else:
        opened = (open_czi if suffix == ".czi" else open_tiff)(path, reading)  # type: ignore[assignment]
    with opened as stack:
        yield stack


def _picture(path: Path) -> np.ndarray:
    from PIL import Image

    with Image.open(path) as image:
        check_size(1, image.height, image.width)
        return np.asarray(image.convert("RGB") if image.mode == "P" else image)


def _folder(paths: Sequence[Path], reading: Reading) -> Stack:
    with decoding():
        before, frames, times, notes = in_order(paths)
    files = [*before, *frames]

    def read(k: int) -> np.ndarray:
        with about(files[k].name), _open(files[k], reading) as single:
            return single[0]

    with about(frames[0].name), _open(frames[0], reading) as first:
        return Stack(len(files), read, times, first.pixel_size, notes, len(before))
