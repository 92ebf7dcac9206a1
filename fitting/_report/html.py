"""HTML for notebooks, and the self-contained report."""

import base64
import functools
from collections.abc import Sequence
from typing import Any

from .._groups.statistics import Comparison, Summary, overview
from .._results.fit import Fit
from . import phrases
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


def run_snippet(results: Sequence[Fit]) -> str:
    lines = phrases.group_lines(*overview(list(results)))
    lines += [f"Warning for {who}: {what}" for who, what in phrases.warnings_of(results)]
    return _snippet(
        "{{ table(rows) }}{% for line in lines %}<p>{{ line }}</p>{% endfor %}",
        rows=phrases.summary_table(results),
        lines=lines,
    )


def page(
    results: Sequence[Fit],
    summaries: Sequence[Summary],
    comparisons: Sequence[Comparison],
    pictures: Sequence[bytes],
    overview: bytes,
    sizes: bytes,
    version: str,
    unused: Sequence[str],
) -> str:
    """The report, with each PNG inside it. An empty picture is left out."""
    return (
        _environment()
        .get_template("report.html")
        .render(
            results=results,
            failed=[result for result in results if result.status != "ok"],
            warnings=phrases.warnings_of(results),
            groups=phrases.group_lines(summaries, comparisons),
            pictures=[base64.b64encode(picture).decode() for picture in pictures],
            overview=base64.b64encode(overview).decode(),
            sizes=base64.b64encode(sizes).decode(),
            unused=unused,
            methods=methods_paragraph(results, bool(summaries), bool(comparisons), version),
        )
        .lstrip()
    )
