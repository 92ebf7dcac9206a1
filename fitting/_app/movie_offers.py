"""What the page offers a movie that lacks its times, or has several channels."""

import functools
from pathlib import Path

import numpy as np
from nicegui import ui
from PIL import Image

import fitting

from .widgets import small_button
from .workspace import Dropped, Workspace


def offer_times(workspace: Workspace, item: Dropped, preview: fitting.Preview) -> None:
    """Each file that has a time for each of its frames."""

    def lacks_times(own: Dropped, count: int) -> bool:
        return any(p.times is None and p.frames and p.frames[-1] == count for p in own.previews)

    def use(path: str, count: int) -> None:
        for own in workspace.items.values():
            if lacks_times(own, count):
                own.said.set_option("times", path)
        workspace.redraws += 1
        workspace.changed()

    for path, count in workspace.time_files.items():
        if lacks_times(item, count):
            words = f"Use {Path(path).name} for every movie of {count} frames that has no times"
            small_button(words, functools.partial(use, path, count))


def channel_choice(workspace: Workspace, item: Dropped, preview: fitting.Preview) -> None:
    def choose(number: int) -> None:
        item.said.set_option("channel", number)
        workspace.redraws += 1
        workspace.changed()

    with ui.row().classes("channels"):
        for number, (name, image) in enumerate(preview.channels, 1):
            shares = (image - image.min()) / (np.ptp(image) or 1)
            with ui.column().classes("w-44 gap-1"):
                ui.image(Image.fromarray((255 * shares).astype(np.uint8)))
                words = f"Channel {number}" + f": {name}" * bool(name)
                small_button(words, functools.partial(choose, number))
