"""Write files whole or not at all, and never over an input."""

import os
import re
import secrets
from collections.abc import Iterable
from pathlib import Path

from .._errors import InputError


def write_atomically(path: Path, content: bytes) -> None:
    temporary = path.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            temporary.write_bytes(content)
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Choose another --out."
        ) from None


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
