"""The report's charts and pictures as JSON, which `templates/charts.js` draws."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._labels import printable
from .._results.fit import Fit
from .._results.run import Run
from .chart import MOST_POINTS, Axis, Chart, Layer, shown_points
from .droplet_sizes import has_several_sizes, sizes_chart
from .fit_charts import curve_chart, rates_chart, residual_chart
from .page_pictures import data_and_model, movie_pictures
from .run_charts import group_chart, means_chart

# Heights are kept to this many digits of a series' largest, which is finer than a pixel.
_DIGITS = 4
# A value on an axis that may be logarithmic keeps this many digits of its own.
_OWN_DIGITS = 6


class _Packer:
    """Keeps each array once, and gives its number in its place. Curves mostly share their times."""

    def __init__(self) -> None:
        self.arrays: list[list[float | None]] = []
        self._numbers: dict[tuple[bytes, int | None], int] = {}

    def packed(self, chart: Chart) -> dict[str, Any]:
        return {
            "x": _packed_axis(chart.x),
            "y": _packed_axis(chart.y),
            "series": [self._packed_series(series, chart) for series in chart.series],
            "marks": [mark._asdict() for mark in chart.marks],
        }

    def _packed_series(self, series: Layer, chart: Chart) -> dict[str, Any]:
        kept = slice(None) if chart.x.names else shown_points(series.x)
        largest = np.max(abs(series.y), where=np.isfinite(series.y), initial=0)
        is_even = largest > 0 and not chart.y.is_log
        decimals = _DIGITS - round(math.log10(largest)) if is_even else None
        low, high = series.interval or (None, None)
        heights = {"y": series.y, "low": low, "high": high}
        heights |= {"spread": series.spread, "minus": series.minus}
        arrays = {"x": self._number_of(series.x[kept], None)}
        for name, values in heights.items():
            if values is not None:
                arrays[name] = self._number_of(values[kept], decimals)
        label = printable(series.label)
        return {"kind": series.kind, "colour": series.colour, "label": label, "arrays": arrays}

    def _number_of(self, values: np.ndarray, decimals: int | None) -> int:
        key = values.tobytes(), decimals
        if key not in self._numbers:
            self._numbers[key] = len(self.arrays)
            self.arrays.append(_rounded(values, decimals))
        return self._numbers[key]


def report_data(
    run: Run, statistics: Sequence[GroupStatistics], means: Sequence[MeanCurve]
) -> dict[str, Any]:
    charts = {"means": means_chart(run, means)} if means else {}
    if has_several_sizes(run):
        charts["sizes"] = sizes_chart(run)
    charts |= {f"groups-{k}": group_chart(run, own) for k, own in enumerate(statistics)}
    packer = _Packer()
    return {
        "charts": {name: packer.packed(chart) for name, chart in charts.items()},
        "fits": [_of_fit(fit, packer) for fit in (*run, *run.averages)],
        "arrays": packer.arrays,
    }


def _of_fit(fit: Fit, packer: _Packer) -> dict[str, Any] | None:
    if (curve := fit.curve) is None:
        return None
    if curve.observed.ndim > 1:
        tables = [array.reshape(len(array), -1) for array in (curve.observed, curve.fitted)]
        return {"pictures": [{"title": "all times", "rows": data_and_model(*tables)}]}
    modes = None if fit._has_no_model else fit.modes
    return {
        "curve": packer.packed(curve_chart(fit, curve)),
        "residuals": packer.packed(residual_chart(fit, curve)),
        "isThinned": len(curve.times) > MOST_POINTS,
        "pictures": list(movie_pictures(fit)),
        "rates": modes and packer.packed(rates_chart(modes)),
    }


def _packed_axis(axis: Axis) -> dict[str, Any]:
    fields = {
        "label": printable(" ".join(axis.label.splitlines())),
        "log": axis.is_log,
        "isTime": axis.is_time,
        "shows": list(axis.shows),
        "names": list(map(printable, axis.names)),
    }
    return {name: value for name, value in fields.items() if value}


def _rounded(values: np.ndarray, decimals: int | None) -> list[float | None]:
    if decimals is None:
        numbers = [float(f"{value:.{_OWN_DIGITS}g}") for value in values]
    else:
        numbers = values.round(decimals).tolist()
    return [number if math.isfinite(number) else None for number in numbers]
