"""From the paths that a user gave to the sources that they mean. No file is dropped unsaid."""

import glob
import os
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from .._errors import InputError
from .._models.networks.scheme_file import names_a_scheme
from .._report.ownership import is_output_of_a_run
from .contents import STDIN, read_bytes
from .options import Reading
from .source import Source, distinct_names, natural_key
from .suffixes import MOVIE_SUFFIXES, PICTURE_SUFFIXES, TABLE_SUFFIXES, TIFF_SUFFIXES
from .tables.table import increases
from .tables.traces import read_tables
from .walking import entries_under, fault_of, resolved

_PROSE = ("readme", "license", "licence", "notes")
# Fewer single images than this, among other data, are snapshots and no movie.
_FEWEST_FRAMES = 4
# A table has at least this many numbers.
_FEWEST_NUMBERS = 8
# A label in it stands in at least this many rows.
_FEWEST_ROWS = 5


class Found(NamedTuple):
    """The `sources`, and each path that is not used with the reason."""

    sources: list[Source]
    unused: dict[Path, str]


def find_sources(patterns: Sequence[str], ignored: Collection[Path] = ()) -> Found:
    """Expand globs and folders, less the `ignored` files, which have another use."""
    sources: dict[Path, Source] = {}
    unused: dict[Path, str] = {}
    named = {Path(pattern).expanduser() for pattern in patterns}
    for pattern in patterns:
        path = Path(pattern).expanduser()
        is_glob = not path.exists() and any(c in pattern for c in "*?[")
        matches = glob.glob(str(path), recursive=True) if is_glob else [str(path)]  # noqa: PTH207
        if not matches:
            raise InputError(f"No file matches {pattern}.")
        for match in sorted(map(Path, matches), key=natural_key):
            # A shell may have expanded the pattern, so even a named file may be our own output.
            if (is_glob or len(patterns) > 1) and is_output_of_a_run(match):
                unused[match] = "jufdm's own output"
            elif match.is_dir():
                found = list(_in_folder(match, ignored, unused))
                if not found and not is_glob:
                    raise InputError(f"The folder {match} holds no tables or movies.")
                sources.update((resolved(source.path), source) for source in found)
            elif not (is_glob and resolved(match) in ignored):
                sources[resolved(match)] = _source_at(
                    match, "" if match == STDIN else fault_of(match)
                )
    if not sources:
        raise InputError("No input was given. Name a file, a folder, or - for standard input.")
    stray = [s for s in sources.values() if not (s.path in named or s.fault) and _is_prose(s.path)]
    if len(stray) < len(sources):
        unused |= {source.path: "a text with no table in it" for source in stray}
        sources = {path: source for path, source in sources.items() if source not in stray}
    together = _images_together(list(sources.values()), named, ignored, unused)
    return Found(together, unused)


def named_sources(sources: Sequence[Source]) -> list[Source]:
    paths = [Path(os.path.normpath(source.path.absolute())) for source in sources]
    names = distinct_names(paths, [source.stem for source in sources])
    return [
        source._replace(name="stdin" if source.path == STDIN else name)
        for source, name in zip(sources, names, strict=True)
    ]


def _is_prose(path: Path) -> bool:
    """Whether it is a text of words, or of settings with one value each, and of no series."""
    if path.suffix.lower() != ".txt":
        return False
    try:
        content = read_bytes(path)
    except InputError:
        return False
    lines = content.replace(b"\0", b"").splitlines()  # UTF-16 has one beside each letter.
    worded = [re.findall(rb"[A-Za-z]{2,}", line) for line in lines]
    numbers = [len(re.findall(rb"\d[\d.]*", line)) for line in lines]
    # The rows of a table have no words, or the same ones, or are long series.
    repeats = Counter(map(tuple, worded))
    in_series = sum(
        count
        for words, count in zip(worded, numbers, strict=True)
        if not words
        or repeats[tuple(words)] >= _FEWEST_ROWS
        or count >= _FEWEST_NUMBERS + len(words)
    )
    return any(worded) and in_series < _FEWEST_NUMBERS


def _source_at(path: Path, fault: str = "") -> Source:
    if fault:
        return Source(path, "table", fault=fault)
    return Source(path, "movie" if path.suffix.lower() in MOVIE_SUFFIXES else "table")


def _in_folder(
    folder: Path, ignored: Collection[Path], unused: dict[Path, str]
) -> Iterator[Source]:
    def is_wanted(path: Path) -> bool:
        if path.name.startswith((".", "~$", "__")) or path.name.endswith(".oif.files"):
            return False  # The system's own, or a part of another file.
        if not fault_of(path) and is_output_of_a_run(path):
            unused[path] = "jufdm's own output"
        return path not in unused

    for path, fault in entries_under(folder, is_wanted):
        is_data = path.suffix.lower() in (*TABLE_SUFFIXES, *MOVIE_SUFFIXES)
        if resolved(path) in ignored:
            continue
        if names_a_scheme(path):
            unused[path] = "a scheme, which is used if it is chosen as the model"
        elif (is_data and path.stem.lower() not in _PROSE) or (fault and not path.suffix):
            yield _source_at(path, fault)
        else:
            is_folder = not fault and path.is_dir()
            unused[path] = "a link to a folder" if is_folder else "not a table or a movie"


def _images_together(
    sources: list[Source],
    named: Collection[Path],
    ignored: Collection[Path],
    unused: dict[Path, str],
) -> list[Source]:
    """Single images in one folder are the frames of a movie, as are the files of an OME set."""
    frames: dict[Path, list[Path]] = {}
    others: list[Source] = []
    in_sets: set[Path] = set()
    for source in sources:
        is_frame, parts = _image_contents(source.path) if source.kind == "movie" else (False, ())
        if is_frame:
            frames.setdefault(source.path.parent, []).append(source.path)
        elif source.path not in in_sets:
            others.append(source._replace(parts=parts))
            in_sets.update(parts)
    for folder, paths in frames.items():
        paths = [path for path in paths if resolved(path) not in ignored]
        is_beside_data = any(source.path.parent == folder for source in others)
        if len(paths) == 1 and paths[0] in named:
            others.append(_source_at(paths[0]))
        elif len(paths) < _FEWEST_FRAMES and is_beside_data and not set(paths) & set(named):
            unused |= dict.fromkeys(paths, "a single image, of too few to make a movie")
        elif paths:
            # Some programs save each frame as a table of its pixels too.
            stems = {path.with_suffix("") for path in paths}
            twins = [s for s in others if s.path.with_suffix("") in stems and s.path not in named]
            if len(twins) > len(paths) / 2 and all(_is_table_of_pixels(s.path) for s in twins[:1]):
                unused |= {s.path: "the pixels of the frame of the same name" for s in twins}
                others = [s for s in others if s not in twins]
            others.append(Source(folder, "movie", frames=tuple(paths)))
    return others


def _image_contents(path: Path) -> tuple[bool, tuple[Path, ...]]:
    """Whether it is one frame, and the files of any set that it belongs to."""
    if path.suffix.lower() == ".gif":
        from .movies.gif import is_one_frame

        return is_one_frame(path), ()
    if path.suffix.lower() not in TIFF_SUFFIXES:
        return path.suffix.lower() in PICTURE_SUFFIXES, ()
    from .movies.stack import decoding
    from .movies.tiff import contents_of

    try:
        with decoding():
            is_frame, names = contents_of(path)
    except InputError:  # Opened as a movie of its own, it will say what is wrong with it.
        return False, ()
    parts = sorted((path.with_name(PurePosixPath(name).name) for name in names), key=natural_key)
    return is_frame, tuple(parts) if len(parts) > 1 and path in parts else ()


def _is_table_of_pixels(path: Path) -> bool:
    """It has no names, and no column that could be a time."""
    try:
        columns = read_tables(read_bytes(path), Reading(series_in="columns"))[0].columns
    except InputError:
        return False
    return len(columns) > _FEWEST_FRAMES and not any(c.name or increases(c.values) for c in columns)
