"""The page: five steps under one bar."""

from pathlib import Path

from nicegui import ui

from .check_step import check_step
from .figure_step import figure_step
from .files_step import files_step
from .fit_step import fit_step
from .judge_step import judge_step
from .project_switcher import ProjectSwitcher
from .widgets import live, notice, whenever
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
    live(lambda: workspace.unsaved, lambda: _unsaved(workspace)).classes("empty:hidden")
    live(lambda: focus.step, draw_step)
    whenever(lambda: focus.step, lambda: tabs.set_value(focus.step))
    whenever(lambda: _status(workspace), lambda: status.set_text(_status(workspace)))
    whenever(lambda: switcher.workspace, follow_the_project)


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
