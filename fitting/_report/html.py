"""HTML for notebooks, and the self-contained report."""

import base64
import functools
from collections.abc import Mapping, Sequence
from typing import Any

from .._groups.comparisons import GroupStatistics, overview
from .._results.fit import Fit
from .._results.run import Run
from . import phrases
from .group_phrases import group_lines
from .methods import methods_paragraph


@functools.cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
        finalize=lambda value: phrases.printable(value) if type(value) is str else value,
    )
    environment.globals["phrases"] = phrases
    return environment


def _snippet(body: str, **values: Any) -> str:
    return (
        _environment().from_string('{% from "fit.html" import fit, table %}' + body).render(values)
    )


def fit_snippet(result: Fit) -> str:
    return _snippet("<div><b>{{ result.name }}</b>{{ fit(result) }}</div>", result=result)


def run_snippet(results: Run) -> str:
    lines = group_lines(overview(results, results.options.get("control")), results)
    lines += [f"Warning for {who}: {what}" for who, what in phrases.warnings_of(results)]
    return _snippet(
        "{{ table(rows) }}{% for line in lines %}<p>{{ line }}</p>{% endfor %}",
        rows=phrases.summary_table(results),
        lines=lines,
    )


def page(
    run: Run,
    statistics: Sequence[GroupStatistics],
    pictures: Sequence[bytes],
    overviews: Mapping[str, bytes],
) -> str:
    """The report, with each PNG inside it: one for each fit and average, or an empty one."""
    return (
        _environment()
        .get_template("report.html")
        .render(
            results=run,
            failed=[result for result in run if result.status != "ok"],
            warnings=phrases.warnings_of(run),
            groups=group_lines(statistics, run),
            pictures=[base64.b64encode(picture).decode() for picture in pictures],
            overviews={name: base64.b64encode(png).decode() for name, png in overviews.items()},
            methods=methods_paragraph(run, statistics),
        )
        .lstrip()
    )
