"""What shows only once the results of all files lie side by side."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace

from .._labels import first_spellings, made_unique
from .._results import catalogue
from .._results.fit import Fit
from .jobs import Job


def as_one_batch(results: Sequence[Fit]) -> list[Fit]:
    """With names that differ, one spelling for each group, and a warning on every copy."""
    names = made_unique([result.name for result in results])
    groups = first_spellings(result.group for result in results)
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


def unused_sheet_rows(results: Sequence[Fit], jobs: Sequence[Job]) -> list[str]:
    sheet = jobs[0].sheet
    if sheet is None:
        return []
    used = {
        row
        for source in (job.source for job in jobs)
        for name in (r.name for r in results if jobs[0].alone or r.name.startswith(source.name))
        for row in sheet.rows_for(source.path, source.name, name.removeprefix(f"{source.name}: "))
    }
    return [
        f"Row {typed!r} of the sample sheet: no file or curve has that name."
        for row, typed in sheet.typed.items()
        if row not in used
    ]
