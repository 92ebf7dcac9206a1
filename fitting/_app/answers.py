"""The fields in which the user answers for one file, and passes that on to like files."""

import functools
import math
from pathlib import Path
from typing import Any

from nicegui import ui

import fitting

from .._labels import listed
from .._projects.corrections import ROLE_OPTIONS
from .._read.sample_sheet import LABELS
from .._read.suffixes import MOVIE_SUFFIXES, TABLE_SUFFIXES
from .number_fields import show_number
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
        "channel plane sum_planes line_scan offset times pre_bleach roi cell_radius replicate",
    ),
}
# The options that name another dropped file, and the kinds of file that each takes.
_SUFFIXES = {"roi": (".roi", ".zip"), "times": TABLE_SUFFIXES, "pre_bleach": MOVIE_SUFFIXES}
_SELDOM_SHARED = (*LABELS, "regions", *_SUFFIXES)
_FOR_ALL_FILES = ("skip_frames", "photoactivation", "profiles", "flip")


def answers(workspace: Workspace, item: Dropped) -> None:
    said = item.said
    fields: dict[str, Any] = {}

    def answer(name: str, value: Any) -> None:
        said.set_option(name, value)
        workspace.changed()

    def add(name: str) -> None:
        files = (Path(path) for path in workspace.inventory)
        choices = {
            p.as_posix(): p.name for p in files if p.suffix.lower() in _SUFFIXES.get(name, ())
        }
        fields[name] = ask(name, said.options.get(name), functools.partial(answer, name), choices)

    def follow() -> None:
        """The fields stay in place, as the user may be typing in one."""
        wanted = {name for preview in item.previews for name in _wanted(item, preview)}
        for name, field in fields.items():
            field.props["bg-color"] = "amber-2" if name in wanted else None
        # A click on the curve or the frames sets this one too.
        show_number(fields["bleach_frame"], said.options.get("bleach_frame"))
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
            ask(
                name,
                workspace.work.settings.get(name),
                functools.partial(workspace.set_for_all, name),
            )
    whenever(lambda: (item.previews, said.options.get("bleach_frame")), follow)


def _wanted(item: Dropped, preview: fitting.Preview) -> list[str]:
    """What the reading asks for, and the length without which there is no D."""
    if preview.frames:
        return preview.asks_for + (
            ["pixel_size"] if math.isnan(preview.pixel_size) and not preview.problem else []
        )
    return preview.asks_for + (
        ["radius"] if preview.cells and "radius" not in item.said.options else []
    )


def _offer_to_apply(workspace: Workspace, item: Dropped) -> None:
    said = item.said
    others = {path: other for path, other in workspace.items.items() if other is not item}
    alike = [path for path, other in others.items() if other in workspace.like(item)]
    offers: dict[str, tuple[str, ...]] = {
        QUESTIONS[n].label: (n,) for n in said.options if n in QUESTIONS
    }
    if said.options.keys() & set(ROLE_OPTIONS):
        offers["The roles of the columns"] = ROLE_OPTIONS
    if said.regions:
        offers["The drawn regions"] = ("regions",)

    def apply() -> None:
        names = [name for label, box in boxes.items() if box.value for name in offers[label]]
        unlike = []
        for other in (others[path] for path in chosen.value):
            # An outline holds only for frames of the size that it was drawn on.
            fits = [p.shape for p in other.previews] == [p.shape for p in item.previews]
            other.said.adopt(said, [name for name in names if name != "regions" or fits])
            unlike += [other.input.name] * ("regions" in names and not fits)
        workspace.changed()
        taken = (len(chosen.value) - len(unlike)) * bool(names)
        words = f"{taken} of {len(others)} other files took the change."
        if taken and not unlike:
            ui.notify(words)
            dialog.close()
        elif unlike:
            account.text = f"{words} The drawing does not fit the frames of {listed(unlike)}."
        else:
            account.text = f"{words} Choose {'the files' if names else 'what to apply'} above."

    def count() -> None:
        heading.text = f"{len(chosen.value)} other file{'s' * (len(chosen.value) != 1)}"

    with ui.dialog(value=True) as dialog, ui.card().classes("w-[36rem]"):
        heading = ui.label().classes("text-lg")
        names = {path: other.input.name for path, other in others.items()}
        chosen = ui.select(names, label="Apply to", value=alike, multiple=True, on_change=count)
        chosen.props("dense outlined use-chips").classes("w-full max-h-52 overflow-y-auto")
        count()
        with ui.row().classes("gap-2"):
            for words, paths in {"Like files": alike, "All": list(others), "None": []}.items():
                small_button(words, functools.partial(chosen.set_value, paths))
        if workspace.is_reading:
            notice("Some files are still being read, and may be missing here.")
        boxes = {
            label: ui.checkbox(label, value=len(offers) == 1 or names[0] not in _SELDOM_SHARED)
            for label, names in offers.items()
        }
        if not offers:
            ui.label("Correct something in this file first.")
        account = ui.label().props("role=status")
        with ui.row():
            ui.button("Apply", on_click=apply).props("no-caps").set_enabled(bool(others and offers))
            small_button("Close", dialog.close)
    dialog.on("hide", dialog.delete)
