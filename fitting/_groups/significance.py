"""The tests behind the comparisons. SciPy lacks some, and its statistics load slowly."""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

# Keeps a group with no scatter from dividing by zero.
_LEAST_VARIANCE = 1e-30
# Among replicates that have no partner, fewer pairs than this show no correlation.
_FEWEST_PAIRS = 3
# What a measured plateau adds beyond the last frame may be off by this share, and by the same
# in every cell. benchmarks/half_times.py shows the false alarms that remain.
_DOUBT_OF_EXTRAPOLATION = 0.5


class GroupSample(NamedTuple):
    """The values of a group as they are tested.

    Attributes:
        by_unit: A value for each cell or replicate. Equal keys in two samples make a pair.
        extrapolated: The part of their mean that lies beyond the data.
    """

    by_unit: Mapping[Hashable, float]
    extrapolated: float = 0.0

    @property
    def values(self) -> np.ndarray:
        return np.array(list(self.by_unit.values()))

    @property
    def variance_of_mean(self) -> float:
        return float(self.values.var(ddof=1)) / len(self.by_unit) + _LEAST_VARIANCE


class Step(NamedTuple):
    """The difference of two means, with the half width of its 95% interval."""

    size: float
    half_width: float
    p_value: float
    pairs: int


def step_between(first: GroupSample, second: GroupSample) -> Step:
    """Welch's test with no pairs, the paired test with only pairs, and a blend in between.

    That is the test for partially overlapping samples of Derrick, Toher and White (2017).
    """
    variances = np.array([first.variance_of_mean, second.variance_of_mean])
    sizes = np.array([len(first.by_unit), len(second.by_unit)])
    variance = variances.sum()
    freedom = variance**2 / np.sum(variances**2 / (sizes - 1))
    pairs = _pairs_of(first, second)
    if len(pairs):
        covariance = np.cov(pairs.T)
        correlation = covariance[0, 1] / math.sqrt(covariance.diagonal().prod() + _LEAST_VARIANCE)
        variance -= 2 * correlation * len(pairs) * math.sqrt(variances.prod() / sizes.prod())
        unpaired_share = 1 - 2 * len(pairs) / sizes.sum()
        freedom = len(pairs) - 1 + unpaired_share * (freedom - len(pairs) + 1)
    error = math.sqrt(max(variance, _LEAST_VARIANCE) + _unshared_bias([first, second]).sum())
    size = float(second.values.mean() - first.values.mean())
    p_value = float(2 * special.stdtr(freedom, -abs(size) / error))
    return Step(size, float(special.stdtrit(freedom, 0.975)) * error, p_value, len(pairs))


def _pairs_of(first: GroupSample, second: GroupSample) -> np.ndarray:
    common = [unit for unit in first.by_unit if unit in second.by_unit]
    if len(common) < _FEWEST_PAIRS and first.by_unit.keys() != second.by_unit.keys():
        return np.empty((0, 2))
    return np.array([(first.by_unit[unit], second.by_unit[unit]) for unit in common])


def _unshared_bias(samples: Sequence[GroupSample]) -> np.ndarray:
    """A variance for each mean. No number of cells averages it out, but like groups cancel it."""
    biases = _DOUBT_OF_EXTRAPOLATION * np.array([sample.extrapolated for sample in samples])
    # For two groups these sum to the square of the difference.
    return 2 * (biases - biases.mean()) ** 2


def p_across(samples: Sequence[GroupSample]) -> float:
    """Whether any of the groups differ."""
    if len(samples) < 2:
        return math.nan
    if len(samples) == 2:
        return step_between(*samples).p_value
    if all(sample.by_unit.keys() == samples[0].by_unit.keys() for sample in samples):
        return _anova_in_blocks(samples)
    return _welch_anova(samples)


def _welch_anova(samples: Sequence[GroupSample]) -> float:
    count = len(samples)
    weights = 1 / ([sample.variance_of_mean for sample in samples] + _unshared_bias(samples))
    means, sizes = np.transpose([(sample.values.mean(), len(sample.by_unit)) for sample in samples])
    between = weights @ (means - weights @ means / weights.sum()) ** 2 / (count - 1)
    doubt = np.sum((1 - weights / weights.sum()) ** 2 / (sizes - 1)) / (count**2 - 1)
    return float(special.fdtrc(count - 1, 1 / (3 * doubt), between / (1 + 2 * (count - 2) * doubt)))


def _anova_in_blocks(samples: Sequence[GroupSample]) -> float:
    """Each replicate is a block, whose own level is taken out."""
    table = np.array([[sample.by_unit[unit] for unit in samples[0].by_unit] for sample in samples])
    groups, blocks = table.shape
    table -= table.mean(axis=0)
    means = table.mean(axis=1)
    freedom = (groups - 1) * (blocks - 1)
    by_chance = np.sum((table - means[:, None]) ** 2) / freedom / blocks + _LEAST_VARIANCE
    by_chance += _unshared_bias(samples).mean()
    return float(special.fdtrc(groups - 1, freedom, means.var(ddof=1) / by_chance))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[order.argsort()].tolist()
