import csv
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from town_support import catalogue, random_genome, random_town, slow_qos_limits, town

import deap_rsu
from deap_rsu.model.scenario import repair, serve

ROAD = [(0, 0), (1000, 0)]
seeds = st.integers(0, 10**6)
rules = st.sets(st.sampled_from(["existing", "candidates", "forbidden"]))


@pytest.mark.parametrize(("demand", "gene", "qos"), [(50, 1.5, 24.312), (200, 1.5, 45), (50, 1.0, 12.156)])
def test_worked_cases(demand, gene, qos):
    assert town([ROAD], [demand]).evaluate([gene]) == pytest.approx([121.70, qos], abs=1e-4)


def test_an_overlap_counts_once():
    halves = town([[(0, 0), (500, 0)], [(500, 0), (1000, 0)]], [25, 25])
    assert halves.evaluate([1.8, 1.2]) == pytest.approx([243.40, 34.312], abs=1e-4)


@pytest.mark.parametrize("app", ["data", "voice", "video"])
def test_the_authors_plans_score_as_expected(real_data, malaga, app):
    scenario, reference = deap_rsu.load_scenario(malaga, app=app), real_data.parent / "reference"
    expected = list(csv.DictReader((reference / "expected.csv").read_text().splitlines()))
    assert len(expected) == 17
    for row in expected:
        genome = np.zeros(128)
        for unit in csv.DictReader((reference / "plans" / f"{row['plan']}.csv").read_text().splitlines()):
            genome[int(unit["road"]) - 1] = int(unit["type"][1]) + float(unit["position"])
        cost, qos = scenario.evaluate(genome)
        assert cost == float(row["cost"])
        assert qos == pytest.approx(float(row[f"qos_{app}"]), rel=1e-4)


@settings(max_examples=60)
@given(seeds, rules)
def test_the_kernel_agrees_with_shapely_and_a_linear_program(seed, rules):
    scenario = random_town(seed, rules=rules)
    genome = repair(scenario, random_genome(scenario, np.random.default_rng(seed)))
    low, high = slow_qos_limits(scenario, genome)
    assert low <= scenario.evaluate(genome)[1] <= high
    assert high - low < 0.02 + 1e-3 * high


@pytest.mark.parametrize("offset", [-1, -1e-3, 0, 1e-3])
def test_discs_tangent_to_a_road_and_to_each_other(offset):
    lines = [ROAD, [(0, 200 + offset), (1000, 200 + offset)], [(0, 400 + offset), (1000, 400 + offset)]]
    scenario, genome = town(lines, [10, 50, 10], hardware=catalogue((1, 200, 99))), np.array([1.5, 0, 1.5])
    low, high = slow_qos_limits(scenario, genome)
    assert low <= scenario.evaluate(genome)[1] <= high


@pytest.mark.parametrize(("demand", "qos"), [(1, 40 * 0.48624), (100, 40 * 45)])
def test_many_units_at_one_point(demand, qos):
    assert town([ROAD] * 40, [demand] * 40).evaluate([1.5] * 40)[1] == pytest.approx(qos, rel=1e-6)


def test_capacity_is_passed_down_a_long_chain():
    """Each disc holds the demand of two roads and serves one, so every unit must leave one to the next."""
    lines = [[(100 * row, 0), (100 * row + 100, 0)] for row in range(60)]
    scenario = town(lines, [10] * 60, hardware=catalogue((1, 100, 10)))
    assert scenario.evaluate([1.0] * 60)[1] == pytest.approx(600, abs=1e-3)


def test_deep_overlaps_get_the_room_that_they_need():
    scenario = town([[(row, 0), (1000 + row, 0)] for row in range(120)], [100] * 120)
    assert scenario.evaluate(np.linspace(3.01, 3.99, 120))[1] == pytest.approx(120 * 46)
    one_busy_road = replace(scenario, roads=replace(scenario.roads, demand=np.eye(120)[60] * 1000))
    assert one_busy_road.evaluate(np.linspace(1.01, 1.99, 120))[1] == pytest.approx(1000)


@given(seeds, st.sampled_from(["normal", "high"]))
def test_the_order_of_rows_never_matters(seed, traffic):
    scenario, generator = replace(random_town(seed, roads=14), traffic=traffic), np.random.default_rng(seed)
    genome, order = random_genome(scenario, generator), generator.permutation(14)
    shuffled = replace(scenario, roads=scenario.roads.take(order))
    assert shuffled.evaluate(genome[order]).tolist() == scenario.evaluate(genome).tolist()


@given(seeds, rules)
def test_adding_a_unit_never_lowers_qos(seed, rules):
    scenario = random_town(seed, roads=14, rules=rules)
    genome = random_genome(scenario, np.random.default_rng(seed), share=1)
    growing = np.tril(np.tile(genome, (scenario.genes + 1, 1)), -1)
    assert (np.diff(scenario.evaluate(growing), axis=0) >= 0).all()


@given(seeds, rules)
def test_what_units_and_roads_are_served_adds_up(seed, rules):
    scenario = random_town(seed, rules=rules)
    genome = random_genome(scenario, np.random.default_rng(seed))
    service, (cost, qos) = serve(scenario, genome), scenario.evaluate(genome)
    capacities = np.array([0, *(kind.capacity["data"] for kind in scenario.hardware.types.values())])
    assert [service.served.sum(), service.served_by_road.sum()] == pytest.approx([qos, qos], abs=1e-6)
    assert service.costs.sum() == pytest.approx(cost)
    assert (service.served <= capacities[service.types] + 1e-9).all()
    assert (service.served_by_road <= scenario.demand + 1e-6).all()


def test_a_batch_scores_like_its_plans_alone():
    scenario, generator = deap_rsu.load_scenario("demo"), np.random.default_rng(1)
    genomes = np.array([random_genome(scenario, generator, share) for share in generator.random(30)])
    alone = [scenario.evaluate(genome).tolist() for genome in genomes]
    assert scenario.evaluate(genomes).tolist() == alone
    assert pickle.loads(pickle.dumps(scenario)).evaluate(np.asfortranarray(genomes)).tolist() == alone
    assert scenario.evaluate(np.empty((0, 128))).shape == (0, 2)


def test_equal_costs_compare_equal():
    scenario = town([ROAD] * 3, [1] * 3, hardware=catalogue((0.1, 9, 1), (0.2, 9, 1), (0.3, 9, 1)))
    assert scenario.evaluate([[1, 2, 0], [0, 0, 3]])[:, 0].tolist() == [0.3, 0.3]


@pytest.mark.parametrize(
    ("genomes", "message"),
    [
        ([[0, 0]], "shape"),
        ([[[0]]], "shape"),
        ([np.nan], "not nan"),
        ([-0.5], "between 0 and 4"),
        ([4.5], "between 0 and 4"),
        (["one"], "numbers"),
    ],
)
def test_bad_genomes_are_refused(genomes, message):
    with pytest.raises(deap_rsu.InputError, match=message):
        town([ROAD], [50]).evaluate(genomes)
