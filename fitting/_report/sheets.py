"""Results as CSV files that a spreadsheet can open safely."""

import csv
import dataclasses
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

from .._groups.statistics import Summary
from .._results.fit import Fit
from .._results.parts import Estimate
from .phrases import all_estimates, printable


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return "" if not math.isfinite(value) else f"{value:.10g}"
    # A spreadsheet runs a cell that starts with one of these as a formula.
    if isinstance(value, str) and value.lstrip().startswith(tuple("=+-@")):
        return "'" + printable(value)
    return printable(value) if isinstance(value, str) else value


def as_csv(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(header)
    writer.writerows([_cell(value) for value in row] for row in rows)
    # Excel reads UTF-8 only after a byte-order mark, which plain ASCII does not need.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def results_csv(results: Sequence[Fit]) -> bytes:
    """A row for each curve. An unknown value or an open end is an empty cell."""
    return as_csv(*results_table(results))


def results_table(results: Sequence[Fit]) -> tuple[list[str], list[list[Any]]]:
    """The header, and a row for each curve."""
    names = list(dict.fromkeys(name for result in results for name in all_estimates(result)))
    measured = list(dict.fromkeys(name for result in results for name in result.measured))
    header = ["name", "group", "status", "model"]
    header += [name + part for name in names for part in ("", "_low", "_high", "_se")]
    header += ["t_half", "D_half_time", *measured, "warnings"]

    absent = Estimate(low=math.nan, high=math.nan)

    def row(r: Fit) -> list[Any]:
        estimates = [all_estimates(r).get(name, absent) for name in names]
        return [
            *(r.name, r.group, r.status, r.model),
            *(x for e in estimates for x in (e.value, e.low, e.high, e.standard_error)),
            *(r.half_time.t_half, r.half_time.D),
            *(r.measured.get(name, math.nan) for name in measured),
            " ".join(w.code for w in r.warnings),
        ]

    return header, [row(result) for result in results]


def curves_csv(results: Sequence[Fit]) -> bytes:
    """A row for each frame of each curve."""
    rows = (
        (result.name + part, t, observed, fitted, fitted - band, fitted + band, observed - fitted)
        for result in results
        for part, c in (("", result.curve), (": other half", result.other_half))
        if c is not None
        for t, observed, fitted, band in zip(c.times, c.observed, c.fitted, c.band, strict=True)
    )
    return as_csv(
        ["name", "time_s", "normalised", "fitted", "fitted_low", "fitted_high", "residual"], rows
    )


def groups_csv(summaries: Sequence[Summary]) -> bytes:
    header = [field.name for field in dataclasses.fields(Summary)]
    return as_csv(header, map(dataclasses.astuple, summaries))
