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


def test_mann_whitney_is_exact_on_few_runs_even_with_ties():
    # Of the 252 ways to choose five ranks of ten, two are as lopsided as five wins in five.
    assert statistics.mann_whitney(sample(6, 7, 8, 9, 10), sample(1, 2, 3, 4, 5)) == pytest.approx(2 / 252)
    assert statistics.mann_whitney(sample(2, 2, 2), sample(1, 1, 1)) == pytest.approx(2 / 20)
    first, second = [1, 2, 2, 4], [2, 4, 4, 5, 6, 6]
    every_split = stats.mannwhitneyu(first, second, method=stats.PermutationMethod()).pvalue
    assert statistics.mann_whitney(sample(*first), sample(*second)) == pytest.approx(every_split)


@pytest.mark.parametrize("sizes", [(4, 30), (8, 8), (30, 25)])
def test_the_tests_of_independent_runs_agree_with_scipy(sizes):
    groups = [np.random.default_rng(place).random(size) + place / 5 for place, size in enumerate((*sizes, 9))]
    samples = [sample(*values) for values in groups]
    assert statistics.mann_whitney(*samples[:2]) == pytest.approx(stats.mannwhitneyu(*groups[:2]).pvalue)
    assert statistics.kruskal_wallis([*samples, constant(9)]) == pytest.approx(tuple(stats.kruskal(*groups)))


def test_kruskal_wallis_does_not_call_three_runs_against_three_enough():
    assert statistics.kruskal_wallis([sample(1, 2, 3), sample(4, 5, 6)]).p == pytest.approx(0.1)


def test_the_sign_test_drops_ties():
    assert statistics.sign_test(sample(1, 2, 3, 4, 5, 6, 0), constant(0)) == pytest.approx(2 / 64)
    assert statistics.sign_test(constant(0), sample(-9, 2, 3, 4, 5, 6)) == pytest.approx(14 / 64)


def test_no_verdict_depends_on_the_runs_numbers():
    random = np.random.default_rng(4)
    values = {name: random.random(8) + shift for name, shift in zip("abc", (0, 0.2, 0.6), strict=True)}
    as_run = {name: sample(*runs) for name, runs in values.items()}
    shuffled = {
        name: Sample(dict(zip(random.permutation(20), runs, strict=False))) for name, runs in values.items()
    }
    assert statistics.compare_pairs(as_run, 0.05) == statistics.compare_pairs(shuffled, 0.05)
    assert statistics.kruskal_wallis(as_run.values()) == statistics.kruskal_wallis(shuffled.values())


@pytest.mark.parametrize(
    ("first", "second", "reason"),
    [
        (constant(1), constant(2), "deterministic"),
        (sample(1), sample(2), "one run"),
        (sample(1), constant(2), "one run"),
        (sample(1, 1), sample(1, 1, 1), "tie"),
        (sample(1, 1), constant(1), "tie"),
    ],
)
def test_a_pair_says_why_it_cannot_be_tested(first, second, reason):
    (pair,) = statistics.compare_pairs({"first": first, "second": second}, 0.05)
    assert reason in pair.p.reason
    assert isinstance(statistics.kruskal_wallis([first, second]).p, Undefined)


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


@pytest.mark.parametrize(
    ("runs", "winners"), [(4, [None] * 3), (5, ["good", None, None]), (7, ["good", "poor", "good"])]
)
def test_three_algorithms_need_five_runs_to_have_a_winner(runs, winners):
    steps = np.arange(1.0, runs + 1)
    samples = {"poor": sample(*steps), "good": sample(*10 + steps), "worst": constant(0)}
    pairs = statistics.compare_pairs(samples, 0.05)
    assert [pair.winner for pair in pairs] == winners
    assert (statistics.runs_needed(pairs, 0.05), statistics.runs_needed(pairs[1:], 0.05)) == (5, 7)


@pytest.mark.parametrize(("algorithms", "quantile"), [(2, 1.960), (4, 2.569), (10, 3.164)])
def test_critical_difference_uses_nemenyis_tabled_values(algorithms, quantile):
    expected = quantile * np.sqrt(algorithms * (algorithms + 1) / (6 * 14))
    assert statistics.critical_difference(algorithms, 14, 0.05) == pytest.approx(expected, rel=1e-3)


def test_groups_are_the_longest_stretches_within_the_critical_difference():
    assert statistics.indistinct_groups([1, 1.5, 1.9, 2.8, 5], 1) == [(0, 2), (2, 3)]
