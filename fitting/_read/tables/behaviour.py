"""What the values of a column show, whatever its name."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._bleach import Bleach, black_frames, find_bleach, frame_noise
from ..._events import bleaches_beside, frames_off
from . import names
from .table import Column

# Where another column shows the bleach, this many frames before it are averaged.
_BEFORE = 10
# They are compared with this many frames after it.
_AFTER = 4
# The column falls if they differ by this many standard errors.
_FALL_IN_NOISE = 4
# A column recovers if it regains this share of its fall.
_REGAINS = 0.2
# The fall must be this share of its level.
_LEAST_FALL = 0.1
# A fall lasts if the next frames keep this share of it, and twice the noise.
_LASTS = 0.05
# A spot that still lacks this share of its light has not come back with the detector.
_STILL_DOWN = 0.3
# Two columns share their noise if its ranks correlate by this much.
_SHARED_NOISE = 0.4


class Behaviour(NamedTuple):
    """The `level` before any bleach, the `lowest`, the `fall`, and the share of it `regained`.

    `row` is the first after the fall, and the next few have `kept` a share of it. `blink_row` is
    that of a fall which is gone in one frame.
    """

    level: float
    lowest: float
    fall: float = 0.0
    regained: float = 0.0
    row: int | None = None
    kept: float = 0.0
    blink_row: int | None = None

    @property
    def is_bleached(self) -> bool:
        return self.fall > _LEAST_FALL * abs(self.level)

    @property
    def recovers(self) -> bool:
        return self.regained > _REGAINS and self.is_bleached


class Behaviours(NamedTuple):
    """Of each column, and the row after the bleach that shows most clearly, if any does."""

    of: dict[Column, Behaviour]
    bleach_row: int | None


def behaviours(
    columns: Sequence[Column], sign: int, is_doubtful: Callable[[Column], bool] = lambda _: False
) -> Behaviours:
    """A quiet column can show when the bleach was, for a noisy one that it hit far harder.

    One that `is_doubtful` shows it only if no other does.
    """
    # The shutter closes on all regions, but only a bleached one can tell that from its bleach.
    black = [np.flatnonzero(np.isfinite(c.values))[black_frames(c.numbers)] for c in columns]
    closed = np.concatenate([np.zeros(0, int), *black] if sign > 0 else [np.zeros(0, int)])
    lit = {column: _without_dark(column, closed) for column in columns}
    rows = {c: found for c in columns if (found := _bleach_rows(lit[c], sign))}
    if (blinded := _blinded_rows(lit, rows, sign)).size:
        lit = {column: _without_rows(own, blinded) for column, own in lit.items()}
        rows = {c: found for c in columns if (found := _bleach_rows(lit[c], sign))}
    # Beside a bleach that lasts, a fall that is gone in one frame is a glitch.
    lasting = {c: found for c, found in rows.items() if _lasts(lit[c], *found, sign)} or rows
    own = {c: _at(lit[c], *found, sign, is_own=True) for c, found in lasting.items()}

    def clarity(column: Column) -> tuple[bool, float]:
        return not is_doubtful(column), own[column].fall / (frame_noise(column.numbers) + 1e-300)

    clearest = max(own, key=clarity, default=None)

    # What comes back after one bleach shows only until the next.
    if clearest is not None and (end := _start_of_second(lit[clearest], sign)):
        firsts = {column: column.take(np.arange(end)) for column in columns}
        if all(own.numbers.size for own in firsts.values()):
            doubtful = {firsts[column] for column in columns if is_doubtful(column)}
            seen, row = behaviours(list(firsts.values()), sign, doubtful.__contains__)
            return Behaviours({column: seen[own] for column, own in firsts.items()}, row)

    def of(column: Column) -> Behaviour:
        if column in own:
            return own[column]
        if column in rows:
            return _flat(lit[column])._replace(blink_row=rows[column][1])
        return _at(lit[column], *rows[clearest], sign, False) if clearest else _flat(lit[column])

    return Behaviours({c: of(c) for c in columns}, None if clearest is None else rows[clearest][1])


def _start_of_second(column: Column, sign: int) -> int | None:
    """The row at which a second bleach begins, if there is one."""
    signal = sign * column.numbers
    clearest = find_bleach(signal)
    later = bleaches_beside(clearest, signal)[1:] if clearest else []
    return int(np.flatnonzero(np.isfinite(column.values))[later[0].before]) if later else None


def _without_dark(column: Column, rows: np.ndarray) -> Column:
    """Less those of the `rows` that lie below all its others."""
    others = np.delete(column.values, rows)
    rows = rows[column.values[rows] < others[np.isfinite(others)].min(initial=np.inf)]
    rows = rows[: max(len(column.numbers) - _AFTER, 0)]
    return _without_rows(column, rows)


def _blinded_rows(
    lit: dict[Column, Column], rows: dict[Column, tuple[int, int]], sign: int
) -> np.ndarray:
    """Those in which a named reference dips, if it is back while another column is still down."""
    for column, (end, first) in rows.items():
        values = lit[column].values
        is_named = names.kind_of(column.name) in ("reference", "background")
        is_named = is_named and not names.without_role(column.name)
        if not (is_named and sign > 0 and np.isfinite(values).all()):
            continue
        blinded = first + np.arange(frames_off(values, Bleach(end, first)))
        others = (_without_rows(lit[other], blinded) for other in rows if other is not column)
        if blinded.size and any(
            _at(own, end, first, sign, False).fall > _STILL_DOWN * own.numbers[0] for own in others
        ):
            return blinded
    return np.zeros(0, int)


def _without_rows(column: Column, rows: np.ndarray) -> Column:
    if not rows.size:
        return column
    values = column.values.copy()
    values[rows] = np.nan
    return replace(column, cells=replace(column.cells, values=values))


def recovers(column: Column, sign: int) -> bool:
    """Whether it is clearly bleached, and comes back."""
    return bool(column.numbers.size) and behaviours([column], sign).of[column].recovers


def _bleach_rows(column: Column, sign: int) -> tuple[int, int] | None:
    """The row at which the pre-bleach frames end, and the first after the bleach."""
    bleach = find_bleach(sign * column.numbers)
    rows = np.flatnonzero(np.isfinite(column.values))
    return None if bleach is None else (int(rows[bleach.before - 1]) + 1, int(rows[bleach.first]))


def _lasts(column: Column, end: int, first: int, sign: int) -> bool:
    before, after = (v[np.isfinite(v)] for v in (column.values[:end], column.values[first:]))
    fall, *later = sign * (np.median(before[-_BEFORE:]) - after[:_AFTER])
    return bool(later) and np.mean(later) > max(_LASTS * fall, 2 * frame_noise(column.numbers))


def _flat(column: Column) -> Behaviour:
    return Behaviour(float(np.median(column.numbers)), float(column.numbers.min()))


def _at(column: Column, end: int, first: int, sign: int, is_own: bool) -> Behaviour:
    before, after = (v[np.isfinite(v)] for v in (column.values[:end], column.values[first:]))
    if not (before.size and after.size):
        return _flat(column)
    before = before[-_BEFORE:]
    start = after[: 1 if is_own else _AFTER]
    level = float(np.median(before))
    low = float(start.mean())
    fall = sign * (level - low)
    error = frame_noise(column.numbers) * (2 / len(start)) ** 0.5
    # Fading falls as far over as many frames at any other time.
    usual = (
        np.median(np.abs(after[len(before) :] - after[: -len(before)]))
        if len(after) > len(before)
        else 0
    )
    if not is_own and fall < max(_FALL_IN_NOISE * error / 2**0.5, 2 * usual):
        return _flat(column)
    last = after[-max(len(column.numbers) // 10, 1) :].mean()
    following = after[1:_AFTER].mean() if len(after) > 1 else low
    regained, kept = np.array([last - low, level - following]) / (level - low or np.inf)
    return Behaviour(level, float(after.min()), fall, float(regained), first, float(kept))


def share_noise(first: Column, second: Column) -> bool:
    """Whether one was worked out from the other, or is too smooth to be a measurement."""
    known = np.isfinite(first.values + second.values)
    bends = [np.diff(column.values[known], 2) for column in (first, second)]
    if known.sum() < _BEFORE or frame_noise(first.numbers) < 1e-3 * np.ptp(first.numbers):
        return True
    return bool(np.corrcoef([bend.argsort().argsort() for bend in bends])[0, 1] > _SHARED_NOISE)
