"""The figures of an inference: its experiments and fields, a profile, and a posterior."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from .._results.parts import Field
from .canvas import BLUE, COLOURS, ORANGE, canvas, kymograph, literal

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# A positive axis that spans more than this factor is drawn on a log scale.
_WIDE = 30
_PANELS_A_ROW = 4
_BINS = 30


def draw_field(figure: Any, name: str, field: Field) -> None:
    label = literal(f"{name} ({field.unit})" if field.unit else name)
    low, high = (np.where(np.isfinite(end), end, np.nan) for end in (field.low, field.high))
    if field.value.ndim == 1:
        ax = figure.subplots()
        nodes = np.arange(field.value.size)
        ax.fill_between(nodes, low, high, color=BLUE, alpha=0.22, linewidth=0, label="95% band")
        ax.plot(nodes, field.value, color=BLUE, label="fit")
        ax.set(xlabel="node", ylabel=label)
        ax.legend(frameon=False, fontsize="small")
        return
    maps = {label: field.value, "width of its 95% band": high - low}
    for ax, (title, values) in zip(figure.subplots(1, 2), maps.items(), strict=True):
        rows = values.reshape(len(values), -1)
        kymograph(ax, np.arange(rows.shape[1]), np.arange(len(rows)), rows, title)
        ax.set(xlabel="column", ylabel="row", aspect="equal")


def profile_figure(
    name: str, values: np.ndarray, rise: np.ndarray, threshold: float, show: bool = False
) -> "Figure":
    figure = canvas(5, 3.4, show)
    ax = figure.subplots()
    ax.plot(values, rise, color=BLUE, marker=".", label="profile")
    ax.axhline(
        threshold, color=ORANGE, linestyle="--", linewidth=1, label="end of the 95% interval"
    )
    ax.set(xlabel=literal(name), ylabel="rise in -2 log likelihood", ylim=(-0.2, 3 * threshold))
    ax.set_xscale("log" if _is_wide(values) else "linear")
    ax.legend(frameon=False, fontsize="small", loc="upper center")
    return figure


def posterior_figure(posterior: Mapping[str, np.ndarray]) -> "Figure":
    numbers = {name: draws for name, draws in posterior.items() if draws.ndim == 2}
    arrays = {name: draws for name, draws in posterior.items() if name not in numbers}
    rows = math.ceil(len(numbers) / _PANELS_A_ROW)
    columns = min(len(numbers), _PANELS_A_ROW)
    figure = canvas(max(3 * columns, 8 * bool(arrays), 4), 2.8 * (rows + len(arrays)), show=True)
    parts = figure.subfigures(rows + len(arrays), squeeze=False)[:, 0]
    axes = [ax for part in parts[:rows] for ax in part.subplots(1, columns, squeeze=False)[0]]
    for ax, (name, draws) in zip(axes, numbers.items(), strict=False):
        is_wide = _is_wide(draws)
        edges = (np.geomspace if is_wide else np.linspace)(draws.min(), draws.max(), _BINS)
        for k, chain in enumerate(draws):
            ax.hist(chain, edges, histtype="step", color=COLOURS[k % len(COLOURS)])
        ax.set(
            xlabel=literal(name), ylabel="draws, by chain", xscale="log" if is_wide else "linear"
        )
    for ax in axes[len(numbers) :]:
        ax.remove()
    for part, (name, draws) in zip(parts[rows:], arrays.items(), strict=True):
        draw_field(part, name, Field(*np.quantile(draws, [0.5, 0.025, 0.975], axis=(0, 1))))
    return figure


def _is_wide(values: np.ndarray) -> bool:
    return bool(0 < _WIDE * values.min() < values.max())
