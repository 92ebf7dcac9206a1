"""From the paths that a user gave to the files that they mean."""

import glob
import hashlib
import os
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Literal, NamedTuple

from .._errors import InputError
from .tables.cells import MOST_BYTES, too_large

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods")
TIFF_SUFFIXES = (".tif", ".tiff", ".lsm", ".btf")
PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg")
VENDOR_SUFFIXES = (
    ".nd2",
    ".lif",
    ".lof",
    ".oib",
    ".oif",
    ".oir",
    ".vsi",
    ".ims",
    ".zvi",
    ".dv",
    ".mvd2",
    ".sld",
    ".avi",
    ".mp4",
    ".mov",
)
MOVIE_SUFFIXES = (*TIFF_SUFFIXES, *PICTURE_SUFFIXES, ".czi", *VENDOR_SUFFIXES)
STDIN = Path("-")


class Source(NamedTuple):
    """A table, a stack, or a folder whose `frames` make one movie."""

    path: Path
    kind: Literal["table", "movie"]
    name: str = ""
    group: str = ""
    frames: tuple[Path, ...] = ()


def natural_key(path: Path) -> list[tuple[str, int]]:
    """Sorts frame2 before frame10."""
    parts = re.findall(r"(\D*)(\d*)", str(path.with_suffix("") if path.name else path).casefold())
    return [(text, int(digits or -1)) for text, digits in parts]


def find_sources(
    patterns: Sequence[str], ignored: Collection[Path], outputs: Collection[str]
) -> list[Source]:
    """Expand globs and folders. Files named in `outputs` beside a run's results are its own."""
    found: dict[Path, Source] = {}
    for pattern in patterns:
        path = Path(pattern).expanduser()
        globbed = not path.exists() and any(c in pattern for c in "*?[")
        matches = (
            sorted(map(Path, glob.glob(str(path), recursive=True)), key=natural_key)  # noqa: PTH207
            if globbed
            else [path]
        )
        if not matches:
            raise InputError(f"No file matches {pattern}.")
        for match in matches:
            if match.is_dir():
                sources = list(_in_folder(match, ignored, outputs))
                if not sources and not globbed:
                    raise InputError(f"The folder {match} holds no tables or movies.")
            else:
                sources = [] if globbed and match.resolve() in ignored else [source_at(match)]
            found.update((source.path.resolve(), source) for source in sources)
    if not found:
        raise InputError("No input was given. Name a file, a folder, or - for standard input.")
    return _named(_frames_together(list(found.values()), ignored))


def source_at(path: Path) -> Source:
    return Source(path, "movie" if path.suffix.lower() in MOVIE_SUFFIXES else "table")


def _is_frame(path: Path) -> bool:
    from .movies.formats import is_single_image

    return path.suffix.lower() in (*TIFF_SUFFIXES, *PICTURE_SUFFIXES) and is_single_image(path)


def _in_folder(
    folder: Path, ignored: Collection[Path], outputs: Collection[str]
) -> Iterable[Source]:
    for parent, folders, names in os.walk(folder):
        own = outputs if "results.json" in names else ()
        folders[:] = sorted(
            (f for f in folders if not f.startswith((".", "__")) and f not in own),
            key=lambda f: natural_key(Path(f + "._")),
        )
        paths = [Path(parent, n) for n in names if not n.startswith((".", "~$")) and n not in own]
        for path in sorted(paths, key=natural_key):
            is_prose = path.stem.lower() in ("readme", "license", "licence", "notes")
            known = path.suffix.lower() in (*TABLE_SUFFIXES, *MOVIE_SUFFIXES)
            if known and not is_prose and path.resolve() not in ignored:
                yield source_at(path)._replace(name="found")


def _frames_together(sources: list[Source], ignored: Collection[Path]) -> list[Source]:
    """Single images in one folder are the frames of a movie, or else stray snapshots."""
    frames: dict[Path, list[Source]] = {}
    for source in sources:
        if source.kind == "movie" and _is_frame(source.path):
            frames.setdefault(source.path.parent, []).append(source)
    single = {source.path for several in frames.values() for source in several}
    others = [source for source in sources if source.path not in single]
    for folder, several in frames.items():
        paths = tuple(s.path for s in several if s.path.resolve() not in ignored)
        beside = [source for source in others if source.path.parent == folder]
        if len(several) == 1 and not several[0].name:
            others.append(several[0])
        elif not (beside and several[0].name and len(several) < max(4, len(beside) + 1)):
            others.append(Source(folder, "movie", frames=paths))
    return others


def _named(sources: list[Source]) -> list[Source]:
    """Each by its stem, or as much of its path as tells it apart; its folder is its group."""
    paths = [source.path.absolute() for source in sources]
    paths = [Path(os.path.normpath(path)) for path in paths]
    root = os.path.commonpath([path.parent for path in paths])
    stems = [
        p.name if s.frames else p.stem.removesuffix(".ome")
        for s, p in zip(sources, paths, strict=True)
    ]
    relative = [path.relative_to(root) for path in paths]
    longer = [(r.parent / stem).as_posix() for r, stem in zip(relative, stems, strict=True)]
    counts = Counter(stems), Counter(longer)
    several = len({path.parent for path in paths}) > 1

    named = []
    for source, stem, long, path in zip(sources, stems, longer, relative, strict=True):
        name = stem if counts[0][stem] == 1 else long if counts[1][long] == 1 else path.as_posix()
        group = (path.parent.as_posix() if path.parent.name else Path(root).name) if several else ""
        named.append(source._replace(name="stdin" if source.path == STDIN else name, group=group))
    return named


def read_bytes(path: Path) -> bytes:
    """A table's content. One past the limit is refused without being read."""
    try:
        if path == STDIN:
            content = sys.stdin.buffer.read(MOST_BYTES + 1)
        elif path.stat().st_size > MOST_BYTES:
            raise too_large()
        else:
            with path.open("rb") as file:
                content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise unreadable(error) from None
    if len(content) > MOST_BYTES:
        raise too_large()
    return content


def unreadable(error: OSError) -> InputError:
    if isinstance(error, FileNotFoundError):
        return InputError("There is no such file. Check the path.")
    return InputError(f"The file cannot be read ({error.strerror or error}).")


def checksum(paths: Iterable[Path]) -> str:
    """The SHA-256 of the files end to end, or "" if one cannot be read."""
    digest = hashlib.sha256()
    try:
        for path in paths:
            with path.open("rb") as file:
                hashlib.file_digest(file, lambda: digest)
    except OSError:
        return ""
    return digest.hexdigest()
