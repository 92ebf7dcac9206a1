"""The project that is open, and the ways to open another."""

import asyncio
import shutil
import tempfile
from pathlib import Path

from .._errors import InputError
from .._projects.project import FILES, PROJECT, Project, is_project
from .library import Library
from .reopening import is_download, is_zip_of_data, reopen, root_of_download, unpack
from .uploads import Uploads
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

    def attach(self, earlier: Project) -> None:
        """Go on with an `earlier` project, in the folder that is open now."""
        fresh = self.workspace
        earlier.folder = fresh.project.folder
        earlier.save()
        self.open(earlier)
        if not (fresh.history.can_undo or fresh.outcome):
            self.library.delete(fresh.project.home)

    async def open_examples(self) -> None:
        """In a project of their own."""
        examples = Workspace(self.library.new("The examples"), self.scratch)
        try:
            await examples.add_examples()
        finally:
            examples.close()
        self.open(examples.project)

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
            for path in (own for own in arrived if is_zip_of_data(own)):
                try:
                    await asyncio.to_thread(_take_apart, path, workspace.uploads)
                except (InputError, OSError) as error:
                    workspace.refused.append(f"{path.name} was not unzipped. {error}")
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


def _take_apart(archive: Path, uploads: Uploads) -> None:
    """Its files take its place, in a folder of its name unless they lie in folders already."""
    with tempfile.TemporaryDirectory(prefix=".", dir=uploads.folder.parent) as staging:
        unpack(archive, Path(staging))
        beside = archive.parent.relative_to(uploads.folder)
        for file in sorted(filter(Path.is_file, Path(staging).rglob("*"))):
            inner = file.relative_to(staging)
            if not any(part.startswith((".", "__")) for part in inner.parts):
                folder = archive.stem if len(inner.parts) == 1 else ""
                uploads.keep(file, (beside / folder / inner).as_posix())
    uploads.remove(archive)
