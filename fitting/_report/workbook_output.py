"""The results as a workbook, with one column for each group, as Prism takes them."""

import io
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import zip_longest
from typing import Any, NamedTuple

import numpy as np

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._groups.pooling import comparable
from .._groups.statistics import by_group, unit_names, unit_values
from .._labels import printable
from .._results.fit import Fit
from .._results.parts import Curve
from .._results.run import Run
from . import sheets
from .ownership import MARK
from .phrases import compared_label, group_label, in_words, with_unit
from .style import in_order, palette_of

# Excel's limit on the name of a sheet.
_LONGEST_TITLE = 31
# Its limit on a sheet's width.
_MOST_COLUMNS = 16_384
_KEY = {
    "…_low, …_high, …_se": "The ends of the 95% interval, and the standard error",
    "t_half": "The half time t½ (s), or its lower limit where t_half_is_lower_limit",
    "t_half_fit": "The same t½ (s), but empty where there is only a limit",
    "regained_at": "When that curve's share regained was taken (s). Groups use one common time",
    "t_half_read_off": "When the raw data pass half way to their last level (s)",
    "r_squared": "The share of the variance after the bleach that the drawn curve explains",
    "D_half_time": "D by the half-time formula, from t_half_read_off (µm²/s)",
}


class _Block(NamedTuple):
    name: str
    times: np.ndarray
    columns: dict[str, np.ndarray]


def workbook(
    results: Run,
    statistics: Sequence[GroupStatistics],
    curves: Sequence[Fit],
    means: Sequence[MeanCurve],
) -> bytes:
    """The run as a workbook. `curves` are the results with their curves as they are shown."""
    by_name = {own.parameter: _by_group(results, own.parameter) for own in statistics}
    tables = {_title(own): _with_names(results, own.parameter) for own in statistics}
    if means:
        tables["mean curves"] = _side_by_side(map(_of_mean, in_order(means, palette_of(results))))
    if blocks := [_of_cell(fit, fit.curve) for fit in curves if fit.curve]:
        tables["curves"] = _side_by_side(blocks)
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
    return [group_label(name, groups) for name in groups], list(map(list, zip_longest(*columns)))


def _with_names(results: Sequence[Fit], parameter: str) -> sheets.Sheet:
    """The values stand together, to be pasted. To their right is whose each one is."""
    header, rows = _by_group(results, parameter)
    groups = by_group(comparable(results, parameter)).values()
    whose = zip_longest(*(unit_names(group, parameter) for group in groups))
    return (
        [*header, "", *(f"{name}: whose value" for name in header)],
        [[*values, None, *names] for values, names in zip(rows, whose, strict=True)],
    )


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


def _of_mean(mean: MeanCurve) -> _Block:
    parts = {"mean": mean.mean, "SD": mean.sd, "N": mean.cells}
    named = {f"{mean.group} {part}".strip(): values for part, values in parts.items()}
    return _Block(mean.group, mean.times, named)


def _of_cell(fit: Fit, curve: Curve) -> _Block:
    heading = fit.name + (" (excluded)" if fit.excluded else "")
    return _Block(
        fit.name, curve.times, {heading: curve.observed.reshape(len(curve.times), -1).mean(axis=1)}
    )


def _side_by_side(blocks: Iterable[_Block]) -> sheets.Sheet:
    """The curves as columns, each after its own times unless it has those to its left."""
    columns: list[tuple[str, np.ndarray]] = []
    times = np.zeros(0)
    for block in blocks:
        if block.times.shape != times.shape or not np.allclose(block.times, times, 0, 1e-9):
            times = block.times
            columns.append((f"{block.name} time (s)" if columns else "time (s)", times))
        columns += block.columns.items()
    if len(columns) > _MOST_COLUMNS:
        return ["These are too many for a sheet. They are in curves.csv."], []
    rows = zip_longest(*(values.tolist() for _, values in columns))
    return [heading for heading, _ in columns], list(map(list, rows))
