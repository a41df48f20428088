"""The bound never passes what all allowed places together can serve, nor counts money that buys nothing."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from town_support import among, catalogue, degrees, random_houses, random_town, random_trace, town

from deap_rsu.model import objective
from deap_rsu.model.scenario import place_spacing, problem_of
from deap_rsu.model.sites import Candidate, ForbiddenZone, Sites
from deap_rsu.model.slots import slot_of_intervals
from deap_rsu.results.bound import Bound
from deap_rsu.search.bound import curves, prove_bound
from deap_rsu.search.bound.ceiling import Reachable
from deap_rsu.search.bound.effort import whole_cells
from deap_rsu.search.bound.prover import Prover

seeds = st.integers(0, 10**6)
ROOMY = catalogue((100, 60, 1e6), (150, 110, 1e6))


@settings(max_examples=20)
@given(seeds, st.sets(st.sampled_from(["existing", "forbidden"])))
def test_over_candidates_it_ends_at_the_best_type_on_every_site(seed, rules):
    scenario = random_town(2 * seed, rules={"candidates", *rules})
    assert Prover(scenario, 1).bound.at(1e9) == pytest.approx(
        scenario.evaluate([3] * scenario.genes)[1], rel=1e-9
    )


def test_one_type_with_the_range_and_another_with_the_capacity_stay_below_it():
    sites = Sites(candidates=(Candidate("pole", *degrees(500, 0), 0),))
    scenario = town([[(0, 0), (1000, 0)]], [100], hardware=catalogue((1, 400, 10), (1, 100, 99)), sites=sites)
    assert prove_bound(scenario).at(1e9) == pytest.approx(20, rel=1e-4)
    assert prove_bound(scenario).at(1e9) >= scenario.evaluate([2])[1]


def test_the_middle_of_a_forbidden_zone_is_not_counted():
    """Units of 100 m reach into the zone from both sides, and leave 400 m of it."""
    lines = [[(x, 0), (x + 100, 0)] for x in range(0, 2000, 100)]
    zone = ForbiddenZone(shapely.Point(degrees(1030, 0)), 300)
    scenario = town(lines, [10] * 20, hardware=catalogue((1, 100, 1e6)), sites=Sites(forbidden=(zone,)))
    assert Prover(scenario, 1).bound.at(1e9) == pytest.approx(160, abs=0.1)
    assert Prover(scenario, 1).bound.at(1e9) >= scenario.evaluate([1.999] * 10 + [1.0] * 10)[1] > 159.8


@settings(max_examples=8)
@given(seeds, st.booleans())
def test_on_places_it_stays_within_what_a_unit_on_every_place_serves(seed, has_trace):
    generator = np.random.default_rng(seed)
    scenario = replace(random_town(seed, roads=3, size=300, rules={"forbidden"}), hardware=ROOMY)
    if has_trace:
        scenario = replace(scenario, trace=random_trace(scenario, generator), contact_seconds=60)
    else:
        scenario = among(scenario, *random_houses(generator, 20, 400))
    assert place_spacing(scenario)
    problem = problem_of(scenario)
    # With each place as a slot of its own, one plan can have them all.
    lines = problem.slots.lines[slot_of_intervals(problem.slots)]
    lines["first_allowed"], lines["last_allowed"] = np.arange(len(lines)), np.arange(len(lines)) + 1
    apart = problem._replace(slots=problem.slots._replace(lines=lines))
    if not has_trace:
        most = problem.reach.most_stretches[slot_of_intervals(problem.slots)]
        apart = apart._replace(reach=problem.reach._replace(most_stretches=most))
    together = objective.evaluate(apart, np.full((1, len(lines)), 2.0))[0, 1]
    ticks = Reachable(problem).ticks_by_cell(objective.lay_out(problem, whole_cells(scenario)))
    assert ticks.sum() / objective.TICKS_PER_QOS == together >= Prover(scenario, 1).bound.at(1e9)


def test_it_is_level_until_one_more_unit_can_be_bought():
    scenario = replace(random_town(2, roads=20, size=2000), hardware=catalogue((100, 250, 1e6)))
    bound = prove_bound(scenario)
    assert bound.at(500) == bound.at(599.99) < bound.at(600)
    assert np.interp(599.99, bound.curve_cost, bound.curve_qos) > 1.02 * bound.at(599.99)


def test_possible_costs_are_all_sums_of_the_prices():
    assert curves.possible_costs([4, 7])[:13].tolist() == [0, 4, 7, 8, 11, 12, 14, 15, 16, 18, 19, 20, 21]


def test_a_cap_lowers_the_bound_up_to_its_cost_and_no_further():
    bound = Bound(
        np.array([0, 10.0]), np.array([0, 100.0]), np.array([0, 2.0, 8.0]), np.array([0, 70, 100.0])
    )
    budgets = [0, 1, 2, 4, 5.07, 5.08, 7.5, 9]
    assert bound.capped(5.07, 35).at(budgets) == pytest.approx([0, 0, 20, 35, 35, 50.8, 70, 90])
