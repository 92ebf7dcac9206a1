"""What a FRAP cannot tell apart in a scheme with constant rates, and which experiment could."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..parameter import Parameter
from .constant_rates import is_pool
from .reactions import Reactions

Swap = tuple[tuple[str, str], ...]

# A swap exchanges at most this many pairs, as that of two bound states with their rates does.
_MOST_PAIRS = 3
# A spot is a mix of modes with about these eigenvalues, over its area.
_MODES = np.geomspace(1, 100, 5)
# A trial experiment changes a size by this factor.
_SIZE_FACTOR = 3.0
# Or it changes a time by this one.
_TIME_FACTOR = 10.0
# A trial experiment has this many frames.
_FRAMES = 30
# Each frame has this noise.
_NOISE = 1e-3
# A parameter is known beforehand to this error of its log.
_PRIOR_ERROR = 5.0
# One is advised if it shrinks the errors this many times more than a repeat would.
_WORTHWHILE = 2.0
_STEP = 1e-4


def swaps_of(reactions: Reactions, parameters: Sequence[Parameter]) -> list[Swap]:
    """The exchanges of parameters that leave every FRAP as it is."""
    pairs = [(a.name, b.name) for a, b in itertools.combinations(parameters, 2) if a.unit == b.unit]
    tried = [
        swap
        for count in range(1, _MOST_PAIRS + 1)
        for swap in itertools.combinations(pairs, count)
        if len(set(itertools.chain(*swap))) == 2 * count
    ]
    # Values with no relation among them, at which only a true symmetry shows.
    values = {p.name: math.sqrt(k + math.e) for k, p in enumerate(parameters)}
    rows = [values, *(swapped(values, swap) for swap in tried)]
    columns = {name: np.array([row[name] for row in rows])[:, None] for name in values}
    signals = reactions.even(columns).signal_about(np.array([1.0, 0.3]), np.array([0.7, 3.0]))
    signals = np.broadcast_to(signals, (len(rows), 2))
    is_same = np.isclose(signals[1:], signals[0], rtol=1e-11, atol=0).all(axis=1)
    return list(itertools.compress(tried, is_same))


def swapped(values: Mapping[str, Any], swap: Swap) -> dict[str, Any]:
    other = dict(swap) | {b: a for a, b in swap}
    return {name: values[other.get(name, name)] for name in values}


def species_that_part(reactions: Reactions, parameters: Sequence[Parameter], swap: Swap) -> str:
    """One whose own signal would tell the swapped parameters apart, if there is any."""
    for name in reactions.species:
        if swap not in swaps_of(reactions._replace(fluorescent=(name,)), parameters):
            return name
    return ""


def summaries_of(reactions: Reactions) -> Iterator[tuple[str, str, Callable[[Any], float]]]:
    """Figures of the whole scheme that a FRAP often fixes: their words, units and formulas."""
    bound = [name for name, D in reactions.species.items() if D == 0]
    if not 0 < len(bound) < len(reactions.species):
        return

    def bound_share(values: Mapping[str, float]) -> float:
        levels = reactions.even(values).levels
        return sum(levels[name] for name in bound) / sum(levels.values())

    def mean_D(values: Mapping[str, float]) -> float:
        D, _, levels, _ = reactions.even(values)
        return sum(D[name] * levels[name] for name in D) / sum(levels.values())

    def stay(values: Mapping[str, float]) -> float:
        _, rates, levels, _ = reactions.even(values)
        leaving = (k * levels[a] for (a, b), k in rates.items() if a in bound and b not in bound)
        return sum(levels[name] for name in bound) / sum(leaving)

    yield f"the mean stay in {' and '.join(bound)}", "s", stay
    if not any(map(is_pool, reactions.species.values())):
        yield "the mean D of all molecules", "µm²/s", mean_D
    yield f"the share in {' and '.join(bound)}", "", bound_share


class Trial(NamedTuple):
    """An experiment in outline: the spot's `area` in µm², and its `first` and `last` second."""

    reactions: Reactions
    area: float
    first: float
    last: float

    def slopes(self, points: Sequence[Mapping[str, float]], names: Sequence[str]) -> np.ndarray:
        """At each point, of its curve by the log of each parameter, beyond what levels absorb."""
        values = {n: np.reshape([own[n] for own in points], (-1, 1, 1, 1)) for n in points[0]}
        factors = np.exp(_STEP * np.vstack([np.zeros(len(names)), np.eye(len(names))]))
        moved = {n: values[n] * own[:, None, None] for n, own in zip(names, factors.T, strict=True)}
        times = np.geomspace(self.first, self.last, _FRAMES)[:, None]
        modes = self.reactions.even({**values, **moved}).signal_about(times, _MODES / self.area)
        shape = len(points), len(factors), _FRAMES, len(_MODES)
        curve, others = np.split(np.broadcast_to(modes, shape).mean(axis=-1).mT, [1], axis=-1)
        slopes = (others - curve) / _STEP
        levels = np.dstack([curve, np.ones_like(curve)])
        return slopes - levels @ np.linalg.pinv(levels) @ slopes


def best_experiment(
    done: Trial, points: Sequence[Mapping[str, float]], free: Sequence[str], loose: Sequence[str]
) -> str:
    """What to do next so as to determine the `loose` parameters, in words, if anything helps.

    It is judged at each of the `points`, as the data leave open which is true.
    """
    trials = {
        "Also bleach a smaller spot with faster frames, and fit both with --share.": done._replace(
            area=done.area / _SIZE_FACTOR**2, first=done.first / _TIME_FACTOR
        ),
        "Also bleach a larger spot for longer, and fit both with --share.": done._replace(
            area=done.area * _SIZE_FACTOR**2, last=done.last * _TIME_FACTOR
        ),
        "Image faster.": done._replace(first=done.first / _TIME_FACTOR),
        "Record for longer.": done._replace(last=done.last * _TIME_FACTOR),
    }
    # These take new reagents, so they come only if no setting of the microscope will do.
    labels = {
        f"Use a label that shows {name} alone, and say so with fluorescent.": done._replace(
            reactions=done.reactions._replace(fluorescent=(name,))
        )
        for name in done.reactions.species
    }
    known = done.slopes(points, free)
    columns = [free.index(name) for name in loose]

    def log_error(trial: Trial) -> float:
        slopes = np.hstack([known, trial.slopes(points, free)]) / _NOISE
        covariances = np.linalg.inv(slopes.mT @ slopes + np.eye(len(free)) / _PRIOR_ERROR**2)
        worst = covariances[:, columns, columns].max(axis=1)
        # Of experiments that are as good, the first is advised, whatever the rounding.
        return round(float(np.mean(np.log(worst)) / 2), 2)

    by_repeat = log_error(done)
    for group in (trials, labels):
        errors = {advice: log_error(trial) for advice, trial in group.items()}
        if by_repeat - min(errors.values()) > np.log(_WORTHWHILE):
            return min(errors, key=errors.__getitem__)
    return ""
