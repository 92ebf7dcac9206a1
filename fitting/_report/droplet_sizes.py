"""The recovery time of droplets against their radius."""

import math
from collections.abc import Sequence

import numpy as np

from .._results.fit import Fit
from .canvas import BLUE, GREEN, GREY, ORANGE
from .chart import Axis, Chart, Layer

# Radii must span this factor for the plot to show a trend.
_SPAN = 1.2


def _droplets(results: Sequence[Fit]) -> list[Fit]:
    return [r for r in results if math.isfinite(r.measured.get("recovery_time", math.nan))]


def has_several_sizes(results: Sequence[Fit]) -> bool:
    radii = [result.settings["cell_radius"] for result in _droplets(results)]
    return bool(radii) and max(radii) > _SPAN * min(radii)


def sizes_chart(results: Sequence[Fit]) -> Chart:
    return Chart(
        Axis("radius of the droplet (µm)", is_log=True),
        Axis("mean time to refill the whole droplet (s)", is_log=True),
        _trends(results),
    )


def _trends(results: Sequence[Fit]) -> list[Layer]:
    """Exchange takes a time in proportion to the radius, and mixing to its square."""
    droplets = sorted(_droplets(results), key=lambda result: result.settings["cell_radius"])
    radii = np.array([result.settings["cell_radius"] for result in droplets])
    times = np.array([result.measured["recovery_time"] for result in droplets])
    # A droplet that may be sealed has no upper limit on its time.
    is_known = np.array([r.parameters["permeability"].low > 0 for r in droplets])
    alone = Layer("dots", radii[is_known], times[is_known], GREY, "each droplet alone")
    if not {"D", "permeability"} <= set(droplets[0].shared):
        return [alone]
    joint = np.array([result.measured["joint_recovery_time"] for result in droplets])
    D, permeability = (droplets[0].parameters[name].value for name in ("D", "permeability"))
    parts = [
        Layer("dashes", radii, radii**2 / (15 * D), GREEN, "mixing, R²/(15 D)"),
        Layer("dashes", radii, radii / (3 * permeability), ORANGE, "exchange, R/(3 κ)"),
    ]
    known = [part for part in parts if np.isfinite(part.y).all()]
    return [alone, Layer("line", radii, joint, BLUE, "joint fit"), *known]
