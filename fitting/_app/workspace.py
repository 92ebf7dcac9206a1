"""All that the user has done. It lives in the server, so reloading the page loses nothing."""

import asyncio
import copy
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import fitting

from .._errors import InputError
from .._models.networks.scheme_file import names_a_scheme
from .._preview.views import CellView
from . import bundle
from .corrections import Corrections, Point
from .uploads import Uploads
from .worker import Worker

# The settings for all files that change how they are read.
_FOR_READING = ("photoactivation", "profiles", "symmetry")
# A fit that waits for the reading looks again after this many seconds.
_PAUSE = 0.1
# What a user would have to say of each folder of examples.
_FOR_EXAMPLES: dict[str, dict[str, Any]] = {
    "control": {"radius": 1.5},
    "treated": {"radius": 1.5},
    "droplet": {"geometry": "droplet"},
}


@dataclass(eq=False)
class Dropped:
    """An input, and its `previews`. These were made from what `read_from` records."""

    input: fitting.Input
    said: Corrections
    previews: list[fitting.Preview] = field(default_factory=list)
    read_from: Any = None

    @property
    def group(self) -> str:
        return self.said.options.get("group") or self.input.group

    @property
    def cells(self) -> list[CellView]:
        return [cell for preview in self.previews for cell in preview.cells]

    @property
    def has_problem(self) -> bool:
        return any(preview.problems for preview in self.previews)

    @property
    def layout(self) -> Any:
        """What like files have in common: their columns, or the size of their frames."""
        return self.input.kind, {(p.shape, *(c.key for c in p.columns)) for p in self.previews}


@dataclass
class Focus:
    """What is on the screen: the step, the input, its table or movie, and any drawing begun."""

    step: str = "files"
    path: str = ""
    part: int = 0
    frame: int | None = None
    drawing: str = ""
    corners: list[Point] = field(default_factory=list)


class Outcome(NamedTuple):
    """A finished run: its folder and command, the groups in it, and what it was `made_from`."""

    folder: Path
    command: str
    groups: list[str]
    made_from: Any


class Workspace:
    def __init__(self, folder: Path) -> None:
        self.folder, self.uploads = folder, Uploads(folder / bundle.FILES)
        self.items: dict[str, Dropped] = {}
        self.settings: dict[str, Any] = {}
        self.focus = Focus()
        self.refused: list[str] = []
        self.unused: list[str] = []
        self.outcome: Outcome | None = None
        self.progress, self.failure = ("", 0.0), ""
        self._said: dict[str, Corrections] = {}
        self._listed_from: Any = None
        self._listed_files: list[Path] = []
        self._reader, self._fitter = Worker(), Worker()
        self._reading: asyncio.Task | None = None
        self._fitting: asyncio.Task | None = None

    def close(self) -> None:
        self._reader.stop()
        self._fitter.stop()

    def path_of(self, path: Path) -> str:
        return path.relative_to(self.folder).as_posix()

    # Reading

    @property
    def is_reading(self) -> bool:
        return self._reading is not None and not self._reading.done()

    def is_read(self, item: Dropped) -> bool:
        return item.read_from == self._basis_of(item)

    def read_again(self) -> None:
        """Bring the items and their previews up to date, in the background."""
        if not self.is_reading:
            self._reading = asyncio.create_task(self._read())

    async def add_examples(self) -> None:
        with tempfile.TemporaryDirectory(dir=self.folder) as staging:
            await self._reader.call(fitting.write_examples, staging)
            for file in sorted(Path(staging).glob("*/*")):
                path = self.uploads.keep(file, f"{file.parent.name}/{file.name}")
                said = Corrections(dict(_FOR_EXAMPLES.get(file.parent.name, {})))
                self._said.setdefault(self.path_of(path), said)
        self.settings.setdefault("control", "control")
        self.read_again()

    def remove(self, item: Dropped) -> None:
        for path in item.input.files:
            self.uploads.remove(path)
        del self.items[self.path_of(item.input.path)], self._said[self.path_of(item.input.path)]
        self.read_again()

    def undo_corrections(self, item: Dropped) -> None:
        path = self.path_of(item.input.path)
        self._said[path] = Corrections()
        self.items[path] = Dropped(item.input, self._said[path], item.previews)
        self.read_again()

    def set_for_all(self, name: str, value: Any) -> None:
        self.settings = {k: v for k, v in (self.settings | {name: value}).items() if v is not None}
        self.read_again()

    def like(self, item: Dropped) -> list[Dropped]:
        return [o for o in self.items.values() if o is not item and o.layout == item.layout]

    def _reading_settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name in _FOR_READING}

    def _basis_of(self, item: Dropped) -> Any:
        is_alone, found = len(self.items) == 1, item.input
        # A table's times may lie in a file beside it.
        beside = self.uploads.count * (found.kind == "table")
        said, settings = item.said.for_reading(), self._reading_settings()
        return found.name, found.files, is_alone, beside, said, settings

    async def _read(self) -> None:
        while True:
            said = {path: own.for_reading() for path, own in self._said.items()}
            if (basis := (self.uploads.paths, said, self._reading_settings())) != self._listed_from:
                self._listed_from = basis
                await self._list()
                self._listed_files = basis[0]
                continue
            waiting = [item for item in self.items.values() if not self.is_read(item)]
            if not waiting:
                return
            shown = self.items.get(self.focus.path)
            await self._preview(shown if shown in waiting else waiting[0])

    async def _list(self) -> None:
        (self.folder / bundle.SHEET).unlink(missing_ok=True)
        if self.items:
            samples = [
                sample._replace(said=sample.said.for_reading()) for sample in self._samples()
            ]
            bundle.write_sample_sheet(self.folder, samples)
        try:
            settings = self._reading_settings()
            inputs, unused = await self._reader.call(bundle.inputs_in, self.folder, settings)
        except InputError as error:
            inputs, unused = [], [str(error)] * bool(self.uploads.paths)
        self.unused = [line.replace(str(self.uploads.folder), "…") for line in unused]
        earlier, self.items = self.items, {}
        for found in (own for own in inputs if all(path.exists() for path in own.files)):
            path = self.path_of(found.path)
            said = self._said.setdefault(path, Corrections())
            self.items[path] = earlier.get(path) or Dropped(found, said)
            self.items[path].input = found
        if self.items.keys() - earlier.keys():  # The sheet had no rows for these.
            self._listed_from = None

    async def _preview(self, item: Dropped) -> None:
        basis = self._basis_of(item)
        try:
            item.previews = await self._reader.call(item.input.preview)
        except InputError as error:
            item.previews = [fitting.Preview(problem=str(error))]
        item.read_from = basis

    # Fitting

    @property
    def is_fitting(self) -> bool:
        return self._fitting is not None and not self._fitting.done()

    @property
    def is_outdated(self) -> bool:
        return self.outcome is not None and self.outcome.made_from != self._everything()

    @property
    def groups(self) -> list[str]:
        seen = [
            item.said.groups.get(cell.part) or item.said.options.get("group") or cell.group
            for item in self.items.values()
            for cell in item.cells
        ]
        return [g for g in dict.fromkeys(seen + (self.outcome.groups if self.outcome else [])) if g]

    @property
    def schemes(self) -> list[str]:
        """The dropped files that can be chosen as the model."""
        return [self.path_of(path) for path in self.uploads.paths if names_a_scheme(path)]

    def fit(self) -> None:
        if not self.is_fitting:
            self.progress, self.failure = ("Starting", 0.0), ""
            self._fitting = asyncio.create_task(self._fit())

    def cancel(self) -> None:
        if self._fitting is not None and self._fitting.cancel():
            self.failure = "The fit was cancelled."

    def _samples(self) -> Sequence[bundle.Listed]:
        return [bundle.Listed(path, i.input.name, i.said) for path, i in self.items.items()]

    def _everything(self) -> Any:
        return self.uploads.paths, self._samples(), self.settings

    async def _fit(self) -> None:
        def listener(description: str, done: int, total: int) -> None:
            self.progress = f"{description}: {done} of {total} done", done / max(total, 1)

        # The sample sheet must list every file, and only a reading gives a cell its name.
        while self.is_reading and (
            self._listed_files != self.uploads.paths or any(s.left_out for s in self._said.values())
        ):
            await asyncio.sleep(_PAUSE)
        left_out = [
            c.name for i in self.items.values() for c in i.cells if c.part in i.said.left_out
        ]
        options = self.settings | ({"exclude": left_out} if left_out else {})
        made_from = copy.deepcopy(self._everything())
        folder = Path(tempfile.mkdtemp(prefix="run-", dir=self.folder))
        try:
            bundle.link_files(self.uploads.paths, self.folder, folder)
            bundle.write_sample_sheet(folder, self._samples())
            groups = await self._fitter.call(bundle.fit_folder, folder, options, listener=listener)
            self.outcome = Outcome(folder, bundle.command_for(options), groups, made_from)
        except (InputError, OSError) as error:
            self.failure = str(error)
        finally:
            for run in set(self.folder.glob("run-*")) - {self.outcome and self.outcome.folder}:
                shutil.rmtree(run, ignore_errors=True)
