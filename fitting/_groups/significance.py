"""The tests behind the comparisons, each under the name by which a reader can repeat it.

SciPy lacks some, and its statistics load slowly, so only the tests of ranks are its own.
"""

import math
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from .._choices import Test

# Keeps a group with no scatter from dividing by zero.
_LEAST_VARIANCE = 1e-30
# Among replicates that have no partner, fewer pairs than this show no correlation.
_FEWEST_PAIRS = 3
# Each end of a 95% interval leaves this share out.
_TAIL = 0.025


class GroupSample(NamedTuple):
    """A value for each cell or replicate. Equal keys in two samples make a pair."""

    by_unit: Mapping[Hashable, float]

    @property
    def values(self) -> np.ndarray:
        return np.array(list(self.by_unit.values()))

    @property
    def variance_of_mean(self) -> float:
        return float(self.values.var(ddof=1)) / len(self.by_unit) + _LEAST_VARIANCE


class Shift(NamedTuple):
    """How far the second sample lies above the first, with its 95% interval."""

    size: float
    low: float
    high: float
    p_value: float
    pairs: int
    test: str


class Verdict(NamedTuple):
    p_value: float = math.nan
    test: str = ""


def shift_between(first: GroupSample, second: GroupSample, test: Test) -> Shift:
    pairs = _pairs_of(first, second)
    is_paired = first.by_unit.keys() == second.by_unit.keys()
    if test == "rank":
        return _signed_ranks(pairs) if is_paired else _rank_sums(first.values, second.values)

    variances = np.array([first.variance_of_mean, second.variance_of_mean])
    sizes = np.array([len(first.by_unit), len(second.by_unit)])
    if test == "student" and not is_paired:
        pairs = pairs[:0]
        freedom = sizes.sum() - 2
        variance = np.sum(variances * sizes * (sizes - 1)) / freedom * np.sum(1 / sizes)
        name = "Student's t test"
    else:
        variance = variances.sum()
        freedom = variance**2 / np.sum(variances**2 / (sizes - 1))
        name = "Welch's t test"
    if len(pairs):
        covariance = np.cov(pairs.T)
        correlation = covariance[0, 1] / math.sqrt(covariance.diagonal().prod() + _LEAST_VARIANCE)
        variance -= 2 * correlation * len(pairs) * math.sqrt(variances.prod() / sizes.prod())
        unpaired_share = 1 - 2 * len(pairs) / sizes.sum()
        freedom = len(pairs) - 1 + unpaired_share * (freedom - len(pairs) + 1)
        name = "the t test for partially overlapping samples of Derrick, Toher and White (2017)"
        name = "the paired t test" if is_paired else name

    error = math.sqrt(max(variance, _LEAST_VARIANCE))
    size = float(second.values.mean() - first.values.mean())
    half_width = float(special.stdtrit(freedom, 1 - _TAIL)) * error
    p_value = float(2 * special.stdtr(freedom, -abs(size) / error))
    return Shift(size, size - half_width, size + half_width, p_value, len(pairs), name)


def _pairs_of(first: GroupSample, second: GroupSample) -> np.ndarray:
    common = [unit for unit in first.by_unit if unit in second.by_unit]
    if len(common) < _FEWEST_PAIRS and first.by_unit.keys() != second.by_unit.keys():
        return np.empty((0, 2))
    return np.array([(first.by_unit[unit], second.by_unit[unit]) for unit in common])


def _rank_sums(first: np.ndarray, second: np.ndarray) -> Shift:
    from scipy import stats

    shifts = np.subtract.outer(second, first).ravel()
    variance = len(shifts) * (len(first) + len(second) + 1) / 12
    p_value = float(stats.mannwhitneyu(second, first).pvalue)
    return Shift(*_hodges_lehmann(shifts, variance), p_value, 0, "the Mann–Whitney U test")


def _signed_ranks(pairs: np.ndarray) -> Shift:
    from scipy import stats

    count = len(pairs)
    steps = pairs[:, 1] - pairs[:, 0]
    shifts = np.add.outer(steps, steps)[np.triu_indices(count)] / 2
    variance = len(shifts) * (2 * count + 1) / 12
    p_value = float(stats.wilcoxon(steps).pvalue) if steps.any() else 1.0
    return Shift(*_hodges_lehmann(shifts, variance), p_value, count, "Wilcoxon's signed-rank test")


def _hodges_lehmann(shifts: np.ndarray, variance: float) -> tuple[float, float, float]:
    """The median shift, and those that a statistic of this `variance` would not reject."""
    ends = np.concatenate([[-np.inf], np.sort(shifts), [np.inf]])
    outside = max(round(len(shifts) / 2 + special.ndtri(_TAIL) * math.sqrt(variance)), 0)
    return float(np.median(shifts)), float(ends[outside]), float(ends[-1 - outside])


def across(samples: Sequence[GroupSample], test: Test) -> Verdict:
    """Whether any of the groups differ."""
    if len(samples) < 2:
        return Verdict()
    if len(samples) == 2:
        shift = shift_between(samples[0], samples[1], test)
        return Verdict(shift.p_value, shift.test)
    if test == "rank":
        return _across_by_ranks(samples)
    if test == "welch" and not _are_blocks(samples):
        return Verdict(_welch_anova(samples), "Welch's analysis of variance")
    p_value = _anova(samples, [])
    return Verdict(p_value, f"a one-way analysis of variance{_with_blocks(samples)}")


def interaction(samples: Sequence[GroupSample], levels: Sequence[tuple[str, str]]) -> Verdict:
    """Whether the effect of one factor depends on the other. Each sample has a level of both."""
    firsts, seconds = zip(*levels, strict=True)
    p_value = _anova(samples, [firsts, seconds])
    return Verdict(p_value, f"a two-way analysis of variance{_with_blocks(samples)}")


def _are_blocks(samples: Sequence[GroupSample]) -> bool:
    return all(sample.by_unit.keys() == samples[0].by_unit.keys() for sample in samples)


def _with_blocks(samples: Sequence[GroupSample]) -> str:
    return " with the replicates as blocks" if _are_blocks(samples) else ""


def _across_by_ranks(samples: Sequence[GroupSample]) -> Verdict:
    from scipy import stats

    if not np.ptp(np.concatenate([sample.values for sample in samples])):
        return Verdict()
    if _are_blocks(samples):
        table = [[sample.by_unit[unit] for unit in samples[0].by_unit] for sample in samples]
        return Verdict(float(stats.friedmanchisquare(*table).pvalue), "Friedman's test")
    found = stats.kruskal(*(sample.values for sample in samples))
    return Verdict(float(found.pvalue), "the Kruskal–Wallis test")


def _welch_anova(samples: Sequence[GroupSample]) -> float:
    count = len(samples)
    weights = 1 / np.array([sample.variance_of_mean for sample in samples])
    means, sizes = np.transpose([(sample.values.mean(), len(sample.by_unit)) for sample in samples])
    between = weights @ (means - weights @ means / weights.sum()) ** 2 / (count - 1)
    doubt = np.sum((1 - weights / weights.sum()) ** 2 / (sizes - 1)) / (count**2 - 1)
    return float(special.fdtrc(count - 1, 1 / (3 * doubt), between / (1 + 2 * (count - 2) * doubt)))


def _anova(samples: Sequence[GroupSample], factors: Sequence[Sequence[str]]) -> float:
    """The F test of a mean for each sample, against the sum of the `factors` and any blocks."""
    values = np.concatenate([sample.values for sample in samples])
    sample_of = np.repeat(np.arange(len(samples)), [len(sample.by_unit) for sample in samples])
    terms = [np.zeros(len(values)), *(np.take(levels, sample_of) for levels in factors)]
    if _are_blocks(samples):
        units = list(samples[0].by_unit)
        terms.append(np.array([units.index(unit) for own in samples for unit in own.by_unit]))

    def left_by(terms: Sequence[np.ndarray]) -> tuple[float, int]:
        design = np.hstack([np.equal.outer(term, np.unique(term)) for term in terms]).astype(float)
        effects, _, rank, _ = np.linalg.lstsq(design, values)
        return float(np.sum((values - design @ effects) ** 2)), len(values) - int(rank)

    without, most = left_by(terms)
    squares, freedom = left_by([*terms, sample_of])
    ratio = max(without - squares, 0) / (most - freedom) / (squares / freedom + _LEAST_VARIANCE)
    return float(special.fdtrc(most - freedom, freedom, ratio))


def holm(p_values: Sequence[float]) -> list[float]:
    order = np.argsort(p_values)
    stepped = np.maximum.accumulate(np.take(p_values, order) * np.arange(len(order), 0, -1))
    return np.minimum(stepped, 1)[order.argsort()].tolist()
