"""The charts of one fit."""

import numpy as np

from .._results.catalogue import CONTRADICTED
from .._results.fit import Fit
from .._results.parts import Curve, ModeRates, Regions
from . import phrases
from .canvas import BLUE, GOLD, GREEN, GREY, ORANGE
from .chart import Axis, Chart, Layer, Mark
from .region_panels import OUTLINES

TIME = Axis("time after the bleach (s)", is_time=True)


def curve_chart(fit: Fit, curve: Curve) -> Chart:
    """The data, and any fit with its band."""
    times = curve.times
    series = [Layer("dots", times, curve.observed, GREY, "data")]
    if fit.status == "ok":
        if np.isfinite(curve.band).any():
            series.append(Layer("band", times, curve.fitted, BLUE, "95% band", spread=curve.band))
        series.append(Layer("line", times, curve.fitted, BLUE, phrases.curve_label(fit)))
    if fit.measurement is not None and any(w.code == CONTRADICTED.code for w in fit.warnings):
        series.append(
            Layer("line", times, fit.measurement.smooth, GREEN, "smooth curve (no model)")
        )
    if (other := fit.other_half) is not None:
        series.append(Layer("dots", other.times, other.observed, GOLD, "other half"))
        series.append(Layer("line", other.times, other.fitted, BLUE))
    return Chart(
        *_axes_of(fit),
        series,
        [*filter(None, [_half_time_mark(fit, curve)]), *_event_marks(fit, curve)],
    )


def residual_chart(fit: Fit, curve: Curve) -> Chart:
    halves = {GREY: curve, GOLD: fit.other_half} if fit.status == "ok" else {}
    series = [
        Layer("dots", half.times, half.observed, colour, minus=half.fitted)
        for colour, half in halves.items()
        if half is not None
    ]
    return Chart(_axes_of(fit)[0], Axis("residual"), series, level=0)


def _axes_of(fit: Fit) -> tuple[Axis, Axis]:
    if "geometry" in fit.settings:
        ends = [mark.x for mark in _event_marks(fit, fit.curve)] if fit.curve else []
        return TIME._replace(shows=ends), Axis("normalised intensity")
    across, up = fit.settings.get("axes", ("point", "value"))
    return Axis(across), Axis(up)


def _half_time_mark(fit: Fit, curve: Curve) -> Mark | None:
    """The mark of t½ on a curve, or None unless the recording reaches it."""
    if "t_half" in fit.derived:
        t_half = fit._quotable("t_half").value
        # It counts from the bleach, which a delay puts before the first frame.
        start = -fit.settings.get("delay", 0) * (fit.rings is None or fit._is_measured)
    else:
        t_half = fit.half_time.t_half
        start = curve.times[min(int(curve.times.searchsorted(0)), len(curve.times) - 1)]
    if fit.status != "ok" or not t_half < curve.times[-1]:
        return None
    return Mark(float(start + t_half), ORANGE, f"t½ = {phrases.number(t_half)} s")


def _event_marks(fit: Fit, curve: Curve) -> list[Mark]:
    """What fell within the curve or ended it, apart from its own bleach."""
    end = min((event.time for event in fit.events if event.time > curve.times[-1]), default=0)
    reach = end if fit.settings.get("until") is None else curve.times[-1]
    return [
        Mark(event.time, GOLD, event.kind)
        for event in fit.events
        if event.time and curve.times[0] <= event.time <= reach
    ]


def rates_chart(modes: ModeRates) -> Chart:
    """Diffusion gives a line of slope 1, exchange a level one, and binding one that bends over."""
    x = modes.eigenvalues
    order = np.argsort(x)
    return Chart(
        Axis("eigenvalue of the mode (1/µm²)", is_log=True),
        Axis("rate of decay (1/s)", is_log=True),
        [
            Layer(
                "dots",
                x,
                modes.rates,
                GREY,
                "each mode alone, 95% interval",
                (modes.low, modes.high),
            ),
            Layer("line", x[order], modes.fitted_rates[order], BLUE, "fit"),
        ],
    )


def counts_chart(regions: Regions, times: np.ndarray) -> Chart:
    """What was read in each region of a movie."""
    series = [
        Layer("trace", times, counts, OUTLINES[name][0], name)
        for name, counts in zip(("region", "reference", "background"), regions.raw, strict=True)
        if np.isfinite(counts).any()
    ]
    return Chart(Axis(TIME.label), Axis("mean counts, as recorded"), series, [Mark(0, GREY)])
