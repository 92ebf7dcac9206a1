"""Where the data fix only a combination of a network's parameters, name it."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._models.in_droplet import InDroplet
from .._models.kinetic_model import KineticModel
from .._models.networks import ambiguities
from .._models.networks.ambiguities import Swap, Trial
from .._models.networks.network import Network
from .._optimise.solve import Solution
from .._optimise.space import Space
from .._results import catalogue
from .._results.estimates import holding, is_vague
from .._results.fit import Fit
from .._results.parts import Notice

# A combination counts as fixed if the ends of its interval differ by less than this factor.
_FIXED = 3.0
# It adds to those already named if this share of its gradient is new.
_NEW = 0.1
# The curvature is trusted this far in the log of a parameter. Further out, those values count.
_STRAIGHT = 5.0
_STEP = 1e-5

Point = dict[str, float]


class _Combination(NamedTuple):
    words: str
    unit: str
    formula: Callable[[Point], float]


def with_combinations(
    fit: Fit, model: KineticModel, space: Space, solution: Solution, area: float, times: np.ndarray
) -> Fit:
    """The fit, with the combinations of its parameters that the data determine.

    `area` is the spot's in µm², and `times` are the seconds from the bleach, the first 0.
    """
    network = model.kinetics if isinstance(model, InDroplet) else model
    if not isinstance(network, Network):
        return fit
    best = space.decode(solution.best.x)
    points = [best, *map(space.decode, solution.plausible)]
    swaps = [swap for swap in _swaps_of(network) if _is_allowed(swap, best, space)]
    points += [ambiguities.swapped(point, swap) for swap in swaps for point in points]

    parameters = dict(fit.parameters)
    for a, b in [pair for swap in swaps for pair in swap] * len(swaps):
        parameters[a] = holding(parameters[a], parameters[b])
        parameters[b] = holding(parameters[b], parameters[a])
    notices = [_of_swap(network, swap, best) for swap in swaps[:1]]

    free = [p.name for p in network.parameters if p._is_positive and not parameters[p.name].fixed]
    loose = [name for name in free if is_vague(parameters[name])]
    if loose and not (swaps and _is_sharp(space, solution, free)):
        advice = ""
        if network._reactions.has_closed_levels:
            done = Trial(network._reactions, area, float(times[1]), float(times[-1]))
            advice = ambiguities.best_experiment(done, points, free, loose)
        advice = advice or f"Measure {loose[0]} in another way, and hold it with --fix."
        found = " and ".join(_fixed_combinations(network, free, loose, points, space, solution))
        entry = catalogue.COMBINATION if found else catalogue.NO_COMBINATION
        notices.append(entry(names=", ".join(loose), found=found, advice=advice))
    return replace(fit, parameters=parameters, warnings=(*fit.warnings, *notices))


@functools.lru_cache(maxsize=16)
def _swaps_of(network: Network) -> list[Swap]:
    return (
        []
        if not network._reactions.has_closed_levels
        else ambiguities.swaps_of(network._reactions, network.parameters)
    )


def _is_allowed(swap: Swap, values: Point, space: Space) -> bool:
    """Whether what the user has fixed or bounded allows it."""
    other = ambiguities.swapped(values, swap)
    moved = [p for p in space.parameters if p.name in itertools.chain(*swap)]
    return all(p.low < p.high and p.low <= other[p.name] <= p.high for p in moved)


def _is_sharp(space: Space, solution: Solution, names: Sequence[str]) -> bool:
    """Whether this minimum fixes them all, whatever other minima there are."""
    spreads = [solution.best.spreads[space.names.index(name)] for name in names]
    return 2 * math.sqrt(max(spreads) * solution.noise.threshold) < math.log(_FIXED)


def _of_swap(network: Network, swap: Swap, values: Point) -> Notice:
    seen = ambiguities.species_that_part(network._reactions, network.parameters, swap)
    return catalogue.SWAPPED(
        pairs=", and ".join(f"{a} = {values[a]:.3g} with {b} = {values[b]:.3g}" for a, b in swap),
        label=f" A label that shows {seen} alone would part them." if seen else "",
    )


def _candidates(network: Network, free: Sequence[str]) -> Iterator[_Combination]:
    """The combinations to try, from the most telling to the most contrived."""
    if network._reactions.has_closed_levels:
        yield from itertools.starmap(_Combination, ambiguities.summaries_of(network._reactions))
    pairs = list(itertools.combinations(free, 2))
    for a, b in pairs:
        yield _Combination(f"{a}/{b}", "", functools.partial(_product, {a: 1, b: -1}))
        yield _Combination(f"{a} × {b}", "", functools.partial(_product, {a: 1, b: 1}))
        if (unit := network._units[a]) == network._units[b]:
            yield _Combination(f"{a} + {b}", unit, functools.partial(_sum, (a, b)))
    for (a, b), c in itertools.product(pairs, free):
        if c not in (a, b):
            yield _Combination(
                f"{a} × {b}/{c}", "", functools.partial(_product, {a: 1, b: 1, c: -1})
            )


def _product(powers: Mapping[str, int], values: Point) -> float:
    return math.prod(values[name] ** power for name, power in powers.items())


def _sum(names: Sequence[str], values: Point) -> float:
    return sum(values[name] for name in names)


def _fixed_combinations(
    network: Network,
    free: Sequence[str],
    loose: Sequence[str],
    points: Sequence[Point],
    space: Space,
    solution: Solution,
) -> Iterator[str]:
    """The curvature gives each an interval, which must also hold its value at all the `points`."""
    columns = [space.names.index(name) for name in free]
    covariance = np.array(solution.best.covariance)[np.ix_(columns, columns)]
    covariance *= solution.noise.threshold
    covariance = np.linalg.solve(np.eye(len(free)) + covariance / _STRAIGHT**2, covariance)
    named = [row for name, row in zip(free, np.eye(len(free)), strict=True) if name not in loose]
    for words, unit, formula in _candidates(network, free):
        value = formula(points[0])
        slopes = _log_slopes(formula, points[0], free)
        half = math.sqrt(abs(slopes @ covariance @ slopes))
        if not half < math.log(_FIXED) or not _is_new(slopes, named):
            continue
        values = [value * math.exp(-half), value * math.exp(half), *map(formula, points)]
        if max(values) < _FIXED * min(values):
            named.append(slopes)
            yield (
                f"{words} = {value:.3g} {unit}".strip()
                + f" ({min(values):.3g} to {max(values):.3g})"
            )


def _log_slopes(
    formula: Callable[[Point], float], values: Mapping[str, float], names: Sequence[str]
) -> np.ndarray:
    def at(name: str, step: float) -> float:
        return math.log(formula({**values, name: values[name] * math.exp(step)}))

    return np.array([(at(name, _STEP) - at(name, -_STEP)) / (2 * _STEP) for name in names])


def _is_new(slopes: np.ndarray, named: Sequence[np.ndarray]) -> bool:
    known = np.reshape(named, (-1, len(slopes))).T
    rest = slopes - known @ np.linalg.lstsq(known, slopes)[0]
    return bool(np.linalg.norm(rest) > _NEW)
