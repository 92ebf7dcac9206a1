"""A movie's frames with its outlines, and the drawing of regions on them."""

import functools
import io
from collections.abc import Iterable
from typing import Any
from urllib.parse import urlencode

import numpy as np
from nicegui import ui

import fitting

from .._report.canvas import GOLD, ORANGE, PINK, SKY
from .widgets import live, remark, small_button, whenever
from .workspace import Dropped, Workspace

# Frames are shown with their longer side this many pixels long.
_SIDE = 440
_FOUND = {"cell": GOLD, "bleach": ORANGE}
_DRAWN = {"cell": SKY, "background": PINK, "spot": "#ffffff"}
# The grey scale runs between these percentiles of the first and the last frame.
_GREY_SCALE = (0.1, 99.9)


def frame_png(preview: fitting.Preview, number: int) -> bytes:
    from PIL import Image

    black, white = _grey_scale(preview)
    shares = np.nan_to_num((preview.frame(number) - black) / ((white - black) or 1)).clip(0, 1)
    image = Image.fromarray((255 * shares).astype(np.uint8))
    size = tuple(max(round(side * _SIDE / max(image.size)), 1) for side in image.size)
    buffer = io.BytesIO()
    image.resize(size, Image.Resampling.BOX).save(buffer, "png")  # type: ignore[arg-type]
    return buffer.getvalue()


@functools.lru_cache(8)
def _grey_scale(preview: fitting.Preview) -> np.ndarray:
    """One for all frames, or the bleach would not show."""
    ends = [preview.frame(preview.frames[k]).ravel() for k in (0, -1)]
    return np.nanpercentile(np.concatenate(ends), _GREY_SCALE)


def movie_view(workspace: Workspace, item: Dropped, preview: fitting.Preview) -> None:
    focus, frames, zoom = workspace.focus, preview.frames, _SIDE / max(preview.shape)
    if focus.frame not in frames:
        focus.frame = preview.bleach_frame or frames[0]

    def clicked(event: Any) -> None:
        if focus.drawing:
            focus.corners = [*focus.corners, (event.image_x / zoom, event.image_y / zoom)]

    def show(number: int) -> None:
        focus.frame = number
        query = {"path": focus.path, "part": focus.part, "number": number, "v": id(preview)}
        image.source = f"/frame?{urlencode(query)}"
        caption.text = _caption(preview, number)

    def overlay() -> None:
        found = [
            _polygons(lines, zoom, _FOUND[kind], kind) for kind, lines in preview.outlines.items()
        ]
        drawn = item.said.regions | ({focus.drawing: focus.corners} if focus.drawing else {})
        own = [_polygons([p], zoom, _DRAWN[role], "drawn") for role, p in drawn.items() if p]
        dots = [
            f'<circle cx="{zoom * x}" cy="{zoom * y}" r="3" fill="white"/>'
            for x, y in focus.corners
        ]
        image.content = "".join(found + own + dots)

    def set_bleach() -> None:
        item.said.set_option("bleach_frame", max(focus.frame or 1, 1))
        workspace.read_again()

    with ui.row().classes("w-full flex-nowrap items-start"):
        with ui.column().classes("gap-0 shrink-0").style(f"width: {_SIDE}px"):
            image = ui.interactive_image(on_mouse=clicked).classes("cursor-crosshair")
            slider = ui.slider(min=frames[0], max=frames[-1], value=focus.frame)
            slider.props("aria-label=Frame").on_value_change(lambda e: show(int(e.value)))
            caption = ui.label()
        with ui.column().classes("gap-2"):
            for kind in preview.outlines:
                ui.label(f"━ the {kind}").style(f"color: {_FOUND[kind]}")
            small_button("This is the first frame after the bleach", set_bleach)
            live(lambda: (focus.drawing, len(focus.corners) > 2), lambda: _pens(workspace, item))
    show(focus.frame or frames[0])
    whenever(lambda: (focus.drawing, focus.corners, dict(item.said.regions)), overlay)


def _pens(workspace: Workspace, item: Dropped) -> None:
    focus, regions = workspace.focus, item.said.regions

    def take(role: str) -> None:
        focus.drawing, focus.corners = role, []

    def finish(keeps: bool) -> None:
        if keeps:
            regions[focus.drawing] = focus.corners
        else:
            regions.pop(focus.drawing, None)
        take("")
        workspace.read_again()

    if not focus.drawing:
        for role in _DRAWN:
            verb = "Redraw" if role in regions else "Draw"
            small_button(f"{verb} the {role}", functools.partial(take, role))
        return
    remark(f"Click points around the {focus.drawing}, one after another.")
    small_button("Done", lambda: finish(True)).set_enabled(len(focus.corners) > 2)
    small_button("Cancel", lambda: take(""))
    if focus.drawing in regions:
        small_button("Erase it", lambda: finish(False))


def _caption(preview: fitting.Preview, number: int) -> str:
    text = f"Frame {number} of {preview.frames[-1]}"
    if preview.times is not None:
        text += f", at {preview.times[preview.frames.index(number)]:.4g} s"
    if preview.bleach_frame is not None and number <= preview.bleach_frame:
        text += f": {'the first after' if number == preview.bleach_frame else 'before'} the bleach"
    return text


def _polygons(lines: Iterable[Any], zoom: float, colour: str, kind: str) -> str:
    dashes = "6 4" if kind == "drawn" else "none"
    style = (
        f'class="{kind}" fill="none" stroke="{colour}" stroke-width="2" stroke-dasharray="{dashes}"'
    )
    corners = (" ".join(f"{zoom * x:.1f},{zoom * y:.1f}" for x, y in line) for line in lines)
    return "".join(f'<polygon points="{points}" {style}/>' for points in corners)
