"""The earlier states of a project's work, so that any change can be undone. They outlast a kill."""

import contextlib
import json
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._projects.corrections import Corrections
from .._projects.work import Work, work_from
from .._report.output import write_atomically
from .._results import serialise

_STORED = "history.json"
# Each state holds all the corrections, so more would slow every save of a large project.
_MOST_STEPS = 50


class History:
    def __init__(self, home: Path, work: Work) -> None:
        self._file = home / _STORED
        self._now = _state_of(work)
        self._earlier: list[Any] = []
        self._undone: list[Any] = []
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            stored = json.loads(self._file.read_bytes())
            self._earlier = list(stored["earlier"])
            if stored["now"] == self._now:
                self._undone = list(stored["undone"])
            else:  # The project was saved, and this file no more.
                self._earlier.append(stored["now"])

    @property
    def can_undo(self) -> bool:
        return bool(self._earlier)

    @property
    def can_redo(self) -> bool:
        return bool(self._undone)

    def record(self, work: Work) -> None:
        if (state := _state_of(work)) != self._now:
            self._earlier = [*self._earlier, self._now][-_MOST_STEPS:]
            self._undone = []
            self._now = state
            self.save()

    def amend(self, work: Work) -> None:
        """Make a change part of the last one, so that one undo takes back both."""
        self._now = _state_of(work)
        with contextlib.suppress(InputError):  # Saving the project will say so.
            self.save()

    def undo(self) -> Work:
        self._undone.append(self._now)
        self._now = self._earlier.pop()
        return work_from(self._now)

    def redo(self) -> Work:
        self._earlier.append(self._now)
        self._now = self._undone.pop()
        return work_from(self._now)

    def save(self) -> None:
        stored = {"earlier": self._earlier, "now": self._now, "undone": self._undone}
        write_atomically(self._file, json.dumps(stored).encode())


def _state_of(work: Work) -> Any:
    """A file that was only found is no change of the user's."""
    files = {path: said for path, said in work.files.items() if said != Corrections()}
    return serialise.plain(Work(work.settings, files, work.ignored))
