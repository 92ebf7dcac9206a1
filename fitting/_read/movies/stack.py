"""Frames that stay on disk until they are asked for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from ..._errors import InputError, flag
from ..contents import unreadable
from ..options import Reading
from ..tables.clock import Times
from .series import Outline

MOST_PIXELS = 8192**2
MOST_FRAMES = 1_000_000
# These come from a library that is missing or too old, or from our own use of it.
_FAULTS_OF_CODE = (AttributeError, ImportError, NameError, NotImplementedError)


class ChannelError(InputError):
    """A channel must be chosen. Each has one of the `names`, which may be empty."""

    names: Sequence[str] = ()


@dataclass(frozen=True)
class Stack:
    """One channel and plane of a recording, and what its file says about it.

    Attributes:
        count: The number of frames.
        read: Gives one of them.
        times: Of each frame, if the file holds real ones.
        pixel_size: Its width and height in µm and their source, likewise.
        notes: What was decided.
        before: How many of the first frames are separate pre-bleach images, which
            `times` leaves out.
        bleach: When the file says that it started and ended, on the clock of `times`.
        bleached_regions: Where it says that it fell.
    """

    count: int
    read: Callable[[int], np.ndarray]
    times: Times | None = None
    pixel_size: tuple[float, float, str] | None = None
    notes: tuple[str, ...] = ()
    before: int = 0
    bleach: tuple[float, float] | None = None
    bleached_regions: tuple[Outline, ...] = ()

    def __len__(self) -> int:
        return self.count

    def __getitem__(self, index: int) -> np.ndarray:
        with decoding():
            return self.read(int(index))


@contextmanager
def decoding() -> Iterator[None]:
    """Image libraries raise errors of every kind on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except (FileNotFoundError, PermissionError) as error:
        raise unreadable(error) from None
    except _FAULTS_OF_CODE as error:
        raise InputError(
            f"The reader failed ({type(error).__name__}: {str(error)[:100]}), though the file may "
            "be sound. Upgrade jufdm and its libraries, or export the movie as an OME-TIFF. If "
            "other programs open it, please report this."
        ) from None
    except Exception as error:
        raise damaged(str(error)[:100] or type(error).__name__) from None


def damaged(evidence: str) -> InputError:
    return InputError(
        f"The file is truncated, damaged or not an image ({evidence}). Copy or export it again."
    )


def check_size(frames: int, height: int, width: int) -> None:
    """Called on what a header claims, before anything is allocated."""
    if frames > MOST_FRAMES or height * width > MOST_PIXELS:
        raise InputError(
            f"The header claims {frames:,} frames of {width:,} × {height:,} pixels, past "
            f"the limit of {MOST_FRAMES:,} frames of 8192 × 8192. The file is probably "
            "damaged; if not, crop it."
        )


def choose_axes(
    sizes: Mapping[str, int], reading: Reading, is_labelled: bool, channels: Sequence[str] = ()
) -> tuple[str, dict[str, int], tuple[str, ...]]:
    """The axis of time, an index for each other axis longer than 1, and notes."""
    left = {axis: size for axis, size in sizes.items() if size > 1}
    # Stacks are often saved with time labelled as depth, or as channels.
    time = next((axis for axis in ("T" if is_labelled else "TIQZ") if axis in left), "")
    if not (time or is_labelled) and left.get("C", 0) > 4:
        time = "C"
    notes = [f"The file's {time} axis was taken as time."] if time in ("Z", "C") else []
    left.pop(time, None)

    chosen = {}
    for option, axes in (("channel", "CSQ"), ("plane", "Z")):
        axis = next((a for a in axes if a in left), "")
        given = getattr(reading, option)
        size = left.pop(axis, 1)
        if option == "plane" and reading.sum_planes:
            notes += [f"The {size} planes were summed."] if axis else []
            continue
        if (given is None and size > 1) or (given or 1) > size:
            names = channels if option == "channel" and len(channels) == size else [""] * size
            called = ", ".join(f"{k}: {name}" for k, name in enumerate(names, 1) if name)
            error = ChannelError(
                f"The movie has {size} {option}{'s' * (size > 1)}{f' ({called})' * bool(called)}. "
                f"Choose with {flag(option)}, counted from 1{or_summed(option)}."
            )
            error.names = names if option == "channel" else ()
            raise error
        if axis:
            chosen[axis] = int(given) - 1
            notes.append(f"{option.capitalize()} {given} of {size}.")
    if left:
        raise InputError(
            f"The file holds several movies (along its {' and '.join(left)} axis). Save "
            "each as a file of its own."
        )
    return time, chosen, tuple(notes)


def or_summed(option: str) -> str:
    return f", or add them up with {flag('sum_planes')}" if option == "plane" else ""


def summed(planes: Iterable[np.ndarray]) -> np.ndarray:
    """In floats, as counts would overflow."""
    return np.array(list(planes), np.float32).sum(axis=0)


def grey(image: np.ndarray, channel: int | None) -> np.ndarray:
    """One channel of a picture with colours along its last axis."""
    if image.ndim == 2:
        return image
    colours = np.moveaxis(image, -1, 0)[: 1 if image.shape[-1] == 2 else 3]
    if channel is not None and channel <= len(colours):
        return colours[int(channel) - 1]
    lit = [colour for colour in colours if colour.any()] or [colours[0]]
    if channel is not None or any(not np.array_equal(c, lit[0]) for c in lit[1:]):
        raise InputError(
            f"The frames are in colour. Choose {flag('channel')} 1, 2 or 3 for red, green "
            "or blue. If the colours come from a lookup table, export the raw values."
        )
    return lit[0]
