"""The projects on this computer."""

import datetime
import secrets
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import platformdirs

from .._errors import InputError
from .._projects.project import FILES, PROJECT, Project


class Shelved(NamedTuple):
    """A project's `home`, when it was last `changed`, and itself or why it cannot be opened."""

    home: Path
    changed: datetime.datetime
    project: Project | InputError


class Library:
    def __init__(self, folder: Path | None) -> None:
        self.folder = (folder or platformdirs.user_data_path("jufdm", False) / "projects").resolve()
        try:
            self.folder.mkdir(0o700, parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"Projects cannot be kept in {self.folder} ({error.strerror}). Name another "
                "folder with --projects."
            ) from None

    def shelved(self) -> list[Shelved]:
        """The latest first."""
        found = []
        for file in self.folder.glob(f"*/{PROJECT}"):
            changed = datetime.datetime.fromtimestamp(file.stat().st_mtime)
            try:
                found.append(Shelved(file.parent, changed, Project.open(file)))
            except InputError as error:
                found.append(Shelved(file.parent, changed, error))
        return sorted(found, key=lambda own: own.changed, reverse=True)

    def new(self, name: str = "") -> Project:
        """It is stored with its first file."""
        return Project(self.folder / f"{datetime.date.today()}-{secrets.token_hex(4)}", name)

    def of_folder(self, folder: Path) -> Project | None:
        """The one that has this very folder open."""
        return next((project for project in self._of_folders() if project.folder == folder), None)

    def moved_to(self, folder: Path) -> list[Project]:
        """Those whose folder is gone, and whose files lie in this one. Only the user knows."""

        def is_here(project: Project) -> bool:
            here = replace(project, folder=folder)
            return any(here.place_of(path).exists() for path in project.work.files)

        return [own for own in self._of_folders() if not own.data.exists() and is_here(own)]

    def _of_folders(self) -> list[Project]:
        return [own for _, _, own in self.shelved() if isinstance(own, Project) and own.folder]

    def in_place(self, folder: Path) -> Project:
        project = self.new(folder.name)
        project.folder = folder
        project.mount = f"{FILES}/{folder.name or 'data'}"
        return project

    def delete(self, home: Path) -> None:
        """With the copies that were dropped into it. A folder of the user's is not touched."""
        if home.parent == self.folder and home.exists():
            shutil.rmtree(home)
