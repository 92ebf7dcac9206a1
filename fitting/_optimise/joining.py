"""Several problems as one. `names` has a row for each, with its parameters' joint names."""

from collections.abc import Mapping, Sequence

import numpy as np

from .problem import Problem
from .space import Coordinate, Space


def joint_space(parts: Sequence[Problem], names: Sequence[Sequence[str]]) -> Space:
    parameters: dict[str, Coordinate] = {}
    for part, row in zip(parts, names, strict=True):
        for p, name in zip(part.space.parameters, row, strict=True):
            known = parameters.get(name, p)
            parameters[name] = known._replace(
                name=name, low=min(known.low, p.low), high=max(known.high, p.high)
            )
    return Space(list(parameters.values()))


def joint_starts(
    each: Sequence[Sequence[Mapping[str, float]]], names: Sequence[Sequence[str]], space: Space
) -> list[list[float]]:
    """`each` problem's own starts, taken in step, with a shared parameter at their median."""
    starts = []
    for regime in zip(*each, strict=False):
        votes: dict[str, list[float]] = {name: [] for name in space.names}
        for start, row in zip(regime, names, strict=True):
            for name in row:
                votes[name].append(start[name.partition("[")[0]])
        starts.append(space.encode({name: float(np.median(v)) for name, v in votes.items()}))
    return starts
