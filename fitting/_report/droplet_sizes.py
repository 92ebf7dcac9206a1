"""The recovery time of droplets against their radius."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._results.fit import Fit
from .canvas import BLUE, GREEN, GREY, ORANGE, canvas

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Radii must span this factor for the plot to show a trend.
_SPAN = 1.2


def _droplets(results: Sequence[Fit]) -> list[Fit]:
    return [r for r in results if math.isfinite(r.measured.get("recovery_time", math.nan))]


def has_several_sizes(results: Sequence[Fit]) -> bool:
    radii = [result.settings["cell_radius"] for result in _droplets(results)]
    return bool(radii) and max(radii) > _SPAN * min(radii)


def sizes_figure(results: Sequence[Fit], show: bool = False) -> "Figure":
    """Exchange takes a time in proportion to the radius, and mixing to its square."""
    figure, droplets = canvas(6, 4.6, show), _droplets(results)
    ax = figure.subplots()
    droplets.sort(key=lambda result: result.settings["cell_radius"])
    radii = np.array([result.settings["cell_radius"] for result in droplets])
    times = np.array([result.measured["recovery_time"] for result in droplets])
    # A droplet that may be sealed has no upper limit on its time.
    is_known = np.array([r.parameters["permeability"].low > 0 for r in droplets])
    ax.plot(radii[is_known], times[is_known], "o", color=GREY, label="each droplet alone")
    first = droplets[0]
    if {"D", "permeability"} <= set(first.shared):
        joint = [result.measured["joint_recovery_time"] for result in droplets]
        ax.plot(radii, joint, color=BLUE, label="joint fit")
        D, permeability = (first.parameters[name].value for name in ("D", "permeability"))
        parts = {
            "mixing, R²/(15 D)": (radii**2 / (15 * D), GREEN),
            "exchange, R/(3 κ)": (radii / (3 * permeability), ORANGE),
        }
        for label, (part, colour) in parts.items():
            if np.isfinite(part).all():
                ax.plot(radii, part, "--", color=colour, label=label)
    ax.set(xscale="log", yscale="log", xlabel="radius of the droplet (µm)")
    ax.set(ylabel="mean time to refill the whole droplet (s)")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter("{x:g}")
    ax.xaxis.set_minor_formatter("{x:g}")
    ax.legend(frameon=False, fontsize="small")
    return figure
