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
# SciPy's Mann-Whitney test is exact up to this size of the smaller sample, but only where nothing is tied.
_LARGEST_EXACT_SAMPLE = 8
_MOST_EXACT_RANKS = 200
_FEWEST_RUNS_FOR_CHI_SQUARE = 5
# Vargha and Delaney's limits, as distances from 0.5.
_EFFECT_SIZES = ((0.21, "large"), (0.14, "medium"), (0.06, "small"), (0.0, "negligible"))
MANN_WHITNEY, SIGN_TEST = "Mann-Whitney", "sign"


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


def friedman(blocks: Floats, block: str = "run number") -> Friedman:
    """Friedman's test with the correction for ties. For two columns, p is the exact sign test's."""
    count, columns = blocks.shape
    ranks = stats.rankdata(blocks.round(_DECIMALS), axis=1) if count else blocks
    rank_sums = ranks.sum(axis=0)
    spread = float(((ranks - (columns + 1) / 2) ** 2).sum())
    if columns < 2 or count < 2 or not spread:
        undefined = Undefined(
            "there is one algorithm"
            if columns < 2
            else f"the algorithms share fewer than two {block}s"
            if count < 2
            else f"all the algorithms tie in every {block}"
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


class KruskalWallis(NamedTuple):
    statistic: float | Undefined
    p: float | Undefined


def kruskal_wallis(samples: Sequence[Sample]) -> KruskalWallis:
    """Whether independent samples differ. A deterministic algorithm gives no sample, and is left out."""
    random = [sample for sample in samples if not sample.deterministic]
    groups = [sample.values.round(_DECIMALS) for sample in random]
    if len(groups) < 2:
        undefined = Undefined("fewer than two algorithms are random")
    elif max(map(len, groups)) < 2:
        undefined = Undefined("each algorithm has one run")
    elif not np.ptp(np.concatenate(groups)):
        undefined = Undefined("all the runs tie")
    else:
        test = stats.kruskal(*groups)
        # For two samples it is Mann-Whitney's test, whose p is exact where χ² would call 3 runs enough.
        if len(groups) == 2 and min(map(len, groups)) < _FEWEST_RUNS_FOR_CHI_SQUARE:
            return KruskalWallis(float(test.statistic), mann_whitney(*random))
        return KruskalWallis(float(test.statistic), float(test.pvalue))
    return KruskalWallis(undefined, undefined)


def mann_whitney(first: Sample, second: Sample) -> float | Undefined:
    """The two-sided test of two independent samples, also called Wilcoxon's rank-sum test."""
    fewer, more = sorted((sample.values.round(_DECIMALS) for sample in (first, second)), key=len)
    pooled = np.concatenate([fewer, more])
    if len(more) < 2:
        return Undefined("each algorithm has one run")
    if not np.ptp(pooled):
        return Undefined("all the runs tie")
    if len(fewer) > _LARGEST_EXACT_SAMPLE or len(pooled) > _MOST_EXACT_RANKS:
        return float(stats.mannwhitneyu(fewer, more).pvalue)
    # Doubled, tied ranks are whole. ways[k, s] counts the choices of k ranks so far that sum to s.
    ranks = (2 * stats.rankdata(pooled)).astype(int)
    ways = np.zeros((len(fewer) + 1, 2 * len(fewer) * len(pooled) + 1))
    ways[0, 0] = 1
    for rank in ranks:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    observed = ranks[: len(fewer)].sum()
    return float(min(1, 2 * min(ways[-1, : observed + 1].sum(), ways[-1, observed:].sum()) / ways[-1].sum()))


def sign_test(first: Sample, second: Sample) -> float | Undefined:
    """Whether runs lie above a deterministic algorithm's value as often as below. Ties are dropped."""
    if first.deterministic and second.deterministic:
        return Undefined("both algorithms are deterministic")
    differences = (first.values - second.values).round(_DECIMALS)
    if len(differences) < 2:
        return Undefined("each algorithm has one run")
    if not differences.any():
        return Undefined("all the runs tie")
    return float(stats.binomtest(int((differences > 0).sum()), int(np.count_nonzero(differences))).pvalue)


def runs_needed(pairs: Sequence["Pair"], alpha: float) -> int:
    """The fewest runs of each algorithm with which one of these tests could pass Holm's correction."""
    has_two_samples = any(pair.test == MANN_WHITNEY for pair in pairs)
    runs = 2
    while len(pairs) * 2 / (math.comb(2 * runs, runs) if has_two_samples else 2**runs) >= alpha:
        runs += 1
    return runs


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
    """Two algorithms compared. `winner` is the one that A12 favours, if significantly."""

    first: str
    second: str
    runs: int  # Of the random one that has fewer.
    test: str
    p: float | Undefined
    adjusted_p: float | Undefined
    a12: float
    winner: str | None


def compare_pairs(samples: Mapping[str, Sample], alpha: float) -> list[Pair]:
    """Every pair, as one family for Holm's correction."""
    names = list(combinations(samples, 2))
    tests = [
        SIGN_TEST if any(samples[name].deterministic for name in pair) else MANN_WHITNEY for pair in names
    ]
    p_values = [
        (sign_test if test == SIGN_TEST else mann_whitney)(samples[first], samples[second])
        for (first, second), test in zip(names, tests, strict=True)
    ]
    pairs = []
    for (first, second), test, p, adjusted in zip(names, tests, p_values, holm(p_values), strict=True):
        a12 = vargha_delaney(samples[first], samples[second])
        winner = (first if a12 > 0.5 else second) if is_significant(adjusted, alpha) else None
        sizes = [len(samples[name].by_run) for name in (first, second) if not samples[name].deterministic]
        pairs.append(Pair(first, second, min(sizes, default=1), test, p, adjusted, a12, winner))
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
