"""The figure for a paper, the means to shape it, and the downloads."""

import functools
from typing import Any

from nicegui import ui

from .._groups.run_statistics import compared_parameters
from .._report.canvas import PRINT_DPI
from .._report.methods import methods_paragraph
from .._report.phrases import group_label, in_words
from .._report.style import LARGEST, ONE_COLUMN, SMALLEST, TWO_COLUMNS, palette_of, style_in
from .._report.summary_figure import legend_of
from .number_fields import number_field, show_number
from .questions import QUESTIONS
from .run_controls import download_button, outdated_notice, progress_bar, setting, statistics_view
from .widgets import live, notice, remark, small_button
from .workspace import Workspace

# The figure is shown with so many pixels to the mm, which is a little over its printed size.
_PIXELS_PER_MM = 5.2


def figure_step(workspace: Workspace) -> None:
    def palette() -> Any:
        return workspace.judged and list(palette_of(workspace.judged.run).items())

    def whole() -> None:
        if workspace.judged is None:
            remark("Fit the cells in step 3 first.")
            return
        with ui.row().classes("w-full flex-nowrap items-start gap-5"):
            with ui.column().classes("w-72 shrink-0 gap-2"):
                live(palette, lambda: _groups(workspace)).classes("gap-0")
                setting(workspace, "control", {g: g for g in workspace.groups})
                with ui.row().classes("w-full flex-nowrap gap-2"):
                    setting(workspace, "spread").classes("min-w-0")
                    setting(workspace, "normalise").classes("min-w-0")
                _panels(workspace)
                _size(workspace)
                live(lambda: (workspace.is_busy, workspace.failure), lambda: _downloads(workspace))
            live(lambda: workspace.judged, lambda: _figure(workspace)).classes("min-w-0")

    outdated_notice(workspace)
    live(lambda: workspace.outcome, whole)


def _groups(workspace: Workspace) -> None:
    assert workspace.judged is not None
    palette = palette_of(workspace.judged.run)

    def move_up(place: int) -> None:
        order = list(palette)
        order[place - 1 : place + 1] = order[place], order[place - 1]
        workspace.set_for_all("order", order)

    def recolour(group: str, event: Any) -> None:
        colours = workspace.work.settings.get("colours", {})
        workspace.set_for_all("colours", colours | {group: str(event.args)})

    for place, (group, colour) in enumerate(palette.items()):
        with ui.row().classes("w-full flex-nowrap items-center gap-2"):
            well = ui.element("input").classes("w-8 h-6 shrink-0 cursor-pointer")
            well.props.update(
                {"type": "color", "value": colour, "aria-label": f"Colour of {group}"}
            )
            well.on(
                "change", functools.partial(recolour, group), js_handler="e => emit(e.target.value)"
            )
            ui.label(group_label(group, palette)).classes("grow truncate")
            up = ui.button(icon="arrow_upward", on_click=functools.partial(move_up, place))
            up.props("flat dense size=sm").set_enabled(place > 0)
            up.props["aria-label"] = f"Move {group} up"


def _panels(workspace: Workspace) -> None:
    assert workspace.judged is not None
    run = workspace.judged.run
    label, _, hint = QUESTIONS["panels"]
    offered = {name: in_words(name) for name in compared_parameters(run)}
    field = ui.select(offered, label=label, value=list(style_in(run.options).panels), multiple=True)
    field.on_value_change(lambda e: workspace.set_for_all("panels", e.value))
    field.props("dense outlined stack-label").classes("w-full").props["hint"] = hint
    setting(workspace, "panel_axis")


def _size(workspace: Workspace) -> None:
    fields = {}
    with ui.row().classes("w-full flex-nowrap gap-2"):
        for name, label in {"figure_width": "Width (mm)", "figure_height": "Height (mm)"}.items():
            size = workspace.work.settings.get(name)
            resize = functools.partial(workspace.set_for_all, name)
            fields[name] = number_field(label, "amount", size, resize, (SMALLEST, LARGEST))
            fields[name].props("dense outlined stack-label debounce=500 placeholder=auto")
            fields[name].classes("w-1/2")
    with ui.row().classes("gap-2"):
        for words, width in {"One column": ONE_COLUMN, "Two columns": TWO_COLUMNS}.items():
            small_button(words, functools.partial(show_number, fields["figure_width"], width))


def _downloads(workspace: Workspace) -> None:
    if workspace.is_busy:
        progress_bar(workspace)
        return
    if workspace.failure:
        notice(workspace.failure, is_problem=True)
    with ui.row().classes("w-full items-center gap-2 mt-2"):
        ui.label("The figure as").tooltip(
            f"The PNG has {PRINT_DPI} dpi. The others have text that can be edited."
        )
        for kind in ("png", "svg", "pdf"):
            save = functools.partial(ui.download.from_url, f"/figure.{kind}", f"frap-figure.{kind}")
            small_button(kind.upper(), save)
    download_button(workspace)


def _figure(workspace: Workspace) -> None:
    judged = workspace.judged
    assert judged is not None
    width = _PIXELS_PER_MM * style_in(judged.run.options).figure_width
    with ui.row().classes("items-center").props("role=status") as waiting:
        ui.spinner()
        ui.label("Drawing the figure")
    picture = ui.element("img").classes("max-w-full border").style(f"width: {width:.0f}px")
    picture.props(f"alt='The figure' src=figure.png?{picture.id}")
    picture.on("load", lambda: waiting.set_visibility(False))
    remark(legend_of(judged.run, judged.statistics))
    statistics_view(judged)
    ui.label("For your methods").classes("font-bold")
    ui.label(methods_paragraph(judged.run, judged.statistics)).classes("select-all")
