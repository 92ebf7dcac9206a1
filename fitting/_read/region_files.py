"""Join the files that hold one region each, such as a_bleached.csv and a_background.csv."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .._errors import InputError
from .._labels import folded, listed
from .companions import about
from .contents import STDIN, read_bytes
from .options import Reading
from .source import Source
from .tables import names
from .tables.behaviour import recovers
from .tables.split import joined_regions
from .tables.table import Table
from .tables.traces import read_tables

# A recording has a spot, and perhaps a reference, a background and a whole cell.
_MOST_REGIONS = 4


def with_regions_joined(sources: Sequence[Source], reading: Reading, sign: int) -> list[Source]:
    """Names suggest which files belong together, and their values must agree."""
    alike: dict[tuple[Path, str], list[Source]] = defaultdict(list)
    for source in sources:
        if source.kind == "table" and source.path != STDIN and not source.fault:
            alike[source.path.parent, folded(_sample(source.path))].append(source)
    # Beside x_background, a file such as x_cytoplasm may be a region with a name of its own.
    for (folder, name), members in list(alike.items()):
        sample = re.sub(r"[-_ .]+[^\W\d_]+$", "", name)
        has_regions = sample != name and len(alike.get((folder, sample), ())) > 1
        if has_regions and len(members) == 1 and _is_steady(members[0].path, reading, sign):
            alike[folder, sample] += alike.pop((folder, name))
    joined: dict[Path, Source | None] = {}
    for (folder, _), members in alike.items():
        paths = tuple(source.path for source in members)
        if 1 < len(paths) <= _MOST_REGIONS and _belong_together(paths, reading, sign):
            joined |= dict.fromkeys(paths)
            joined[paths[0]] = Source(folder / _sample(paths[0]), "table", parts=paths)
    return [own for source in sources if (own := joined.get(source.path, source))]


def _sample(path: Path) -> str:
    number, rest = names.region_number(path.stem)
    return names.without_role(rest if number and names.is_region(path.stem) else path.stem)


def _is_steady(path: Path, reading: Reading, sign: int) -> bool:
    try:
        (region,) = _regions([path], reading)
    except InputError:
        return False
    return not _any_recovers(region, sign)


def _any_recovers(table: Table, sign: int) -> bool:
    return any(recovers(column, sign) for column in table.columns)


def _belong_together(paths: Sequence[Path], reading: Reading, sign: int) -> bool:
    if len({folded(path.stem) for path in paths}) < len(paths):
        return False
    try:
        regions = _regions(paths, reading)
    except InputError:
        return False
    if joined_regions(regions, reading, sign) is not None:
        return True
    # Files that are named by their roles and do not fit are an error, and not separate cells.
    kinds = [names.kind_of(path.stem) for path in paths]
    steady = [
        r for r, kind in zip(regions, kinds, strict=True) if kind in ("reference", "background")
    ]
    return "bleached" in kinds and not all(_any_recovers(region, sign) for region in steady)


def _regions(paths: Sequence[Path], reading: Reading) -> list[Table]:
    regions = []
    for path in paths:
        with about(path.name):
            regions.append(replace(read_tables(read_bytes(path), reading)[0], name=path.stem))
    return regions


def table_of_regions(paths: Sequence[Path], reading: Reading, sign: int) -> Table:
    files = listed([path.name for path in paths])
    table = joined_regions(_regions(paths, reading), reading, sign)
    if table is None:
        raise InputError(
            f"{files} are named as the regions of one recording, but do not each hold one "
            "intensity for the same frames. Put them side by side in one table."
        )
    return replace(table, name="").noting(f"Joined: {files}.")
