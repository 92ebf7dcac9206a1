"""The groups that a fit would have, and the fields that change them."""

from nicegui import ui

from .._labels import listed, printable
from .._report.design_phrases import design_table, remarks_on_design
from .questions import QUESTIONS, in_plain_words
from .widgets import live, notice, remark, whenever
from .workspace import Workspace

# A label is offered with this many of its values.
_EXAMPLES = 2


def label_fields(workspace: Workspace) -> None:
    for name in ("group_by", "replicate_by", "only"):
        _field(workspace, name)
    workspace.changed()


def _field(workspace: Workspace, name: str) -> None:
    def labels() -> dict[str, list[str]]:
        return workspace.design.labels if workspace.design else {}

    def offered() -> dict[str, str]:
        varied = {label: values for label, values in labels().items() if len(values) > 1}
        if name == "only":
            found = {f"{n}={v}": f"{n}: {v}" for n, values in varied.items() for v in values}
        else:
            found = {n: f"{n} ({listed(values, _EXAMPLES)})" for n, values in varied.items()}
        if name == "group_by":
            found["none"] = "Nothing: one group"
        chosen = {own: own for own in workspace.work.settings.get(name, ())}
        return {value: printable(words) for value, words in (chosen | found).items()}

    question = QUESTIONS[name]
    chosen = list(workspace.work.settings.get(name, ()))
    field = ui.select(offered(), label=question.label, value=chosen, multiple=True)
    field.on_value_change(lambda event: workspace.set_for_all(name, list(event.value or ())))
    field.props["hint"] = question.hint
    field.props("dense outlined stack-label use-chips").classes("w-full mt-3")
    field.tooltip(f"In the command: --{name.replace('_', '-')}")
    whenever(labels, lambda: field.set_options(offered()), at_once=False)


def design_view(workspace: Workspace) -> None:
    """Once it is fitted, the report shows the same."""

    def foreseen() -> object:
        return (workspace.outcome is None or workspace.is_outdated) and workspace.design

    def draw() -> None:
        if not foreseen() or workspace.design is None:
            return
        _, design, problem = workspace.design
        if design is None:
            notice(problem, is_problem=True)
            return
        header, *rows = design_table(design)
        columns = [{"name": h, "label": h, "field": h, "align": "left"} for h in header]
        records = [dict(zip(header, row, strict=True)) for row in rows]
        table = ui.table(columns=columns, rows=records, row_key=header[0])
        table.props("dense flat bordered aria-label=Design").classes("design")
        for line in remarks_on_design(design):
            remark(in_plain_words(line))

    live(foreseen, draw).classes("empty:hidden")
