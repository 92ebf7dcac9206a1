"""What a preview holds. Frames count from 1, as `bleach_frame` does."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._batch.job import Job
from .._errors import InputError
from .._labels import listed
from .._read.movies.formats import open_movies
from .._read.movies.rois import polygon_outline
from .._read.options import Reading
from .._read.source import Source
from .._results.parts import Measurement, Notice


class CellView(NamedTuple):
    """A curve or a bleached cell.

    Attributes:
        name: That of its result, which `exclude` takes.
        part: Its name within the file, which follows the file's in a sample sheet.
        group: Its condition, as far as its own file and folder show.
        problem: Why it cannot be fitted, or empty.
        labels: Those that it has within its file.
    """

    name: str
    part: str
    group: str
    problem: str = ""
    labels: Mapping[str, str] = {}


def cell_view(job: Job, part: str, labels: Mapping[str, str], problem: str = "") -> CellView:
    return CellView(job.label(part)["name"], part, "", problem, dict(labels))


class ColumnView(NamedTuple):
    """A column of numbers.

    Attributes:
        name: Its heading, or its number.
        key: What `columns`, `reference` and their kin take for it.
        role: time, bleached, other half, reference, background, position, profile or unused.
        values: One for each row.
    """

    name: str
    key: str
    role: str
    values: np.ndarray


@dataclass(frozen=True, eq=False, kw_only=True)
class Preview:
    """One table or movie of an input, as it was read.

    Attributes:
        name: Tells it from the others in its file.
        problem: Why it cannot be read, or empty.
        cells: What would be fitted. Each has a `name`, `part`, `group` and `problem`.
        times: Of each frame in seconds, if they are known.
        bleach_frame: The first frame after the bleach, if it was found.
        notes: What was decided.
        warnings: What is doubtful.
        columns: Of a table. Each has a `name`, `key`, `role` and `values`.
        frames: The numbers of a movie's frames. Separate pre-bleach images come before 1.
        shape: The rows and columns of each.
        pixel_size: In µm, or NaN.
        outlines: Under `"cell"` and `"bleach"`, closed lines of shape `(points, 2)`: x and y
            in pixels from the corner of the frame.
        curves: For each of a movie's cells, a row of times from the bleach and one of its counts.
        measurements: By a cell's `part`, its t½ and mobile fraction before any model is fitted.
        channels: If one must be chosen, the name of each and a small picture of its first frame.

    Example:
        >>> folder = fitting.write_examples("examples")
        >>> (cell,), _ = fitting.list_inputs(folder / "control/cell1.csv")
        >>> (table,) = cell.preview()
        >>> table.bleach_frame, [column.role for column in table.columns]
        (11, ['time', 'bleached', 'reference', 'background'])
    """

    name: str = ""
    problem: str = ""
    cells: tuple[CellView, ...] = ()
    times: np.ndarray | None = None
    bleach_frame: int | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[Notice, ...] = ()
    columns: tuple[ColumnView, ...] = ()
    frames: range = range(0)
    shape: tuple[int, ...] = ()
    pixel_size: float = math.nan
    outlines: dict[str, list[np.ndarray]] = field(default_factory=dict)
    curves: tuple[np.ndarray, ...] = ()
    measurements: dict[str, Measurement] = field(default_factory=dict)
    channels: tuple[tuple[str, np.ndarray], ...] = ()
    _origin: tuple[Source, Reading] | None = field(default=None, repr=False)

    @property
    def problems(self) -> list[str]:
        """Its own and those of its cells, each once."""
        return list(filter(None, dict.fromkeys([self.problem, *(c.problem for c in self.cells)])))

    @property
    def asks_for(self) -> list[str]:
        """The keywords that its problems and warnings name as their remedy."""
        said = [*self.problems, *(w.remedy for w in self.warnings)]
        flags = re.findall(r"--([a-z][a-z-]*)", " ".join(said))
        return list(dict.fromkeys(flag.replace("-", "_") for flag in flags))

    def frame(self, number: int) -> np.ndarray:
        """One of a movie's `frames`, read from its file."""
        (image,) = self._images([number])
        return image

    def mean_within(self, corners: Sequence[tuple[float, float]], most: int = 100) -> np.ndarray:
        """Rows of a frame's number and its mean within a polygon, for at `most` so many frames."""
        mask = polygon_outline(np.array(corners, float))(self.shape)
        numbers = self.frames[:: math.ceil(len(self.frames) / most)] if mask.any() else range(0)
        return np.c_[numbers, [image[mask].mean() for image in self._images(numbers)]]

    def _images(self, numbers: Sequence[int]) -> Iterator[np.ndarray]:
        if self._origin is None or any(number not in self.frames for number in numbers):
            raise InputError(f"There is no frame {listed(numbers)}: see `frames`.")
        with open_movies(*self._origin) as (stacks, _):
            stack = dict(stacks)[self.name]
            if isinstance(stack, InputError):
                raise stack
            yield from (stack[self.frames.index(number)] for number in numbers)
