"""The fields in which the user answers for one file, and passes that on to like files."""

import functools
import math
from typing import Any

from nicegui import ui

import fitting

from .._read.suffixes import MOVIE_SUFFIXES, TABLE_SUFFIXES
from .corrections import LABELS, ROLE_OPTIONS
from .questions import QUESTIONS, ask
from .widgets import notice, remark, small_button, whenever
from .workspace import Dropped, Workspace

# For each kind of input: the options that are always in view, and those that are folded away.
_ASKED = {
    "table": (
        "group radius frame_interval bleach_frame geometry",
        "times time_unit effective_radius cell_radius offset replicate id_column series_in decimal "
        "delimiter encoding pixel_size",
    ),
    "movie": (
        "group pixel_size frame_interval bleach_frame geometry",
        "channel plane sum_planes offset times pre_bleach roi cell_radius replicate",
    ),
}
# The options that name another dropped file, and the kinds of file that each takes.
_SUFFIXES = {"roi": (".roi", ".zip"), "times": TABLE_SUFFIXES, "pre_bleach": MOVIE_SUFFIXES}
_FOR_ALL_FILES = ("photoactivation", "profiles")


def answers(workspace: Workspace, item: Dropped) -> None:
    said = item.said
    fields: dict[str, Any] = {}

    def answer(name: str, value: Any) -> None:
        said.set_option(name, value)
        workspace.read_again()

    def add(name: str) -> None:
        files = [p for p in workspace.uploads.paths if p.suffix.lower() in _SUFFIXES.get(name, ())]
        choices = {workspace.path_of(p): p.name for p in files}
        fields[name] = ask(name, said.options.get(name), functools.partial(answer, name), choices)

    def follow() -> None:
        """The fields stay in place, as the user may be typing in one."""
        wanted = {name for preview in item.previews for name in _wanted(item, preview)}
        for name, field in fields.items():
            field.props["bg-color"] = "amber-2" if name in wanted else None
        # A click on the curve or the frames sets this one too.
        fields["bleach_frame"].value = said.options.get("bleach_frame")
        fields["group"].props["placeholder"] = item.input.group
        more.value = more.value or bool(wanted & set(folded) and not wanted & set(always))

    always, folded = (names.split() for names in _ASKED[item.input.kind])
    for name in always:
        add(name)
    with ui.row().classes("gap-2"):
        small_button("Apply to like files…", lambda: _offer_to_apply(workspace, item))
        small_button("Undo corrections", lambda: workspace.undo_corrections(item))
        small_button("Remove this file", lambda: workspace.remove(item))
    with ui.expansion("More").props("dense").classes("w-full") as more:
        for name in folded:
            add(name)
        remark("For all files:")
        for name in _FOR_ALL_FILES:
            ask(name, workspace.settings.get(name), functools.partial(workspace.set_for_all, name))
    whenever(lambda: (item.previews, said.options.get("bleach_frame")), follow)


def _wanted(item: Dropped, preview: fitting.Preview) -> list[str]:
    """What the reading asks for, and the length without which there is no D."""
    if preview.frames:
        return preview.asks_for + ["pixel_size"] * (
            math.isnan(preview.pixel_size) and not preview.problem
        )
    return preview.asks_for + ["radius"] * (
        bool(preview.cells) and "radius" not in item.said.options
    )


def _offer_to_apply(workspace: Workspace, item: Dropped) -> None:
    others, said = workspace.like(item), item.said
    offers: dict[str, tuple[str, ...]] = {
        QUESTIONS[n].label: (n,) for n in said.options if n in QUESTIONS
    }
    if said.options.keys() & set(ROLE_OPTIONS):
        offers["The roles of the columns"] = ROLE_OPTIONS
    if said.regions:
        offers["The drawn regions"] = ("regions",)

    def apply() -> None:
        names = [name for label, box in boxes.items() if box.value for name in offers[label]]
        for other in others:
            other.said.adopt(said, names)
        workspace.read_again()
        dialog.close()

    with ui.dialog(value=True) as dialog, ui.card():
        alike = "columns" if item.input.kind == "table" else "size of frame"
        ui.label(
            f"{len(others)} other file{'s' * (len(others) != 1)} with the same {alike}"
        ).classes("text-lg")
        remark(", ".join(other.input.name for other in others))
        if workspace.is_reading:
            notice("Some files are still being read, and may be missing here.")
        # A group or an outline is seldom right for another cell.
        boxes = {
            label: ui.checkbox(label, value=names[0] not in (*LABELS, "regions", *_SUFFIXES))
            for label, names in offers.items()
        }
        if not offers:
            ui.label("Correct something in this file first.")
        with ui.row():
            ui.button("Apply", on_click=apply).props("no-caps").set_enabled(bool(others and offers))
            small_button("Close", dialog.close)
    dialog.on("hide", dialog.delete)
