"""What the report's script draws, as plain numbers. `templates/charts.js` says what a chart is."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._groups.comparisons import GroupStatistics
from .._groups.mean_curve import MeanCurve
from .._labels import printable
from .._results.fit import Fit
from .._results.parts import Curve, ModeRates
from .._results.run import Run
from . import droplet_sizes, phrases
from .canvas import BLUE, GREY, SKY
from .figures import axis_labels, half_time_mark, smooth_beside_model
from .group_figures import cell_positions, cells_shown, fits_to_means, needs_log_axis
from .page_pictures import data_and_model, movie_pictures
from .style import in_order, palette_of, style_in

Chart = dict[str, Any]
# A chart is about this many pixels wide, so more points would add only weight.
_MOST_POINTS = 600
# Values are kept to this many digits of their range, which is finer than a pixel.
_DIGITS = 4
# A cell's interval is drawn up to this many times the largest value.
_HEADROOM = 2


def overview_charts(run: Run, means: Sequence[MeanCurve]) -> dict[str, Chart]:
    charts = {"means": _means_chart(run, means)} if means else {}
    return charts | ({"sizes": _sizes_chart(run)} if droplet_sizes.has_several_sizes(run) else {})


def group_chart(run: Run, statistics: GroupStatistics) -> Chart:
    shown = cells_shown(run, statistics)
    summaries = [summary for summary, _, _ in shown]
    series, values, highs = [], [], []
    for k, (mean, cells, colour) in enumerate(shown):
        values += [e.value for e in cells]
        highs += [e.high for e in cells]
        series += [
            _series(
                "dots",
                k + cell_positions(len(cells)),
                *np.reshape([(e.value, e.low, e.high) for e in cells], (-1, 3)).T,
                colour=colour,
            ),
            _series(
                "dots",
                *([x] for x in (k + 0.25, mean.mean, mean.low, mean.high)),
                colour="#000000",
                label="the mean beside each cell, with 95% intervals" if k == 0 else "",
                size=4.5,
            ),
        ]
    top = min(max(highs, default=0), _HEADROOM * max(values, default=0))
    label = phrases.compared_label(statistics, is_in_words=True)
    return {
        "x": {"names": [printable(phrases.group_label(s.group, summaries)) for s in summaries]},
        "y": {"label": label, "log": needs_log_axis(values), "shows": [0, top]},
        "series": series,
    }


def _means_chart(run: Run, means: Sequence[MeanCurve]) -> Chart:
    style, palette, fitted = style_in(run.options), palette_of(run), fits_to_means(run)
    series = []
    for curve in in_order(means, palette):
        kept, colour = shown_points(curve.times), palette[curve.group]
        t, mean, spread = curve.times[kept], curve.mean[kept], getattr(curve, style.spread)[kept]
        label = f"{printable(phrases.group_label(curve.group, means))} (n = {len(curve.names)})"
        fit = fitted.get(curve.group)
        series += [
            _series("band", t, mean, mean - spread, mean + spread, colour=colour),
            _series("line" if fit is None else "dots", t, mean, colour=colour, label=label),
        ]
        if fit is not None:
            kept = shown_points(fit.times)
            series.append(_series("line", fit.times[kept], fit.fitted[kept], colour=colour))
    return {
        "x": {"label": "time after the bleach (s)", "isTime": True},
        "y": {
            "label": f"{style.intensity_label.lower()}, mean ± {style.spread.upper()}",
            "shows": [0],
        },
        "series": series,
    }


def _sizes_chart(fits: Sequence[Fit]) -> Chart:
    return {
        "x": {"label": droplet_sizes.RADIUS_LABEL, "log": True},
        "y": {"label": droplet_sizes.TIME_LABEL, "log": True},
        "series": [
            _series("dots" if t.style == "o" else "line", t.radii, t.times, colour=t.colour)
            | {"label": t.label}
            for t in droplet_sizes.trends(fits)
        ],
    }


def fit_charts(fits: Sequence[Fit]) -> dict[str, Any]:
    """Each fit's curves and pictures. Curves mostly share their times, which are kept once."""
    axes: dict[bytes, tuple[int, list[float | None]]] = {}

    def packed(curve: Curve) -> dict[str, Any]:
        kept = shown_points(curve.times)
        times = curve.times[kept]
        if times.tobytes() not in axes:
            axes[times.tobytes()] = len(axes), _precise(times)
        span = np.nanmax(np.abs(curve.observed), initial=0)
        values = {name: getattr(curve, name)[kept] for name in ("observed", "fitted", "band")}
        return {"times": axes[times.tobytes()][0]} | {
            name: _rounded(array, span) for name, array in values.items()
        }

    def charted(fit: Fit) -> dict[str, Any] | None:
        if fit.curve is None:
            return None
        if fit.curve.observed.ndim > 1:
            tables = [a.reshape(len(a), -1) for a in (fit.curve.observed, fit.curve.fitted)]
            return {"pictures": [{"title": "all times", "rows": data_and_model(*tables)}]}
        return {
            "labels": axis_labels(fit),
            "isTime": "geometry" in fit.settings,
            "model": printable(phrases.curve_label(fit)) * (fit.status == "ok"),
            "smooth": _smooth_beside_model(fit, fit.curve),
            "halfTime": half_time_mark(fit, fit.curve),
            "curves": [packed(c) for c in (fit.curve, fit.other_half) if c is not None],
            "isThinned": len(fit.curve.times) > _MOST_POINTS,
            "pictures": list(movie_pictures(fit)),
            "rates": None if fit._has_no_model else fit.modes and _rates_chart(fit.modes),
        }

    return {"fits": list(map(charted, fits)), "times": [times for _, times in axes.values()]}


def _smooth_beside_model(fit: Fit, curve: Curve) -> list[float | None] | None:
    if (smooth := smooth_beside_model(fit)) is None:
        return None
    return _rounded(smooth[shown_points(curve.times)], float(np.abs(smooth).max()))


def shown_points(times: np.ndarray, most: int = _MOST_POINTS) -> np.ndarray:
    """Every point of a short curve. A long one keeps those about the bleach, where it is steep."""
    count, first = len(times), int(times.searchsorted(0))
    if count <= most:
        return np.arange(count)
    before = max(first - 1, 0)
    crowded = before - 1 + np.geomspace(1, count - before, most // 2)
    return np.unique(np.rint([crowded, np.linspace(0, count - 1, most // 2)]).astype(int))


def _rates_chart(modes: ModeRates) -> Chart:
    x, order = modes.eigenvalues, np.argsort(modes.eigenvalues)
    return {
        "x": {"label": "eigenvalue of the mode (1/µm²)", "log": True},
        "y": {"label": "rate of decay (1/s)", "log": True},
        "series": [
            _series("dots", x, modes.rates, modes.low, modes.high, colour=GREY, bars=SKY)
            | {"label": "each mode alone"},
            _series("line", x[order], modes.fitted_rates[order], colour=BLUE, label="fit"),
        ],
    }


def _series(kind: str, *columns: Any, **style: Any) -> dict[str, Any]:
    """The columns are x, y, and any low and high ends."""
    named = zip(("x", "y", "low", "high"), map(_precise, columns), strict=False)
    return {"kind": kind, **dict(named), **style}


def _precise(values: Any) -> list[float | None]:
    return [float(f"{v:.6g}") if math.isfinite(v) else None for v in values]


def _rounded(values: np.ndarray, span: float) -> list[float | None]:
    decimals = _DIGITS - (round(math.log10(span)) if 0 < span < math.inf else 0)
    return [v if math.isfinite(v) else None for v in values.round(decimals).tolist()]
