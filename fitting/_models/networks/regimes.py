"""Where the fits of a scheme start."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from ..parameter import Parameter
from .reactions import Reactions

# The rates of the starts are spread from this multiple of the recovery's own.
_SLOWEST = 0.02
# They go up to this multiple.
_FASTEST = 5.0
# The free molecules are up to this many times as fast as their share would explain.
_MOST_SPEED = 3.0
# A further species that moves is up to this many times slower than the first.
_MOST_SLOWING = 30.0
# There are this many starts for each parameter.
_STARTS_EACH = 2
# There are no fewer than this in all.
_FEWEST_STARTS = 8
# Each start of a scheme whose rates vary costs many solves, so it has only these multiples.
_FEW_FACTORS = (1.0, 0.2, 5.0)


def starts_over_regimes(
    reactions: Reactions, parameters: Sequence[Parameter], D: float, rate: float
) -> list[dict[str, float]]:
    """For a recovery of this `rate`, which plain diffusion would explain by this `D`."""
    stated = {p.name: p._starts(D / rate, rate) for p in parameters if p.start is not None}
    others = [p for p in parameters if p.start is None]
    typical = {p.name: p._starts(D / rate, rate)[0] for p in others}
    if not reactions.has_closed_levels:
        spread = [_with_rates_scaled(typical, others, factor) for factor in _FEW_FACTORS]
    else:
        count = max(_STARTS_EACH * len(others), _FEWEST_STARTS)
        spread = [_spread(typical, others, shares) for shares in even_points(count, len(others))]
    starts = [
        start | dict(zip(stated, own, strict=True))
        for own in itertools.product(*stated.values())
        for start in spread
    ]
    if reactions.has_closed_levels:
        moving = [p.name for p in others if p._length_power == 2]
        starts = [start | _faster_for_binding(reactions, start, moving) for start in starts]
    rows = dict.fromkeys(tuple(start[p.name] for p in parameters) for start in starts)
    return [{p.name: value for p, value in zip(parameters, row, strict=True)} for row in rows]


def _with_rates_scaled(
    typical: dict[str, float], parameters: Sequence[Parameter], factor: float
) -> dict[str, float]:
    return typical | {
        p.name: factor * typical[p.name]
        for p in parameters
        if p._time_power and not p._length_power
    }


def even_points(count: int, dimensions: int) -> np.ndarray:
    """Rows that fill the unit cube evenly, by steps of the generalised golden ratio."""
    ratio = 2.0
    for _ in range(30):
        ratio = (1 + ratio) ** (1 / (max(dimensions, 1) + 1))
    steps = ratio ** -np.arange(1.0, dimensions + 1)
    return (0.5 + np.outer(np.arange(count), steps)) % 1


def _spread(
    typical: dict[str, float], parameters: Sequence[Parameter], shares: np.ndarray
) -> dict[str, float]:
    start: dict[str, float] = {}
    for p, share in zip(parameters, shares.tolist(), strict=True):
        if not p._is_positive:
            low, high = 1.0, 1.0
        elif p._length_power != 2:
            low, high = _SLOWEST, _FASTEST
        else:
            low, high = (1 / _MOST_SLOWING if start else 1.0), _MOST_SPEED
        start[p.name] = typical[p.name] * low * (high / low) ** share
    return start


def _faster_for_binding(
    reactions: Reactions, start: dict[str, float], moving: Sequence[str]
) -> dict[str, float]:
    """Only the share that is not bound carries the apparent D."""
    levels = {name: float(level) for name, level in reactions.even(start).levels.items()}
    free = sum(levels[name] for name, D in reactions.species.items() if D != 0)
    factor = math.fsum(levels.values()) / (free or 1)
    return {name: start[name] * factor for name in moving}
