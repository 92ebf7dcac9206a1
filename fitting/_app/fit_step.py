"""The choice of model, the fit with its progress, and the report."""

import contextlib
import functools
from pathlib import Path
from typing import Any

from nicegui import ui

from .._errors import InputError
from .._labels import printable
from .._models.networks.scheme_file import names_a_scheme
from .._report.phrases import in_words, value_or_limit, with_unit
from .._results.estimates import quotable
from .._results.parts import Measurement
from .._settings import checked_model, models_of
from .design_view import design_view, label_fields
from .number_fields import number_field
from .questions import HOLDING, MODELS, SHARING, ask
from .run_controls import download_button, outdated_notice, progress_bar, setting
from .widgets import live, notice, remark, whenever
from .workspace import Workspace

_OF_THE_TESTS = ("test", "all_pairs", "paired", "at")
_FOLDED_AWAY = (*_OF_THE_TESTS, "until", "delay", "fading", "baseline", "symmetry", "formats")


def fit_step(workspace: Workspace) -> None:
    def model() -> None:
        def choose(name: str | None) -> None:
            # Another model has other parameters.
            for option, value in {"fix": None, "share": None, "model": name}.items():
                workspace.set_for_all(option, value)

        schemes = {path: f"Your scheme {Path(path).name}" for path in workspace.schemes}
        ask("model", workspace.work.settings.get("model"), choose, MODELS | schemes)

    def in_view() -> Any:
        return workspace.judged or [item.previews for item in workspace.items.values()]

    def state() -> Any:
        return workspace.is_busy, workspace.outcome, workspace.failure

    with ui.row().classes("w-full flex-nowrap items-start gap-5"):
        with ui.column().classes("w-72 shrink-0 gap-2"):
            live(lambda: workspace.schemes, model)
            label_fields(workspace)
            _control_group(workspace)
            setting(workspace, "average")
            with ui.expansion("Hold or share parameters").props("dense").classes("w-full"):
                live(lambda: workspace.work.settings.get("model"), lambda: _parameters(workspace))
            with ui.expansion("More").props("dense").classes("w-full"):
                for name in _FOLDED_AWAY:
                    setting(workspace, name)
            live(state, lambda: _actions(workspace))
        with ui.column().classes("grow min-w-0"):
            design_view(workspace)
            live(in_view, lambda: _report(workspace))


def _control_group(workspace: Workspace) -> None:
    def follow() -> None:
        groups = [*workspace.groups, *filter(None, [field.value])]
        field.set_options({group: group for group in groups})
        field.set_visibility(bool(groups))

    field: Any = setting(workspace, "control").classes("mt-3")
    whenever(lambda: workspace.groups, follow)


def _parameters(workspace: Workspace) -> None:
    settings = workspace.work.settings

    def hold(name: str, value: float | None) -> None:
        held = settings.get("fix", {}) | {name: value}
        workspace.set_for_all("fix", {k: v for k, v in held.items() if v is not None})

    def share(name: str, event: Any) -> None:
        others = [own for own in settings.get("share", []) if own != name]
        workspace.set_for_all("share", [*others, name] if event.value else others)

    for name, unit in _units_of(workspace, settings.get("model", "diffusion")).items():
        words = with_unit(in_words(name), unit)
        with ui.column().classes("w-full gap-0"):
            held = settings.get("fix", {}).get(name)
            field = number_field(
                f"{HOLDING}: {words}", "level", held, functools.partial(hold, name)
            )
            field.props("dense outlined stack-label debounce=500 hide-bottom-space").classes(
                "w-full"
            )
            box = ui.checkbox(
                f"{SHARING}: {in_words(name)}", value=name in settings.get("share", [])
            )
            box.on_value_change(functools.partial(share, name)).props("dense").classes("py-1")
    remark("A shared parameter has one value for all cells, so groups cannot be compared by it.")


def _units_of(workspace: Workspace, model: str) -> dict[str, str]:
    units: dict[str, str] = {}
    with contextlib.suppress(InputError):  # The fit says what is wrong with a scheme.
        place = workspace.project.place_of(model) if names_a_scheme(model) else model
        units = {} if model == "auto" else dict(models_of(checked_model(place))[0]._units)
    return units | {"mobile_fraction": ""}


def _actions(workspace: Workspace) -> None:
    def go_on() -> None:
        workspace.focus.step = "judge"

    def waiting() -> int:
        return sum(item.has_problem for item in workspace.items.values())

    def remind() -> None:
        if waiting():
            notice(f"{waiting()} of the files still need your answer in step 2, or will fail.")

    if workspace.is_busy:
        progress_bar(workspace)
        return
    fit = ui.button("Fit", on_click=workspace.fit).props("no-caps").classes("w-full")
    whenever(lambda: bool(workspace.items), lambda: fit.set_enabled(bool(workspace.items)))
    live(waiting, remind).classes("empty:hidden")
    if workspace.failure:
        notice(workspace.failure, is_problem=True)
    if workspace.outcome is not None:
        outdated_notice(workspace)
        ui.button("Go on to judge the cells", on_click=go_on).props("no-caps").classes("w-full")
        download_button(workspace)


def _measurements(workspace: Workspace) -> None:
    """They come with the reading, and so are there while the models are being fitted."""

    def words(found: Measurement, name: str) -> str:
        return value_or_limit(quotable(name, getattr(found, name)))

    names = {
        "t_half": "t½",
        "mobile_fraction": "mobile fraction",
        "regained": "regained by the end",
    }
    rows = [
        {"cell": printable(cell.name)} | {n: words(found, n) for n in names}
        for item in workspace.items.values()
        for preview in item.previews
        for cell in preview.cells
        if (found := preview.measurements.get(cell.part))
    ]
    if not rows:
        remark("The report will appear here.")
        return
    remark("A first look, with no model. The fit adds D, the intervals and the warnings.")
    columns = [
        {"name": name, "field": name, "label": label, "align": "left"}
        for name, label in ({"cell": "cell"} | names).items()
    ]
    table = ui.table(columns=columns, rows=rows, row_key="cell").classes("w-full measured")
    table.props("dense flat bordered virtual-scroll").style("max-height: calc(100vh - 8rem)")


def _report(workspace: Workspace) -> None:
    if workspace.judged is None:
        _measurements(workspace)
        return
    frame = ui.element("iframe").classes("w-full border").style("height: calc(100vh - 6rem)")
    frame.props(f"title=Report src=report.html?{frame.id}")
