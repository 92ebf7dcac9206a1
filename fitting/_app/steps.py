"""The page: three steps under one bar."""

from pathlib import Path

from nicegui import ui

from .._errors import InputError
from .check_step import check_step
from .fit_step import fit_step
from .uploads import LIMITS
from .widgets import live, notice, remark, whenever
from .workspace import Workspace

_STEPS = {"files": "1. Add files", "check": "2. Check and correct", "fit": "3. Fit and download"}


def draw_page(workspace: Workspace) -> None:
    focus = workspace.focus

    def files_sent() -> None:
        workspace.read_again()
        focus.step = "files" if workspace.refused else "check"

    ui.colors(primary="#0072B2")
    ui.add_head_html(f"<script>{Path(__file__).with_name('drop.js').read_text('utf-8')}</script>")
    ui.on("files_sent", files_sent)
    workspace.read_again()  # A reload may have cut a drop short.
    with ui.header().classes("items-center py-0 flex-nowrap"):
        ui.label("jufdm").classes("text-xl font-bold")
        with ui.tabs(on_change=lambda e: setattr(focus, "step", e.value)).props("no-caps") as tabs:
            for step, title in _STEPS.items():
                ui.tab(step, title)
        ui.element("div").props("id=sending role=status").classes("truncate")
    with ui.tab_panels(tabs, value=focus.step, animated=False).classes("w-full"):
        for step, draw in {"files": _files_step, "check": check_step, "fit": fit_step}.items():
            with ui.tab_panel(step).classes("p-0"):
                draw(workspace)
    whenever(lambda: focus.step, lambda: tabs.set_value(focus.step))


def _files_step(workspace: Workspace) -> None:
    async def add_examples() -> None:
        examples.props("loading")
        try:
            await workspace.add_examples()
            workspace.focus.step = "check"
        except InputError as error:
            workspace.refused.append(str(error))
        examples.props(remove="loading")

    def what_came() -> None:
        for message in workspace.refused:
            notice(message, is_problem=True)
        if workspace.refused:
            ui.button("Dismiss", on_click=workspace.refused.clear).props("flat no-caps")
        if count := workspace.uploads.count:
            ui.label(f"{count} file{'s' * (count > 1)} so far. Add more, or go on to step 2.")

    zone = "w-full items-center border-2 border-dashed border-gray-400 rounded-xl p-16 gap-4"
    with ui.column().classes(zone):
        ui.label("Drop your FRAP files or folders here").classes("text-2xl")
        ui.label(
            "Tables of intensities (CSV, text, Excel) or movies (TIFF, CZI, LIF, ND2, LSM, OIB, "
            "OIR, GIF). Each folder becomes a group."
        )
        with ui.row():
            for text, is_folder in (("Choose files", "false"), ("Choose a folder", "true")):
                button = ui.button(text).props("no-caps")
                button.on("click", js_handler=f"() => chooseFiles({is_folder})")
            examples = ui.button("Try the examples", on_click=add_examples).props("outline no-caps")
        remark(f"Nothing leaves this computer, and your own files are not changed. {LIMITS}")
    live(lambda: (workspace.uploads.count, len(workspace.refused)), what_came)
