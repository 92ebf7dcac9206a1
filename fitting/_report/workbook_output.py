"""The results as a workbook, with one column for each group, as Prism takes them."""

import io
import math
from collections.abc import Mapping, Sequence
from itertools import zip_longest
from typing import Any

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.statistics import by_group, unit_values
from .._results.fit import Fit
from . import sheets
from .ownership import MARK
from .phrases import printable

# Excel's limit on the name of a sheet.
_LONGEST_TITLE = 31


def workbook(
    results: Sequence[Fit], statistics: Sequence[GroupStatistics], means: Sequence[MeanCurve]
) -> bytes:
    groups, tables = by_group(results), {}
    for own in statistics:
        columns = [unit_values(group, own.parameter).tolist() for group in groups.values()]
        header = [name or "all curves" for name in groups]
        tables[own.parameter] = header, list(map(list, zip_longest(*columns)))
    if means:
        tables["mean curves"] = _side_by_side(means)
    tables["cells"] = sheets.results_table(results)
    if statistics:
        tables["statistics"] = sheets.summaries_table(statistics)
        tables["comparisons"] = sheets.comparisons_table(statistics)
    return as_workbook(tables)


def as_workbook(tables: Mapping[str, sheets.Sheet]) -> bytes:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return value if value is not None and math.isfinite(value) else None
        text = WriteOnlyCell(sheet, printable(value))
        text.data_type = "s"  # Or a name such as =1+1 would be a formula.
        return text

    book = openpyxl.Workbook(write_only=True)
    book.properties.creator = MARK
    for title, (header, rows) in tables.items():
        sheet = book.create_sheet(title[:_LONGEST_TITLE])
        for row in (header, *rows):
            sheet.append([cell(sheet, value) for value in row])
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _side_by_side(means: Sequence[MeanCurve]) -> tuple[list[str], list[list[Any]]]:
    """One column of times, and then mean, SD and N for each group."""
    header = [f"{m.group} {part}".strip() for m in means for part in ("mean", "SD", "N")]
    at = [
        dict(
            zip(
                m.times.round(9).tolist(),
                zip(m.mean, m.sd, m.cells.tolist(), strict=True),
                strict=True,
            )
        )
        for m in means
    ]
    times = sorted({t for own in at for t in own})
    rows = [[t, *(x for own in at for x in own.get(t, (None,) * 3))] for t in times]
    return ["time (s)", *header], rows
