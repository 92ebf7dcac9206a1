"""The jobs that a user's paths and options ask for."""

import dataclasses
import glob
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._curves.experiment import settings_for_fit
from .._errors import InputError
from .._read.companions import given_times, pair_time_files, times_file, times_in
from .._read.contents import STDIN, read_bytes
from .._read.options import Reading
from .._read.region_files import with_regions_joined
from .._read.sample_sheet import read_sample_sheet
from .._read.search import find_sources, named_sources
from .._read.source import Source
from .._read.walking import resolved
from .._settings import SETTING_NAMES
from .job import Job

READING_NAMES = tuple(field.name for field in dataclasses.fields(Reading))


class JobList(NamedTuple):
    """The `jobs`, the role of each other file that they read, and what is not used and why."""

    jobs: list[Job]
    companions: dict[Path, str]
    unused: list[str]


def jobs_for(patterns: list[str], options: dict[str, Any]) -> JobList:
    reading = Reading(**{k: v for k, v in options.items() if k in READING_NAMES})
    settings = {k: v for k, v in options.items() if k in SETTING_NAMES}
    named = {
        "times": times_file(reading),
        "sample_sheet": options.get("sample_sheet"),
        "pre_bleach": reading.pre_bleach,
    }
    companions = {Path(path): role for role, path in named.items() if path}
    companions |= {Path(path): "roi" for path in reading.roi}
    sheet = (
        read_sample_sheet(Path(options["sample_sheet"]), reading.encoding)
        if "sample_sheet" in options
        else None
    )
    companions |= dict.fromkeys(sheet.files if sheet else (), "in_sample_sheet")
    given_times(reading)

    ignored = [path for name in options.get("ignore", ()) for path in _meant_by(name, patterns)]
    sources, unused = find_sources(patterns, set(map(resolved, [*companions, *ignored])))
    unused |= {path: "ignored, as asked" for path in ignored if path.exists()}
    pairs = pair_time_files(sources)
    sources = [source for source in sources if source.path not in pairs.values()]
    if any(source.kind == "movie" for source in sources):
        spare = [source for source in sources if source.kind == "table" and times_in(source)]
        unused |= {source.path: "only times, which a movie can take as --times" for source in spare}
        sources = [source for source in sources if source not in spare]
    if reading.times is not None or reading.frame_interval is not None:
        unused |= dict.fromkeys(pairs.values(), "times that a flag overrides")
        pairs = {}
    if not reading.profiles:
        sign = -1 if settings.get("photoactivation") else 1
        sources = with_regions_joined(sources, reading, sign)
        if sheet is None and "radius" in settings and any(s.kind == "table" for s in sources):
            settings_for_fit(settings)
        if options.get("share") and len({source.kind for source in sources}) > 1:
            raise InputError("--share joins either tables or movies. Fit the two kinds apart.")
    for_movies = settings | {k: v for k, v in options.items() if k == "symmetry"}

    def job(source: Source) -> Job:
        paired = pairs.get(source.files[0])
        mine = dataclasses.replace(reading, times=str(paired.absolute())) if paired else reading
        if source.path == STDIN:
            return Job(source, mine, settings, sheet, len(sources) == 1, read_bytes(STDIN))
        source = source._replace(
            path=source.path.absolute(),
            frames=tuple(path.absolute() for path in source.frames),
            parts=tuple(path.absolute() for path in source.parts),
        )
        own = for_movies if source.kind == "movie" else settings
        return Job(source, mine, own, sheet, len(sources) == 1)

    return JobList(
        list(map(job, named_sources(sources))),
        companions | dict.fromkeys(pairs.values(), "paired_times"),
        [f"{path}: {why}." for path, why in unused.items()],
    )


def _meant_by(name: str, patterns: Sequence[str]) -> list[Path]:
    """The file of this name, or else those of that name within the folders that were given."""
    path = Path(name)
    if path.exists() or path.parent != Path.cwd():
        return [path]
    return [own for folder in patterns for own in Path(folder).rglob(glob.escape(path.name))]
