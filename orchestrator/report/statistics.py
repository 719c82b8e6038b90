"""The estimates and tests of the report, on plain arrays."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from problems.arrays import Bools, Floats

ALPHA = 0.05
NOISE = 1e-12


def spread(sample: Floats) -> float:
    """The standard deviation; NaN for fewer than two, and zero if it is only rounding error."""
    if len(sample) < 2:
        return math.nan
    deviation = float(np.std(sample, ddof=1))
    return deviation if deviation > NOISE * np.abs(sample).max() else 0.0


def mean_and_error(sample: Floats) -> tuple[float, float]:
    """The mean and its Monte Carlo error."""
    if not len(sample):
        return math.nan, math.nan
    return float(np.mean(sample)), spread(sample) / math.sqrt(len(sample))


def mean_squared_error(sample: Floats, truth: float) -> tuple[float, float]:
    """The mean squared error and its Monte Carlo error."""
    misses = sample - truth
    return mean_and_error(np.where(np.abs(misses) > NOISE * abs(truth), misses**2, 0.0))


def half_interval(samples: Iterable[Floats]) -> float:
    """Half the 95% interval of the mean of several samples' means, by Welch and Satterthwaite."""
    groups = [sample for sample in samples if len(sample)]
    if not groups or min(map(len, groups)) < 2:
        return math.nan
    sizes = np.array([len(sample) for sample in groups])
    parts = np.array([np.var(sample, ddof=1) for sample in groups]) / sizes
    if parts.sum() < NOISE**2:
        return 0.0
    freedom = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum()
    return float(stats.t.ppf(1 - ALPHA / 2, freedom) * math.sqrt(parts.sum()) / len(groups))


def determinant_cv(log_determinants: Floats) -> float:
    """The coefficient of variation of det((X'X)⁻¹), from ln det M: the scale cancels."""
    if len(log_determinants) < 2:
        return math.nan
    inverses = np.exp(log_determinants.min() - log_determinants)
    return spread(inverses) / float(inverses.mean())


def expected_evaluations(spent: Floats, success: Bools) -> float:
    """All evaluations, of failures too, per success: the cost of restarting until one succeeds."""
    if not len(spent):
        return math.nan
    return float(spent.sum() / success.sum()) if success.any() else math.inf


def rank_sum(one: Floats, other: Floats) -> tuple[float, float]:
    """The two-sided p-value, and the chance that a run of `one` is the lower, ties as half."""
    if np.ptp(np.concatenate([one, other])) == 0:
        return 1.0, 0.5
    test = stats.mannwhitneyu(other, one, alternative="two-sided")
    return float(test.pvalue), float(test.statistic) / (len(one) * len(other))


def holm(p_values: Sequence[float], family: int) -> Floats:
    """Holm's adjusted p-values. Any tests of the `family` that are not given count as p = 1."""
    order = np.argsort(p_values, kind="stable")
    scaled = np.asarray(p_values)[order] * (family - np.arange(len(order)))
    adjusted = np.empty(len(order))
    adjusted[order] = np.minimum(1.0, np.maximum.accumulate(scaled))
    return adjusted


def can_reject(one: int, other: int, family: int) -> bool:
    """Whether samples of these sizes could differ significantly, even if they did not overlap."""
    return 2 * family / math.comb(one + other, one) < ALPHA


def seeds_needed(family: int) -> int:
    """The fewest seeds with which a family of rank-sum tests can reject."""
    return next(count for count in range(2, 100) if can_reject(count, count, family))


@dataclass(frozen=True)
class Friedman:
    """Mean ranks, the p-value (NaN for two contenders), and Nemenyi's critical difference."""

    ranks: Floats
    p_value: float
    critical_difference: float


def friedman(losses: Floats) -> Friedman:
    """The test of a table with a row for each block and a column for each contender."""
    blocks, count = losses.shape
    ranks = stats.rankdata(losses, axis=1)
    p_value = 1.0 if np.ptp(ranks) == 0 else math.nan
    if count > 2 and np.ptp(ranks) > 0:
        p_value = float(stats.friedmanchisquare(*ranks.T).pvalue)
    quantile = stats.studentized_range.ppf(1 - ALPHA, count, np.inf) / math.sqrt(2)
    critical = quantile * math.sqrt(count * (count + 1) / (6 * blocks))
    return Friedman(ranks.mean(axis=0), p_value, float(critical))
