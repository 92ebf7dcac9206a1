"""One input file, with all that is needed to read and fit it. Any process can do it."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from .._design.labels import Origin, folder_of
from .._errors import InputError
from .._read.contents import read_bytes
from .._read.options import Reading
from .._read.region_files import table_of_regions
from .._read.sample_sheet import FOR_READING, SampleSheet, SheetRow
from .._read.source import Source
from .._read.tables.halves import Halving
from .._read.tables.table import Table
from .._read.tables.traces import read_tables
from .._results import catalogue
from .._results.parts import Notice
from .._settings import LENGTHS


class Job(NamedTuple):
    """A source, how to read and fit it, and any sample sheet, which overrides both.

    `alone` says that it is the only source, so its curves need not bear its name. In the
    methods, `own` is the name of one curve or experiment within the source. A job's results
    bear only that name, and `label` gives them the rest. The curves at the indices in
    `left_out` are not fitted.
    """

    source: Source
    reading: Reading
    settings: dict[str, Any]
    sheet: SampleSheet | None = None
    alone: bool = False
    content: bytes | None = None
    left_out: tuple[int, ...] = ()

    def entry(self, own: str = "") -> SheetRow:
        """What the sample sheet says."""
        return (self.sheet and self.sheet.entry_for(self.source.path, self.source.name, own)) or {}

    def label(self, own: str = "") -> dict[str, Any]:
        """The names of a result, and what the sample sheet says of it."""
        is_bare = own and self.alone and self.source.kind == "table" and not self.reading.profiles
        name = ": ".join(filter(None, [self.source.name, own]))
        entry = self.entry(own)
        return {
            "name": own if is_bare else name,
            "source": self.source.name,
            "part": own,
            "replicate": entry.get("replicate", ""),
            "excluded": "excluded_because" in entry,
            "excluded_because": entry.get("excluded_because", ""),
        }

    def origin(self, own: str, inner: Mapping[str, str]) -> Origin:
        """Where a curve comes from, which has these labels within the file."""
        path = Path(os.path.normpath(self.source.path.absolute()))
        entry = self.entry(own)
        listed: dict[str, str] = {n: entry[n] for n in ("group", "replicate") if n in entry}
        listed |= self.sheet.labels_for(path, self.source.name, own) if self.sheet else {}
        found = Origin(folder_of(path), self.source.stem, inner, listed)
        if "group" not in entry:
            return found
        # A group for a whole file says nothing of how its curves differ.
        if entry["group"] == self.entry().get("group"):
            return found._replace(overruled=("folder", "file"))
        return found._replace(overruled=("folder", "file", "table"))

    def options(self, own: str = "") -> dict[str, Any]:
        """The keywords of `Settings`."""
        given = {k: v for k, v in self.entry(own).items() if k in (*LENGTHS, "geometry")}
        return self.settings | given

    def amended_reading(self) -> Reading:
        if self.source.fault:
            raise InputError(self.source.fault)
        given = {k: v for k, v in self.entry().items() if k in FOR_READING}
        # Either way of giving the times overrides both.
        clocks: dict[str, Any] = dict.fromkeys(["times", "frame_interval"])
        return replace(self.reading, **(clocks | given if given.keys() & clocks else given))

    def read_otherwise(self, own: str) -> list[str]:
        """The options for reading that the sample sheet gives to one curve alone."""
        of_curve = self.entry(own)
        of_file = self.entry()
        return [name for name in FOR_READING if of_curve.get(name) != of_file.get(name)]

    def require_one_reading(self, own: str) -> None:
        for name in self.read_otherwise(own):
            raise InputError(
                "The curves of one file are read together, so the sample sheet must give the "
                f"{name.replace('_', ' ')} in a row for the file."
            )

    def sheet_doubts(self, own: str) -> tuple[Notice, ...]:
        if self.sheet is None:
            return ()
        is_listed = self.sheet.rows_for(self.source.path, self.source.name, own)
        return self.sheet.warnings + (() if is_listed else (catalogue.NOT_IN_SAMPLE_SHEET(),))

    def lacks_radius(self, own: str) -> bool:
        """Whether the sample sheet gives radii, and nothing gives this curve's."""
        rows = self.sheet.entries.values() if self.sheet else ()
        return any("radius" in row for row in rows) and "radius" not in self.options(own)

    @property
    def is_activation(self) -> bool:
        return bool(self.settings.get("photoactivation"))

    def tables(self, reading: Reading) -> list[Table]:
        if self.source.parts:
            return [table_of_regions(self.source.parts, reading, -1 if self.is_activation else 1)]
        content = read_bytes(self.source.path) if self.content is None else self.content
        return read_tables(content, reading)

    def halving(self, reading: Reading) -> Halving:
        """Whether the settings leave room for a half-bleached droplet."""
        options = self.options()
        if options.get("geometry") != "droplet" or reading.columns:
            return "no"
        if options.get("profile") == "half":
            return "stated"
        return "no" if options.keys() & {"radius", "effective_radius", "profile"} else "perhaps"
