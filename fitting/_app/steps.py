"""The page: five steps under one bar."""

import functools
from pathlib import Path

from nicegui import ui

from .check_step import check_step
from .figure_step import figure_step
from .files_step import files_step
from .fit_step import fit_step
from .judge_step import judge_step
from .project_switcher import ProjectSwitcher
from .widgets import live, notice, small_button, whenever
from .workspace import Workspace

_STEPS = {
    "files": "1. Add files",
    "check": "2. Check and correct",
    "fit": "3. Fit",
    "judge": "4. Judge the cells",
    "figure": "5. Figure and download",
}


def draw_page(switcher: ProjectSwitcher) -> None:
    workspace = switcher.workspace
    focus = workspace.focus

    async def files_sent() -> None:
        await switcher.take_arrivals()
        focus.step = "files" if workspace.refused or workspace.project.folder else "check"

    def follow_the_project() -> None:
        if switcher.workspace is not workspace:
            ui.navigate.reload()

    def draw_step() -> None:
        steps = {"check": check_step, "fit": fit_step, "judge": judge_step, "figure": figure_step}
        if focus.step in steps:
            steps[focus.step](workspace)
        else:
            files_step(switcher)

    ui.colors(primary="#0072B2")
    ui.add_head_html(f"<script>{Path(__file__).with_name('drop.js').read_text('utf-8')}</script>")
    ui.on("files_sent", files_sent)
    workspace.files_changed()  # A reload may have cut a drop short, or follow new files.
    with ui.header().classes("items-center py-0 flex-nowrap"):
        ui.label("jufdm").classes("text-xl font-bold")
        with ui.tabs(on_change=lambda e: setattr(focus, "step", e.value)).props("no-caps") as tabs:
            for step, title in _STEPS.items():
                ui.tab(step, title)
        ui.element("div").props("id=sending role=status").classes("truncate")
        status = ui.label().classes("ml-auto truncate")
        _undo_buttons(workspace)
    _offer_moved_projects(switcher)
    live(lambda: workspace.unsaved, lambda: _unsaved(workspace)).classes("empty:hidden")
    live(lambda: (focus.step, workspace.redraws), draw_step)
    whenever(lambda: focus.step, lambda: tabs.set_value(focus.step))
    whenever(lambda: _status(workspace), lambda: status.set_text(_status(workspace)))
    whenever(lambda: switcher.workspace, follow_the_project)


def _undo_buttons(workspace: Workspace) -> None:
    def follow() -> None:
        undo.set_enabled(history.can_undo)
        redo.set_enabled(history.can_redo)

    history = workspace.history
    undo = ui.button(icon="undo", on_click=workspace.undo).tooltip("Undo the last change")
    redo = ui.button(icon="redo", on_click=workspace.redo).tooltip("Make it again")
    undo.props("flat dense color=white aria-label=Undo")
    redo.props("flat dense color=white aria-label=Redo")
    whenever(lambda: (history.can_undo, history.can_redo), follow)


def _offer_moved_projects(switcher: ProjectSwitcher) -> None:
    workspace = switcher.workspace
    folder = workspace.project.folder
    if folder is None or workspace.outcome or workspace.history.can_undo:
        return
    for earlier in switcher.library.moved_to(folder):
        with ui.row().classes("w-full items-center flex-nowrap") as offer:
            notice(
                f"The folder of your project {earlier.name}, {earlier.folder}, is gone. Is this it?"
            )
            attach = functools.partial(switcher.attach, earlier)
            small_button("Yes, go on with that project", attach).classes("shrink-0")
            small_button("No", offer.delete)


def _unsaved(workspace: Workspace) -> None:
    if workspace.unsaved:
        notice(workspace.unsaved, is_problem=True)


def _status(workspace: Workspace) -> str:
    """What is under way, or else the project's name."""
    if workspace.is_busy:
        return workspace.progress[0]
    if not (workspace.is_reading and workspace.items):
        return workspace.project.name
    done = sum(map(workspace.is_read, workspace.items.values()))
    return f"Reading: {done} of {len(workspace.items)} done"
