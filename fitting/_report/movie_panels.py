"""The panels that show a movie's frames and profiles."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from .._results.parts import ModeRates, Rings
from .canvas import GOLD, GREEN, ORANGE, SKY

# A picture that is more than this many times as long as it is wide is stretched to be seen.
_THINNEST = 4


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
        _draw_outlines(ax, rings, outlines.values())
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


def draw_data_and_model(figure: Any, rings: Rings, modes: ModeRates) -> None:
    """A column for each time: the frame with its outline, the model, and the residual."""
    from matplotlib.lines import Line2D

    low, high = np.nanpercentile(rings.pictures, [0.1, 99.8])
    _, rows, columns = rings.pictures.shape
    is_thin = max(rows, columns) > _THINNEST * min(rows, columns)
    frame: dict[str, Any] = {"extent": rings.extent, "aspect": "auto" if is_thin else "equal"}
    grey: dict[str, Any] = {"cmap": "gray", "vmin": low, "vmax": high, **frame}
    earlier = len(rings.pictures) - len(modes.fitted_pictures)
    residuals = rings.pictures[earlier:] - modes.fitted_pictures
    reach = np.nanpercentile(np.abs(residuals), 99.5) or 1
    panels = figure.subplots(3, len(rings.pictures), sharex=True, sharey=True)
    outlines = {"pixels fitted": (1.5, GREEN), "outline of the compartment": (0.5, GOLD)}
    outlines = {k: v for k, v in outlines.items() if rings.mask.min() < v[0]}
    for ax, picture, time in zip(panels[0], rings.pictures, rings.picture_times, strict=True):
        ax.imshow(picture, **grey)
        _draw_outlines(ax, rings, outlines.values())
        ax.set_title("before" if time < 0 else f"{time:.3g} s", fontsize="medium")
    for column, (model, residual) in enumerate(
        zip(modes.fitted_pictures, residuals, strict=True), earlier
    ):
        panels[1, column].imshow(model, **grey)
        panels[1, column].set_facecolor("black")
        image = panels[2, column].imshow(residual, cmap="RdBu_r", vmin=-reach, vmax=reach, **frame)
        panels[2, column].set(xlabel="x (µm)")
    figure.colorbar(image, ax=panels[:, -1], label="residual (counts)", shrink=0.3, anchor=(0, 0))
    panels[0, 0].set(ylabel="data\ny (µm)")
    for row, name in ((1, "model"), (2, "residual")):
        panels[row, earlier].set(ylabel=name)
        if earlier:
            panels[row, 0].axis("off")
    if outlines:
        keys = [Line2D([], [], color=colour, label=k) for k, (_, colour) in outlines.items()]
        figure.legend(
            handles=keys, loc="outside upper center", ncols=2, frameon=False, fontsize="small"
        )


def draw_profiles(ax: Any, rings: Rings) -> None:
    from matplotlib import colormaps

    shown = np.unique(np.geomspace(1, len(rings.times), 5).round().astype(int) - 1)
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(shown)))
    for k, colour in zip(shown, colours, strict=True):
        ax.plot(rings.radii, rings.observed[k], ".", color=colour, markersize=4)
        ax.plot(rings.radii, rings.fitted[k], color=colour, label=f"{rings.times[k]:.3g} s")
    ax.set(xlabel="distance from the centre (µm)", ylabel="normalised intensity")
    ax.legend(frameon=False, fontsize="small")


def _draw_outlines(ax: Any, rings: Rings, outlines: Iterable[tuple[float, str]]) -> None:
    """Draw outlines, each given as a level of the mask and a colour."""
    left, right, bottom, top = rings.extent
    extent = (left, right, top, bottom)
    for level, colour in outlines:
        ax.contour(
            rings.mask, [level], colors=[colour], linewidths=1, extent=extent, origin="lower"
        )
