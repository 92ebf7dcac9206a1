"""The panels that show a movie's frames and profiles."""

from typing import Any

import numpy as np

from .._results.parts import Rings
from .canvas import GOLD, GREEN, ORANGE, SKY


def draw_frames(figure: Any, rings: Rings, radius: float, cell_radius: float | None) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Circle

    circles: dict[str, Any] = {
        "centre and region": ([radius], ORANGE, "-"),
        "every fourth ring": (rings.radii[3::4], SKY, ":"),
        "boundary as modelled": ([cell_radius] if cell_radius else [], GOLD, "--"),
    }
    outlines = {"edge of the cell": (0.5, GOLD), "pixels used": (1.5, GREEN)}
    outlines = {k: v for k, v in outlines.items() if rings.mask.min() < v[0]}
    low, high = np.nanpercentile(rings.pictures, [0.1, 99.8])
    left, right, bottom, top = rings.extent
    panels = figure.subplots(1, len(rings.pictures))
    for ax, picture, time in zip(panels, rings.pictures, rings.picture_times, strict=True):
        ax.imshow(picture, extent=rings.extent, cmap="gray", vmin=low, vmax=high)
        for level, colour in outlines.values():
            ax.contour(
                rings.mask,
                [level],
                colors=[colour],
                linewidths=1,
                extent=(left, right, top, bottom),
                origin="lower",
            )
        ax.plot(0, 0, "+", color=ORANGE)
        for radii, colour, style in circles.values():
            for r in radii:
                ax.add_patch(Circle((0, 0), r, fill=False, color=colour, linestyle=style))
        ax.set(xlim=(left, right), ylim=(bottom, top), xlabel="x (µm)", ylabel="y (µm)")
        ax.set_title("before" if time < 0 else f"{time:.3g} s", fontsize="medium")

    keys = [
        Line2D([], [], color=c, linestyle=s, label=k) for k, (r, c, s) in circles.items() if len(r)
    ]
    keys += [Line2D([], [], color=c, label=k) for k, (_, c) in outlines.items()]
    figure.legend(
        handles=keys, loc="outside upper center", ncols=5, frameon=False, fontsize="small"
    )


def draw_profiles(ax: Any, rings: Rings) -> None:
    from matplotlib import colormaps

    shown = np.unique(np.geomspace(1, len(rings.times), 5).round().astype(int) - 1)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(shown)))
    for k, colour in zip(shown, colours, strict=True):
        ax.plot(rings.radii, rings.observed[k], ".", color=colour, markersize=4)
        ax.plot(rings.radii, rings.fitted[k], color=colour, label=f"{rings.times[k]:.3g} s")
    ax.set(xlabel="radius (µm)", ylabel="normalised intensity")
    ax.legend(frameon=False, fontsize="small")
