"""The values in the tables, and the sentences beside them."""

import re

import h5py
import pytest
from analysis_support import (
    algorithm,
    column,
    compare_folder,
    curve,
    scenario,
    straight_bound,
    write_study,
)

from deap_rsu.analysis import latex, markup
from deap_rsu.analysis.outputs import list_notes
from deap_rsu.analysis.study import find_manifest
from deap_rsu.analysis.tables import make_tables

NSGA2, KNAPSACK, PAGERANK = (
    algorithm("nsga2"),
    algorithm("knapsack"),
    algorithm("pagerank", deterministic=True),
)
QUALITY = {"memetic": 0.97, "nsga2": 0.95, "knapsack": 0.85, "pagerank": 0.7}


def ordered(task):
    return curve(QUALITY[task.algorithm.method] * (1 + task.run**1.5 / 1000))


def tables_of(folder, **settings):
    return make_tables(compare_folder(folder, **settings))


def notes_of(folder):
    return " ".join(list_notes(compare_folder(folder), find_manifest(folder)))


@pytest.fixture(scope="module")
def clear_order(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    write_study(folder, [scenario()], [NSGA2, KNAPSACK, PAGERANK], 8, ordered)
    return tables_of(folder)


def test_rhv_table(clear_order):
    table = clear_order["rhv"]
    best = 0.95 * (1 + 8**1.5 / 1000)
    assert column(table, "rhv_max") == pytest.approx([1, 0.85 / 0.95, 0.7 * 1.001 / best])
    assert column(table, "runs") == [8, 8, 1]
    assert column(table, "rank_sum") == [24, 16, 8]
    assert column(table, "friedman_chi2") == pytest.approx([16] * 3)
    assert (column(table, "rhv_sd")[2], column(table, "shapiro_wilk_p")[2]) == (0, "n/a")
    assert [row.bold for row in table.rows] == [True, False, False]
    assert "n/a: the sample is constant" in table.full_caption


def test_pairwise_table_and_ranking(clear_order):
    table = clear_order["pairwise"]
    assert column(table, "holm_p") == pytest.approx([3 * 2 / 12_870, 2 * 2 / 2**8, 2 * 2 / 2**8])
    assert column(table, "test") == ["Mann-Whitney", "sign", "sign"]
    assert (column(table, "better"), column(table, "a12")) == (["first"] * 3, [1] * 3)
    assert (
        "nsga2 against each of knapsack and pagerank: significantly better in 1 of 1" in table.conclusions[0]
    )
    assert column(clear_order["ranking"], "mean_rank") == [1, 2, 3]
    assert "the ranks cannot be tested" in clear_order["ranking"].conclusions[0]
    (row,) = clear_order["kruskal-wallis"].rows
    assert row.cells[2:5] == (2, 16, pytest.approx(12 / (16 * 17) * (36**2 + 100**2) / 8 - 3 * 17))


def test_the_ranking_has_one_block_for_each_scenario(tmp_path):
    scenarios = [scenario(application) for application in ("data", "voice", "video")]
    write_study(tmp_path, scenarios, [algorithm("memetic"), NSGA2, KNAPSACK, PAGERANK], 2, ordered)
    table = tables_of(tmp_path)["ranking"]
    assert "over 3 blocks" in table.caption
    assert "is 2.71" in table.caption
    assert "is memetic, but Nemenyi's test cannot tell it from nsga2 and knapsack." in table.conclusions[0]


def test_five_runs_that_beat_five_are_significant(tmp_path):
    write_study(tmp_path, [scenario()], [NSGA2, KNAPSACK], 5, ordered)
    table = tables_of(tmp_path)["pairwise"]
    assert (column(table, "holm_p"), column(table, "better")) == ([pytest.approx(2 / 252)], ["first"])


def test_effort_table_has_wall_and_cpu_time(clear_order):
    table = clear_order["effort"]
    assert column(table, "wall_seconds_mean") == [4.5, 4.5, 1]
    assert column(table, "cpu_seconds_mean") == [9, 9, 2]
    assert column(table, "evaluations_mean") == [1000] * 3


def test_distances_table(tmp_path):
    served = {1: 6, 2: 10, 3: 9}
    write_study(tmp_path, [scenario()], [NSGA2], 3, lambda task: [(1, 1), (2, served[task.run])])
    (row,) = tables_of(tmp_path)["distances"].rows
    assert row.cells[3:] == pytest.approx((0, 0.05, 0.2, 0, 0.1, 0.4))


def test_reference_points_are_reported(clear_order):
    assert column(clear_order["references"], "reference_cost") == pytest.approx([17_600])


def test_every_table_of_results_carries_the_caveat_in_every_format(clear_order):
    for table in clear_order.values():
        assert "synthetic city" in markup.as_markdown(table)
        assert "synthetic city" in latex.as_latex(table)
        assert "synthetic city" in markup.as_csv(table)


def test_a_loss_is_called_a_loss(tmp_path):
    write_study(tmp_path, [scenario()], [NSGA2, KNAPSACK], 6, ordered)
    (sentence,) = tables_of(tmp_path, ours="knapsack")["pairwise"].conclusions
    assert sentence.startswith("knapsack against nsga2: significantly worse in 1 of 1")


def test_too_few_runs_are_not_taken_for_equality(tmp_path):
    write_study(tmp_path, [scenario()], [NSGA2, KNAPSACK], 3, ordered)
    assert "at least 4 runs" in tables_of(tmp_path)["pairwise"].conclusions[-1]


def test_improvement_uses_pooled_fronts_at_the_papers_levels(tmp_path):
    fronts = {
        ("nsga2", 1): [(8000, 2500), (10_001, 2900)],
        ("nsga2", 2): [(10_000, 2750), (14_000, 3000)],
        ("knapsack", 1): [(10_000, 2500)],
        ("knapsack", 2): [(9000, 2000)],
        ("pagerank", 1): [(12_000, 2400)],
    }
    algorithms = [KNAPSACK, NSGA2, PAGERANK]
    write_study(tmp_path, [scenario()], algorithms, 2, lambda task: fronts[task.algorithm.label, task.run])
    table = tables_of(tmp_path)["improvement"]
    assert column(table, "algorithm") == ["nsga2", "knapsack", "pagerank"]
    assert column(table, "qos_at_10000") == [2750, 2500, 0]
    assert column(table, "qos_at_10000_gain_percent") == ["", 10, "–"]
    assert column(table, "qos_at_15000_gain_percent") == ["", 20, 25]
    assert column(table, "cost_at_2500") == [8000, 10_000, "–"]
    assert column(table, "cost_at_2500_saving_percent") == ["", 20, "–"]


@pytest.mark.parametrize(
    ("names", "ours"),
    [
        (["nsga2", "memetic"], "memetic"),
        (["knapsack", "nsga2"], "nsga2"),
        (["pagerank", "knapsack"], "knapsack"),
    ],
)
def test_ours_is_memetic_else_nsga2_else_the_best(tmp_path, names, ours):
    quality = {"memetic": 0.5, "nsga2": 0.6, "pagerank": 0.7, "knapsack": 0.8}
    algorithms = [algorithm(name) for name in names]
    write_study(tmp_path, [scenario()], algorithms, 1, lambda task: curve(quality[task.algorithm.label]))
    assert tables_of(tmp_path)["improvement"].title == f"Improvement of {ours}"


def test_tuning_table_tests_the_settings_of_a_grid_among_themselves(tmp_path):
    def front_of(task):
        return [(0, 100 * task.algorithm.settings.get("crossover", 0) + task.run**2)]

    grid = [algorithm("nsga2", crossover=crossover, mutation=0.1) for crossover in (0.5, 0.9, 0.7)]
    write_study(tmp_path, [scenario()], [*grid, KNAPSACK], 4, front_of)
    tables = tables_of(tmp_path, reference_cost=10)
    table = tables["tuning"]
    assert [column.key for column in table.columns][:3] == ["scenario", "crossover", "runs"]
    assert column(table, "crossover") == ["0.5", "0.9", "0.7"]
    assert [column(table, f"hv_{key}")[0] for key in ("mean", "median", "min", "max")] == [575, 565, 510, 660]
    assert column(table, "rank_sum") == [4, 12, 8]
    assert [row.bold for row in table.rows] == [False, True, False]
    assert "the settings differ (Kruskal-Wallis, H = 9.85, p = 0.007)" in table.conclusions[0]
    assert column(table, "friedman_chi2") == [8] * 3
    assert column(tables["kruskal-wallis"], "among") == ["all algorithms", "settings of nsga2"]
    assert tables["improvement"].title == f"Improvement of {grid[1].label}"
    assert column(tables["settings"], "settings")[0] == "crossover=0.5, mutation=0.1"


def test_certified_gaps(tmp_path):
    served = {1: 900, 2: 980, 3: 800}
    bound = straight_bound(1e-3, 1000)
    write_study(tmp_path, [scenario()], [NSGA2], 3, lambda task: [(1, served[task.run]), (10, 990)], bound)
    table = tables_of(tmp_path, budgets=[5])["gaps"]
    assert column(table, "bound_at_5") == [1000]
    assert column(table, "best_gap_at_5_percent") == pytest.approx([2])
    assert column(table, "median_gap_at_5_percent") == pytest.approx([10])
    # Of the 1,000 budgets up to $10, 99 buy nothing, 900 buy 980 and one buys 990.
    assert column(table, "front_gap_percent") == pytest.approx([(99 * 100 + 900 * 2 + 1) / 1000])
    assert not notes_of(tmp_path)


def test_a_plan_above_its_bound_is_reported_rather_than_given_a_gap_of_0(tmp_path):
    write_study(tmp_path, [scenario()], [NSGA2], 1, lambda task: [(10, 1001)], straight_bound(10, 1000))
    assert "serves more than the proven bound" in notes_of(tmp_path)


def test_an_unfinished_study_says_what_is_missing(tmp_path):
    def front_of(task):
        done = {"nsga2": (2, 5), "knapsack": (2, 3, 4, 5), "pagerank": (1,)}[task.algorithm.label]
        return ordered(task) if task.scenario.application == "voice" and task.run in done else None

    write_study(tmp_path, [scenario(), scenario("video")], [NSGA2, KNAPSACK, PAGERANK], 5, front_of)
    tables = tables_of(tmp_path)
    assert column(tables["missing"], "missing_runs") == ["1, 3 to 4", "1", "1 to 5", "1 to 5", "1"]
    assert column(tables["rhv"], "rank_sum") == [6, 4, 2]
    assert column(tables["pairwise"], "runs") == [2, 2, 4]
    assert "15 of 22 runs missing" in notes_of(tmp_path)
    assert "15 of 22 runs missing" in tables["improvement"].caption


def test_a_scenario_in_which_nobody_is_served_is_left_out_by_name(tmp_path):
    def front_of(task):
        return ordered(task) if task.scenario.application == "voice" else [(0, 0)]

    write_study(tmp_path, [scenario(), scenario("video")], [NSGA2], 1, front_of)
    assert scenario("video").label in notes_of(tmp_path)


def disjoint(task):
    return ordered(task) if (task.algorithm == NSGA2) == (task.run < 3) else None


@pytest.mark.parametrize(
    ("algorithms", "runs", "front_of", "reason"),
    [
        ([NSGA2], 3, ordered, "there is one algorithm"),
        ([NSGA2, KNAPSACK], 1, ordered, "fewer than two run numbers"),
        ([NSGA2, KNAPSACK, PAGERANK], 3, lambda task: curve(1), "tie in every run"),
        ([PAGERANK, algorithm("knapsack", deterministic=True)], 3, ordered, "fewer than two run numbers"),
        ([NSGA2, KNAPSACK], 4, disjoint, "fewer than two run numbers"),
    ],
    ids=["one algorithm", "one run", "all tied", "all deterministic", "no shared runs"],
)
def test_what_cannot_be_tested_is_a_stated_not_applicable(tmp_path, algorithms, runs, front_of, reason):
    write_study(tmp_path, [scenario()], algorithms, runs, front_of)
    tables = tables_of(tmp_path)
    assert set(column(tables["rhv"], "friedman_p")) == {"n/a"}
    assert reason in tables["rhv"].full_caption
    assert ("ranking" in tables or len(algorithms) == 1) != ("no overall ranking" in notes_of(tmp_path))
    for table in tables.values():
        assert not re.search(r"\b(nan|inf|None)\b", markup.as_csv(table) + markup.as_markdown(table))


def test_files_with_only_the_documented_fields_are_analysed(tmp_path):
    (tmp_path / "runs").mkdir()
    with h5py.File(tmp_path / "runs" / "theirs.h5", "w") as file:
        file.attrs.update(format_version=1, scenario="ring road", algorithm="tabu", run=1, seed=7)
        file["front/cost"], file["front/qos"] = [6, 2, 7], [8, 4, 1]
    tables = tables_of(tmp_path, reference_cost=11)
    assert column(tables["references"], "hv") == [56]
    assert column(tables["effort"], "cpu_seconds_mean") == ["n/a"]
    assert "no manifest" in notes_of(tmp_path)
