"""The results as a workbook, with one column for each group, as Prism takes them."""

import io
import math
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import zip_longest
from typing import Any

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.pooling import comparable
from .._groups.statistics import by_group, unit_values
from .._results.fit import Fit
from . import sheets
from .ownership import MARK
from .phrases import compared_label, in_words, printable, with_unit

# Excel's limit on the name of a sheet.
_LONGEST_TITLE = 31
_KEY = {
    "…_low, …_high, …_se": "The ends of the 95% interval, and the standard error",
    "t_half": "The half time t½ (s), or its lower limit where t_half_is_lower_limit",
    "t_half_fit": "The same t½ (s), but empty where there is only a limit",
    "regained_at": "When that curve's share regained was taken (s). Groups use one common time",
    "t_half_read_off": "When the raw data pass half way to their last level (s)",
    "D_half_time": "D by the half-time formula, from t_half_read_off (µm²/s)",
}


def workbook(
    results: Sequence[Fit], statistics: Sequence[GroupStatistics], means: Sequence[MeanCurve]
) -> bytes:
    by_name = {own.parameter: _by_group(results, own.parameter) for own in statistics}
    tables = {_title(own): by_name[own.parameter] for own in statistics}
    if means:
        tables["mean curves"] = _side_by_side(means)
    tables["cells"] = sheets.results_table(results)
    if statistics:
        tables["statistics"] = sheets.summaries_table(statistics)
        tables["comparisons"] = sheets.comparisons_table(statistics)
    tables["key"] = _key(results)
    # Programs look a sheet up by its parameter's name. Excel ignores the case of a title.
    titles = {title.casefold() for title in tables}
    hidden = {name: table for name, table in by_name.items() if name.casefold() not in titles}
    return as_workbook(tables | hidden, hidden)


def _by_group(results: Sequence[Fit], parameter: str) -> sheets.Sheet:
    groups = by_group(comparable(results, parameter))
    columns = [unit_values(group, parameter).values() for group in groups.values()]
    return [name or "all curves" for name in groups], list(map(list, zip_longest(*columns)))


def _title(statistics: GroupStatistics) -> str:
    """Excel allows no slash, and the unit must not be what is cut off."""
    titles = (compared_label(statistics, is_in_words) for is_in_words in (True, False))
    long, short = (
        re.sub(r"[\\*?:\[\]]", " ", title.replace("(1/", "(per ").replace("/", " per "))
        for title in titles
    )
    return short if len(short) <= _LONGEST_TITLE < len(long) else long


def _key(results: Sequence[Fit]) -> sheets.Sheet:
    units = {n: e.unit for r in results for n, e in (r.parameters | r.derived).items()}
    meanings = {name: with_unit(in_words(name), unit) for name, unit in units.items()} | _KEY
    if any(result._is_measured for result in results) and "k_off" in meanings:
        meanings["k_off"] = "The rate of one exponential (1/s), which few recoveries are"
    return ["column of the sheet cells", "meaning"], list(map(list, meanings.items()))


def as_workbook(tables: Mapping[str, sheets.Sheet], hidden: Collection[str] = ()) -> bytes:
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
        sheet.sheet_state = "hidden" if title in hidden else "visible"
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
