"""HTML for notebooks, and the self-contained report."""

import base64
import functools
import hashlib
import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from markupsafe import Markup

from .._groups.comparisons import GroupStatistics
from .._groups.design_overview import design_of
from .._groups.mean_curve import MeanCurve
from .._groups.run_statistics import headline_statistics, statistics_of
from .._labels import printable
from .._results.fit import Fit
from .._results.run import Run
from . import gathering, phrases
from .chart_data import report_data
from .design_phrases import design_table, remarks_on_design
from .group_phrases import left_out_of, remarks_on
from .methods import methods_paragraph
from .style import palette_of
from .summary_figure import legend_of
from .tables import curves_table, groups_table, statistics_table

# Puts advice in other terms than the flags of the command.
Rewording = Callable[[str], str]


@functools.cache
def _environment(reword: Rewording = str) -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: reword(printable(value)) if type(value) is str else value,
    )
    environment.globals.update(phrases=phrases, gathering=gathering, curves_table=curves_table)
    return environment


def _snippet(body: str, **values: Any) -> str:
    return (
        _environment().from_string('{% from "fit.html" import fit, table %}' + body).render(values)
    )


def fit_snippet(result: Fit) -> str:
    return _snippet("<div><b>{{ result.name }}</b>{{ fit(result) }}</div>", result=result)


def run_snippet(results: Run) -> str:
    if results.planned:
        body = "<pre>{% for line in lines %}{{ line }}<br>{% endfor %}</pre>"
        return _snippet(body, lines=repr(results).splitlines())
    design = design_of(results)
    statistics = headline_statistics(results, statistics_of(results))
    tables = [design_table(design), groups_table(statistics)] if statistics else []
    lines = [*remarks_on_design(design), *remarks_on(results, statistics), *left_out_of(statistics)]
    for who, w in gathering.notices_of(results):
        lines.append(f"Warning for {who}: {w.message} [{w.code}]")
    return _snippet(
        "{% for rows in tables %}{{ table(rows) }}{% endfor %}"
        "{% for line in lines %}<p>{{ line }}</p>{% endfor %}",
        tables=[curves_table(results), *tables],
        lines=lines,
    )


def page(
    run: Run,
    statistics: Sequence[GroupStatistics],
    means: Sequence[MeanCurve],
    reword: Rewording = str,
) -> str:
    """The report. Its words and tables are HTML, and its script draws the charts from data."""
    design = design_of(run)
    data = report_data(run, statistics, means)
    data_text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    script = _template_text("charts.js") + _template_text("report.js")
    return (
        _environment(reword)
        .get_template("report.html")
        .render(
            results=run,
            design_rows=design_table(design),
            design_remarks=list(remarks_on_design(design)),
            statistics=statistics,
            statistics_rows=statistics_table(statistics, palette_of(run)),
            remarks=[*remarks_on(run, statistics), *left_out_of(statistics)],
            charts=data["charts"],
            methods=methods_paragraph(run, statistics),
            legend=legend_of(run, statistics) if means else "",
            style=Markup(_template_text("report.css")),
            # No name in the data can then close the element that holds it.
            data=Markup(data_text.replace("<", "\\u003c")),
            script=Markup(script),
            script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        )
        .lstrip()
    )


def _template_text(name: str) -> str:
    return (Path(__file__).with_name("templates") / name).read_text("utf-8")
