"""A project's folder: its `project.json`, and where each of its files lies."""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePosixPath
from typing import Any

from .._errors import InputError
from .._read.walking import entries_under, resolved
from .._report.output import write_atomically
from .._results import serialise
from .work import Work, work_from

PROJECT_FORMAT = 1
PROJECT = "project.json"
# The folder of the data.
FILES = "files"
# The folder of files that were dropped beside a folder that is opened where it lies.
EXTRAS = "extras"
_MARK = "jufdm_project"


@dataclass
class Project:
    """It lies in `home`. With a `folder` of the user's, that stands for the path `mount`."""

    home: Path
    name: str = ""
    work: Work = field(default_factory=Work)
    folder: Path | None = None
    mount: str = FILES
    _saved: bytes | None = field(default=None, repr=False)

    @classmethod
    def open(cls, file: Path) -> "Project":
        try:
            content = file.read_bytes()
        except OSError as error:
            raise InputError(f"{file} cannot be read ({error.strerror}).") from None
        stored = project_document(content)
        folder = Path(stored["folder"]) if stored.get("folder") else None
        name = str(stored.get("name", ""))
        mount = str(stored.get("mount", FILES))
        return cls(file.parent.absolute(), name, work_from(stored), folder, mount, content)

    def document(self) -> dict[str, Any]:
        place = {"folder": self.folder and str(self.folder), "mount": self.mount}
        return {_MARK: PROJECT_FORMAT, "name": self.name, **place, **serialise.plain(self.work)}

    def save(self) -> None:
        """Whole or not at all, and never over what another process has saved since."""
        content = json.dumps(self.document()).encode()
        file = self.home / PROJECT
        if content == self._saved:
            return
        if (file.read_bytes() if file.exists() else None) != self._saved:
            raise InputError(
                "Another jufdm has changed this project, so nothing more is saved here. Close "
                "that one, and open the project again."
            )
        write_atomically(file, content)
        self._saved = content

    @property
    def data(self) -> Path:
        return self.folder or self.home / FILES

    def place_of(self, path: str) -> Path:
        """Where one of the project's paths lies. None leads out of it."""
        inner = within_a_folder(path)
        if inner.parts[0] == EXTRAS:
            return self.home / inner
        if not inner.is_relative_to(self.mount):
            raise InputError(f"{path} is no file of this project.")
        return self.data / inner.relative_to(self.mount)

    def path_of(self, place: Path) -> str:
        for root, path in ((self.home / EXTRAS, EXTRAS), (self.data, self.mount)):
            if (own := Path(os.path.normpath(place))).is_relative_to(root):
                return PurePosixPath(path, *own.relative_to(root).parts).as_posix()
        raise InputError(f"{place.name} lies outside this project. Add it to the project first.")

    def holds(self, place: Path) -> bool:
        """A link may lead out of it."""
        roots = (self.data, self.home / EXTRAS)
        return any(resolved(place).is_relative_to(root.resolve()) for root in roots)

    def inventory(self) -> dict[str, list[int]]:
        """The size and the time of change of each file."""
        return {
            self.path_of(place): [place.stat().st_size, place.stat().st_mtime_ns]
            for place, fault in self.entries()
            if not fault and place.is_file()
        }

    def entries(self) -> Iterator[tuple[Path, str]]:
        """All but the folders and hidden files, each with any reason why it cannot be read."""
        for root in filter(Path.exists, (self.data, self.home / EXTRAS)):
            yield from entries_under(root, lambda path: not path.name.startswith("."))


def within_a_folder(path: str) -> PurePosixPath:
    """A path that cannot leave the folder that it is joined to, on any system."""
    parts = path.rstrip("/").split("/")
    forbidden = r"[\\:\0]" if os.name == "nt" else "\0"
    if not all(part.strip(". ") and not re.search(forbidden, part) for part in parts):
        raise InputError(f"{path[:80]!r} would lead out of the project.")
    return PurePosixPath(*parts)


def is_project(file: Path) -> bool:
    try:
        return _MARK in json.loads(file.read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def project_document(content: bytes) -> dict[str, Any]:
    try:
        stored = json.loads(content)
        version = stored[_MARK]
    except (ValueError, KeyError, TypeError):
        raise InputError("This is not a whole project.json from jufdm.") from None
    if version != PROJECT_FORMAT:
        raise InputError(
            f"This project is in format {version!r}, and this jufdm reads format {PROJECT_FORMAT}. "
            "Upgrade jufdm."
        )
    return stored
