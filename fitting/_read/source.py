"""What one job reads, and what its results are called."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PurePath
from typing import Literal, NamedTuple

from .._labels import natural_order


class Source(NamedTuple):
    """A table or a movie.

    Attributes:
        path: Its file or folder. For joined tables, their folder and common name.
        kind: Which of the two.
        name: For its results.
        frames: The files that are one frame each of a movie.
        parts: The files of a movie in several, or of a table's regions.
        fault: Why it cannot be read, if that is known already.
    """

    path: Path
    kind: Literal["table", "movie"]
    name: str = ""
    frames: tuple[Path, ...] = ()
    parts: tuple[Path, ...] = ()
    fault: str = ""

    @property
    def files(self) -> list[Path]:
        return list(self.frames or self.parts or [self.path])

    @property
    def stem(self) -> str:
        is_file = not (self.frames or self.fault or (self.parts and self.kind == "table"))
        return self.path.stem.removesuffix(".ome") if is_file else self.path.absolute().name


def natural_key(path: Path) -> list[tuple[str, int]]:
    """Sorts frame2 before frame10."""
    return natural_order(str(path.with_suffix("") if path.name else path))


def distinct_names(paths: Sequence[PurePath], stems: Sequence[str]) -> list[str]:
    """For absolute paths: each stem, or as much as tells it apart."""
    folders = [[part.strip("\\/:") for part in path.parent.parts] for path in paths]
    # Files on different drives have no folder in common.
    differs = [len({type(paths[0])(p) for p in parts}) > 1 for parts in zip(*folders, strict=False)]
    depth = [*differs, True].index(True)
    relative = [folder[depth:] for folder in folders]
    longer = ["/".join([*folder, stem]) for folder, stem in zip(relative, stems, strict=True)]
    counts = Counter(stems), Counter(longer)

    def name(k: int) -> str:
        if counts[0][stems[k]] == 1:
            return stems[k]
        return longer[k] if counts[1][longer[k]] == 1 else "/".join([*relative[k], paths[k].name])

    return [name(k) for k in range(len(paths))]
