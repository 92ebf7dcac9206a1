"""The choice of model, the fit with its progress, and the results."""

import functools
from pathlib import Path
from typing import Any

from nicegui import ui

from .questions import MODELS, ask
from .widgets import live, notice, remark, small_button, whenever
from .workspace import Workspace

_FOLDED_AWAY = ("at", "paired", "until", "delay", "fading", "baseline", "symmetry", "formats")


def fit_step(workspace: Workspace) -> None:
    def field(name: str, choices: Any = None) -> None:
        answer = functools.partial(workspace.set_for_all, name)
        ask(name, workspace.settings.get(name), answer, choices)

    def model() -> None:
        field(
            "model", MODELS | {path: f"your scheme {Path(path).name}" for path in workspace.schemes}
        )

    def control() -> None:
        if workspace.groups or "control" in workspace.settings:
            field("control", {group: group for group in workspace.groups})

    def state() -> Any:
        waiting = sum(item.has_problem for item in workspace.items.values())
        done = workspace.outcome, workspace.is_outdated, workspace.failure
        return workspace.is_fitting, bool(workspace.items), waiting, done

    with ui.row().classes("w-full flex-nowrap items-start gap-5"):
        with ui.column().classes("w-72 shrink-0 gap-2"):
            live(lambda: workspace.schemes, model)
            live(lambda: workspace.groups, control).classes("mt-3")
            field("average")
            with ui.expansion("More").props("dense").classes("w-full"):
                for name in _FOLDED_AWAY:
                    field(name)
            live(state, lambda: _actions(workspace))
        with ui.column().classes("grow min-w-0"):
            live(lambda: workspace.outcome, lambda: _report(workspace))


def _actions(workspace: Workspace) -> None:
    def show_progress() -> None:
        words.text, bar.value = workspace.progress

    if workspace.is_fitting:
        words, bar = ui.label(), ui.linear_progress(show_value=False, size="10px")
        whenever(lambda: workspace.progress, show_progress)
        small_button("Cancel", workspace.cancel)
        return
    if waiting := sum(item.has_problem for item in workspace.items.values()):
        notice(f"{waiting} of the files still need your answer in step 2, or will fail.")
    fit = ui.button("Fit", on_click=workspace.fit).props("no-caps").classes("w-full")
    fit.set_enabled(bool(workspace.items))
    if workspace.failure:
        notice(workspace.failure, is_problem=True)
    if workspace.outcome is None:
        return
    if workspace.is_outdated:
        notice("These results are from before your last change. Press Fit to renew them.")
    download = ui.button(
        "Download the results", on_click=lambda: ui.download.from_url("/results.zip")
    )
    download.props("no-caps outline icon=download").classes("w-full")
    remark(
        "The download holds the report, tables and figures, with your files and corrections. "
        "Closing jufdm deletes what you have not downloaded. In the unzipped folder, this "
        "command gives the same numbers:"
    )
    ui.label(workspace.outcome.command).classes("font-mono text-xs bg-gray-100 p-2 select-all")


def _report(workspace: Workspace) -> None:
    if workspace.outcome is None:
        remark("The report will appear here.")
        return
    frame = ui.element("iframe").classes("w-full border").style("height: calc(100vh - 6rem)")
    frame.props(f"title=Report src=report.html?{workspace.outcome.folder.name}")
