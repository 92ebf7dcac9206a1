"""The recovery time of droplets against their radius."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._results.fit import Fit
from .canvas import BLUE, GREEN, GREY, ORANGE, canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Radii must span this factor for the plot to show a trend.
_SPAN = 1.2
RADIUS_LABEL, TIME_LABEL = "radius of the droplet (µm)", "mean time to refill the whole droplet (s)"


class Trend(NamedTuple):
    """One series of the plot, with its `style` as matplotlib writes it."""

    label: str
    radii: np.ndarray
    times: np.ndarray
    style: str
    colour: str


def _droplets(results: Sequence[Fit]) -> list[Fit]:
    return [r for r in results if math.isfinite(r.measured.get("recovery_time", math.nan))]


def has_several_sizes(results: Sequence[Fit]) -> bool:
    radii = [result.settings["cell_radius"] for result in _droplets(results)]
    return bool(radii) and max(radii) > _SPAN * min(radii)


def trends(results: Sequence[Fit]) -> list[Trend]:
    """Exchange takes a time in proportion to the radius, and mixing to its square."""
    droplets = sorted(_droplets(results), key=lambda result: result.settings["cell_radius"])
    radii = np.array([result.settings["cell_radius"] for result in droplets])
    times = np.array([result.measured["recovery_time"] for result in droplets])
    # A droplet that may be sealed has no upper limit on its time.
    is_known = np.array([r.parameters["permeability"].low > 0 for r in droplets])
    alone = Trend("each droplet alone", radii[is_known], times[is_known], "o", GREY)
    if not {"D", "permeability"} <= set(droplets[0].shared):
        return [alone]
    joint = np.array([result.measured["joint_recovery_time"] for result in droplets])
    D, permeability = (droplets[0].parameters[name].value for name in ("D", "permeability"))
    parts = [
        Trend("mixing, R²/(15 D)", radii, radii**2 / (15 * D), "--", GREEN),
        Trend("exchange, R/(3 κ)", radii, radii / (3 * permeability), "--", ORANGE),
    ]
    known = [part for part in parts if np.isfinite(part.times).all()]
    return [alone, Trend("joint fit", radii, joint, "-", BLUE), *known]


def sizes_figure(results: Sequence[Fit], show: bool = False) -> "Figure":
    figure = canvas(6, 4.6, show)
    ax = figure.subplots()
    for trend in trends(results):
        ax.plot(trend.radii, trend.times, trend.style, color=trend.colour, label=trend.label)
    ax.set(xscale="log", yscale="log", xlabel=RADIUS_LABEL, ylabel=TIME_LABEL)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("{x:g}")
    ax.legend(frameon=False, fontsize="small")
    return figure
