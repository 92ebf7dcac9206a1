"""The files under a folder. No entry, however odd, can stop the walk or make it wait."""

import os
import stat
from collections.abc import Callable, Iterator
from pathlib import Path

from .source import natural_key

# No experiment nests its folders this deep, and some hundreds would outgrow a path.
_DEEPEST = 50


def entries_under(
    folder: Path, is_wanted: Callable[[Path], bool], depth: int = 0
) -> Iterator[tuple[Path, str]]:
    """Each wanted entry that is no folder, with why it cannot be read or else no words.

    A link to a folder is such an entry, and is not followed.
    """
    try:
        paths = sorted(filter(is_wanted, folder.iterdir()), key=natural_key)
    except OSError as error:
        yield folder, f"The folder cannot be read ({error.strerror}). Check its permissions."
        return
    inner = [path for path in paths if os.path.isdir(path) and not path.is_symlink()]  # noqa: PTH112
    yield from ((path, fault_of(path)) for path in paths if path not in inner)
    for path in inner:
        if depth < _DEEPEST:
            yield from entries_under(path, is_wanted, depth + 1)
        else:
            yield path, f"The folder lies over {_DEEPEST} deep. Move its files further up."


def fault_of(path: Path) -> str:
    """Why something that is there is no file that can be read, or no words."""
    try:
        mode = path.stat().st_mode
    except OSError as error:
        is_link = os.path.islink(path)  # noqa: PTH114
        return f"The link leads to no file ({error.strerror}). Remove it." if is_link else ""
    if stat.S_ISREG(mode) or stat.S_ISDIR(mode):
        return ""
    return "It is a pipe or a device, and no file. Save its content, or give - to read a pipe."


def resolved(path: Path) -> Path:
    """`Path.resolve`, which before Python 3.13 raises for a link to itself."""
    return Path(os.path.realpath(path))
