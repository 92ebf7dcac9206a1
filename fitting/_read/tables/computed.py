"""Columns that were worked out from others, whatever their headings.

Two measurements never share their noise. So a column is computed if a formula of the others gives
its every wiggle.
"""

import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._algebra import FEWEST_ROWS, is_explained, is_noisy, tolerance_of, wiggles_of
from . import names
from .table import Column

# A formula's terms are sought among this many of the likeliest columns.
_LIKELIEST = 3
# A formula of up to three columns has at least this correlation with the noise of one.
_SHARED_NOISE = 0.4
# So many columns in a row may sum up the same cells: a mean, an SD, an SEM and a count.
_MOST_SUMMARIES = 4
# A cell's working takes up to this many columns, so like ones lie so far apart.
_WIDEST_WORKING = 8
# A curve that starts within this share of 1 has been normalised.
_NORMALISED = 0.1
# Its percentage is a hundred times it, to within this share.
_PERCENT_ROUNDING = 0.01
# An instrument saves no more decimals than this, where a spreadsheet's formula keeps them all.
_MEASURED_DECIMALS = 6


class Formula(NamedTuple):
    """A column is the `signal`, less any `background`, over any `reference`, on some scale."""

    signal: Column
    reference: Column | None = None
    background: Column | None = None


def summaries_among(columns: Sequence[Column]) -> list[Column]:
    """Those that are the mean or the spread of a run of columns beside them."""
    values = np.array([column.values for column in columns])
    if len(columns) <= 2 or values.shape[1] < FEWEST_ROWS:
        return []
    tolerances = np.array([tolerance_of(column.numbers) for column in columns])
    # A few rows rule out nearly every run.
    fullest = np.argsort(-np.isfinite(values).sum(axis=0), kind="stable")
    sample = values[:, fullest[:FEWEST_ROWS]]
    found = set()
    for run, beside in _runs(len(columns)):
        misses = np.abs(_running_statistics(sample[run])[:, :, None] - sample[beside]).mean(axis=-1)
        for statistic, last, k in zip(*np.nonzero(misses < tolerances[beside]), strict=True):
            whole = _running_statistics(values[run[: last + 2]])[:, -1]
            miss = np.nanmean(np.abs(whole[statistic] - values[beside[k]]))
            # Or it is one more copy of columns that are all the same.
            if miss < tolerances[beside[k]] < np.nanmean(whole[1]):
                found.add(int(beside[k]))
    return [columns[k] for k in sorted(found)]


def _runs(count: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each evenly spaced run of columns up to an end of the table, and those before its start."""
    everyone = np.arange(count)
    for order, step in itertools.product((everyone, everyone[::-1]), range(1, _WIDEST_WORKING + 1)):
        for start in range(1, count - step):
            yield order[start::step], order[max(start - _MOST_SUMMARIES - step + 1, 0) : start]


def _running_statistics(values: np.ndarray) -> np.ndarray:
    """The mean, and the SD and SEM both ways, of the first two rows, the first three, and so on."""
    known = np.isfinite(values)
    centre = np.nan_to_num(values[0])
    offsets = np.where(known, values - centre, 0)
    count, total, squares = (a.cumsum(axis=0)[1:] for a in (known, offsets, offsets**2))
    with np.errstate(all="ignore"):
        scatter = (squares - total**2 / count).clip(0)
        variances = [scatter / divisor for divisor in (count - 1, count)]
        spreads = np.sqrt([*variances, *(variance / count for variance in variances)])
        return np.array([centre + total / count, *spreads])


def formulas_among(columns: Sequence[Column], given: Sequence[Column]) -> dict[Column, Formula]:
    """The formula of each computed column. Those that are `given` are taken as measured."""
    measured = [column for column in given if column.numbers.size]
    wiggles = {column: wiggles_of(column.values) for column in [*given, *columns]}
    levels = {column: column.numbers.mean() for column in [*measured, *columns]}
    normalised = [c for c in columns if abs(np.median(c.numbers[:2]) - 1) < _NORMALISED]
    formulas = {}
    for column in sorted(columns, key=lambda own: _how_processed(own, normalised)):
        shared = np.abs([wiggles[column] @ wiggles[other] for other in measured])
        if shared.max(initial=0) > _SHARED_NOISE:
            likeliest = [measured[k] for k in np.argsort(-shared)[:_LIKELIEST]]
            darkest = sorted(measured, key=levels.__getitem__)[:_LIKELIEST]
            # A background has too little noise to be found by that, but is dark or lies nearby.
            earlier = [other for other in measured if other.position < column.position]
            nearby = sorted(earlier, key=lambda other: -other.position)[:_LIKELIEST]
            tried = _formulas(likeliest, list(dict.fromkeys([*likeliest, *nearby, *darkest])))
            if formula := next((own for own in tried if _gives(own, column)), None):
                formulas[column] = formula
                continue
        measured.append(column)
    return formulas


def _how_processed(column: Column, normalised: Sequence[Column]) -> tuple[int, bool, bool, int]:
    """A formula can be read either way, so the likeliest to be raw must come first."""
    stage = max(2 * names.is_statistic(column.name), min(names.stage_of(column.name)[1], 1))
    is_percentage = any(
        np.allclose(column.values, 100 * own.values, _PERCENT_ROUNDING, equal_nan=True)
        for own in normalised
    )
    is_unrounded = not np.allclose(
        column.numbers, column.numbers.round(_MEASURED_DECIMALS), 1e-12, 0
    )
    return stage, column in normalised or is_percentage, is_unrounded, column.position


def _formulas(likeliest: Sequence[Column], others: Sequence[Column]) -> Iterator[Formula]:
    """The simplest first."""
    yield from map(Formula, likeliest)
    for signal, other in itertools.product(likeliest, others):
        if other is not signal:
            yield Formula(signal, background=other)
            yield Formula(signal, reference=other)
    for terms in itertools.product(likeliest, others, others):
        if len(set(terms)) == len(terms):
            yield Formula(*terms)


def _gives(formula: Formula, column: Column) -> bool:
    # A smooth column, such as a fit, can stand in for any slow correction.
    if formula.reference is not None and not is_noisy(formula.reference.numbers):
        return False
    dark = 0 if formula.background is None else formula.background.values
    divisor = None if formula.reference is None else formula.reference.values - dark
    return is_explained(column.values, formula.signal.values - dark, divisor)
