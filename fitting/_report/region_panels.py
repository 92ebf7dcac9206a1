"""The panels that show where a movie's curve was measured, and what was read there."""

from typing import Any

import numpy as np

from .._results.parts import Regions
from .canvas import GOLD, GREEN, ORANGE, SKY

# Each mask's colour, and whether it moves with the body.
OUTLINES = {
    "outline": (GOLD, True),
    "background": (SKY, False),
    "reference": (GREEN, False),
    "region": (ORANGE, True),
}
# Pictures that are more than this many times as wide as they are high go one above another.
_WIDE = 2.5
# So many percent of the pixels are brighter than white.
_OUTLYING = 0.3
# A gamma below 1 shows a dim thread beside a bright bead.
_GAMMA = 0.7


def is_wide(regions: Regions) -> bool:
    _, rows, columns = regions.pictures.shape
    return columns > _WIDE * rows


def height_of_frames(regions: Regions, width: float) -> float:
    """The height of the row of frames in inches, for a figure of this `width`."""
    count, rows, columns = regions.pictures.shape
    if is_wide(regions):
        return 1 + count * min(max(0.9 * width * rows / columns, 0.45), 1.3)
    return 1.1 + min(0.9 * width / count * rows / columns, 4)


def drawn_masks(regions: Regions) -> list[str]:
    """An outline that is the region, the reference or the whole picture adds nothing."""
    names = [name for name in OUTLINES if 0 < getattr(regions, name).mean() < 1]
    is_twin = any(np.array_equal(regions.outline, m) for m in (regions.region, regions.reference))
    return [name for name in names if not (name == "outline" and is_twin)]


def frame_title(time: float) -> str:
    return "before" if time < 0 else f"{time:.3g} s"


def draw_regions(figure: Any, regions: Regions, unit: str) -> None:
    from matplotlib.colors import PowerNorm
    from matplotlib.lines import Line2D

    count = len(regions.pictures)
    names = drawn_masks(regions)
    grid = (count, 1) if is_wide(regions) else (1, count)
    panels = figure.subplots(*grid, sharex=True, sharey=True)
    black, white = np.nanpercentile(regions.pictures, [_OUTLYING, 100 - _OUTLYING])
    norm = PowerNorm(_GAMMA, black, white, clip=True)
    left, right, bottom, top = regions.extent
    for ax, picture, time, shift in zip(
        panels, regions.pictures, regions.picture_times, regions.shifts, strict=True
    ):
        aspect = "auto" if is_wide(regions) else "equal"
        ax.imshow(picture, extent=regions.extent, cmap="gray", norm=norm, aspect=aspect)
        for name in names:
            colour, moves = OUTLINES[name]
            down, across = shift * moves
            extent = (left + across, right + across, top + down, bottom + down)
            style = {"colors": [colour], "linewidths": 1.4 if name == "region" else 0.8}
            place: dict[str, Any] = {"extent": extent, "origin": "lower"}
            ax.contour(getattr(regions, name), [0.5], **place, **style)
            if name == "background":  # Its edge alone would not say which side it is.
                ax.contourf(regions.background, [0.5, 1], colors=[colour], alpha=0.15, **place)
        ax.set(xlim=(left, right), ylim=(bottom, top))
        title = frame_title(time)
        if is_wide(regions):
            ax.set_ylabel(title)
        else:
            ax.set_title(title, fontsize="medium")
    for ax in panels[-1:] if is_wide(regions) else panels:
        ax.set_xlabel(f"distance from the bleach ({unit})")
    keys = [Line2D([], [], color=OUTLINES[n][0], label=n) for n in reversed(names)]
    figure.legend(
        handles=keys, loc="outside upper center", ncols=4, frameon=False, fontsize="small"
    )


def draw_kymograph(ax: Any, regions: Regions, unit: str) -> None:
    assert regions.kymograph is not None
    white = np.nanpercentile(regions.kymograph, 99)
    style = {"cmap": "magma", "vmin": min(0, white), "vmax": white, "shading": "nearest"}
    ax.pcolormesh(
        regions.positions, regions.kymograph_times, regions.kymograph, rasterized=True, **style
    )
    ax.invert_yaxis()
    ax.set(xlabel=f"distance along the thread ({unit})", ylabel="time after the bleach (s)")
