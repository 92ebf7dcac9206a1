"""FLIP tables: a spot is bleached again and again, and other regions lose their signal."""

from typing import NamedTuple

import numpy as np

from ..._bleach import frame_noise, onset_of
from ..._errors import InputError, flag
from ..._labels import listed
from . import names
from .roles import Known, RegionColumns, Roles, match
from .table import Column

# A loss is this many times the noise of a frame.
_CLEAR = 6
# To be taken for a loss unasked, a fall is this share of the signal.
_LEAST_LOSS = 0.25
# If no steady frames come first, it could be fading, and must be this share.
_LEAST_WITH_NO_ONSET = 0.6
# The signal ends within this share of the loss of its lowest.
_STAYS_DOWN = 0.15
# A column that takes this share of its loss within two frames is the bleached spot itself.
_SUDDEN = 0.5
# The onset is found from the frames before this share is lost.
_EARLY = 0.5
# A shorter series shows no shape.
_FEWEST_FRAMES = 10


class Decline(NamedTuple):
    """The `share` of its first `level` that a series loses for good, and the row of any `onset`."""

    level: float
    share: float = 0.0
    onset: int = 0
    is_sudden: bool = False


def decline_of(values: np.ndarray) -> Decline:
    rows = np.flatnonzero(np.isfinite(values))
    signal = values[rows]
    few = max(len(rows) // 20, 3)
    level = float(np.median(signal[:3]))
    noise = frame_noise(signal)
    if len(rows) < _FEWEST_FRAMES or level <= 0:
        return Decline(level)
    smooth = np.convolve(signal, np.ones(few) / few, "valid")
    loss = level - smooth[-1]
    if loss < _CLEAR * noise or smooth[-1] - smooth.min() > _STAYS_DOWN * loss:
        return Decline(level)
    drops = signal[:-2] - signal[2:]
    if drops.max() > _SUDDEN * loss + _CLEAR * noise / 2:
        return Decline(level, loss / level, int(rows[np.argmin(np.diff(signal))]), True)
    early = signal[: max(int(np.argmax(signal < level - _EARLY * loss)), _FEWEST_FRAMES // 2) + 1]
    return Decline(
        level, loss / level, int(rows[onset]) if (onset := onset_of(early, noise)) else 0
    )


def loss_roles(columns: list[Column], known: Known, is_stated: bool) -> Roles | None:
    """The roles if it is a FLIP table. The bleach's row is that at which the loss begins."""
    given = dict(known.given)
    evidence = known.evidence
    chosen = given.pop("columns", [])
    free = [c for c in evidence.columns if c not in chosen and evidence.may_be_region(c)]
    unused = {c: "named as no intensity" for c in evidence.columns if evidence.is_statistic(c)}
    unused |= known.unused
    if not is_stated and any(evidence.seen[column].recovers for column in chosen or free):
        return None
    for role in {"reference", "background"} - given.keys():
        if named := [c for c in free if names.kind_of(c.name) == role]:
            given[role] = named
            free = [c for c in free if c not in named]

    seen = {column: decline_of(column.values) for column in [*chosen, *free]}
    spots = [c for c in seen if seen[c].is_sudden]
    curves = _curves_among(chosen or free, seen, is_stated, has_spot=bool(spots))
    if not curves and is_stated:
        raise InputError(
            f"No column loses its signal gradually, as {flag('flip')} says. Name one with "
            f"{flag('columns')}."
        )
    if not curves:
        return None
    curves = chosen or curves
    steady = [c for c in free if c not in [*curves, *spots]]
    lowest = min(np.median(c.numbers[-3:]) for c in curves)
    dim = [c for c in steady if seen[c].level < lowest + frame_noise(curves[0].numbers)]
    bright = [c for c in steady if c not in dim and names.is_region(c.name)]
    if len(bright) > 1 and "reference" not in given:
        either = listed([c.label for c in bright])
        raise InputError(f"The reference could be any of {either}. Choose with --reference.")
    roles = given.get("reference", bright), given.get("background", dim[:1])
    regions = [RegionColumns(c, *(match(c, curves, own) for own in roles)) for c in curves]

    onsets = [seen[c].onset for c in spots or curves if seen[c].onset]
    used = {column for region in regions for column in region}
    unused = dict.fromkeys(spots, "the spot that the FLIP bleaches") | unused
    why = "not among --columns" if chosen else "not losing its signal"
    return Roles(
        regions,
        {c: unused.get(c, why) for c in columns if c not in used},
        dict.fromkeys(curves, int(np.quantile(onsets, 0.25)) if onsets else None),
    )


def _curves_among(
    columns: list[Column], seen: dict[Column, Decline], is_stated: bool, has_spot: bool
) -> list[Column]:
    """Beside a loss that has an onset, a far lesser one with none is the fading."""
    gradual = [c for c in columns if seen[c].share and not seen[c].is_sudden]
    sure = [c for c in gradual if seen[c].onset and seen[c].share > _LEAST_LOSS]
    if not (sure or is_stated):
        sure = [] if has_spot else [c for c in gradual if seen[c].share > _LEAST_WITH_NO_ONSET]
        if not sure:
            return []
    deepest = max((seen[c].share for c in gradual), default=0)
    return [c for c in gradual if c in sure or seen[c].share > deepest / 2]
