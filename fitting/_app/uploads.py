"""Keep dropped files in their project, within limits and never over one another."""

import filecmp
import itertools
import re
import shutil
import tempfile
from collections.abc import AsyncIterator
from pathlib import Path

from .._errors import InputError
from .._labels import folded, printable
from .._read.suffixes import TABLE_SUFFIXES
from .._read.tables.cells import MOST_BYTES, too_large

MOST_GIGABYTES = 16
MOST_FILES = 20_000
LIMITS = (
    f"A table may have {MOST_BYTES // 2**20} MB and a movie {MOST_GIGABYTES} GB, in up to "
    f"{MOST_FILES:,} files."
)
# This many bytes of the disk are left for the results.
_SPARE = 2**28
# File systems allow 255 bytes in a name, and a second copy needs room for its number.
_LONGEST_NAME = 240
# No microscope nests its folders this deep.
_DEEPEST = 20


class Uploads:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # A sample sheet could not tell apart two paths that differ only in their case.
        self._paths = {folded(str(path)): path for path in folder.rglob("*") if path.is_file()}

    async def receive(self, name: str, size: int, chunks: AsyncIterator[bytes]) -> Path:
        """`name` may lie in folders. The browser says the `size`, and is held to it."""
        self.require_room(name, size)
        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".", dir=self.folder.parent) as staging:
            with (part := Path(staging, "part")).open("wb") as file:
                async for chunk in chunks:
                    if file.tell() + len(chunk) > size:
                        raise InputError("It is larger than the browser said. Drop it again.")
                    file.write(chunk)
            if part.stat().st_size < size:
                raise InputError("It did not arrive whole. Drop it again.")
            return self.keep(part, name)

    def keep(self, file: Path, name: str) -> Path:
        """Move `file` in. Other content of the same name stays, and this one gets a number."""
        wanted = self._place_for(name)
        others = (wanted.with_stem(f"{wanted.stem} ({k})") for k in itertools.count(2))
        for path in itertools.chain([wanted], others):
            if (earlier := self._paths.get(folded(str(path)))) is None:
                break
            if filecmp.cmp(earlier, file, shallow=False):
                return earlier
        path.parent.mkdir(parents=True, exist_ok=True)
        self._paths[folded(str(path))] = Path(shutil.move(file, path))
        return path

    def remove(self, path: Path) -> None:
        self._paths.pop(folded(str(path)), path).unlink(missing_ok=True)

    def _place_for(self, name: str) -> Path:
        parts = [re.sub(r'[<>:"|?*]', "_", printable(p)) for p in re.split(r"[/\\]", name) if p]
        is_too_long = len(parts) > _DEEPEST or any(len(p.encode()) > _LONGEST_NAME for p in parts)
        if not parts or is_too_long or not all(part.strip(". ") for part in parts):
            raise InputError("Its name is too long, or is no file's name. Rename it.")
        return self.folder.joinpath(*parts)

    def require_room(self, name: str, size: int) -> None:
        if self._place_for(name).suffix.lower() in TABLE_SUFFIXES and size > MOST_BYTES:
            raise too_large()
        if size > MOST_GIGABYTES * 2**30 or len(self._paths) >= MOST_FILES:
            raise InputError(f"{LIMITS} For more, use `jufdm app FOLDER`.")
        require_space(size, self.folder)


def require_space(size: int, folder: Path) -> None:
    existing = next(path for path in (folder, *folder.parents) if path.exists())
    if size + _SPARE > shutil.disk_usage(existing).free:
        raise InputError("The disk is too full for a copy. Free some, or use `jufdm app FOLDER`.")
