"""The tables and movies that some paths hold."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from .._batch.file_options import Paths, patterns_of, portable
from .._batch.job import Job
from .._batch.job_list import jobs_for
from .._design.factors import grouping_of
from .._errors import InputError
from .table_previews import profile_previews, table_previews
from .views import Preview


@dataclass(frozen=True, eq=False)
class Input:
    """A table or a movie, which may lie in several files.

    Attributes:
        name: For its results.
        kind: `"table"` or `"movie"`.
        group: From the sample sheet, or else from its folder and its name.
        path: What a sample sheet knows it by: its file, or the folder of its frames.
        files: All that it is read from.

    Example:
        >>> inputs, _ = fitting.list_inputs(fitting.write_examples("examples") / "control")
        >>> inputs[0].name, inputs[0].kind, len(inputs[0].preview()[0].cells)
        ('cell1', 'table', 1)
    """

    name: str
    kind: str
    group: str
    path: Path
    files: list[Path]
    _job: Job = field(repr=False)

    def preview(self) -> list[Preview]:
        """Each table or movie in it, as `fit_files` reads it. Bad input gives a `problem`."""
        previews = self._previews()
        cells = [cell for own in previews for cell in own.cells]
        origins = [self._job.origin(cell.part, cell.labels) for cell in cells]
        groups = iter(grouping_of(origins).groups if cells else ())
        return [
            replace(
                own, cells=tuple(c._replace(group=next(groups) or self.group) for c in own.cells)
            )
            for own in previews
        ]

    def _previews(self) -> list[Preview]:
        try:
            reading = self._job.amended_reading()
            if self.kind == "table":
                return (profile_previews if reading.profiles else table_previews)(
                    self._job, reading
                )
            # Imported here, as the image libraries are slow to load.
            from .movie_previews import movie_previews

            return movie_previews(self._job, reading)
        except InputError as error:
            return [Preview(problem=str(error))]


class InputList(NamedTuple):
    inputs: list[Input]
    unused: list[str]


def list_inputs(paths: Paths, **options: Any) -> InputList:
    """Find what `fit_files` would fit, so that its reading can be checked first.

    Args:
        paths: Files, folders or globs.
        **options: Any keywords of `fit_files` that say how to read or fit.

    Returns:
        The `inputs`, each with a `preview` method, and each `unused` file with the reason.

    Raises:
        InputError: The options cannot be used, or there is no input.

    Example:
        >>> inputs, unused = fitting.list_inputs(fitting.write_examples("examples"))
        >>> sorted({(item.group, item.kind) for item in inputs})
        [('cell', 'movie'), ('control', 'table'), ('droplet', 'movie'), ('treated', 'table')]
    """
    given = {name: value for name, value in options.items() if value is not None}
    jobs, _, unused = jobs_for(patterns_of(paths), portable(given))
    groups = grouping_of([job.origin("", {}) for job in jobs]).groups
    inputs = [
        Input(job.source.name, job.source.kind, group, job.source.path, job.source.files, job)
        for job, group in zip(jobs, groups, strict=True)
    ]
    return InputList(inputs, unused)
