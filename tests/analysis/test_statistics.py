import numpy as np
import pytest
from scipy import stats

from deap_rsu.analysis import statistics
from deap_rsu.analysis.statistics import Sample, Undefined


def sample(*values):
    return Sample(dict(enumerate(values, 1)))


def constant(value):
    return Sample({1: value}, deterministic=True)


def test_friedman_on_the_rank_sums_of_the_papers_tuning_table():
    rank_sums = np.array([148, 160, 147, 143, 149, 171, 134, 134, 164])
    statistic, p = statistics.friedman_from_rank_sums(rank_sums, 30)
    assert (round(statistic, 2), round(p, 2)) == (5.83, 0.67)


def test_friedman_gives_the_papers_90_60_30_with_a_deterministic_algorithm():
    noise = np.random.default_rng(1).random((2, 30)) / 100
    test = statistics.friedman(
        statistics.blocks_of([sample(*0.98 + noise[0]), sample(*0.8 + noise[1]), constant(0.73)])
    )
    assert (test.blocks, test.rank_sums.tolist()) == (30, [90, 60, 30])
    assert (test.statistic, test.p) == pytest.approx((60, np.exp(-30)), rel=1e-9, abs=0)


def test_friedman_corrects_for_ties_as_scipy_does():
    blocks = np.random.default_rng(2).integers(0, 3, (12, 4)).astype(float)
    assert statistics.friedman(blocks)[2:] == pytest.approx(tuple(stats.friedmanchisquare(*blocks.T)))


def test_friedman_on_two_algorithms_is_the_sign_test():
    test = statistics.friedman(np.array([[2.0, 1]] * 4 + [[1, 1]]))
    assert (test.rank_sums.tolist(), test.p) == ([9.5, 5.5], pytest.approx(2 / 2**4))


@pytest.mark.parametrize(
    ("blocks", "reason"),
    [
        (np.array([[1.0], [2]]), "one algorithm"),
        (np.array([[1.0, 2, 3]]), "fewer than two"),
        (np.empty((0, 3)), "fewer than two"),
        (np.array([[0.3, 0.1 + 0.2, 0.3], [1, 1, 1]]), "tie"),
    ],
)
def test_friedman_says_why_it_does_not_apply(blocks, reason):
    test = statistics.friedman(blocks)
    assert reason in test.p.reason
    assert test.statistic == test.p


def test_blocks_pair_runs_by_number_not_by_position():
    blocks = statistics.blocks_of([Sample({1: 10, 3: 30, 4: 40}), Sample({2: 2, 3: 3, 4: 4}), constant(7)])
    assert blocks.tolist() == [[30, 3, 7], [40, 4, 7]]


def test_shapiro_wilk_copes_with_a_tiny_spread():
    values = np.random.default_rng(3).exponential(size=30)
    p = statistics.shapiro_wilk(sample(*1 - 1e-5 * values))
    assert p == pytest.approx(stats.shapiro(values).pvalue, rel=1e-3)


@pytest.mark.parametrize("values", [constant(1), sample(1), sample(1, 2), sample(0.3, 0.1 + 0.2, 0.3)])
def test_shapiro_wilk_is_undefined_on_constant_and_tiny_samples(values):
    assert isinstance(statistics.shapiro_wilk(values), Undefined)


def test_deviation():
    assert statistics.deviation(np.array([1.0, 2, 3]), False) == 1
    assert statistics.deviation(np.full(3, 0.1), False) == 0
    assert statistics.deviation(np.ones(1), True) == 0
    assert isinstance(statistics.deviation(np.ones(1), False), Undefined)


def test_wilcoxon_is_exact_and_drops_tied_pairs():
    # Of the 2⁶ ways to sign six ranks, two are as lopsided as all wins, and four as one smallest loss.
    assert statistics.wilcoxon(sample(1, 2, 3, 4, 5, 6, 0), constant(0)) == pytest.approx(2 / 64)
    assert statistics.wilcoxon(sample(-1, 2, 3, 4, 5, 6), constant(0)) == pytest.approx(4 / 64)
    assert statistics.wilcoxon(sample(1, 1, 1, 1, 1, 1), constant(0)) == pytest.approx(2 / 64)
    assert statistics.wilcoxon(sample(1, 0), constant(0)) == 1


@pytest.mark.parametrize("runs", [8, 30])
def test_wilcoxon_with_equal_ranks_agrees_with_scipy(runs):
    differences = np.random.default_rng(runs).choice([-2.0, -1, 1, 2, 3], runs)
    p = statistics.wilcoxon(sample(*differences), constant(0))
    assert p == pytest.approx(stats.wilcoxon(differences).pvalue)


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (constant(1), constant(2), "deterministic"),
        (sample(1), sample(2), "fewer than two"),
        (Sample({1: 1, 2: 2}), Sample({3: 1, 4: 5}), "fewer than two"),
        (sample(1, 2, 3), sample(1, 2, 3), "tie"),
    ],
)
def test_wilcoxon_says_why_it_does_not_apply(first, second, reason):
    assert reason in statistics.wilcoxon(first, second).reason


def test_holm_steps_down_and_counts_only_the_tests_made():
    untested = Undefined("tie")
    adjusted = statistics.holm([0.01, 0.04, untested, 0.03, 0.005])
    assert adjusted.pop(2) is untested
    assert adjusted == pytest.approx([0.03, 0.06, 0.06, 0.02])
    assert statistics.holm([0.6, 0.7]) == [1, 1]


def test_vargha_delaney_counts_a_tie_as_half_a_win():
    assert statistics.vargha_delaney(sample(1, 2, 3), sample(2, 2)) == 0.5
    assert statistics.vargha_delaney(sample(2, 3), sample(1, 2)) == 3.5 / 4
    assert statistics.vargha_delaney(constant(0), sample(1, 2)) == 0
    sizes = [statistics.effect_size(a12) for a12 in (0.55, 0.56, 0.36, 0.71)]
    assert sizes == ["negligible", "small", "medium", "large"]


@pytest.mark.parametrize(("runs", "winners"), [(6, [None] * 3), (7, ["good", "poor", "good"])])
def test_three_algorithms_need_seven_runs_to_have_a_winner(runs, winners):
    steps = np.arange(1.0, runs + 1)
    samples = {"poor": sample(*steps), "good": sample(*3 * steps), "worst": constant(0)}
    assert [pair.winner for pair in statistics.compare_pairs(samples, 0.05)] == winners
    assert statistics.runs_needed(3, 0.05) == 7


@pytest.mark.parametrize(("algorithms", "quantile"), [(2, 1.960), (4, 2.569), (10, 3.164)])
def test_critical_difference_uses_nemenyis_tabled_values(algorithms, quantile):
    expected = quantile * np.sqrt(algorithms * (algorithms + 1) / (6 * 14))
    assert statistics.critical_difference(algorithms, 14, 0.05) == pytest.approx(expected, rel=1e-3)


def test_groups_are_the_longest_stretches_within_the_critical_difference():
    assert statistics.indistinct_groups([1, 1.5, 1.9, 2.8, 5], 1) == [(0, 2), (2, 3)]
