"""Plain-text reports."""

import textwrap
from collections.abc import Sequence

from .._groups.comparisons import overview
from .._results.fit import Fit
from .._results.run import Run
from . import phrases
from .group_phrases import group_lines

_WIDTH = 88
_LABEL = 17
# Up to this many curves are reported in full.
_FEW = 2
# Remarks that are not warnings stop after this many, so that the table stays in view.
_MOST_REMARKS = 12


def labelled(label: str, text: str) -> str:
    return textwrap.fill(
        phrases.printable(text),
        _WIDTH,
        initial_indent=f"  {phrases.printable(label):<{_LABEL - 1}} ",
        subsequent_indent=" " * (_LABEL + 2),
        break_on_hyphens=False,
        break_long_words=False,
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def report(result: Fit) -> str:
    lines = [phrases.printable(result.name)] if result.name else []
    if result.status == "ok":
        for name, e in phrases.all_estimates(result).items():
            interval = phrases.interval_of(e)
            lead = "95% interval: " * (bool(interval) and not e.fixed)
            lines.append(
                labelled(phrases.label(name), f"{phrases.value_of(e):<16}{lead}{interval}")
            )
        lines += [labelled(*row) for row in phrases.details(result)]
    lines += [labelled("Read" * (k == 0), note) for k, note in enumerate(result.notes)]
    kind = "Warning" if result.status == "ok" else "Failed"
    return "\n".join(lines + [labelled(kind, f"{w.message} [{w.code}]") for w in result.warnings])


def batch_report(results: Run) -> str:
    ending = list(map(report, results.averages))
    ending += ["\n".join(["Not used", *map(_bullet, results.unused)])] * bool(results.unused)
    if len(results) <= _FEW:
        return "\n\n".join([*map(report, results), *ending])
    fitted = [result for result in results if result.status == "ok"]
    statistics = overview(results, results.options.get("control"))
    sections = {
        "Groups": [("", line) for line in group_lines(statistics, results)],
        "Assumed": phrases.gathered(fitted, lambda r: [(phrases.assumptions(r),) * 2]),
        "Read": phrases.gathered(results, lambda r: [(note, note) for note in r.notes]),
        "Warnings": phrases.warnings_of(results),
        "Failed": phrases.gathered(
            results, lambda r: [(r.warnings[0].message,) * 2] if r.status != "ok" else []
        ),
    }
    parts = [table(phrases.summary_table(results))]
    for title, rows in sections.items():
        shown = rows if title in ("Warnings", "Failed", "Groups") else rows[:_MOST_REMARKS]
        lines = [_bullet(f"{who}: {text}" if who else text) for who, text in shown]
        if len(shown) < len(rows):
            lines.append(_bullet(f"{len(rows) - len(shown)} more: see --out or --json."))
        if lines:
            parts.append("\n".join([title, *lines]))
    return "\n\n".join([*parts, *ending])


def _bullet(text: str) -> str:
    return textwrap.fill(
        phrases.printable(text),
        _WIDTH,
        initial_indent="  - ",
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
