"""The projects on this computer."""

import datetime
import secrets
import shutil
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
        """The one that has this folder open, or had before the folder was moved here."""
        projects = [p for _, _, p in self.shelved() if isinstance(p, Project) and p.folder]
        for project in projects:
            if project.folder == folder:
                return project
        for project in (own for own in projects if own.work.files and not own.data.exists()):
            project.folder = folder
            if all(project.place_of(path).parent.is_dir() for path in project.work.files) and any(
                project.place_of(path).is_file() for path in project.work.files
            ):
                return project
        return None

    def in_place(self, folder: Path) -> Project:
        project = self.new(folder.name)
        project.folder = folder
        project.mount = f"{FILES}/{folder.name or 'data'}"
        return project

    def delete(self, home: Path) -> None:
        """With the copies that were dropped into it. A folder of the user's is not touched."""
        if home.parent == self.folder and home.exists():
            shutil.rmtree(home)
