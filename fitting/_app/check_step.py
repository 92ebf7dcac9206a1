"""Each file as it was read, beside the means to correct that."""

import functools
from typing import Any, NamedTuple

from nicegui import ui

from .._errors import InputError
from .._read.suffixes import TABLE_SUFFIXES
from .answers import answers
from .fitting_work import without_places
from .movie_offers import channel_choice, offer_times
from .movie_view import movie_view
from .questions import in_plain_words
from .table_view import table_view
from .widgets import live, notice, remark, small_button, whenever
from .workspace import Dropped, Focus, Workspace


def check_step(workspace: Workspace) -> None:
    def shown() -> Dropped | None:
        if workspace.items and workspace.focus.path not in workspace.items:
            _turn_to(workspace.focus, next(iter(workspace.items)))
        return workspace.items.get(workspace.focus.path)

    def file_and_fields() -> None:
        if (item := shown()) is None:
            return
        with ui.row().classes("w-full flex-nowrap items-start gap-5"):
            with ui.column().classes("w-full min-w-0 gap-2"):
                live(
                    lambda: (item.previews, workspace.focus.part), lambda: _as_read(workspace, item)
                )
                live(lambda: item.cells, lambda: _cells(workspace, item))
            with ui.column().classes("w-72 shrink-0 gap-2"):
                answers(workspace, item)

    def go_on() -> None:
        workspace.focus.step = "fit"

    def listed() -> Any:
        return list(workspace.items) or workspace.is_reading

    with ui.row().classes("w-full flex-nowrap items-start gap-5"):
        with ui.column().classes("w-60 shrink-0"):
            # The scrolling part is not redrawn, so it keeps its place.
            live(listed, lambda: _file_list(workspace)).classes("max-h-[62vh] overflow-y-auto")
            ui.button("Go on to the fit", on_click=go_on).props("no-caps")
            small_button("Use a sample sheet…", lambda: _offer_sheets(workspace))
            live(lambda: workspace.unused, lambda: _unused(workspace))
        # Drawn together, so that the fields never belong to another file than the one in view.
        live(lambda: (shown(), len(workspace.inventory)), file_and_fields).classes("min-w-0")


def _turn_to(focus: Focus, path: str, part: int = 0) -> None:
    if (path, part) == (focus.path, focus.part):
        return
    focus.path = path
    focus.part = part
    focus.frame = None
    focus.drawing = ""
    focus.corners = []
    focus.zoom = 0
    focus.contrast = (0, 100)


def _state(workspace: Workspace, item: Dropped) -> tuple[str, str, str]:
    """An icon, its colour and its meaning."""
    if not workspace.is_read(item):
        return "hourglass_empty", "grey", "being read"
    if item.has_problem:
        return "error", "red-8", "needs your answer"
    if any(preview.warnings for preview in item.previews):
        return "warning", "amber-8", "read, with a doubt"
    return "check_circle", "green-7", "read"


class _Look(NamedTuple):
    name: str
    caption: str
    icon: str
    colour: str
    is_in_view: bool


def _look_of(workspace: Workspace, path: str) -> _Look:
    item = workspace.items[path]
    icon, colour, meaning = _state(workspace, item)
    caption = f"{item.group or item.input.kind}: {meaning}"
    return _Look(item.input.name, caption, icon, colour, path == workspace.focus.path)


class _FileRow:
    def __init__(self, focus: Focus, path: str) -> None:
        self._row = ui.item(on_click=lambda: _turn_to(focus, path)).classes("px-2")
        with self._row:
            with ui.item_section().props("side").classes("pr-2"):
                self._icon = ui.icon("", size="xs")
            with ui.item_section().style("overflow-wrap: anywhere"):
                self._name = ui.item_label()
                self._caption = ui.item_label().props("caption")

    def show(self, look: _Look) -> None:
        self._name.text = look.name
        self._caption.text = look.caption
        self._icon.name = look.icon
        self._icon.props["color"] = look.colour
        self._row.classes(replace="px-2 bg-blue-50" if look.is_in_view else "px-2")


def _file_list(workspace: Workspace) -> None:
    def looks() -> dict[str, _Look]:
        return {path: _look_of(workspace, path) for path in workspace.items}

    def follow() -> None:
        for path, look in looks().items():
            if path in rows:
                rows[path].show(look)

    if not workspace.items:
        ui.label("Reading…" if workspace.is_reading else "There are no tables or movies yet.")
    with ui.list().props("dense separator").classes("w-full"):
        rows = {path: _FileRow(workspace.focus, path) for path in workspace.items}
    whenever(looks, follow)


def _unused(workspace: Workspace) -> None:
    if lines := workspace.unused:
        with ui.expansion(f"Not used: {len(lines)}").props("dense").classes("w-full"):
            for line in lines:
                remark(in_plain_words(line))
            if workspace.work.ignored:
                small_button("Read the ignored files again", workspace.read_ignored_files)


def _offer_sheets(workspace: Workspace) -> None:
    async def use() -> None:
        button.props("loading")
        try:
            account.text = await workspace.use_sample_sheet(chosen.value)
        except InputError as error:
            account.text = without_places(str(error), workspace.project)
        button.props(remove="loading")

    paths = [path for path in workspace.inventory if path.lower().endswith(TABLE_SUFFIXES)]
    with ui.context.client.content, ui.dialog(value=True) as dialog, ui.card().classes("w-[36rem]"):
        ui.label("A sample sheet").classes("text-lg")
        ui.label(
            "This is a table with a column headed file, and others such as group, radius or "
            "replicate. Add it in step 1 first. Its rows become your corrections."
        )
        names = {path: path.partition("/")[2] for path in paths}
        chosen = (
            ui.select(names, label="The sheet", with_input=True)
            .props("dense outlined")
            .classes("w-full")
        )
        account = ui.label().props("role=status")
        with ui.row():
            button = ui.button("Use it", on_click=use).props("no-caps")
            button.disable()
            small_button("Close", dialog.close)
        chosen.on_value_change(lambda e: button.set_enabled(bool(e.value)))
    dialog.on("hide", dialog.delete)


def _as_read(workspace: Workspace, item: Dropped) -> None:
    focus = workspace.focus
    previews = item.previews
    if not previews:
        ui.spinner(size="lg")
        return
    focus.part = min(focus.part, len(previews) - 1)
    preview = previews[focus.part]
    with ui.row().classes("w-full items-center flex-nowrap"):
        ui.label(item.input.name).classes("text-lg font-bold grow truncate")
        busy = ui.spinner()
        whenever(
            lambda: workspace.is_read(item),
            lambda: busy.set_visibility(not workspace.is_read(item)),
        )
        if len(previews) > 1:
            names = {
                k: p.name + (" (needs your answer)" if p.problem else "")
                for k, p in enumerate(previews)
            }
            parts = ui.select(names, label=f"One of {len(previews)} in this file", value=focus.part)
            parts.props("dense outlined").classes("w-64")
            parts.on_value_change(lambda e: _turn_to(focus, focus.path, e.value))
    for problem in preview.problems:
        notice(problem, is_problem=True)
    for warning in preview.warnings:
        notice(warning.message)
    offer_times(workspace, item, preview)
    if preview.channels:
        channel_choice(workspace, item, preview)
    if preview.columns:
        table_view(workspace, item, preview)
    if preview.frames:
        movie_view(workspace, item, preview)
    for note in preview.notes:
        remark(in_plain_words(note))


def _cells(workspace: Workspace, item: Dropped) -> None:
    def leave_out(part: str, event: Any) -> None:
        if event.value:
            item.said.exclude(part, "")
        else:
            item.said.restore(part)
        workspace.changed()

    def regroup(part: str, event: Any) -> None:
        item.said.set_for_cell(part, "group", event.value.strip())
        workspace.save()

    for cell in item.cells:
        with ui.row().classes("w-full items-center flex-nowrap border-t pt-1"):
            ui.label(cell.part or cell.name).classes("grow").style("overflow-wrap: anywhere")
            if cell.problem:
                ui.icon("error", color="red-8").tooltip(in_plain_words(cell.problem))
            if len(item.cells) > 1:
                group = item.said.cells.get(cell.part, {}).get("group", "")
                field = ui.input("Its own group", value=group, placeholder=cell.group)
                field.on_value_change(functools.partial(regroup, cell.part))
                field.props("dense outlined stack-label")
            box = ui.checkbox(
                "Leave out of the statistics", value=bool(item.said.reason_for(cell.part))
            )
            box.on_value_change(functools.partial(leave_out, cell.part)).classes("shrink-0")
