"""All that a user has decided in a project, as it is stored. Paths are those of a download."""

import copy
from dataclasses import dataclass, field
from typing import Any

from .._errors import InputError
from .._options import options_at
from .._read.sample_sheet import SHEET_FIELDS
from .corrections import Corrections

FOR_READING = options_at("reading")
# These take effect with no new fit.
FOR_SHOWING = (*options_at("showing"), "formats")
# A project may come from anyone, so it holds no keyword that names a folder or a machine.
_SETTINGS = {*FOR_READING, *options_at("fitting"), *FOR_SHOWING}


@dataclass
class Work:
    """The `settings` for all files, what was said of each of the `files`, and those `ignored`."""

    settings: dict[str, Any] = field(default_factory=dict)
    files: dict[str, Corrections] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    @property
    def reading_settings(self) -> dict[str, Any]:
        return {name: value for name, value in self.settings.items() if name in FOR_READING}

    def for_reading(self) -> "Work":
        """A copy of all that bears on how the files are read."""
        files = {path: said.for_reading() for path, said in self.files.items()}
        return Work(self.reading_settings, files, list(self.ignored))

    def for_fitting(self) -> "Work":
        """A copy of all that takes a new fit if it changes."""
        settings = {name: value for name, value in self.settings.items() if name not in FOR_SHOWING}
        files = {path: said.with_every_cell() for path, said in self.files.items()}
        return Work(copy.deepcopy(settings), files, list(self.ignored))


def work_from(stored: Any) -> Work:
    """From what `serialise.plain` made of one."""
    try:
        files = {
            str(path): Corrections(
                dict(said["options"]),
                {
                    role: [(float(x), float(y)) for x, y in own]
                    for role, own in said["regions"].items()
                },
                {part: dict(own) for part, own in said["cells"].items()},
            )
            for path, said in stored["files"].items()
        }
        settings = {name: value for name, value in stored["settings"].items() if value is not None}
        work = Work(settings, files, list(map(str, stored["ignored"])))
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"The project is damaged ({type(error).__name__}: {error}). Open a download of it."
        ) from None
    rows = [row for said in files.values() for row in (said.options, *said.cells.values())]
    unknown = (work.settings.keys() - _SETTINGS) | ({k for row in rows for k in row} - SHEET_FIELDS)
    if unknown:
        raise InputError(f"The project sets {min(unknown)!r}, which is not known. Upgrade jufdm.")
    return work
