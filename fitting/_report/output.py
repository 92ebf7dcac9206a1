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
    """Once every file is ready, delete the `outdated` ones and put the new ones in place."""
    staged = {path: path.with_name(f".{secrets.token_hex(6)}.tmp") for path in contents}
    _unfinished.update(staged.values())
    try:
        for path, temporary in staged.items():
            path.parent.mkdir(parents=True, exist_ok=True)
            temporary.write_bytes(contents[path])
        for path in outdated:
            path.unlink(missing_ok=True)
        for path, temporary in staged.items():
            temporary.replace(path)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Close it if it is open, or choose "
            "another --out."
        ) from None
    finally:
        _discard(staged.values())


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
