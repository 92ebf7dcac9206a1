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
from .region_chart import region_chart
from .widgets import live, remark, small_button, whenever
from .workspace import Dropped, Workspace

# Frames are shown with their longer side this many pixels long.
_SIDE = 440
_ZOOMS = (1, 2, 4, 8)
# A strip is at first magnified until it is this many pixels broad.
_NARROWEST = 60
_FOUND = {"cell": GOLD, "bleach": ORANGE}
_DRAWN = {"cell": SKY, "background": PINK, "spot": "#ffffff"}
# The grey scale runs between these percentiles of the first and the last frame.
_GREY_SCALE = (0.1, 99.9)
# White can be put at up to this percent of that scale.
_BRIGHTEST = 150
# Black can be put as far below it.
_DARKEST = -50


def frame_png(
    preview: fitting.Preview, number: int, zoom: float = 1, contrast: tuple[float, float] = (0, 100)
) -> bytes:
    """`contrast` gives black and white, in percent of the usual grey scale."""
    from PIL import Image

    low, high = _grey_scale(preview)
    black, white = (low + (high - low) * end / 100 for end in contrast)
    shares = np.nan_to_num((preview.frame(number) - black) / ((white - black) or 1)).clip(0, 1)
    image = Image.fromarray((255 * shares).astype(np.uint8))
    longer = _SIDE * (zoom if zoom in _ZOOMS else 1)
    size = tuple(max(round(side * longer / max(image.size)), 1) for side in image.size)
    buffer = io.BytesIO()
    image.resize(size, Image.Resampling.BOX).save(buffer, "png")  # type: ignore[arg-type]
    return buffer.getvalue()


@functools.lru_cache(8)
def _grey_scale(preview: fitting.Preview) -> np.ndarray:
    """One for all frames, or the bleach would not show."""
    ends = [preview.frame(preview.frames[k]).ravel() for k in (0, -1)]
    return np.nanpercentile(np.concatenate(ends), _GREY_SCALE)


def movie_view(workspace: Workspace, item: Dropped, preview: fitting.Preview) -> None:
    focus = workspace.focus
    frames = preview.frames
    if focus.frame not in frames:
        focus.frame = preview.bleach_frame or frames[0]
    if not focus.zoom:
        breadth = _SIDE * min(preview.shape) / max(preview.shape)
        focus.zoom = next((own for own in _ZOOMS if own * breadth >= _NARROWEST), _ZOOMS[-1])

    def set_bleach() -> None:
        item.said.set_option("bleach_frame", max(focus.frame or 1, 1))
        workspace.changed()

    def set_contrast(event: Any) -> None:
        focus.contrast = event.value["min"], event.value["max"]

    def tell() -> None:
        caption.text = _caption(preview, focus.frame or frames[0])

    with ui.row().classes("w-full items-start"):
        with ui.column().classes("gap-0 max-w-full").style(f"width: {_SIDE}px"):
            _picture(workspace, item, preview)
            slider = ui.slider(min=frames[0], max=frames[-1], value=focus.frame)
            slider.props("aria-label=Frame").classes("frames")
            slider.on_value_change(lambda e: setattr(focus, "frame", int(e.value)))
            caption = ui.label()
            with ui.row().classes("w-full flex-nowrap items-center"):
                zoom = ui.toggle({own: f"{own}×" for own in _ZOOMS}, value=focus.zoom)
                zoom.on_value_change(lambda e: setattr(focus, "zoom", e.value)).props(
                    "dense unelevated no-wrap padding=4px"
                )
                ui.label("Contrast")
                ends = dict(zip(("min", "max"), focus.contrast, strict=True))
                ui.range(min=_DARKEST, max=_BRIGHTEST, value=ends, on_change=set_contrast).props(
                    "dense"
                ).classes("contrast")
        with ui.column().classes("gap-2 grow basis-56 min-w-0"):
            region_chart(focus, preview, item.said)
            with ui.row():
                for kind in preview.outlines:
                    ui.label(f"━ the {kind}").style(f"color: {_FOUND[kind]}")
            small_button("This is the first frame after the bleach", set_bleach)
            live(
                lambda: (focus.drawing, min(len(focus.corners), 3)), lambda: _pens(workspace, item)
            )
    whenever(lambda: focus.frame, tell)


def _picture(workspace: Workspace, item: Dropped, preview: fitting.Preview) -> None:
    focus = workspace.focus

    def scale() -> float:
        return focus.zoom * _SIDE / max(preview.shape)

    def clicked(event: Any) -> None:
        if focus.drawing:
            focus.corners = [*focus.corners, (event.image_x / scale(), event.image_y / scale())]

    def show() -> None:
        query = {"path": focus.path, "part": focus.part, "number": focus.frame, "v": id(preview)}
        query |= {"zoom": focus.zoom, "black": focus.contrast[0], "white": focus.contrast[1]}
        image.source = f"/frame?{urlencode(query)}"

    def magnify() -> None:
        """About the bleach, or else the middle."""
        height, width = (round(scale() * side) for side in preview.shape)
        image.style(f"width: {width}px; height: {height}px; max-width: none")
        spots = [scale() * line.mean(axis=0) for line in preview.outlines.get("bleach", [])]
        x, y = np.array(spots[0] if spots else (width / 2, height / 2)) - _SIDE / 2
        ui.run_javascript(f"setTimeout(() => getHtmlElement({window.id})?.scrollTo({x}, {y}), 100)")

    def overlay() -> None:
        found = [
            _polygons(own, scale(), _FOUND[kind], kind) for kind, own in preview.outlines.items()
        ]
        drawn = item.said.regions | ({focus.drawing: focus.corners} if focus.drawing else {})
        own = [_polygons([p], scale(), _DRAWN[role], "drawn") for role, p in drawn.items() if p]
        dots = [
            f'<circle cx="{scale() * x}" cy="{scale() * y}" r="3" fill="white"/>'
            for x, y in focus.corners
        ]
        image.content = "".join(found + own + dots)

    with (
        ui.element("div").classes("w-full overflow-auto").style(f"max-height: {_SIDE}px") as window
    ):
        image = ui.interactive_image(on_mouse=clicked).classes("cursor-crosshair block")
    whenever(lambda: (focus.frame, focus.zoom, focus.contrast), show)
    whenever(lambda: focus.zoom, magnify)
    whenever(lambda: (focus.drawing, focus.corners, focus.zoom, dict(item.said.regions)), overlay)


def _pens(workspace: Workspace, item: Dropped) -> None:
    focus = workspace.focus
    regions = item.said.regions

    def take(role: str) -> None:
        focus.drawing = role
        focus.corners = []

    def undo() -> None:
        focus.corners = focus.corners[:-1]

    def finish(keeps: bool) -> None:
        if keeps:
            regions[focus.drawing] = focus.corners
        else:
            regions.pop(focus.drawing, None)
        take("")
        workspace.changed()

    if not focus.drawing:
        with ui.row().classes("gap-2"):
            for role in _DRAWN:
                verb = "Redraw" if role in regions else "Draw"
                small_button(f"{verb} the {role}", functools.partial(take, role))
        return
    remark(f"Click points around the {focus.drawing}, one after another.")
    with ui.row().classes("gap-2"):
        small_button("Done", lambda: finish(True)).set_enabled(len(focus.corners) > 2)
        small_button("Undo a point", undo).set_enabled(bool(focus.corners))
        small_button("Cancel", lambda: take(""))
        if focus.drawing in regions:
            small_button("Erase it", lambda: finish(False))


def _caption(preview: fitting.Preview, number: int) -> str:
    text = f"Frame {number} of {preview.frames[-1]}"
    if preview.times is not None:
        # A file's own clock may count from 1970.
        seconds = round(preview.times[preview.frames.index(number)] - preview.times[0], 6)
        text += f", at {seconds:.6g} s"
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
