"""The figures of a fit, and of a batch."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._results.fit import Fit
from .._results.parts import Curve, ModeRates, Regions, Rings
from . import phrases
from .canvas import canvas, kymograph, literal
from .fit_charts import counts_chart, curve_chart, rates_chart, residual_chart
from .inference_figures import draw_field
from .movie_panels import draw_data_and_model, draw_frames, draw_profiles
from .plotted import plot
from .region_panels import draw_kymograph, draw_regions, height_of_frames

if TYPE_CHECKING:
    from matplotlib.figure import Figure

CURVE_SIZE = (6.8, 4.8)
_MOVIE_WIDTH = 11
_ROW_SIZE = (11.0, 3.6)


def fit_figure(result: Fit, show: bool = False) -> "Figure":
    if result.curve is None:
        raise InputError(f"There is nothing to plot: {result.warnings[0].message}")
    if result.regions is not None:
        figure = _movie_figure(result, result.regions, result.curve, show)
    elif result.rings is not None and result.modes is not None:
        figure = canvas(11, 11 if result.settings["symmetry"] == "none" else 14, show)
        _draw_modes(figure, result, result.rings, result.modes, result.curve)
    elif result.rings is not None:
        figure = canvas(11, 9.5, show)
        _draw_rings_alone(figure, result, result.rings, result.curve)
    elif result.fields or result.experiments:
        figure = _inference_figure(result, result.experiments or {"": result.curve}, show)
    else:
        width, height = CURVE_SIZE if result.curve.observed.ndim == 1 else _ROW_SIZE
        figure = canvas(width, height, show)
        _draw_data_set(figure, result, result.curve)
    figure.suptitle(headline(result), fontsize="medium")
    return figure


def _inference_figure(result: Fit, curves: Mapping[str, Curve], show: bool) -> "Figure":
    width, height = _ROW_SIZE
    if all(curve.observed.ndim == 1 for curve in curves.values()):
        width = CURVE_SIZE[0]
    count = len(curves) + len(result.fields)
    figure = canvas(width, height * count, show)
    rows = iter(figure.subfigures(count, squeeze=False)[:, 0])
    for (name, curve), row in zip(curves.items(), rows, strict=False):
        _draw_data_set(row, result, curve)
        row.suptitle(literal(name), fontsize="medium")
    for (name, field), row in zip(result.fields.items(), rows, strict=True):
        draw_field(row, name, field)
    return figure


def _draw_data_set(figure: Any, result: Fit, curve: Curve) -> None:
    if curve.observed.ndim == 1:
        _draw_with_legend(curve_axes(figure), replace(result, curve=curve), curve)
        return
    observed, fitted = (a.reshape(len(a), -1) for a in (curve.observed, curve.fitted))
    labels = ("position (index)", result.settings.get("axes", ["row"])[0])
    places = np.arange(observed.shape[1])
    _draw_kymographs(figure.subplots(1, 3), places, curve.times, observed, fitted, labels)


def headline(result: Fit) -> str:
    if result.status != "ok":
        cause = f"failed ({result.warnings[0].code.replace('_', ' ')})"
        return "\n".join(filter(None, [literal(result.name), cause]))
    count = len(phrases.shown_warnings(result))
    title = [literal(result.name), f"{count} warning{'s' * (count > 1)}" if count else ""]
    if not result._headline:
        return ", ".join(filter(None, title))
    # The measured figures are quoted together, and a model's lesser ones are in the report.
    (name, main), *others = phrases.quoted_estimates(result).items()
    found = [f"{name}: {phrases.value_or_limit(main)}"]
    if math.isfinite(main.value):
        found[0] += f" ({phrases.interval_of(main)})"
    if result._is_measured:
        found += [f"{name}: {phrases.value_or_limit(e)}" for name, e in others[:2]]
    lines = [", ".join(filter(None, title)), literal("; ".join(found), 200)]
    return "\n".join(filter(None, lines))


def curve_axes(figure: Any) -> Any:
    """Two axes: one for a curve, and one below it for the residuals."""
    return figure.subplots(2, sharex=True, height_ratios=[3, 1])


def _draw_with_legend(axes: Any, result: Fit, curve: Curve) -> None:
    draw_curve(axes, result, curve)
    add_legend(axes[0], result)


def legend_corner(result: Fit) -> str:
    assert result.curve is not None
    signal = result.curve.observed
    ends_low = np.nanmedian(signal[-5:]) < (np.nanmin(signal) + np.nanmax(signal)) / 2
    return "upper right" if ends_low else "lower right"


def add_legend(ax: Any, result: Fit) -> None:
    ax.legend(frameon=False, fontsize="small", loc=legend_corner(result))


def draw_curve(axes: Any, result: Fit, curve: Curve) -> None:
    top, bottom = axes
    plot(top, curve_chart(result, curve))
    plot(bottom, residual_chart(result, curve))
    top.set_xlabel("")


def _draw_counts(ax: Any, regions: Regions, times: np.ndarray) -> None:
    plot(ax, counts_chart(regions, times))
    ax.legend(frameon=False, fontsize="small", ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1))


def _draw_rates(ax: Any, modes: ModeRates) -> None:
    plot(ax, rates_chart(modes))
    ax.tick_params(which="minor", labelbottom=False, labelleft=False)
    ax.legend(edgecolor="none", fontsize="small", loc="upper left")


def _draw_kymographs(
    axes: Any, x: Any, times: Any, observed: Any, fitted: Any, labels: tuple[str, str]
) -> None:
    scale = {"vmin": np.nanmin(fitted), "vmax": np.nanmax(fitted), "cmap": "viridis"}
    kymograph(axes[0], x, times, observed, "data", **scale)
    kymograph(axes[1], x, times, fitted, "fit", **scale)
    _draw_residuals(axes[2], x, times, observed - fitted)
    for ax in axes:
        ax.set(xlabel=labels[0], ylabel=labels[1])


def _draw_residuals(ax: Any, x: Any, times: Any, residuals: Any) -> None:
    reach = np.nanpercentile(np.abs(residuals), 99) or 1
    kymograph(ax, x, times, residuals, "residual", vmin=-reach, vmax=reach, cmap="RdBu_r")


def _movie_figure(result: Fit, regions: Regions, curve: Curve, show: bool) -> "Figure":
    """What a biologist checks comes first, and the model last."""
    rings = result.rings
    modes = result.modes
    heights = {"frames": height_of_frames(regions, _MOVIE_WIDTH)}
    if regions.kymograph is not None:
        heights["kymograph"] = 2.4
    heights["curves"] = 3.3
    if rings is not None and modes is not None:
        if regions.kymograph is None and not result._has_no_model:
            heights["model"] = 5.6
        heights["modes"] = 3.0
    figure = canvas(_MOVIE_WIDTH, sum(heights.values()) + 0.5, show)
    rows = figure.subfigures(len(heights), 1, squeeze=False, height_ratios=list(heights.values()))
    parts = dict(zip(heights, rows[:, 0], strict=True))
    unit = "µm" if result.settings.get("pixel_size") else "pixels"

    draw_regions(parts["frames"], regions, unit)
    if "kymograph" in parts:
        draw_kymograph(parts["kymograph"].subplots(), regions, unit)
    raw, normalised = parts["curves"].subfigures(1, 2)
    _draw_counts(raw.subplots(), regions, curve.times)
    _draw_with_legend(curve_axes(normalised), result, curve)
    if rings is not None and modes is not None:
        if "model" in parts:
            draw_data_and_model(parts["model"], rings, modes)
        profiles, rates = parts["modes"].subplots(1, 2)
        draw_profiles(profiles, rings)
        _draw_rates(rates, modes)
        if result._has_no_model:
            title = "The model that was tried, and not accepted"
            parts["modes"].suptitle(title, fontsize="medium")
    return figure


def _draw_rings_alone(figure: Any, result: Fit, rings: Rings, curve: Curve) -> None:
    """Draw a movie's result of the first release, which holds no modes."""
    frames, middle, last = figure.subfigures(3, 1, height_ratios=[1.1, 1.15, 1])
    draw_frames(frames, rings, result.settings["radius"], result.settings["cell_radius"])
    profiles, recovery = middle.subfigures(1, 2)
    draw_profiles(profiles.subplots(), rings)
    _draw_with_legend(curve_axes(recovery), result, curve)
    labels = ("radius (µm)", "time after the bleach (s)")
    _draw_kymographs(
        last.subplots(1, 3), rings.radii, rings.times, rings.observed, rings.fitted, labels
    )


def _draw_modes(figure: Any, result: Fit, rings: Rings, modes: ModeRates, curve: Curve) -> None:
    """Draw a result with no regions: of a table of profiles, or of the second release."""
    is_round = result.settings["symmetry"] != "none"
    heights = [2, 1, 0.85] if is_round else [2, 1]
    frames, middle, *last = figure.subfigures(len(heights), 1, height_ratios=heights)
    draw_data_and_model(frames, rings, modes)
    recovery, rates = middle.subfigures(1, 2)
    _draw_with_legend(curve_axes(recovery), result, curve)
    _draw_rates(rates.subplots(), modes)
    if is_round:
        profiles, misfit = last[0].subplots(1, 2)
        draw_profiles(profiles, rings)
        _draw_residuals(misfit, rings.radii, rings.times, rings.observed - rings.fitted)
        misfit.set(xlabel="radius (µm)", ylabel="time after the bleach (s)")
