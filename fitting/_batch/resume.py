"""Keep each file's results as they come, so that a later run fits only what is new."""

import hashlib
import json
import shutil
from pathlib import Path
from typing import Any

from jufdm import __version__

from .._errors import InputError
from .._models.kinetic_model import KineticModel
from .._read.contents import checksum
from .._report.output import write_atomically
from .._results import catalogue, serialise
from .._results.fit import Fit
from .._settings import as_stored
from .job import Job

# These may have come from the moment, such as a file that was locked.
_PASSING = (catalogue.BAD_INPUT.code, catalogue.INTERNAL_ERROR.code, catalogue.WORKER_DIED.code)


class Checkpoints:
    """The finished jobs in a folder, each under a digest of all that decides its numbers.

    Names, groups and exclusions decide none, and nor do the other files.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def load(self, job: Job, checksum: str) -> list[Fit] | None:
        try:
            stored = serialise.loads(self._path(job, checksum).read_bytes(), Fit)
        except (OSError, InputError):
            return None
        is_current = stored.get("of_parts") == _of_parts(job, stored["results"])
        return stored["results"] if is_current else None

    def store(self, job: Job, checksum: str, results: list[Fit]) -> None:
        if checksum and not any(w.code in _PASSING for r in results for w in r.warnings):
            document = {"results": results, "of_parts": _of_parts(job, results)}
            write_atomically(self._path(job, checksum), serialise.dumps(document).encode())

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def _path(self, job: Job, checksum: str) -> Path:
        # Names carry the times of frames, and the roles of regions.
        names = [path.name for path in job.source.files]
        decisive = [__version__, checksum, names, _reading_of(job), job.left_out]
        return self._folder / f"{_digest(decisive)}.json"


def _reading_of(job: Job) -> dict[str, Any]:
    """With the content of each further file in place of its path."""
    try:
        reading = vars(job.amended_reading())
    except InputError as error:  # The job will fail by it, and is not kept.
        return {"fault": str(error)}
    named = [reading["times"], reading["pre_bleach"], *reading["roi"]]
    sums = [checksum([Path(own)]) or own if isinstance(own, str) else own for own in named]
    return reading | {"times": None, "pre_bleach": None, "roi": None, "files": sums}


def _of_parts(job: Job, results: list[Fit]) -> list[str]:
    """What the settings and the sample sheet say of each curve."""

    def decisive(part: str) -> Any:
        options = job.options(part)
        if isinstance(model := options.get("model"), KineticModel):
            options["model"] = as_stored(model)
        return options, job.sheet_doubts(part), job.lacks_radius(part), job.read_otherwise(part)

    return [_digest(decisive(result.name)) for result in results]


def _digest(value: Any) -> str:
    text = json.dumps(serialise.plain(value), sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()
