"""Write files whole or not at all, and never over an input."""

import contextlib
import os
import re
import secrets
from collections.abc import Iterable, Mapping
from pathlib import Path

from .._errors import InputError

_unfinished: set[Path] = set()


def write_atomically(path: Path, content: bytes) -> None:
    write_together({path: content})


def write_together(contents: Mapping[Path, bytes], outdated: Iterable[Path] = ()) -> None:
    """Once every file is ready, put them in place of the old ones and the `outdated`, or none."""
    staged = {path: _temporary_beside(path) for path in contents}
    # One file is replaced in one step. Several make way first, which a locked one refuses.
    earlier = [path for path in dict.fromkeys([*outdated, *contents]) if path.is_file()]
    moved: dict[Path, Path] = {}
    placed = []
    _unfinished.update(staged.values())
    try:
        for path, temporary in staged.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(contents[path])
        for path in earlier if len({*earlier, *contents}) > 1 else ():
            moved[path] = path.replace(_temporary_beside(path))
        for path, temporary in staged.items():
            placed.append(temporary.replace(path))
    except BaseException as error:
        if len(placed) < len(staged):
            _discard(placed)
            for own, temporary in moved.items():
                temporary.replace(own)
        if not isinstance(error, OSError):
            raise
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Close it if it is open, or choose "
            "another --out."
        ) from None
    finally:
        _discard(staged.values())
    _discard(moved.values())


def _temporary_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.tmp")


def discard_unfinished() -> None:
    """Delete what is half written, as the process is about to end at once."""
    _discard(list(_unfinished))


def _discard(temporaries: Iterable[Path]) -> None:
    for temporary in temporaries:
        with contextlib.suppress(OSError):
            temporary.unlink(missing_ok=True)
        _unfinished.discard(temporary)


def require_folder(folder: Path) -> None:
    """Fail before the work is done, and not after."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{folder} cannot be made a folder to write in. Choose another --out.")


def spare_inputs(outputs: Iterable[Path], inputs: Iterable[Path]) -> None:
    def identity(path: Path) -> tuple[int, int]:
        return path.stat().st_dev, path.stat().st_ino

    taken = {identity(path) for path in inputs if path.exists()}
    for path in outputs:
        if path.exists() and identity(path) in taken:
            raise InputError(f"{path} is an input, and would be overwritten. Choose another --out.")


def file_stem(number: int, name: str) -> str:
    """A name that is safe on any system. The number keeps like names apart."""
    return f"{number:03d}-{re.sub('[^A-Za-z0-9_]+', '-', name).strip('-')[:60]}".rstrip("-")
