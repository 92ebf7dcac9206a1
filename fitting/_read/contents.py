"""The bytes of a file, within limits."""

import hashlib
import sys
from collections.abc import Iterable
from pathlib import Path

from .._errors import InputError
from .tables.cells import MOST_BYTES, too_large

STDIN = Path("-")


def read_bytes(path: Path) -> bytes:
    """A table's content. One past the limit is refused without being read."""
    try:
        if path == STDIN:
            content = sys.stdin.buffer.read(MOST_BYTES + 1)
        elif path.stat().st_size > MOST_BYTES:
            raise too_large()
        else:
            with path.open("rb") as file:
                content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise unreadable(error) from None
    if len(content) > MOST_BYTES:
        raise too_large()
    return content


def unreadable(error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError("There is no such file. Check the path.")
    return InputError(f"The file cannot be read ({error.strerror or error}).")


def checksum(paths: Iterable[Path]) -> str:
    """The SHA-256 of the files end to end, or "" if one cannot be read."""
    digest = hashlib.sha256()
    try:
        for path in paths:
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
    except OSError:
        return ""
    return digest.hexdigest()
