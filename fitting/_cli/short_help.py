"""`jufdm fit --help` shows the flags that most people need, and `--help-all` shows the rest too."""

from typing import TYPE_CHECKING

from cyclopts import App
from cyclopts.help import DefaultFormatter, HelpPanel

if TYPE_CHECKING:
    from rich.console import Console, ConsoleOptions

HELP_ALL = "--help-all"
# A list, as the first two belong to the call and are not in the table of options.
COMMON_FLAGS = (
    "--out",
    "--dry-run",
    "--radius",
    "--geometry",
    "--model",
    "--control",
    "--replicate-by",
    "--frame-interval",
    "--bleach-frame",
    "--sample-sheet",
    "--pixel-size",
    "--channel",
    "--roi",
)
_POINTER = f"These are the usual flags. For all of them, run: jufdm fit {HELP_ALL}"


class _CommonOnly(DefaultFormatter):
    """Leaves flags off the page only, so that a slip in a rare one still gets its suggestion."""

    def __call__(self, console: "Console", options: "ConsoleOptions", panel: HelpPanel) -> None:
        entries = [e for e in panel.entries if e.positional_label or e.names[0] in COMMON_FLAGS]
        if entries:
            super().__call__(console, options, panel.copy(entries=entries))


def choose_help(fit: App, *, is_short: bool) -> None:
    """The parser has one page for all its help flags, so this is set before it runs."""
    fit.help_formatter = _CommonOnly() if is_short else None
    fit.help_epilogue = _POINTER if is_short else None
