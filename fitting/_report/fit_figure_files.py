"""The figure files of many fits. Most of a figure's time goes on its axes, which are reused."""

import functools
import io
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._results.fit import Fit
from .._results.parts import Curve
from .canvas import DPI, in_formats, without_glyph_warnings
from .figures import (
    CURVE_SIZE,
    add_legend,
    curve_axes,
    draw_curve,
    fit_figure,
    headline,
    legend_corner,
)
from .fonts import give_fallback_fonts
from .ownership import MARK

# Each empty figure takes 2 MB.
_MOST_BLANKS = 32
_MARGINS = {"left": 0.115, "right": 0.98, "bottom": 0.1, "top": 0.89, "hspace": 0.08}


class FitFigureWriter:
    """Prints each curve onto a stored picture of empty axes with the same limits and legend."""

    def __init__(self) -> None:
        self._blanks: dict[tuple[Any, ...], Any] = {}

    def files_of(self, fit: Fit, kinds: Sequence[str]) -> list[bytes]:
        is_curve = fit.curve is not None and fit.curve.observed.ndim == 1 and not fit._is_movie
        if fit.curve is not None and is_curve and list(kinds) == ["png"]:
            return [self._png(fit, fit.curve)]
        return in_formats(fit_figure(fit), kinds)

    @functools.cached_property
    def _figure(self) -> Any:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure

        figure = Figure(figsize=CURVE_SIZE, dpi=DPI)
        FigureCanvasAgg(figure)
        curve_axes(figure)
        figure.subplots_adjust(**_MARGINS)
        return figure

    def _png(self, fit: Fit, curve: Curve) -> bytes:
        figure = self._figure
        for ax in figure.axes:
            ax.ignore_existing_data_limits = True
            ax.set_autoscale_on(True)
        draw_curve(figure.axes, fit, curve)
        title = figure.suptitle(headline(fit), fontsize="medium")
        if not fit.name.isascii():
            give_fallback_fonts(figure)
        own = [a for ax in figure.axes for a in (*ax.collections, *ax.lines, *ax.texts)]
        for artist in (*own, title):
            artist.set_animated(True)  # Leaves it out of the empty figure.
        with without_glyph_warnings():
            figure.canvas.restore_region(self._blank(fit))
            for artist in (*sorted(own, key=lambda artist: artist.zorder), title):
                figure.draw_artist(artist)
        for artist in own:
            artist.remove()
        return _encoded(np.asarray(figure.canvas.buffer_rgba()))

    def _blank(self, fit: Fit) -> Any:
        axes = self._figure.axes
        for ax in axes:
            ax.set_ylim(_rounded_outwards(*ax.get_ylim()))
        key: tuple[Any, ...] = tuple(
            (ax.get_xlim(), ax.get_ylim(), ax.get_xlabel(), ax.get_ylabel()) for ax in axes
        )
        key += (*axes[0].get_legend_handles_labels()[1], legend_corner(fit))
        if key not in self._blanks:
            if len(self._blanks) == _MOST_BLANKS:
                del self._blanks[next(iter(self._blanks))]
            add_legend(axes[0], fit)
            self._figure.canvas.draw()
            self._blanks[key] = self._figure.canvas.copy_from_bbox(self._figure.bbox)
        return self._blanks[key]


def _rounded_outwards(low: float, high: float) -> tuple[float, float]:
    """Limits that like curves have in common. Residuals get the same room on either side."""
    from matplotlib.ticker import MaxNLocator

    if low < 0 < high and max(-low, high) < 3 * min(-low, high):
        low, high = min(low, -high), max(high, -low)
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
    return float(ticks[0]), float(ticks[-1])


def _encoded(pixels: np.ndarray) -> bytes:
    from PIL import Image, PngImagePlugin

    buffer = io.BytesIO()
    notes = PngImagePlugin.PngInfo()
    notes.add_text("Software", MARK)
    image = Image.fromarray(pixels).convert("RGB")
    image.save(buffer, "png", compress_type=zlib.Z_RLE, pnginfo=notes, dpi=(DPI, DPI))
    return buffer.getvalue()
