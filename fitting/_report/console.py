"""Plain-text reports."""

import re
import string
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from itertools import count

from .._groups.design_overview import design_of, values_by_label
from .._groups.run_statistics import headline_statistics, statistics_of
from .._labels import listed, printable
from .._results.fit import Fit
from .._results.run import Run
from . import phrases
from .design_phrases import design_table, remarks_on_design, sizes_in_words
from .gathering import failures_of, gathered, kind_of, notices_of
from .group_phrases import left_out_of, remarks_on
from .tables import Rows, curves_table, groups_table

_WIDTH = 88
# The table of a batch is about this wide, so its remarks may be too.
_BATCH_WIDTH = 120
_LABEL = 20
# Up to this many curves are reported in full.
_FEW = 2
# Remarks that are not warnings stop after this many, so that the table stays in view.
_MOST_REMARKS = 4
# Beside the table, a remark names only this many curves.
_MOST_NAMED = 2


def labelled(label: str, text: str) -> str:
    return textwrap.fill(
        printable(text),
        _WIDTH,
        initial_indent=f"  {printable(label):<{_LABEL - 1}} ",
        subsequent_indent=" " * (_LABEL + 2),
        break_on_hyphens=False,
        break_long_words=False,
    )


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    rows = [rows[0], ["-" * width for width in widths], *rows[1:]]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def report(result: Fit) -> str:
    lines = [printable(result.name)] if result.name else []
    if result.status == "ok":
        for name, e in phrases.quoted_estimates(result).items():
            interval = phrases.interval_of(e)
            lead = "95% interval: " if interval and not e.fixed else ""
            lines.append(labelled(name, f"{phrases.value_of(e):<16}{lead}{interval}"))
        lines += [labelled(*row) for row in phrases.details(result)]
    lines += [labelled("Read" if k == 0 else "", note) for k, note in enumerate(result.notes)]
    kind = "Failed"
    notices = result.warnings
    if result.status == "ok":
        kind = "Warning"
        notices = tuple(phrases.shown_warnings(result))
    return "\n".join(lines + [labelled(kind, f"{w.message} [{w.code}]") for w in notices])


def batch_report(run: Run) -> str:
    if run.planned:
        return _dry_run(run)
    averages = list(map(report, run.averages))
    if len(run) <= _FEW:
        return "\n\n".join([*map(report, run), *averages, *_section("Not used", run.unused)])
    warnings = notices_of(run, _MOST_NAMED)
    letters = dict(zip((kind_of(w) for _, w in warnings), _letters(), strict=False))

    def marks(result: Fit) -> str:
        return " ".join(dict.fromkeys(letters[kind_of(w)] for w in phrases.shown_warnings(result)))

    warned = (
        _wrapped(f"{who}: {w.message} [{w.code}]", letters[kind_of(w)]) for who, w in warnings
    )
    rows = curves_table(run, marks)
    if all(fit.group and fit.name.startswith(fit.group) for fit in run):  # The names say it.
        rows = [[name, *rest] for name, _, *rest in rows]
    parts = [
        table(rows),
        *_design_and_groups(run),
        *_section("Notes", _notes(run)),
        *(["\n".join(["Warnings", *warned])] if warnings else []),
        *_section("Failed", [f"{who}: {w.message}" for who, w in failures_of(run)]),
    ]
    return "\n\n".join([*parts, *averages])


def _design_and_groups(run: Run) -> list[str]:
    """A design that is one sentence heads the table of the groups."""
    design = _design(run)
    groups = _groups(run)
    if len(design) == 1 and groups and len(design[0].splitlines()) <= 2:
        return [f"{design[0]}\n{groups[0]}", *groups[1:]]
    return design + groups


def _design(run: Run) -> list[str]:
    design = design_of(run)
    heading = printable(f"Design: {sizes_in_words(design)}")
    if len(heading) > _BATCH_WIDTH or any(own.failed or own.excluded for own in design.groups):
        heading = f"Design\n{table(design_table(design))}"
    lines = [heading, *map(_wrapped, remarks_on_design(design))]
    return ["\n".join(lines), *_section("Not used", run.unused)]


def _dry_run(run: Run) -> str:
    fits = run.planned
    labels = values_by_label([fit.labels for fit in fits])
    read = gathered(fits, lambda fit: [(note, note) for note in fit.notes], _MOST_NAMED)
    rows = [[printable(text) for text in (fit.name, fit.group, fit.replicate)] for fit in fits]
    columns = [
        own for own in zip(["curve", "group", "replicate"], *rows, strict=True) if any(own[1:])
    ]
    parts = [
        table(list(zip(*columns, strict=True))),
        *_section("Read", [f"{who}: {note}" for who, note in read]),
        *_section("Warnings", [f"{who}: {w.message}" for who, w in notices_of(fits, _MOST_NAMED)]),
        *_section("Failed", [f"{who}: {w.message}" for who, w in failures_of(fits)]),
        *_section("Labels", [f"{name}: {listed(values)}" for name, values in labels.items()]),
        *_design(run),
        "Nothing was fitted, as this is a dry run.",
    ]
    return "\n\n".join(parts)


def _letters() -> Iterator[str]:
    return (letter * times for times in count(1) for letter in string.ascii_lowercase)


def _groups(run: Run) -> list[str]:
    statistics = headline_statistics(run, statistics_of(run))
    tables = map(table, _side_by_side(groups_table(statistics))) if statistics else ()
    remarks = [*remarks_on(run, statistics), *left_out_of(statistics)]
    text = "\n".join(filter(None, ["\n\n".join(tables), *map(_wrapped, remarks)]))
    return [text] if text else []


def _side_by_side(rows: Rows) -> Iterator[Rows]:
    """A table in parts that each fit the width, and each have its first column."""
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    start = 1
    for end in range(2, len(widths) + 1):
        if end == len(widths) or widths[0] + sum(widths[start : end + 1]) > _BATCH_WIDTH + 2:
            yield [[row[0], *row[start:end]] for row in rows]
            start = end


def _notes(run: Run) -> list[str]:
    """What was assumed and how the files were read. Notes that differ in a figure may be joined."""
    fitted = [result for result in run if result.status == "ok"]
    assumed = gathered(fitted, lambda r: [(phrases.assumptions(r),) * 2], _MOST_NAMED)
    read = gathered(run, lambda r: [(note, note) for note in r.notes], _MOST_NAMED)
    if len(read) > _MOST_REMARKS:
        read = gathered(
            run, lambda r: [(re.sub(r"[\d.]+", "", n), n) for n in r.notes], _MOST_NAMED
        )
    said = [(who, f"Assumed: {text}.") for who, text in assumed[:_MOST_REMARKS] if text]
    by_whom: dict[str, list[str]] = {}
    for who, text in [*said, *read[:_MOST_REMARKS]]:
        by_whom.setdefault(who, []).append(text)
    lines = [f"{who}: {' '.join(texts)}" for who, texts in by_whom.items()]
    if more := len(assumed[_MOST_REMARKS:]) + len(read[_MOST_REMARKS:]):
        lines.append(f"{more} more: see --out or --json.")
    return ["Each value has its 95% interval. " + _time_of_regained(fitted), *lines]


def _time_of_regained(fitted: Sequence[Fit]) -> str:
    times = [fit.measurement.at for fit in fitted if fit.measurement]
    if not times:
        return ""
    ends = " to ".join(dict.fromkeys(map(phrases.number, (min(times), max(times)))))
    if all(fit.settings.get("flip") for fit in fitted):
        return f"In a FLIP, regained stands for the share of the signal that was lost by {ends} s."
    return f"A curve's regained is the share of its bleach that was back at {ends} s."


def _section(title: str, remarks: Iterable[str]) -> list[str]:
    lines = list(map(_wrapped, remarks))
    return ["\n".join([title, *lines])] if lines else []


def _wrapped(text: str, mark: str = "-") -> str:
    return textwrap.fill(
        printable(text),
        _BATCH_WIDTH,
        initial_indent=f"  {mark} ",
        subsequent_indent="    ",
        break_on_hyphens=False,
    )
