"""Statistical tests on samples in which higher is better. What is undefined is `Undefined`, never NaN."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import stats

from deap_rsu.arrays import Floats

# RHVs that agree to this many decimals are tied: they differ by rounding error alone.
_DECIMALS = 10
_LARGEST_NORMALITY_SAMPLE = 5000
_MOST_PERMUTED = 13
# Vargha and Delaney's limits, as distances from 0.5.
_EFFECT_SIZES = ((0.21, "large"), (0.14, "medium"), (0.06, "small"), (0.0, "negligible"))


@dataclass(frozen=True)
class Undefined:
    """Stands where a statistic has no value, and says why."""

    reason: str


@dataclass(frozen=True)
class Sample:
    """One algorithm's values, by run number. A deterministic one's value holds for every run number."""

    by_run: Mapping[int, float]
    deterministic: bool = False

    @property
    def values(self) -> Floats:
        return np.array(list(self.by_run.values()))

    def at(self, runs: Sequence[int]) -> Floats:
        if self.deterministic:
            return np.full(len(runs), self.values[0])
        return np.array([self.by_run[run] for run in runs])


def blocks_of(samples: Sequence[Sample]) -> Floats:
    """A row for each run number that every sample has, and a column for each sample."""
    numbers = [set(sample.by_run) for sample in samples if not sample.deterministic]
    shared = sorted(set.intersection(*numbers)) if numbers else [0]
    return np.column_stack([sample.at(shared) for sample in samples])


def deviation(values: Floats, deterministic: bool) -> float | Undefined:
    """The sample standard deviation, with n − 1."""
    if deterministic:
        return 0.0
    return float(np.std(values - values[0], ddof=1)) if len(values) > 1 else Undefined("there is one run")


def shapiro_wilk(sample: Sample) -> float | Undefined:
    """The p-value of the hypothesis that the sample is normal."""
    values = sample.values.round(_DECIMALS)
    if sample.deterministic or (len(values) > 1 and not np.ptp(values)):
        return Undefined("the sample is constant")
    if not 3 <= len(values) <= _LARGEST_NORMALITY_SAMPLE:
        return Undefined(f"Shapiro-Wilk needs from 3 to {_LARGEST_NORMALITY_SAMPLE:,} runs")
    return float(stats.shapiro((values - values.mean()) / np.ptp(values)).pvalue)


class Friedman(NamedTuple):
    """`rank_sums` has one entry for each column of the blocks. The best of a block has the highest rank."""

    blocks: int
    rank_sums: Floats
    statistic: float | Undefined
    p: float | Undefined


def friedman(blocks: Floats) -> Friedman:
    """Friedman's test with the correction for ties. For two columns, p is the exact sign test's."""
    count, columns = blocks.shape
    ranks = stats.rankdata(blocks.round(_DECIMALS), axis=1) if count else blocks
    rank_sums = ranks.sum(axis=0)
    spread = float(((ranks - (columns + 1) / 2) ** 2).sum())
    if columns < 2 or count < 2 or not spread:
        undefined = Undefined(
            "there is one algorithm"
            if columns < 2
            else "the algorithms share fewer than two run numbers"
            if count < 2
            else "all the algorithms tie in every run"
        )
        return Friedman(count, rank_sums, undefined, undefined)
    statistic, p = friedman_from_rank_sums(rank_sums, count, spread / (count * (columns**3 - columns) / 12))
    if columns == 2:
        # The χ² approximation is at its worst here: it calls four wins in four significant.
        wins, losses = (int((ranks[:, 0] == rank).sum()) for rank in (2, 1))
        p = float(stats.binomtest(wins, wins + losses).pvalue)
    return Friedman(count, rank_sums, statistic, p)


def friedman_from_rank_sums(rank_sums: Floats, blocks: int, tie_factor: float = 1) -> tuple[float, float]:
    """χ² and its p-value. SciPy's own test takes no rank sums, and refuses two columns."""
    columns = len(rank_sums)
    squares = float(((rank_sums - blocks * (columns + 1) / 2) ** 2).sum())
    statistic = 12 * squares / (blocks * columns * (columns + 1)) / tie_factor
    return statistic, float(stats.chi2.sf(statistic, columns - 1))


def wilcoxon(first: Sample, second: Sample) -> float | Undefined:
    """The two-sided signed-rank test on runs paired by number. Tied pairs are dropped."""
    if first.deterministic and second.deterministic:
        return Undefined("both algorithms are deterministic")
    pairs = blocks_of([first, second])
    differences = (pairs[:, 0] - pairs[:, 1]).round(_DECIMALS)
    if len(differences) < 2:
        return Undefined("the algorithms share fewer than two run numbers")
    if not differences.any():
        return Undefined("the algorithms tie in every run")
    ranks = _signed_ranks(differences)
    if len(ranks) > _MOST_PERMUTED or len(np.unique(np.abs(ranks))) == len(ranks):
        return float(stats.wilcoxon(ranks).pvalue)
    # With equal ranks SciPy tries every choice of signs too, but takes a second over it.
    sums = np.zeros(1)
    for rank in ranks:
        sums = np.concatenate([sums + rank, sums - rank])
    return float(np.mean(np.abs(sums) >= abs(ranks.sum())))


def _signed_ranks(differences: Floats) -> Floats:
    differences = differences.round(_DECIMALS)
    differences = differences[differences != 0]
    return np.sign(differences) * stats.rankdata(np.abs(differences))


def runs_needed(tests: int, alpha: float) -> int:
    """The fewest runs with which one of so many signed-rank tests can pass Holm's: p is at least 2 / 2ⁿ."""
    return math.floor(math.log2(2 * tests) - math.log2(alpha)) + 1


def holm(p_values: Sequence[float | Undefined]) -> list[float | Undefined]:
    """Holm's adjusted p-values. Tests that could not be made are not counted."""
    adjusted = list(p_values)
    tests = sorted((p, index) for index, p in enumerate(p_values) if not isinstance(p, Undefined))
    highest = 0.0
    for place, (p, index) in enumerate(tests):
        highest = max(highest, min(1.0, (len(tests) - place) * p))
        adjusted[index] = highest
    return adjusted


def vargha_delaney(first: Sample, second: Sample) -> float:
    """A12: the chance that a run of the first beats a run of the second, with a tie as half a win."""
    signs = np.sign(np.subtract.outer(first.values, second.values).round(_DECIMALS))
    return float(signs.mean() + 1) / 2


def effect_size(a12: float) -> str:
    return next(name for limit, name in _EFFECT_SIZES if round(abs(a12 - 0.5), _DECIMALS) >= limit)


class Pair(NamedTuple):
    """Two algorithms compared. `winner` is the one that the signed ranks favour, if significantly."""

    first: str
    second: str
    runs: int
    p: float | Undefined
    adjusted_p: float | Undefined
    a12: float
    winner: str | None


def compare_pairs(samples: Mapping[str, Sample], alpha: float) -> list[Pair]:
    """Every pair, as one family for Holm's correction."""
    names = list(combinations(samples, 2))
    p_values = [wilcoxon(samples[first], samples[second]) for first, second in names]
    pairs = []
    for (first, second), p, adjusted in zip(names, p_values, holm(p_values), strict=True):
        blocks = blocks_of([samples[first], samples[second]])
        winner = None
        if is_significant(adjusted, alpha):
            winner = first if _signed_ranks(blocks[:, 0] - blocks[:, 1]).sum() > 0 else second
        a12 = vargha_delaney(samples[first], samples[second])
        pairs.append(Pair(first, second, len(blocks), p, adjusted, a12, winner))
    return pairs


def is_significant(p: float | Undefined, alpha: float) -> bool:
    return not isinstance(p, Undefined) and p < alpha


def critical_difference(algorithms: int, blocks: int, alpha: float) -> float:
    """Nemenyi's: two mean ranks that differ by more than this differ significantly."""
    quantile = stats.studentized_range.ppf(1 - alpha, algorithms, np.inf) / np.sqrt(2)
    return float(quantile * np.sqrt(algorithms * (algorithms + 1) / (6 * blocks)))


def indistinct_groups(rising_ranks: Sequence[float], difference: float) -> list[tuple[int, int]]:
    """The first and last index of each longest stretch of ranks that spans at most `difference`."""
    groups: list[tuple[int, int]] = []
    for first, rank in enumerate(rising_ranks):
        last = int(np.searchsorted(rising_ranks, rank + difference, side="right")) - 1
        if last > first and (not groups or last > groups[-1][1]):
            groups.append((first, last))
    return groups
