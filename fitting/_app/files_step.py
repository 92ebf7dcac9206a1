"""Adding files to the open project, and opening or deleting others."""

import functools
from pathlib import Path

from nicegui import ui

from .._errors import InputError
from .._projects.project import PROJECT, Project
from .library import Shelved
from .project_switcher import ProjectSwitcher
from .uploads import LIMITS
from .widgets import command_line, live, notice, remark, small_button
from .workspace import Workspace


def files_step(switcher: ProjectSwitcher) -> None:
    workspace = switcher.workspace
    with ui.row().classes("w-full flex-nowrap items-start gap-8"):
        with ui.column().classes("grow min-w-0"):
            _drop_zone(switcher)
            live(
                lambda: (len(workspace.inventory), len(workspace.refused)),
                lambda: _what_came(workspace),
            )
        with ui.column().classes("w-[28rem] shrink-0"):
            _folder_field(switcher)
            live(
                lambda: (
                    sorted(switcher.library.folder.glob(f"*/{PROJECT}")),
                    workspace.project.name,
                ),
                lambda: _projects(switcher),
            )


def _drop_zone(switcher: ProjectSwitcher) -> None:
    workspace = switcher.workspace

    async def add_examples() -> None:
        examples.props("loading")
        try:
            await switcher.open_examples()
        except InputError as error:
            workspace.refused.append(str(error))
        examples.props(remove="loading")

    folder = workspace.project.folder
    zone = "w-full items-center border-2 border-dashed border-gray-400 rounded-xl p-12 gap-4"
    with ui.column().classes(f"{zone} text-center"):
        if folder:
            ui.label(f"{folder.name} is open where it lies").classes("text-2xl")
            remark(str(folder))
            ui.label(
                "Put new cells in that folder. Drop here only what goes with them: a sample sheet, "
                "times, regions or a scheme."
            )
        else:
            ui.label("Drop your FRAP files or folders here").classes("text-2xl")
            ui.label(
                "Tables of intensities (CSV, text, Excel), movies (TIFF, CZI, LIF, ND2, LSM, OIB, "
                "OIR, GIF), or a download of this page. Each folder becomes a group."
            )
        with ui.row():
            for text, is_folder in (("Choose files", "false"), ("Choose a folder", "true")):
                button = ui.button(text).props("no-caps")
                button.on("click", js_handler=f"() => chooseFiles({is_folder})")
            if folder:
                ui.button("Look for new files", on_click=workspace.files_changed).props(
                    "outline no-caps"
                )
            else:
                examples = ui.button("Try the examples", on_click=add_examples).props(
                    "outline no-caps"
                )
        remark(f"Nothing leaves this computer, and your own files are not changed. {LIMITS}")


def _what_came(workspace: Workspace) -> None:
    def rename(name: str) -> None:
        workspace.project.name = name.strip() or workspace.project.name
        workspace.save()

    for message in workspace.refused:
        notice(message, is_problem=True)
    if workspace.refused:
        ui.button("Dismiss", on_click=workspace.refused.clear).props("flat no-caps")
    if not workspace.project.data.exists() and workspace.outcome:
        notice(
            "The project's files are not there. Its results can be judged, but not fitted again."
        )
    if count := len(workspace.inventory):
        ui.label(f"{count} file{'s' * (count > 1)} so far. Add more, or go on to step 2.")
        field = ui.input("Name of the project", value=workspace.project.name)
        field.on_value_change(lambda e: rename(e.value)).props("dense outlined debounce=500")
        remark("Every change is saved as you make it. This repeats the fit without the page:")
        command = f'jufdm fit "{workspace.project.home / PROJECT}"'
        command_line(command)


def _folder_field(switcher: ProjectSwitcher) -> None:
    def open_it() -> None:
        try:
            if typed := field.value.strip().strip('"'):
                switcher.open_place(Path(typed))
        except InputError as error:
            switcher.workspace.refused.append(str(error))

    with ui.row().classes("w-full flex-nowrap items-center"):
        field = ui.input("Or open a folder where it lies", placeholder="Paste its path")
        field.props("dense outlined stack-label").classes("grow").on("keydown.enter", open_it)
        small_button("Open the folder", open_it)


def _projects(switcher: ProjectSwitcher) -> None:
    shelved = switcher.library.shelved()
    with ui.row().classes("w-full items-center justify-between"):
        ui.label("Your projects").classes("text-lg font-bold")
        small_button("New project", lambda: switcher.open(switcher.library.new()))
    if not shelved:
        remark("None yet. The files that you add make the first.")
    with ui.list().props("separator").classes("w-full max-h-[65vh] overflow-y-auto"):
        for own in shelved:
            _project_row(switcher, own)


def _project_row(switcher: ProjectSwitcher, own: Shelved) -> None:
    project = own.project
    is_open = own.home == switcher.workspace.project.home
    with ui.item().classes("px-2" + (" bg-blue-50" if is_open else "")):
        with ui.item_section().style("overflow-wrap: anywhere"):
            if isinstance(project, Project):
                ui.item_label(project.name or "Unnamed")
                where = project.folder or f"{len(project.work.files)} dropped files"
                ui.item_label(f"{own.changed:%Y-%m-%d %H:%M}, {where}").props("caption")
            else:
                ui.item_label(own.home.name)
                ui.item_label(str(project)).props("caption")
        with ui.item_section().props("side"), ui.row().classes("flex-nowrap gap-2"):
            if isinstance(project, Project) and not is_open:
                small_button("Open", functools.partial(switcher.open_place, own.home))
            small_button("Delete", functools.partial(_offer_to_delete, switcher, own))


def _offer_to_delete(switcher: ProjectSwitcher, own: Shelved) -> None:
    def delete() -> None:
        dialog.close()
        switcher.delete(own.home)

    name = own.project.name if isinstance(own.project, Project) else own.home.name
    with ui.context.client.content, ui.dialog(value=True) as dialog, ui.card():
        ui.label(f"Delete {name or 'this project'}?").classes("text-lg")
        ui.label(
            "Its corrections, its results and the copies of dropped files go for good. Your own "
            "files are not touched."
        )
        with ui.row():
            ui.button("Delete the project", on_click=delete, color="red-8").props("no-caps")
            small_button("Keep it", dialog.close)
