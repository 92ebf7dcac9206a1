"""What the steps of the page share."""

from collections.abc import Callable
from typing import Any

from nicegui import ui

from .questions import in_plain_words

# The page looks this often for changes in the workspace, in seconds.
_GLANCE = 0.2


def whenever(watched: Callable[[], Any], act: Callable[[], Any], at_once: bool = True) -> None:
    """Act each time that what is `watched` has changed."""
    last = watched()
    if at_once:
        act()

    def glance() -> Any:
        """The timer awaits an act that is a coroutine."""
        nonlocal last
        if (now := watched()) != last:
            last = now
            return act()
        return None

    ui.timer(_GLANCE, glance)


def live(watched: Callable[[], Any], draw: Callable[[], Any]) -> ui.column:
    """A part of the page that is drawn anew each time that what is `watched` has changed.

    A click is lost if its control is replaced meanwhile. So where there are controls, watch nothing
    that work in the background keeps changing, and follow that in place with `whenever`.
    """
    area = ui.column().classes("w-full gap-2 flex-nowrap")

    def redraw() -> None:
        area.clear()
        with area:
            draw()

    whenever(watched, redraw)
    return area


def notice(message: str, is_problem: bool = False) -> None:
    colours = "border-red-700 bg-red-50" if is_problem else "border-amber-500 bg-amber-50"
    label = ui.label(in_plain_words(message)).classes(f"w-full border-l-4 px-3 py-1 {colours}")
    label.props("role=alert").style("overflow-wrap: anywhere")


def remark(text: str) -> ui.label:
    return ui.label(text).classes("text-sm text-gray-600").style("overflow-wrap: anywhere")


def small_button(text: str, on_click: Callable[[], Any]) -> ui.button:
    return ui.button(text, on_click=on_click).props("outline dense no-caps").classes("px-2")


def command_line(text: str) -> None:
    """One click selects all of it."""
    ui.label(text).classes("font-mono text-xs bg-gray-100 p-2 select-all break-all")
