"""One open project. It lives in the server, and is saved at each change."""

import asyncio
import copy
import shutil
import tempfile
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import fitting

from .._errors import InputError
from .._labels import listed
from .._models.networks.scheme_file import names_a_scheme
from .._preview.views import CellView
from .._projects.corrections import Corrections, Point
from .._projects.project import EXTRAS, Project
from .._projects.work import Work
from .._read.sample_sheet import read_sample_sheet
from . import download, fitting_work
from .history import History
from .outcome import Judged, Outcome, stored_outcome
from .sheet_import import take_sheet
from .uploads import Uploads
from .worker import Worker

# Work that waits for the reading looks again after this many seconds.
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
        of_cells = {cell.group for cell in self.cells}
        found = of_cells.pop() if len(of_cells) == 1 else self.input.group
        return self.said.options.get("group") or found

    @property
    def cells(self) -> list[CellView]:
        return [cell for preview in self.previews for cell in preview.cells]

    @property
    def has_problem(self) -> bool:
        return any(preview.problems for preview in self.previews)

    @property
    def layout(self) -> Any:
        """What like files have in common: their kind, and any columns."""
        return self.input.kind, {tuple(c.key for c in p.columns) for p in self.previews}


@dataclass
class Focus:
    """What is on the screen: the step, the input, its table or movie, and any drawing begun."""

    step: str = "files"
    path: str = ""
    part: int = 0
    frame: int | None = None
    drawing: str = ""
    corners: list[Point] = field(default_factory=list)
    zoom: float = 0  # Until one is chosen.
    contrast: tuple[float, float] = (0, 100)
    group: str | None = None
    reason: str = ""
    # The file and the cell that were last left out, if they still wait for their reason.
    unexplained: tuple[str, str] | None = None


class Workspace:
    def __init__(self, project: Project, scratch: Path) -> None:
        self.project = project
        self.work = project.work
        self.history = History(project.home, project.work)
        # The page follows these counts.
        self.redraws = 0
        self.clicks = 0
        self._scratch = scratch
        self.uploads = Uploads(project.home / EXTRAS if project.folder else project.data)
        self.inventory = project.inventory()
        self.items: dict[str, Dropped] = {}
        self.refused: list[str] = []
        self.unused: list[str] = []
        self.time_files: dict[str, int] = {}
        self.progress = ("", 0.0)
        self.failure = ""
        self.unsaved = ""
        self.outcome: Outcome | None = None
        try:
            self.outcome = stored_outcome(project.home)
        except InputError:
            self.failure = "The stored results are damaged. Press Fit to make them again."
        self.focus = Focus("judge" if self.outcome else "check" if self.inventory else "files")
        self.design: fitting_work.Foreseen | None = None
        self._designed_from: Any = None
        self._listed_from: Any = None
        self._is_listed = False
        self._judged: tuple[Any, Judged] | None = None
        self._averages: tuple[Any, list[fitting.Fit]] = None, []
        self._written: tuple[Any, Path] | None = None
        self._reader = Worker()
        self._fitter = Worker()
        self._reading: asyncio.Task | None = None
        self._busy: asyncio.Task | None = None

    def close(self) -> None:
        for task in filter(None, (self._reading, self._busy)):
            task.cancel()
        self._reader.stop()
        self._fitter.stop()

    # Changing

    def save(self) -> None:
        if not (self.inventory or self.outcome):
            return
        try:
            self.project.save()
            self.history.record(self.work)
            self.unsaved = ""
        except InputError as error:
            self.unsaved = f"Your last change was not saved. {error}"

    def changed(self) -> None:
        """Save, and bring the items and their previews up to date in the background."""
        self.save()
        if not self.is_reading:
            self._reading = asyncio.create_task(self._read())

    def undo(self) -> None:
        if self.history.can_undo:
            self._return_to(self.history.undo())

    def redo(self) -> None:
        if self.history.can_redo:
            self._return_to(self.history.redo())

    def _return_to(self, state: Work) -> None:
        self.work.settings = state.settings
        self.work.ignored = state.ignored
        self.work.files = {path: Corrections() for path in self.items} | state.files
        self.items = {
            path: replace(own, said=self.work.files[path]) for path, own in self.items.items()
        }
        self.focus.unexplained = None
        self.redraws += 1
        self.changed()
        if not self.unsaved:
            self.history.save()

    def files_changed(self) -> None:
        self.inventory = self.project.inventory()
        if self.inventory and not self.project.name:
            self.project.name = Path(Path(next(iter(self.inventory))).parts[1]).stem
        self.changed()

    async def add_examples(self) -> None:
        with tempfile.TemporaryDirectory(dir=self._scratch) as staging:
            await self._reader.call(fitting.write_examples, staging)
            for file in sorted(Path(staging).glob("*/*")):
                path = self.uploads.keep(file, f"{file.parent.name}/{file.name}")
                said = Corrections(dict(_FOR_EXAMPLES.get(file.parent.name, {})))
                self.work.files.setdefault(self.project.path_of(path), said)
        self.work.settings.setdefault("control", "control")
        self.project.save()

    def remove(self, item: Dropped) -> None:
        """It is no longer read. The file and what was said of it stay, for an undo."""
        self.work.ignored += map(self.project.path_of, item.input.files)
        del self.items[self.project.path_of(item.input.path)]
        self.changed()

    def read_ignored_files(self) -> None:
        self.work.ignored.clear()
        self.changed()

    def undo_corrections(self, item: Dropped) -> None:
        path = self.project.path_of(item.input.path)
        self.work.files[path] = Corrections()
        self.items[path] = Dropped(item.input, self.work.files[path], item.previews)
        self.changed()

    def set_for_all(self, name: str, value: Any) -> None:
        if value in (None, [], {}):
            self.work.settings.pop(name, None)
        else:
            self.work.settings[name] = value
        self.changed()

    async def use_sample_sheet(self, path: str) -> str:
        """Its rows become corrections. Gives an account of it."""
        sheet = read_sample_sheet(self.project.place_of(path), None)
        await self._until(lambda: not self.is_reading)
        items = {own: item for own, item in self.items.items() if own != path}
        taken = {own: copy.deepcopy(item.said) for own, item in items.items()}
        rows = [
            take_sheet(sheet, self.project, item.input, [c.part for c in item.cells], taken[own])
            for own, item in items.items()
        ]
        for own, item in items.items():
            self.work.files[own] = taken[own]
            self.items[own] = replace(item, said=taken[own])
        if path in self.items:
            self.work.ignored.append(path)
        self.changed()
        spare = [typed for row, typed in sheet.typed.items() if not any(row in own for own in rows)]
        account = [f"The sheet has rows for {sum(map(bool, rows))} of {len(rows)} files."]
        account += [f"No file or curve is named {listed(spare)}."] if spare else []
        if others := list(dict.fromkeys(name for row in sheet.labels.values() for name in row)):
            account.append(f"Not taken over, as the page has no such field: {listed(others)}.")
        return " ".join(account)

    def like(self, item: Dropped) -> list[Dropped]:
        return [o for o in self.items.values() if o is not item and o.layout == item.layout]

    # Reading

    @property
    def is_reading(self) -> bool:
        return self._reading is not None and not self._reading.done()

    def is_read(self, item: Dropped) -> bool:
        return item.read_from == self._basis_of(item)

    def _basis_of(self, item: Dropped) -> Any:
        is_alone = len(self.items) == 1
        found = item.input
        # A table's times may lie in a file beside it.
        beside = len(self.inventory) * (found.kind == "table")
        stamp = self.inventory.get(self.project.path_of(found.files[0]))
        said = item.said.for_reading(), self.work.reading_settings
        return found.name, found.files, stamp, is_alone, beside, said

    async def _read(self) -> None:
        while True:
            if (basis := (self.inventory, self.work.for_reading())) != self._listed_from:
                self._listed_from = basis
                self._is_listed = False
                await self._list(replace(self.project, work=basis[1]))
                continue
            self._is_listed = True
            waiting = [item for item in self.items.values() if not self.is_read(item)]
            shown = self.items.get(self.focus.path)
            if self._averages_basis not in (None, self._averages[0]):
                await self._refit_averages()
            elif waiting:
                await self._preview(shown if shown in waiting else waiting[0])
            elif self._design_basis != self._designed_from:
                await self._foresee()
            else:
                return

    @property
    def _averages_basis(self) -> Any:
        """None unless cells were left out of mean curves that were fitted."""
        if self.outcome is None or not self.outcome.run.averages:
            return None
        is_out = list(map(bool, self.outcome.reasons(self.work)))
        return (self.outcome, is_out) if any(is_out) else None

    async def _refit_averages(self) -> None:
        assert self.outcome is not None
        basis = self._averages_basis
        run = self.outcome.judged(self.work).run
        try:
            self._averages = basis, await self._reader.call(fitting.fit_averages, run)
        except InputError as error:
            self._averages = basis, []
            self.failure = str(error)

    @property
    def _design_basis(self) -> Any:
        """It takes one more reading of every table, so is kept up only while it is in view."""
        if self.focus.step != "fit" or not self.items:
            return self._designed_from
        return self.inventory, self.work.for_fitting()

    async def _foresee(self) -> None:
        self._designed_from = self._design_basis
        project = replace(self.project, work=self._designed_from[1])
        try:
            self.design = await self._reader.call(fitting_work.foreseen, project, self._scratch)
        except InputError as error:
            problem = fitting_work.without_places(str(error), project)
            self.design = fitting_work.Foreseen({}, None, problem)

    async def _list(self, project: Project) -> None:
        inputs = []
        self.unused = []
        try:
            if self.inventory:
                inputs, self.unused, self.time_files = await self._reader.call(
                    fitting_work.inputs_in, project, self._scratch
                )
        except InputError as error:
            self.unused = [fitting_work.without_places(str(error), project)]
        earlier = self.items
        self.items = {}
        for found in (own for own in inputs if all(path.exists() for path in own.files)):
            if self.project.path_of(found.files[0]) in self.work.ignored:
                continue
            path = self.project.path_of(found.path)
            said = self.work.files.setdefault(path, Corrections())
            self.items[path] = earlier.get(path) or Dropped(found, said)
            self.items[path].input = found
        # What was said of a file that is away, as on a drive that is not mounted, is kept.
        for path in earlier.keys() - self.items.keys():
            if self.work.files.get(path) == Corrections():
                del self.work.files[path]
        self.save()

    async def _preview(self, item: Dropped) -> None:
        basis = self._basis_of(item)
        try:
            item.previews = await self._reader.call(item.input.preview)
        except InputError as error:
            item.previews = [fitting.Preview(problem=str(error))]
        item.read_from = basis

    # Fitting and judging

    @property
    def is_busy(self) -> bool:
        return self._busy is not None and not self._busy.done()

    @property
    def is_outdated(self) -> bool:
        made_from = self.outcome and (self.outcome.work, self.outcome.inventory)
        return made_from not in (None, (self.work.for_fitting(), self.inventory))

    @property
    def groups(self) -> list[str]:
        seen = [
            item.said.cells.get(cell.part, {}).get("group")
            or item.said.options.get("group")
            or cell.group
            for item in self.items.values()
            for cell in item.cells
        ]
        if self.design is not None and self.design.design is not None:
            seen = [own.group for own in self.design.design.groups]
        fitted = [fit.group for fit in self.outcome.run] if self.outcome else []
        return list(
            filter(
                None, dict.fromkeys(fitted if fitted and not self.is_outdated else seen + fitted)
            )
        )

    @property
    def schemes(self) -> list[str]:
        """The files that can be chosen as the model."""
        return list(filter(names_a_scheme, self.inventory))

    @property
    def judged(self) -> Judged | None:
        """The same object for as long as the judgement is the same."""
        if self.outcome is None:
            return None
        averages = self._averages[1] if self._averages[0] == self._averages_basis else []
        basis = (
            self.outcome,
            bool(averages),
            self.outcome.reasons(self.work),
            self.outcome.shown_settings(self.work),
        )
        if self._judged is None or self._judged[0] != basis:
            self._judged = basis, self.outcome.judged(self.work, averages)
        return self._judged[1]

    def toggle(self, fit: fitting.Fit) -> None:
        """Leave a cell out, for the reason that is in focus, or take it back."""
        assert self.outcome is not None
        focus = self.focus
        path = self.outcome.sources[fit.source]
        said = self.work.files.setdefault(path, Corrections())
        reason = "" if focus.unexplained else focus.reason
        focus.reason = ""
        self.clicks += 1
        focus.unexplained = None
        if said.reason_for(fit.part):
            said.restore(fit.part)
        else:
            said.exclude(fit.part, reason)
            focus.unexplained = None if reason.strip() else (path, fit.part)
        self.changed()

    def give_reason(self, reason: str) -> None:
        """For the cell that was just left out without one, or else for the next."""
        self.focus.reason = reason
        if self.focus.unexplained is not None:
            path, part = self.focus.unexplained
            self.work.files[path].exclude(part, reason)
            self.history.amend(self.work)  # Or each letter would be a step.
            self.save()

    def fit(self) -> None:
        self.files_changed()
        self._start(self._fit)

    def cancel(self) -> None:
        if self._busy is not None and self._busy.cancel():
            self.failure = "The fit was cancelled."

    async def downloadable(self, with_inputs: bool = False) -> Path:
        """The folder of the download, which is written again if anything has changed."""
        await self._until(lambda: not self.is_busy)
        if with_inputs and self.outcome is not None:
            try:
                await asyncio.to_thread(download.require_unchanged, self.project, self.outcome)
            except InputError as error:
                self.failure = str(error)
                raise
        self.failure = ""
        if self._written is None or self._written[0] != self._download_basis:
            self._start(self._write)
            await self._until(lambda: not self.is_busy)
            if self.failure:
                raise InputError(self.failure)
        assert self._written is not None
        return self._written[1]

    @property
    def _download_basis(self) -> Any:
        return self.outcome, self.project.document(), list(self.project.inventory())

    def _start(self, task: Callable[[], Coroutine[Any, Any, None]]) -> None:
        async def guarded() -> None:
            try:
                await task()
            except (InputError, OSError) as error:
                self.failure = fitting_work.without_places(str(error), self.project)

        if not self.is_busy:
            self.progress = ("Starting", 0.0)
            self.failure = ""
            self._busy = asyncio.create_task(guarded())

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            await asyncio.sleep(_PAUSE)

    def _show_progress(self, description: str, done: int, total: int) -> None:
        self.progress = f"{description}: {done} of {total} done", done / max(total, 1)

    async def _fit(self) -> None:
        def is_listed() -> bool:
            return self._is_listed and self._listed_from == (
                self.inventory,
                self.work.for_reading(),
            )

        await self._until(is_listed)  # The sample sheet must have a row for every file.
        project = replace(self.project, work=self.work.for_fitting())
        self.outcome = await self._fitter.call(
            fitting_work.fit_project, project, self._scratch, listener=self._show_progress
        )
        self.changed()

    async def _write(self) -> None:
        basis = self._download_basis
        folder = Path(tempfile.mkdtemp(dir=self._scratch))
        arguments = copy.deepcopy(self.project), self.outcome, folder
        await self._fitter.call(download.write_download, *arguments, listener=self._show_progress)
        if self._written is not None:
            shutil.rmtree(self._written[1], ignore_errors=True)
        self._written = basis, folder
