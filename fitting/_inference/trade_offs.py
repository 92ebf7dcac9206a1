"""Where the data leave several parameters open, what they fix of them together."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from .._results import catalogue
from .._results.parts import Notice
from .interval_search import Inferred

# A direction is fixed if its interval reaches no further than this: a factor of 1.7.
_FIXED = 0.55
# A parameter whose weight in a combination is below this share plays no part in it.
_SLIGHT = 0.05
# A combination must stay within this many half widths wherever the data were found to fit.
_STEADY = 3


def trade_offs(inferred: Inferred, loose: Sequence[str]) -> list[Notice]:
    unknowns = inferred.linear.objective.unknowns
    columns = [unknowns.scalars[name] for name in loose]
    reach = inferred.spread.reach[np.ix_(columns, columns)]
    squares, directions = np.linalg.eigh(reach)
    fixed = directions[:, squares < _FIXED**2].T
    points = np.array([inferred.solution.best.x, *inferred.solution.plausible])
    values = np.asarray(unknowns.decoded(points))[:, columns]
    slopes = np.asarray(unknowns.slopes(points[0]))[columns]

    notices = []
    for weights in _sparse(fixed):
        takes_part = np.abs(weights) > _SLIGHT
        if takes_part.sum() < 2:
            continue
        names = [name for name, part in zip(loose, takes_part, strict=True) if part]
        half = math.sqrt(abs(weights @ reach @ weights))
        own = (names, values[:, takes_part], slopes[takes_part], weights[takes_part], half)
        found = next(_formulas(*own), "a combination of them")
        notices.append(catalogue.TRADE_OFF(names=", ".join(names), found=found))
    return notices


def _sparse(rows: np.ndarray) -> np.ndarray:
    """The same span, in which each row has a weight of 1 where the others have none."""
    rows = rows.copy()
    for k, row in enumerate(rows):
        pivot = int(np.argmax(np.abs(row).round(2)))
        row /= row[pivot]
        others = np.arange(len(rows)) != k
        rows[others] -= np.outer(rows[others, pivot], row)
    return rows


def _formulas(
    names: Sequence[str], values: np.ndarray, slopes: np.ndarray, weights: np.ndarray, half: float
) -> Iterator[str]:
    """A product of powers or a sum has the right slope. Only one that holds far out is named."""
    by_value = weights / slopes
    if np.all(values > 0):
        powers, width = _scaled(by_value * values[0], half)
        if _is_steady(logs := np.log(values) @ powers, width):
            terms = [n if p == 1 else f"{n}^{p:g}" for n, p in zip(names, powers, strict=True)]
            ends = np.exp(logs[0] + np.array([0, -width, width]))
            yield _equation(" × ".join(terms), *ends)
    factors, width = _scaled(by_value, half)
    if _is_steady(sums := values @ factors, width):
        terms = [n if f == 1 else f"{f:g} {n}" for n, f in zip(names, factors, strict=True)]
        text = " + ".join(terms).replace("+ -1 ", "- ").replace("+ -", "- ")
        yield _equation(text, sums[0], sums[0] - width, sums[0] + width)


def _scaled(weights: np.ndarray, half: float) -> tuple[np.ndarray, float]:
    """With a first weight of 1, and the others as they will be printed."""
    return np.array([float(f"{w:.3g}") for w in weights / weights[0]]), abs(half / weights[0])


def _is_steady(levels: np.ndarray, width: float) -> bool:
    return bool(np.all(np.abs(levels - levels[0]) <= _STEADY * width))


def _equation(formula: str, value: float, low: float, high: float) -> str:
    return f"{formula} = {value:.3g} ({low:.3g} to {high:.3g})"
