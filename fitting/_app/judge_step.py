"""All cells of a group over one another, where a click leaves one out or takes it back."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from nicegui import ui

import fitting

from .._labels import printable
from .._report import phrases
from .._report.chart import MOST_POINTS, Axis, Chart, Layer
from .._report.fit_charts import TIME
from .._report.style import palette_of, style_in
from .live_chart import live_chart, look_of, points_of
from .outcome import Judged
from .questions import in_plain_words
from .run_controls import outdated_notice, setting, statistics_view
from .widgets import live, remark, whenever
from .workspace import Workspace

_REASONS = ["moved", "out of focus", "too dim", "bleach too shallow", "unhealthy cell"]
_BELOW_THE_CHARTS = "max-height: calc(100vh - 25rem); min-height: 8rem"
# All cells together get at most so many points, but no cell gets fewer than so many.
_MOST_IN_ALL = 20_000
_FEWEST_POINTS = 40
_SEE_THROUGH = 0.6
_LEFT_OUT = "#aaaaaa"
_COLUMNS = {
    "counts": "kept",
    "name": "cell",
    "depth": "bleach depth",
    "gap": "gap ratio",
    "r_squared": "R²",
    "t_half": "t½ (s)",
    "remarks": "warnings",
}


def judge_step(workspace: Workspace) -> None:
    def groups() -> list[str]:
        return list(palette_of(workspace.judged.run)) if workspace.judged else []

    def cells() -> None:
        if workspace.judged is not None:
            _cells(workspace)

    def drawn() -> Any:
        return workspace.outcome, workspace.focus.group, workspace.work.settings.get("normalise")

    outdated_notice(workspace)
    live(groups, lambda: _choices(workspace, groups()))
    live(drawn, cells)


def _choices(workspace: Workspace, groups: list[str]) -> None:
    focus = workspace.focus
    if not groups:
        remark("Fit the cells in step 3 first.")
        return
    if focus.group not in groups:
        focus.group = groups[0]
    with ui.row().classes("w-full flex-nowrap items-center"):
        names = {own: phrases.group_label(own, groups) for own in groups}
        group = ui.select(names, label="Group", value=focus.group)
        group.on_value_change(lambda e: setattr(focus, "group", e.value))
        group.props("dense outlined").classes("w-80")
        setting(workspace, "normalise").classes(remove="w-full").classes("w-72")
        reason = ui.input("Reason for leaving out", value=focus.reason, autocomplete=_REASONS)
        reason.on_value_change(lambda e: workspace.give_reason(e.value))
        whenever(lambda: workspace.clicks, lambda: reason.set_value(focus.reason), at_once=False)
        reason.props("dense outlined stack-label placeholder='such as: moved'").classes("w-56")
        remark("Click a curve or a row to leave its cell out, and again to take it back.")


def _cells(workspace: Workspace) -> None:
    def judged() -> Judged:
        assert workspace.judged is not None
        return workspace.judged

    run = judged().run
    members = [k for k, fit in enumerate(run) if fit.group == workspace.focus.group]
    if not members:
        return

    def toggle(index: int) -> None:
        if index in members:
            workspace.toggle(judged().run[index])

    def follow() -> None:
        """Only the look of the curves is sent again, and not their points."""
        own = judged()
        table.rows = [_row(k, own.run[k]) for k in members]
        for chart, is_raw in ((raw, True), (scaled, False)):
            series = _chart(own, members, is_raw).series
            changes = [{"id": place, **look_of(one)} for place, one in enumerate(series)]
            if not is_raw:
                changes[-1]["data"] = points_of(series[-1], most_points)
            chart.run_chart_method("setOption", {"series": changes})

    most_points = min(MOST_POINTS, max(_MOST_IN_ALL // len(members), _FEWEST_POINTS))
    with ui.row().classes("w-full flex-nowrap gap-2"):
        raw = live_chart(_chart(judged(), members, True), most_points).classes("w-1/2 h-64 raw")
        scaled = live_chart(_chart(judged(), members, False), most_points)
        scaled.classes("w-1/2 h-64 normalised")
    for chart in (raw, scaled):
        chart.on("chart:click", lambda e: toggle(_index_in(e.args, members)), ["seriesIndex"])
    with ui.row().classes("w-full flex-nowrap items-start gap-3"):
        columns = [
            {"name": key, "label": label, "field": key, "align": "left", "sortable": True}
            for key, label in _COLUMNS.items()
        ]
        table = ui.table(columns=columns, rows=[_row(k, run[k]) for k in members], row_key="index")
        table.props("dense flat bordered wrap-cells virtual-scroll").classes("w-1/2 cells")
        table.style(_BELOW_THE_CHARTS)
        table.add_slot(
            "body-cell-remarks",
            '<q-td :props="props" :title="props.row.advice">{{ props.value }}</q-td>',
        )
        table.add_slot(
            "body-cell-t_half", '<q-td :props="props">{{ props.row.limit }}{{ props.value }}</q-td>'
        )
        table.on("rowClick", lambda e: toggle(e.args[1]["index"]), [[], ["index"], None])
        statistics = live(judged, lambda: statistics_view(judged(), is_brief=True))
        statistics.classes("w-1/2 overflow-y-auto", remove="w-full").style(_BELOW_THE_CHARTS)
    whenever(judged, follow, at_once=False)


def _index_in(clicked: dict[str, Any], members: Sequence[int]) -> int:
    """The mean's line, which comes last, is no cell."""
    place = clicked.get("seriesIndex", len(members))
    return members[place] if place < len(members) else -1


def _row(index: int, fit: fitting.Fit) -> dict[str, Any]:
    def rounded(value: float, decimals: int = 2) -> float | None:
        return round(value, decimals) if math.isfinite(value) else None

    warnings = phrases.shown_warnings(fit) if fit.status == "ok" else list(fit.warnings)
    t_half = fit._quotable("t_half")
    is_limit = not math.isfinite(t_half.value) and t_half.low > 0
    seconds = t_half.low if is_limit else t_half.value
    kept = "yes" if fit.status == "ok" else "failed"
    return {
        "index": index,
        "counts": f"no: {fit.excluded_because}" if fit.excluded else kept,
        "name": printable(fit.name.removeprefix(f"{fit.group}: ")),
        "depth": rounded(fit.measured.get("bleach_depth", math.nan)),
        "gap": rounded(fit.measured.get("gap_ratio", math.nan)),
        "r_squared": rounded(fit.curve.r_squared if fit.curve else math.nan, 3),
        "t_half": float(f"{seconds:.3g}") if math.isfinite(seconds) else None,
        "limit": "≥" if is_limit else "",
        "remarks": ", ".join(w.code.replace("_", " ") for w in warnings),
        "advice": "\n\n".join(in_plain_words(w.message) for w in warnings),
    }


def _chart(judged: Judged, members: Sequence[int], is_raw: bool) -> Chart:
    """A series for each cell, and after them any mean."""
    group = judged.run[members[0]].group
    colour = palette_of(judged.run)[group]

    def of_cell(index: int) -> Layer:
        fit = judged.curves[index]
        times = values = np.zeros(0)
        if fit.curve is not None and is_raw and fit.raw is not None:
            times = fit.curve.times
            values = fit.raw.counts
        elif fit.curve is not None and not is_raw and fit.curve.observed.ndim == 1:
            times = fit.curve.times
            values = fit.curve.observed
        if fit.excluded:
            return Layer("dashes", times, values, _LEFT_OUT)
        return Layer("line", times, values, colour, opacity=_SEE_THROUGH)

    series = list(map(of_cell, members))
    if is_raw:
        return Chart(TIME, Axis("Raw intensity"), series)
    means = [(own.times, own.mean) for own in judged.means if own.group == group]
    times, mean = means[0] if means else np.zeros((2, 0))
    series.append(Layer("line", times, mean, "#000000", "the mean"))
    return Chart(TIME, Axis(style_in(judged.run.options).intensity_label, shows=(0,)), series)
