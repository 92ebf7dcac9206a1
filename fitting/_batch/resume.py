"""Keep each file's results as they come, so that an interrupted batch can go on."""

import hashlib
import json
import shutil
from pathlib import Path

from jufdm import __version__

from .._errors import InputError
from .._report.output import write_atomically
from .._results import serialise
from .._results.fit import Fit
from .job import Job


class Checkpoints:
    """The finished jobs in a folder, each under a digest of all that decides its results."""

    def __init__(self, out: Path, companions: list[str]) -> None:
        self._folder, self._companions = out / ".unfinished", companions

    def _path(self, job: Job, checksum: str) -> Path:
        decisive = [__version__, checksum, self._companions, job._replace(content=None)]
        key = json.dumps(serialise.plain(decisive), sort_keys=True, default=str)
        return self._folder / f"{hashlib.sha256(key.encode()).hexdigest()}.json"

    def load(self, job: Job, checksum: str) -> list[Fit] | None:
        try:
            return serialise.loads(self._path(job, checksum).read_bytes(), Fit)["results"]
        except (OSError, InputError):
            return None

    def store(self, job: Job, checksum: str, results: list[Fit]) -> None:
        # A failure may have come from the moment, such as a file that was locked.
        if checksum and all(result.status == "ok" for result in results):
            write_atomically(
                self._path(job, checksum), serialise.dumps({"results": results}).encode()
            )

    def clear(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)
