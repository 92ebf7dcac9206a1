"""Simpler accounts of a curve than its model: a line, an exponential, or no recovery at all."""

import math

import numpy as np

from .._optimise.noise import SURE, f_point
from .._results.parts import Estimate
from .batch import Batch
from .starts import Screen, bins_of

# The slowest exponential that is tried has this rate × time at the last frame.
_SLOWEST = 0.01
# The fastest has this rate × time at the second frame.
_FASTEST = 10
# The step between them, in the log of the rate.
_LOG_STEP = 0.05


def exponentials_for(after: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """Unit rows: the constant, and then each exponential apart from it, over the weighted bins."""
    firsts, sizes = bins_of(len(after))
    rates = np.exp(
        np.arange(math.log(_SLOWEST / after[-1]), math.log(_FASTEST / after[1]), _LOG_STEP)
    )
    level = np.add.reduceat(weights, firsts) / np.sqrt(sizes)
    # Two points of a bin that have its mean and spread stand for all of its frames.
    middles = np.add.reduceat(after, firsts) / sizes
    spreads = np.sqrt(np.add.reduceat((after - middles.repeat(sizes)) ** 2, firsts) / sizes)
    shapes = level * sum(
        np.exp(-np.outer(rates, middles + side * spreads).clip(0)) for side in (-1, 1)
    )
    level /= np.linalg.norm(level)
    shapes -= np.outer(shapes @ level, level)
    return np.vstack([level, shapes / (np.linalg.norm(shapes, axis=1, keepdims=True) + 1e-300)])


def squares_left(exponentials: np.ndarray, binned: np.ndarray) -> np.ndarray:
    """What the best exponential leaves of each row of bins."""
    scores = (binned @ exponentials.T) ** 2
    return np.sum(binned**2, axis=1) - scores[:, 0] - scores[:, 1:].max(axis=1)


def plainly_rises(after: np.ndarray, signal: np.ndarray, inflation: float) -> bool:
    """A line has one parameter less than a recovery, which counts in a short curve."""
    t = after - after.mean()
    y = signal - signal.mean()
    explained = (t @ y) ** 2 / (t @ t)
    freedom = len(t) - 2
    variance = (y @ y - explained) / freedom * inflation
    return bool(t @ y > 0 and explained > variance * f_point(1, freedom, SURE))


def mobile_share_limit(screen: Screen, batch: Batch, row: int, error: float) -> Estimate:
    """The most that recovers, at any pace which the frames would show.

    `error` is the half width of the 95% interval of one frame.
    """
    signal = batch.signals[row]
    baseline = batch.baselines[row]
    scores = np.add.reduceat(signal, screen.firsts) @ screen.scores
    _, spreads, means = np.transpose(screen.tried)[:, screen.would_show]
    rises = scores[:-1][screen.would_show] / spreads
    depths = baseline - (scores[-1] - rises * means)
    halves = error / math.sqrt(len(signal) - batch.before) / spreads / np.abs(depths)
    if not rises.size:
        return Estimate()
    surest = int(halves.argmin())
    high = float(np.max(rises / depths + halves))
    value = float(rises[surest] / depths[surest])
    return Estimate(max(value, 0.0), 0.0, high, standard_error=float(halves[surest]) / 2)
