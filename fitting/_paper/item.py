"""What recomputing one figure or table yields, and what the figures have in common."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._report.canvas import BLUE, GREEN, ORANGE, PINK, canvas, kymograph

TIME = "time (s)"
POSITION = "x (µm)"
MSD = "mean squared distance"
# By the scheme that a label names. Each differs in line as well as in colour.
_STYLES = {
    "area": {"color": GREEN, "linestyle": "-."},
    "semi": {"color": PINK, "linestyle": ":"},
    "uFDM": {"color": ORANGE, "linestyle": "--"},
    "1D": {"color": BLUE, "linestyle": "-"},
    "2D": {"color": "black", "linestyle": "-", "linewidth": 2.2},
}


@dataclass(frozen=True)
class Claim:
    """A statement of the paper beside our result, and the `test` that compares them."""

    what: str
    paper: str
    ours: str
    agrees: bool
    test: str = ""
    item: str = ""


def to_digits(what: str, printed: str, value: float) -> Claim:
    """Ours must round to the figure that the paper prints."""
    digits = len(printed.partition("e")[0].replace(".", "").lstrip("0"))
    agrees = float(f"{value:.{digits}g}") == float(printed)
    return Claim(what, printed, f"{value:.{digits + 2}g}", agrees, "to the digits printed")


def to_factor(what: str, printed: str, value: float, factor: float) -> Claim:
    """For a figure that depends on settings which the paper leaves out."""
    agrees = bool(1 / factor <= value / float(printed) <= factor)
    return Claim(what, printed, f"{value:.3g}", agrees, f"within a factor of {factor:g}")


@dataclass
class Item:
    """A figure, a table with its header first, or both."""

    figure: Any = None
    table: Sequence[Sequence[Any]] = ()
    claims: Sequence[Claim] = ()
    notes: list[str] = field(default_factory=list)


def panels(title: str, rows: int, columns: int, **options: Any) -> tuple[Any, Any]:
    figure = canvas(3.7 * columns, 2.9 * rows + 0.3)
    figure.suptitle(title)
    return figure, figure.subplots(rows, columns, **options)


def draw_schemes(ax: Any, x: Any, series: Mapping[str, Any], **labels: Any) -> None:
    for name, y in series.items():
        style: Any = next(style for key, style in _STYLES.items() if key in name)
        ax.plot(x, y, label=name, **style)
    ax.set(**labels)


def add_key(figure: Any) -> None:
    """One legend for the schemes of every panel, where it hides no line."""
    lines = {line.get_label(): line for ax in figure.axes for line in ax.lines}
    named = [line for label, line in lines.items() if not label.startswith("_")]
    figure.legend(handles=named, loc="outside lower center", ncols=6, frameon=False)


def draw_family(
    ax: Any, series: Mapping[Any, tuple[Any, Any]], key: str, style: str = "-", **labels: Any
) -> None:
    """Lines that darken in order. A `key` gives them a legend, and heads it."""
    from matplotlib import colormaps

    colours = colormaps["viridis"](np.linspace(0.85, 0, len(series)))
    for colour, (value, (x, y)) in zip(colours, series.items(), strict=True):
        ax.plot(x, y, style, color=colour, label=f"{value:g}" if key else None)
    ax.set(**labels)
    if key:
        beside = {"loc": "upper left", "bbox_to_anchor": (1, 1), "handlelength": 1}
        ax.legend(title=key, frameon=False, fontsize="x-small", title_fontsize="small", **beside)


def draw_kymographs(axes: Any, x: Any, times: Any, series: Mapping[str, Any], **style: Any) -> None:
    for ax, (name, values) in zip(axes, series.items(), strict=True):
        kymograph(ax, x, times, values, name, **style)
        ax.set(xlabel=POSITION, ylabel=TIME)


def draw_picture(ax: Any, x: Any, values: Any, title: str, **style: Any) -> None:
    kymograph(ax, x, x, values, title, **style)
    ax.set(xlabel=POSITION, ylabel="y (µm)", aspect="equal")


def msd(states: np.ndarray, reference: np.ndarray) -> np.ndarray:
    return np.mean((states - reference) ** 2, axis=-1)
