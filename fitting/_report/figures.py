"""The figures of a fit, and of a batch."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .._errors import InputError
from .._groups.statistics import Summary, by_group, is_determined, overview
from .._results.fit import Fit
from .._results.parts import Curve, ModeRates, Rings
from . import phrases
from .canvas import BLUE, GOLD, GREY, ORANGE, SKY, canvas, kymograph, literal
from .droplet_sizes import has_several_sizes, sizes_figure
from .movie_panels import draw_data_and_model, draw_frames, draw_mode_rates, draw_profiles

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit_figure(result: Fit, show: bool = False) -> "Figure":
    if result.curve is None:
        raise InputError(f"There is nothing to plot: {result.warnings[0].message}")
    if result.rings is not None and result.modes is not None:
        figure = canvas(11, 11 if result.settings["symmetry"] == "none" else 14, show)
        _draw_modes(figure, result, result.rings, result.modes, result.curve)
    elif result.rings is not None:
        figure = canvas(11, 9.5, show)
        _draw_rings_alone(figure, result, result.rings, result.curve)
    elif result.curve.observed.ndim > 1:
        figure, curve = canvas(11, 3.6, show), result.curve
        observed, fitted = (a.reshape(len(a), -1) for a in (curve.observed, curve.fitted))
        labels = ("position (index)", result.settings.get("axes", ["row"])[0])
        _draw_kymographs(
            figure.subplots(1, 3),
            np.arange(observed.shape[1]),
            curve.times,
            observed,
            fitted,
            labels,
        )
    else:
        figure = canvas(6.8, 4.8, show)
        _draw_curve(figure.subplots(2, sharex=True, height_ratios=[3, 1]), result, result.curve)
    figure.suptitle(_headline(result), fontsize="medium")
    return figure


def _headline(result: Fit) -> str:
    name, estimate = next(iter(result.parameters.items()))
    label = phrases.label(name)
    found = f"{label}: {phrases.value_of(estimate)} ({phrases.interval_of(estimate)})"
    if result.status != "ok":
        found = f"failed ({result.warnings[0].code.replace('_', ' ')})"
    elif result.warnings:
        found += f", {len(result.warnings)} warning{'s' * (len(result.warnings) > 1)}"
    return "\n".join(filter(None, [literal(result.name), literal(found, 200)]))


def _draw_curve(axes: Any, result: Fit, curve: Curve) -> None:
    top, bottom = axes
    is_frap = "geometry" in result.settings
    times, size = curve.times, 3 if len(curve.times) > 60 else 5
    top.plot(
        times,
        curve.observed,
        ".",
        color=GREY,
        markersize=size,
        label="data",
        rasterized=len(times) > 5000,
    )
    if result.status == "ok":
        # The model is not drawn across the bleach, where it jumps.
        gap = int(times.searchsorted(0)) * is_frap
        t, fitted, band = (np.insert(a, gap, np.nan) for a in (times, curve.fitted, curve.band))
        if np.isfinite(band).any():
            top.fill_between(
                t, fitted - band, fitted + band, color=SKY, alpha=0.6, linewidth=0, label="95% band"
            )
        top.plot(t, fitted, color=BLUE, linewidth=1.3, label=f"fit ({literal(result.model)})")
        if math.isfinite(t_half := result.half_time.t_half):
            top.axvline(
                times[gap] + t_half,
                color=ORANGE,
                linestyle="--",
                linewidth=1,
                label=f"t½ = {phrases.number(t_half)} s",
            )
        bottom.plot(
            times, curve.residuals, ".", color=GREY, markersize=size, rasterized=len(times) > 5000
        )
    if (other := result.other_half) is not None:
        top.plot(other.times, other.observed, ".", color=GOLD, markersize=size, label="other half")
        top.plot(other.times, other.fitted, color=BLUE, linewidth=1.3)
        bottom.plot(other.times, other.residuals, ".", color=GOLD, markersize=size)
    bottom.axhline(0, color=BLUE, linewidth=1)
    top.legend(
        frameon=False,
        fontsize="small",
        loc="upper right" if result.settings.get("photoactivation") else "lower right",
    )
    across, up = (
        ("time after the bleach (s)", "normalised intensity")
        if is_frap
        else result.settings.get("axes", ("point", "value"))
    )
    top.set(ylabel=up)
    bottom.set(xlabel=across, ylabel="residual")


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


def _draw_rings_alone(figure: Any, result: Fit, rings: Rings, curve: Curve) -> None:
    """For a result of the first release, which holds no modes."""
    frames, middle, last = figure.subfigures(3, 1, height_ratios=[1.1, 1.15, 1])
    draw_frames(frames, rings, result.settings["radius"], result.settings["cell_radius"])
    profiles, recovery = middle.subfigures(1, 2)
    draw_profiles(profiles.subplots(), rings)
    _draw_curve(recovery.subplots(2, sharex=True, height_ratios=[3, 1]), result, curve)
    labels = ("radius (µm)", "time after the bleach (s)")
    _draw_kymographs(
        last.subplots(1, 3), rings.radii, rings.times, rings.observed, rings.fitted, labels
    )


def _draw_modes(figure: Any, result: Fit, rings: Rings, modes: ModeRates, curve: Curve) -> None:
    is_round = result.settings["symmetry"] != "none"
    heights = [2, 1, 0.85] if is_round else [2, 1]
    frames, middle, *last = figure.subfigures(len(heights), 1, height_ratios=heights)
    draw_data_and_model(frames, rings, modes)
    recovery, rates = middle.subfigures(1, 2)
    _draw_curve(recovery.subplots(2, sharex=True, height_ratios=[3, 1]), result, curve)
    draw_mode_rates(rates.subplots(), modes)
    if is_round:
        profiles, misfit = last[0].subplots(1, 2)
        draw_profiles(profiles, rings)
        _draw_residuals(misfit, rings.radii, rings.times, rings.observed - rings.fitted)
        misfit.set(xlabel="radius (µm)", ylabel="time after the bleach (s)")


def run_figure(results: Sequence[Fit]) -> "Figure":
    summaries, _ = overview(list(results))
    if has_several_sizes(results):
        return sizes_figure(results, show=True)
    return group_figure(results, summaries, show=True) if summaries else results[0].plot()


def group_figure(
    results: Sequence[Fit], summaries: Sequence[Summary], show: bool = False
) -> "Figure":
    """The main parameter by group: every cell with its interval, and each mean."""
    figure = canvas(max(5.5, 1.3 * len(summaries) + 1), 4.4, show)
    ax, name = figure.subplots(), summaries[0].parameter
    values = []
    for k, (group, summary) in enumerate(zip(by_group(results).values(), summaries, strict=True)):
        cells = [fit.parameters[name] for fit in group if is_determined(fit, name)]
        x, y = (k + np.linspace(-0.3, 0.1, len(cells) + 2)[1:-1], [e.value for e in cells])
        ax.vlines(x, [e.low for e in cells], [e.high for e in cells], color=SKY, linewidth=1)
        ax.plot(x, y, "o", color=BLUE, markersize=4, label="cell, 95% interval" * (k == 0))
        ax.plot(k + 0.25, summary.mean, "D", color=ORANGE, label="mean, 95% interval" * (k == 0))
        if summary.cells > 1:
            ax.vlines(k + 0.25, summary.low, summary.high, color=ORANGE)
        values += y
    if values and min(values) > 0 and max(values) > 30 * min(values):
        ax.set_yscale("log", nonpositive="clip")
        ax.set_ylim(bottom=min(values) / 3)
    else:
        ax.set_ylim(bottom=0)
    labels = [f"{literal(s.group, 24) or 'all curves'}\nn = {s.cells}" for s in summaries]
    ax.set_xticks(range(len(summaries)), labels)
    ax.set(
        xlim=(-0.6, len(summaries) - 0.4),
        ylabel=literal(f"{name} ({summaries[0].unit})".removesuffix(" ()")),
    )
    figure.legend(frameon=False, fontsize="small", loc="outside upper center", ncols=2)
    return figure
