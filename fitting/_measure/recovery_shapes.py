"""The shapes that a recovery may take, each scaled to a half time of 1.

A shape is the share of the recovery that is still to come. The families are those that samples
give. Their starts and tails differ enough that a curve of another kind lies close to some.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .grids import LOG_STEP, cubic_weights, lattice

Shape = Callable[[np.ndarray], np.ndarray]
Range = tuple[float, float]

# The table has this many entries either side of t½, which is a factor of 10⁷.
REACH = 128
# A cell's sum over this many modes is right from a thousandth of its half time.
_MODES = 120
# Exponentials stop at this argument, as numbers that underflow are slow.
_MOST_DECAY = 50


class Family(NamedTuple):
    """Related `shapes`, and the `weight` that they share before any data are seen."""

    weight: float
    shapes: list[Shape]


class ShapeTable(NamedTuple):
    """The shapes of recovery: a row of what has `recovered` over log t, and a log of its weight."""

    recovered: np.ndarray
    log_weights: np.ndarray


def families() -> Iterator[Family]:
    """The weights decide only among shapes that the data cannot tell apart.

    They were set so that the worst bias over 23 true shapes is least. A family with many
    distinct members needs a large one. `benchmarks.half_times` tries truths of like kinds.
    """
    exponential = _exponentials([1], [1])
    widths = (0.3, 0.5, 0.7, 1, 1.4, 2.5)
    yield Family(33, [exponential])
    yield Family(0.4, [_disc])
    yield Family(1.5, [_gaussian(2, width) for width in widths])
    yield Family(0.15, [_ball, *(_gaussian(3, width) for width in widths)])
    yield Family(0.2, [_strip, *(_gaussian(1, width) for width in widths)])

    yield Family(1.9, [_in_cell(radius, blur=0) for radius in np.arange(1.5, 4.1, 0.25)])
    blurred = itertools.product((1.5, 2, 2.5, 3, 4, 6), (0.3, 0.6, 1))
    yield Family(0.3, [_in_cell(radius, blur) for radius, blur in blurred])

    for base in (_disc, _gaussian(2, 1.4), exponential):
        yield Family(0.7, [_anomalous(base, power) for power in np.arange(0.45, 0.96, 0.025)])
    # These start with a lag, as where molecules must first arrive.
    yield Family(0.8, [_anomalous(exponential, power) for power in (1.1, 1.2, 1.4, 1.7, 2)])

    pools = _spread(233, slow=(0.05, 0.95), ratio=(2, 150))
    yield Family(24, [_two_of(exponential, *values) for values in pools])
    species = _spread(55, slow=(0.1, 0.9), ratio=(3, 100))
    yield Family(0.7, [_two_of(_disc, *values) for values in species])
    phases = _spread(144, slow=(0.05, 0.7), ratio=(6, 200), middle=(0.1, 0.9))
    yield Family(2.5, [_three_phases(*values) for values in phases])
    sites = _spread(144, bound=(0.1, 0.98), ratio=(0.005, 3))
    yield Family(12, [_binding(*values) for values in sites])


@functools.cache
def shape_table() -> ShapeTable:
    every = list(families())
    times = np.exp(np.arange(-REACH, REACH + 1) * LOG_STEP)
    recovered = 1 - np.array([shape(times) for family in every for shape in family.shapes])
    for _ in range(2):  # The second pass starts so near half way that a line places it exactly.
        recovered = _centred(recovered)
    weights = np.array([f.weight / len(f.shapes) for f in every for _ in f.shapes])
    return ShapeTable(recovered, np.log(weights / weights.sum()))


def _centred(recovered: np.ndarray) -> np.ndarray:
    """The rows moved along log t, so that each is half way at its middle entry."""
    entries = np.arange(recovered.shape[1])
    halves = np.array([np.interp(0.5, row, entries) for row in recovered])
    nearest, weights = cubic_weights(halves - REACH)
    moved = np.zeros_like(recovered)
    for shift, weight in zip(nearest.T, weights.T, strict=True):
        sources = (entries + shift[:, None]).clip(0, entries[-1])
        moved += weight[:, None] * np.take_along_axis(recovered, sources, axis=1)
    return moved


def _spread(count: int, **ranges: Range) -> Iterator[tuple[float, ...]]:
    """Values of shares and of a `ratio`. They crowd in the middle, where shapes differ most."""
    places = 0.5 + np.arcsin(2 * lattice(count, len(ranges)) - 1) / np.pi
    columns = [
        low * (high / low) ** place if name == "ratio" else low + (high - low) * place
        for (name, (low, high)), place in zip(ranges.items(), places, strict=True)
    ]
    return zip(*columns, strict=True)


def _two_of(shape: Shape, slow: float, ratio: float) -> Shape:
    return lambda t: (1 - slow) * shape(ratio * t) + slow * shape(t)


def _three_phases(slow: float, ratio: float, middle: float) -> Shape:
    """The `middle` phase takes its share of what the slow one leaves."""
    shares = [(1 - slow) * (1 - middle), (1 - slow) * middle, slow]
    return _exponentials(shares, [ratio, ratio**0.5, 1])


def _exponentials(
    shares: Sequence[float] | np.ndarray, rates: Sequence[float] | np.ndarray
) -> Shape:
    return lambda t: np.exp(-np.minimum(np.outer(t, rates), _MOST_DECAY)) @ shares / np.sum(shares)


def _anomalous(shape: Shape, power: float) -> Shape:
    return lambda t: shape(t**power)


def _disc(t: np.ndarray) -> np.ndarray:
    """Soumpasis (1983)."""
    return 1 - special.i0e(1 / (2 * t)) - special.i1e(1 / (2 * t))


def _strip(t: np.ndarray) -> np.ndarray:
    return special.erf(t**-0.5) + np.sqrt(t / np.pi) * np.expm1(-1 / t)


def _ball(t: np.ndarray) -> np.ndarray:
    t = np.minimum(t, 1e4)  # Nothing is left by then, and later the terms cancel to noise.
    edge = np.exp(-1 / t) - 3 - 2 * t * np.expm1(-1 / t)
    return special.erf(t**-0.5) + np.sqrt(t / np.pi) * edge


def _gaussian(dimensions: int, width: float) -> Shape:
    """A bleach whose 1/e² radius is `width` times that of the region."""

    def within(t: np.ndarray | float) -> np.ndarray:
        return special.gammainc(dimensions / 2, 2 / (width**2 + 8 * t))

    return lambda t: within(t) / within(0.0)


def _in_cell(radius: float, blur: float) -> Shape:
    """A disc with a blurred edge, in a round cell. Both lengths are in units of its radius."""
    roots = _bessel_roots()
    shares = (special.j1(roots / radius) / (roots * special.j0(roots))) ** 2
    rates = (roots / radius) ** 2
    return _exponentials(shares * np.exp(-rates * blur**2 / 8), rates)


@functools.cache
def _bessel_roots() -> np.ndarray:
    return special.jn_zeros(1, _MODES)


@functools.cache
def _disc_modes() -> tuple[np.ndarray, np.ndarray]:
    """The unbounded disc as a few exponentials."""
    waves = np.exp(np.arange(-4, 7, 0.002)).reshape(44, -1)
    shares = special.j1(waves) ** 2
    return shares.sum(axis=1), np.exp(np.average(2 * np.log(waves), axis=1, weights=shares))


def _binding(bound: float, k_off: float) -> Shape:
    """A disc, with this share bound to fixed sites (Sprague 2004). Each mode splits in two."""
    shares, rates = _disc_modes()
    total = rates + k_off / (1 - bound)
    fast = (total + np.sqrt(total**2 - 4 * rates * k_off)) / 2
    slow = rates * k_off / fast
    in_fast = ((1 - bound) * rates - slow) / (fast - slow)
    return _exponentials(np.append(shares * in_fast, shares * (1 - in_fast)), np.append(fast, slow))
