"""Join the files that hold one region each, such as a_bleached.csv and a_background.csv."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from .._errors import InputError
from .._groups.name_parts import without_numbers
from .._labels import folded, listed
from .companions import about
from .contents import STDIN, read_bytes
from .options import Reading
from .source import Source
from .tables import names
from .tables.behaviour import recovers
from .tables.split import is_steady, joined_regions
from .tables.table import Table
from .tables.traces import read_tables

# A recording has a spot, and perhaps a reference, a background and a whole cell.
_MOST_REGIONS = 4

# A folder, and a name without the words for roles.
_Sample = tuple[Path, str]


def with_regions_joined(sources: Sequence[Source], reading: Reading, sign: int) -> list[Source]:
    """Names suggest which files belong together, and their values must agree."""
    alike: dict[_Sample, list[Source]] = defaultdict(list)
    for source in sources:
        if source.kind == "table" and source.path != STDIN and not source.fault:
            alike[source.path.parent, folded(_sample(source.path))].append(source)
    for steady, bleached in _unbleached_kin(alike, reading, sign).items():
        alike[bleached] += alike.pop(steady)
    joined: dict[Path, Source | None] = {}
    for (folder, _), members in alike.items():
        paths = tuple(source.path for source in members)
        if 1 < len(paths) <= _MOST_REGIONS and _belong_together(paths, reading, sign):
            joined |= dict.fromkeys(paths)
            joined[paths[0]] = Source(folder / _sample(paths[0]), "table", parts=paths)
    return [own for source in sources if (own := joined.get(source.path, source))]


def _unbleached_kin(
    alike: Mapping[_Sample, list[Source]], reading: Reading, sign: int
) -> dict[_Sample, _Sample]:
    """For each file that is a region under a name of its own, the sample that it belongs to.

    No file of its kind shows a bleach, as for every cell#_cytoplasm. It goes with the bleached one
    that has its numbers and the most of its words.
    """
    kinds: dict[tuple[str, ...], list[_Sample]] = defaultdict(list)
    for sample in alike:
        kinds[without_numbers(str(Path(*sample)))].append(sample)
    if len(kinds) == 1:
        return {}
    steady = [
        sample
        for samples in kinds.values()
        if all(_is_steady(source.path, reading, sign) for own in samples for source in alike[own])
        for sample in samples
    ]
    by_numbers: dict[tuple[str, ...], list[_Sample]] = defaultdict(list)
    for sample in (own for own in alike if own not in steady):
        by_numbers[_numbers_in(sample)].append(sample)

    kin = {}
    for sample in steady:
        words = set(without_numbers(str(Path(*sample))))
        others = by_numbers[_numbers_in(sample)]
        unlike = [len(words ^ set(without_numbers(str(Path(*other))))) for other in others]
        # One word may be added, or changed.
        if others and min(unlike) <= 2 and unlike.count(min(unlike)) == 1:
            kin[sample] = others[unlike.index(min(unlike))]
    return kin


def _numbers_in(sample: _Sample) -> tuple[str, ...]:
    return tuple(re.findall(r"\d+", str(Path(*sample))))


def _sample(path: Path) -> str:
    number, rest = names.region_number(path.stem)
    return names.without_role(rest if number and names.is_region(path.stem) else path.stem)


def _is_steady(path: Path, reading: Reading, sign: int) -> bool:
    try:
        return is_steady(_regions([path], reading)[0], reading, sign)
    except InputError:
        return False


def _any_recovers(table: Table, sign: int) -> bool:
    return any(recovers(column, sign) for column in table.columns)


def _belong_together(paths: Sequence[Path], reading: Reading, sign: int) -> bool:
    if len(set(map(folded, _region_names(paths)))) < len(paths):
        return False
    try:
        regions = _regions(paths, reading)
    except InputError:
        return False
    if joined_regions(regions, reading, sign) is not None:
        return True
    # Files that are named by their roles and do not fit are an error, and not separate cells.
    kinds = list(map(names.kind_of, _region_names(paths)))
    steady = [
        r for r, kind in zip(regions, kinds, strict=True) if kind in ("reference", "background")
    ]
    return "bleached" in kinds and not all(_any_recovers(region, sign) for region in steady)


def _region_names(paths: Sequence[Path]) -> list[str]:
    """Where each region has a folder, that says which it is."""
    is_one_folder = len({path.parent for path in paths}) == 1
    return [path.stem if is_one_folder else f"{path.parent.name} {path.stem}" for path in paths]


def _regions(paths: Sequence[Path], reading: Reading) -> list[Table]:
    regions = []
    for path, name in zip(paths, _region_names(paths), strict=True):
        with about(path.name):
            regions.append(replace(read_tables(read_bytes(path), reading)[0], name=name))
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
