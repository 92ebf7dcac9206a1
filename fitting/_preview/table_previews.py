"""A table's columns with their roles."""

import contextlib
from collections import Counter
from collections.abc import Mapping

import numpy as np

from .._batch.job import Job
from .._batch.run_jobs import PendingCurve, prepared
from .._curves.batch import normalise
from .._curves.conditions import conditions_of
from .._curves.recoveries import Recovery
from .._errors import InputError
from .._labels import folded
from .._measure.measure import FEWEST_FRAMES, measure
from .._read.companions import given_times
from .._read.options import Reading
from .._read.tables.clock import find_clock
from .._read.tables.roles import find_roles, known_of
from .._read.tables.table import Table
from .._read.tables.trace import Trace
from .._read.tables.traces import require_rows, traces_by_table
from .._results.fit import Fit
from .._results.parts import Curve, Measurement
from .views import ColumnView, Preview, cell_view


def table_previews(job: Job, reading: Reading) -> list[Preview]:
    tables = job.tables(reading)
    times = given_times(reading)
    return [
        _refused(job, reading, table, found)
        if isinstance(found, InputError)
        else _read(job, reading, table, found)
        for table, found in traces_by_table(
            tables, reading, times, job.is_activation, job.halving(reading)
        )
    ]


def _read(job: Job, reading: Reading, table: Table, traces: list[Trace]) -> Preview:
    curves = [prepared(job, reading, trace)[0] for trace in traces]
    ready = [curve for curve in curves if isinstance(curve, PendingCurve)]
    cells = (
        cell_view(
            job, trace.name, trace.labels, c.warnings[0].message if isinstance(c, Fit) else ""
        )
        for trace, c in zip(traces, curves, strict=True)
    )
    firsts = Counter(curve.found.first_frame + 1 for curve in ready)
    notes = ready[0].label["notes"] if ready else traces[0].notes
    if len(firsts) > 1:
        notes += (f"The curves are bleached at different frames: {sorted(firsts)}.",)
    return Preview(
        name=table.name,
        cells=tuple(cells),
        measurements={c.label["name"]: own for c in ready if (own := _measured(c.recovery))},
        times=traces[0].times,
        bleach_frame=firsts.most_common(1)[0][0] if firsts else None,
        notes=notes,
        warnings=tuple({w.code: w for curve in ready for w in curve.warnings}.values()),
        columns=_columns(table, {k: role for t in traces for role, k in t.columns.items()}),
    )


def _measured(recovery: Recovery) -> Measurement | None:
    """None where the figures lean on a model: its fading, or its share of a closed cell."""
    settings = recovery.settings
    batch = normalise(recovery.times, recovery.signal[None], recovery.weights, settings)
    is_plain = not (
        recovery.is_recruitment or settings.flip or settings.fading or settings.cell_radius
    )
    if not is_plain or len(batch.times) - batch.before < FEWEST_FRAMES:
        return None
    unfitted = np.full((2, len(batch.times)), np.nan)
    curve = Curve(batch.times, batch.signals[0], unfitted[0], unfitted[1], batch.weights)
    return measure(curve, conditions_of(batch, 0, settings, {})).measurement


def _refused(job: Job, reading: Reading, table: Table, error: InputError) -> Preview:
    """With the roles that are known all the same, so that the rest can be given."""
    roles: dict[int, str] = {}
    with contextlib.suppress(InputError):
        require_rows(table)
        clock = find_clock(table, reading)
        roles |= {clock.times.position: "time"} if clock.times else {}
        known = known_of(table, clock.others, reading, -1 if job.is_activation else 1)
        for region in find_roles(clock.others, known).regions:
            roles |= {c.position: role for role, c in region._asdict().items() if c is not None}
    given = [(key, "bleached") for key in reading.columns]
    given += [(key, role) for role in ("reference", "background") if (key := vars(reading)[role])]
    for key, role in given:
        with contextlib.suppress(InputError):
            roles[table.find(key, role).position] = role
    return Preview(name=table.name, problem=str(error), columns=_columns(table, roles))


def profile_previews(job: Job, reading: Reading) -> list[Preview]:
    from .._movies.inputs import recoveries_in_tables

    tables = job.tables(reading)
    previews = []
    for table, (name, labels, found) in zip(
        tables, recoveries_in_tables(tables, reading, job.options()), strict=True
    ):
        roles = {c.position: "profile" if k else "position" for k, c in enumerate(table.columns)}
        columns = _columns(table, roles)
        if isinstance(found, InputError):
            previews.append(Preview(name=name, problem=str(found), columns=columns))
        else:
            cells = (cell_view(job, name, labels),)
            notes = found.notes
            warnings = found.warnings
            previews.append(
                Preview(name=name, cells=cells, columns=columns, notes=notes, warnings=warnings)
            )
    return previews


def _columns(table: Table, roles: Mapping[int, str]) -> tuple[ColumnView, ...]:
    counts = Counter(folded(column.name) for column in table.columns)

    def is_a_key(name: str) -> bool:
        return (
            bool(name) and counts[folded(name)] == 1 and "," not in name and folded(name) != "none"
        )

    return tuple(
        ColumnView(
            column.name or f"column {column.position}",
            column.name if is_a_key(column.name) else str(column.position),
            roles.get(column.position, "unused"),
            column.values,
        )
        for column in table.columns
        if not column.is_text
    )
