"""What the steps after the check have in common: settings, progress and the download."""

import functools
from collections.abc import Mapping

from nicegui import ui

from .._errors import InputError
from .._groups.design_overview import design_of
from .._projects.arguments import command_for
from .._report.design_phrases import remarks_on_design
from .._report.group_phrases import left_out_of, remarks_on
from .._report.style import palette_of
from .._report.tables import statistics_table
from .download import work_behind
from .outcome import Judged
from .questions import ask, in_plain_words
from .widgets import command_line, live, notice, remark, small_button, whenever
from .workspace import Workspace

# The columns of the statistics for which there is no room beside the cells.
_DETAILS = ("SD", "median", "p across all", "left out")
# A browser would break 2.5e-11 at its minus sign.
_UNBROKEN = ("p", "p across all", "p of the interaction")


def setting(
    workspace: Workspace, name: str, choices: Mapping[str, str] | None = None
) -> ui.element:
    answer = functools.partial(workspace.set_for_all, name)
    return ask(name, workspace.work.settings.get(name), answer, choices)


def progress_bar(workspace: Workspace) -> None:
    def show_progress() -> None:
        words.text, bar.value = workspace.progress

    words = ui.label()
    bar = ui.linear_progress(show_value=False, size="10px")
    whenever(lambda: workspace.progress, show_progress)
    small_button("Cancel", workspace.cancel)


def outdated_notice(workspace: Workspace) -> None:
    def draw() -> None:
        if workspace.is_outdated:
            notice(
                "These results are from before your last change. Press Fit in step 3 to renew them."
            )

    live(lambda: workspace.is_outdated, draw).classes("empty:hidden")


def download_button(workspace: Workspace) -> None:
    client = ui.context.client

    async def download() -> None:
        address = f"/results.zip?inputs={with_inputs.value}"
        try:
            await workspace.downloadable(with_inputs.value)
        except InputError:  # The workspace shows it as its failure.
            return
        with client:  # The button is gone, as the progress has taken its place.
            ui.download.from_url(address)

    def command() -> None:
        assert workspace.outcome is not None
        text = command_for(work_behind(workspace.outcome, workspace.work, workspace.inventory))
        command_line(text)

    button = ui.button("Download the results", on_click=download)
    button.props("no-caps outline icon=download").classes("w-full")
    with_inputs = ui.checkbox("With my files", value=True).props("dense")
    remark("This page can open it again. Unzipped, this command gives the same numbers:")
    live(lambda: workspace.judged, command)


def statistics_view(judged: Judged, is_brief: bool = False) -> None:
    design = design_of(judged.run)
    for line in () if is_brief else remarks_on_design(design):
        remark(in_plain_words(line))
    if not (shown := judged.statistics):
        remark("There are no statistics for one cell, or where all cells share every parameter.")
        return
    header, *rows = statistics_table(shown, palette_of(judged.run))
    columns = [
        {"name": h, "label": h, "field": str(k), "align": "left"}
        | ({"style": "white-space: nowrap"} if h in _UNBROKEN else {})
        for k, h in enumerate(header)
        if not (is_brief and h in _DETAILS)
    ]
    records = [
        {"row": n} | {str(k): cell for k, cell in enumerate(row)} for n, row in enumerate(rows)
    ]
    table = ui.table(columns=columns, rows=records, row_key="row")
    table.props("dense flat bordered wrap-cells aria-label=Statistics").classes(
        "w-full shrink-0 statistics"
    )
    for line in [*remarks_on(judged.run, shown), *left_out_of(shown)]:
        remark(in_plain_words(line))
