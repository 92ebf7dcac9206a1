"""Output that the user has changed since it was written. A new run sets it aside, and keeps it."""

import contextlib
import hashlib
import itertools
import json
import warnings
from collections.abc import Iterable
from pathlib import Path

from .._errors import InputError
from .output import write_atomically

EDITED = "edited"
_RECORD = ".written.json"
# An earlier release kept no record, and wrote its tables within so many seconds of each other.
_WRITTEN_TOGETHER = 2


def record_written(folder: Path, paths: Iterable[Path]) -> None:
    sums = {_key(folder, path): _digest(path) for path in paths if path.exists()}
    write_atomically(folder / _RECORD, json.dumps(sums).encode())


def edited_in(folder: Path, paths: Iterable[Path]) -> list[Path]:
    """Those of the `paths` that a run wrote here, and that are no longer as it left them."""
    paths = [path for path in dict.fromkeys(paths) if path.is_file()]
    with contextlib.suppress(OSError, ValueError, AttributeError):
        sums = json.loads((folder / _RECORD).read_bytes())
        return [p for p in paths if _key(folder, p) in sums and sums[_key(folder, p)] != _digest(p)]
    results = folder / "results.json"
    if not (results.is_file() and results.read_bytes().startswith(b'{"format"')):
        return []
    written = results.stat().st_mtime + _WRITTEN_TOGETHER
    return [path for path in paths if path.parent == folder and path.stat().st_mtime > written]


def set_aside(folder: Path, edited: Iterable[Path]) -> None:
    for path in edited:
        numbered = (f"{path.stem} ({k}){path.suffix}" for k in itertools.count(2))
        places = (folder / EDITED / name for name in itertools.chain([path.name], numbered))
        place = next(own for own in places if not own.exists())
        try:
            place.parent.mkdir(exist_ok=True)
            path.rename(place)
        except OSError as error:
            raise InputError(
                f"{path} cannot be moved ({error.strerror}). Close it if it is open, or choose "
                "another --out."
            ) from None
        warnings.warn(f"You had changed {path.name}, so it was kept as {place}.", stacklevel=2)


def _key(folder: Path, path: Path) -> str:
    return path.relative_to(folder).as_posix()


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
