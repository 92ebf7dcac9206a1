"""Results as CSV files that a spreadsheet can open safely."""

import csv
import dataclasses
import io
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._groups.comparisons import Comparison, GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.pooling import comparable
from .._groups.statistics import Summary
from .._labels import printable
from .._results.fit import Fit
from .phrases import compared_label

Sheet = tuple[list[str], list[list[Any]]]
# The plain t_half is a released column, which may hold a limit. These are its estimate.
_HEADINGS = {"t_half": "t_half_fit"}
_PARTS = ("", "_low", "_high", "_se")
_FORMAT = ".10g"
_UNKNOWN = re.compile("nan|-?inf")


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if not math.isfinite(value) else format(value, _FORMAT)
    # A spreadsheet runs a cell that starts with one of these as a formula.
    if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")):
        return "'" + printable(value)
    return printable(value) if isinstance(value, str) else value


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    return _encoded(_as_text([header, *rows]))


def _as_text(rows: Iterable[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _encoded(text: str) -> bytes:
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII does not need.
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def results_csv(results: Sequence[Fit]) -> bytes:
    """A row for each curve. An unknown value or an open end is an empty cell."""
    return as_csv(*results_table(results))


def results_table(results: Sequence[Fit]) -> Sheet:
    """The header, and a row for each curve."""
    names = list(dict.fromkeys(name for r in results for name in r.parameters | r.derived))
    measured = list(dict.fromkeys(name for result in results for name in result.measured))
    header = ["name", "group", "status", "model"]
    header += [
        _HEADINGS.get(name, name) + part for name in names if name != "regained" for part in _PARTS
    ]
    header += ["t_half", "D_half_time", "t_half_is_lower_limit", *measured]
    header += ["replicate", "excluded", "warnings"]
    # New columns go last, so that the released ones keep their places.
    header += [*(f"regained{part}" for part in _PARTS), "regained_at"]
    header += ["t_half_read_off", "read_off_is_lower_limit", "r_squared", "excluded_because"]
    header.append("regained_compared")
    labels = list(dict.fromkeys(name for result in results for name in result.labels))
    header += [f"{name} (label)" if name in header else name for name in labels]

    def row(r: Fit, at_common_time: Fit) -> list[Any]:
        t_half, is_lower_limit = _half_time_or_limit(r)
        return [
            *(r.name, r.group, r.status, r.model),
            *(x for name in names if name != "regained" for x in _parts(r, name)),
            *(t_half, r.half_time.D, is_lower_limit),
            *(r.measured.get(name, math.nan) for name in measured),
            *(r.replicate, r.excluded, " ".join(w.code for w in r.warnings)),
            *_parts(r, "regained"),
            r.measurement.at if r.measurement else math.nan,
            *(r.half_time.t_half, r.half_time.is_lower_limit),
            *(r.curve.r_squared if r.curve else math.nan, r.excluded_because),
            at_common_time._quotable("regained").value,
            *(r.labels.get(name, "") for name in labels),
        ]

    return header, list(map(row, results, comparable(results, "regained")))


def _parts(result: Fit, name: str) -> tuple[float, ...]:
    if name not in result.parameters and name not in result.derived:
        return (math.nan,) * len(_PARTS)
    e = result._quotable(name)
    return e.value, e.low, e.high, e.standard_error


def _half_time_or_limit(result: Fit) -> tuple[float, bool]:
    if "t_half" not in result.derived:  # The first release gave only the one that is read off.
        return result.half_time.t_half, result.half_time.is_lower_limit
    e = result._quotable("t_half")
    return (e.low, True) if math.isinf(e.high) and e.low > 0 else (e.value, False)


def curves_csv(results: Sequence[Fit]) -> bytes:
    """A row for each frame of each curve. They are many, so each is formatted whole."""
    lines = ["name,time_s,normalised,fitted,fitted_low,fitted_high,residual\n"]
    for result in results:
        for part, arrays in _parts_of(result):
            whole = ": ".join(filter(None, [result.name, part]))
            name = _as_text([[whole, ""]]).removesuffix(",\n")
            columns = [a.ravel().tolist() for a in arrays]
            rows = map((f",%{_FORMAT}" * len(columns) + "\n").__mod__, zip(*columns, strict=True))
            lines += [name + (_UNKNOWN.sub("", row) if "n" in row else row) for row in rows]
    return _encoded("".join(lines))


def _parts_of(result: Fit) -> Iterator[tuple[str, tuple[np.ndarray, ...]]]:
    """The columns of each curve. A field has the number of its node in place of a time."""
    halves = {"": result.curve, "other half": result.other_half}
    for part, c in (result.experiments or halves).items():
        if c is not None:
            times = c.times.repeat(c.observed.size // len(c.times))
            ends = c.fitted - c.band, c.fitted + c.band
            yield part, (times, c.observed, c.fitted, *ends, c.residuals)
    for name, field in result.fields.items():
        nodes = np.arange(field.value.size)
        unknown = np.full(nodes.size, np.nan)
        yield f"{name} by node", (nodes, unknown, field.value, field.low, field.high, unknown)


def summaries_table(statistics: Sequence[GroupStatistics]) -> Sheet:
    rows = [[*dataclasses.astuple(s), _quantity(own)] for own in statistics for s in own.groups]
    return [*(field.name for field in dataclasses.fields(Summary)), "quantity"], rows


def comparisons_table(statistics: Sequence[GroupStatistics]) -> Sheet:
    later = ["pairs", "caveat", "test"]
    header = [field.name for field in dataclasses.fields(Comparison) if field.name not in later]
    header += ["p_across_groups", "pairs", "caveat", "quantity", "test", "p_interaction"]
    records = [
        vars(c)
        | {
            "p_across_groups": own.p_value,
            "p_interaction": own.p_interaction,
            "quantity": _quantity(own),
        }
        for own in statistics
        for c in own.comparisons
    ]
    return header, [[record[name] for name in header] for record in records]


def _quantity(statistics: GroupStatistics) -> str:
    return compared_label(statistics, is_in_words=True)


def mean_curves_csv(means: Sequence[MeanCurve]) -> bytes:
    rows = (
        (m.group, *row)
        for m in means
        for row in zip(m.times, m.mean, m.sd, m.sem, m.cells.tolist(), strict=True)
    )
    return as_csv(["group", "time_s", "mean", "sd", "sem", "cells"], rows)
