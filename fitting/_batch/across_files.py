"""What shows only once the results of all files lie side by side."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from .._errors import InputError, flag
from .._labels import folded, listed, made_unique
from .._results import catalogue
from .._results.fit import Fit
from .grouping import groups_of
from .job import Job


def as_one_batch(of_jobs: Sequence[Sequence[Fit]], jobs: Sequence[Job]) -> list[Fit]:
    """With names that differ, their groups, and a warning on every copy."""
    of_each = [(job, result) for job, own in zip(jobs, of_jobs, strict=True) for result in own]
    labelled = [(job, replace(r, **job.label(r.name, r.group))) for job, r in of_each]
    results = [result for _, result in labelled]
    names = made_unique([result.name for result in results])
    groups = groups_of([job.origin(result.part, result.group) for job, result in labelled])
    originals: dict[bytes, str] = {}
    batch = []
    for result, name, group in zip(results, names, groups, strict=True):
        warnings = result.warnings
        if result.status == "ok" and result.curve is not None:
            digest = hashlib.sha256(result.curve.observed.round(9).tobytes()).digest()
            if (original := originals.setdefault(digest, name)) != name:
                warnings += (catalogue.DUPLICATE_DATA(other=original),)
        batch.append(replace(result, name=name, group=group, warnings=warnings))
    return batch


def with_excluded(results: Sequence[Fit], names: Sequence[str]) -> list[Fit]:
    """A name may be that of a curve, or of the file or sheet that holds it."""
    exact = {result.name for result in results}

    def is_named(result: Fit, name: str) -> bool:
        if name in exact:
            return result.name == name
        source, _, own = result.name.rpartition(": ")
        wanted = {
            folded(name),
            folded(PurePath(name).stem) if PurePath(name).suffix[1:2].isalpha() else None,
        }
        return bool(wanted & {folded(result.name), folded(source), folded(own)} - {""})

    for name in names:
        if not any(is_named(result, name) for result in results):
            known = listed([repr(result.name) for result in results])
            raise InputError(f"{flag('exclude')} {name!r} is no curve or file. They are {known}.")
    return [replace(r, excluded=True) if any(is_named(r, n) for n in names) else r for r in results]


def unused_sheet_rows(results: Sequence[Fit], jobs: Sequence[Job]) -> list[str]:
    sheet = jobs[0].sheet
    if sheet is None:
        return []
    paths = {job.source.name: job.source.path for job in jobs}
    used = {row for r in results for row in sheet.rows_for(paths[r.source], r.source, r.part)}
    return [
        f"Row {typed!r} of the sample sheet: no file or curve has that name."
        for row, typed in sheet.typed.items()
        if row not in used
    ]
