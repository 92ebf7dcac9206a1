"""The project that is open, and the ways to open another."""

import asyncio
import shutil
import tempfile
from pathlib import Path

from .._errors import InputError
from .._projects.project import FILES, PROJECT, Project, is_project
from .library import Library
from .reopening import is_download, reopen, root_of_download, unpack
from .workspace import Workspace


class ProjectSwitcher:
    """Holds the open project. `scratch` is deleted when the page closes."""

    def __init__(self, library: Library, scratch: Path, place: Path | None) -> None:
        self.library = library
        self.scratch = scratch
        project = library.new() if place is None else self._project_at(place)
        self.workspace = Workspace(project, scratch)
        # The files of the drop that is under way, which may turn out to be a download.
        self.arrived: list[Path] = []

    def close(self) -> None:
        self.workspace.close()

    def open(self, project: Project) -> None:
        self.workspace.close()
        self.workspace = Workspace(project, self.scratch)
        self.arrived = []

    def open_place(self, place: Path) -> None:
        self.open(self._project_at(place))

    def delete(self, home: Path) -> None:
        if home == self.workspace.project.home:
            self.open(self.library.new())
        self.library.delete(home)

    async def take_arrivals(self) -> None:
        """A download among the dropped files is opened as a project of its own."""
        workspace = self.workspace
        arrived = self.arrived
        self.arrived = []
        root = root_of_download(path.as_posix() for path in arrived)
        zips = (path for path in arrived if path.suffix.lower() == ".zip" and is_download(path))
        download = next(zips, None) if root is None else Path(root)
        if download is None:
            workspace.files_changed()
            return
        try:
            project = await asyncio.to_thread(self._reopened, download, True)
        except InputError as error:
            project = None
            workspace.refused.append(f"{download.name} was not opened. {error}")
        for path in (own for own in arrived if own.is_relative_to(download)):
            workspace.uploads.remove(path)
        workspace.files_changed()
        if project is not None:
            self.open(project)
            if not (workspace.inventory or workspace.outcome or workspace.project.folder):
                self.library.delete(workspace.project.home)

    def _project_at(self, place: Path) -> Project:
        place = place.expanduser().resolve()
        file = place / PROJECT if place.is_dir() else place
        if file.parent.parent == self.library.folder and is_project(file):
            return Project.open(file)
        if is_download(place):
            return self.library.of_folder(place / FILES) or self._reopened(place, is_a_copy=False)
        if not place.is_dir():
            raise InputError(
                f"{place} is neither a folder nor a download of the page. Check the path."
            )
        if self.library.folder.is_relative_to(place):
            raise InputError(
                f"{place} holds the projects themselves. Open the folder of one experiment."
            )
        return self.library.of_folder(place) or self.library.in_place(place)

    def _reopened(self, download: Path, is_a_copy: bool) -> Project:
        project = self.library.new(download.stem)
        with tempfile.TemporaryDirectory(prefix=".", dir=self.library.folder) as staging:
            try:
                if download.is_file():
                    download = unpack(download, Path(staging))
                    is_a_copy = True
                reopen(download, project, is_a_copy)
            except (InputError, OSError, KeyError, TypeError) as error:
                shutil.rmtree(project.home, ignore_errors=True)
                why = error if isinstance(error, InputError) else f"It is damaged ({error!r})."
                raise InputError(str(why)) from None
        return project
