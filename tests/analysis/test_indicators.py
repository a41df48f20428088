"""Fronts small enough to work out on paper."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from deap_rsu.analysis import indicators
from deap_rsu.analysis.indicators import Reference

FIRST = np.array([[2.0, 4], [6, 8]])
SECOND = np.array([[4.0, 6], [7, 7], [10, 10]])
EMPTY = np.empty((0, 2))
PLANS = st.lists(st.tuples(st.integers(1, 12), st.integers(1, 12)), min_size=1, max_size=6)


def test_pooling_drops_dominated_and_repeated_plans():
    assert indicators.pool([SECOND, FIRST, FIRST]).tolist() == [[2, 4], [4, 6], [6, 8], [10, 10]]


def test_a_dearer_plan_that_wins_by_rounding_error_does_not_move_the_reference():
    assert Reference.of([FIRST, np.array([[50, 8 + 1e-12]])]).cost == pytest.approx(6.6)


@pytest.mark.parametrize(("cost", "area"), [(11, 4 * 4 + 5 * 8), (6, 4 * 4), (5, 3 * 4), (2, 0), (1, 0)])
def test_hypervolume_is_the_area_under_the_staircase(cost, area):
    assert indicators.hypervolume(FIRST, cost) == area


def test_scores_of_two_runs():
    reference = Reference.of([FIRST, SECOND])
    assert reference.cost == pytest.approx(11)
    assert reference.hypervolume == pytest.approx(2 * 4 + 2 * 6 + 4 * 8 + 1 * 10)
    # In tenths, FIRST is 0, 2, 0 and 2 away from the four pooled plans; SECOND is 2, 0, √2 and 0 away.
    assert reference.score(FIRST) == pytest.approx((56, 56 / 62, 0.4 / 4, 0.2))
    assert reference.score(SECOND) == pytest.approx((49, 49 / 62, (0.2 + math.sqrt(0.02)) / 4, 0.2))
    assert reference.score(reference.front) == pytest.approx((62, 1, 0, 0))


def test_a_run_with_no_plans_counts_as_building_nothing():
    assert Reference.of([FIRST, EMPTY]).score(EMPTY) == pytest.approx((0, 0, (0.5 + 1) / 2, 1))


def test_distances_do_not_depend_on_the_currency():
    first, second = FIRST * (1000, 1), SECOND * (1000, 1)
    expected = Reference.of([FIRST, SECOND]).score(SECOND)
    assert Reference.of([first, second]).score(second)[1:] == pytest.approx(expected[1:])


@pytest.mark.parametrize("size", [1, 7, 900])
def test_distances_on_long_fronts_agree_with_their_definitions(size):
    random = np.random.default_rng(size)
    run, rival = (np.sort(random.random((plans, 2)), axis=0) for plans in (size, 2000))
    reference = Reference.of([run, rival])
    assert len(reference.front) > 300
    worse_by = (run[None] - reference.front[:, None]) * (1, -1) / reference.front[-1]
    scores = reference.score(run)
    assert scores.igd_plus == pytest.approx(np.linalg.norm(worse_by.clip(0), axis=2).min(axis=1).mean())
    assert scores.epsilon == pytest.approx(worse_by.max(axis=2).min(axis=1).max())


def test_budgets_and_targets_use_real_plans():
    assert indicators.qos_at(FIRST, [1.99, 2, 5.99, 6, 99]).tolist() == [0, 4, 4, 8, 8]
    assert [indicators.cost_at(FIRST, qos) for qos in (1, 4, 4.01, 8, 8.01)] == [2, 2, 6, 6, None]


def test_improvements_are_shares_of_the_rivals_value():
    assert indicators.qos_improvement(FIRST, SECOND, 6) == pytest.approx((8 - 6) / 6)
    assert indicators.qos_improvement(FIRST, SECOND, 10) == pytest.approx((8 - 10) / 10)
    assert indicators.cost_improvement(FIRST, SECOND, 8) == pytest.approx((10 - 6) / 10)


def test_no_improvement_is_given_where_a_front_does_not_reach():
    assert indicators.qos_improvement(FIRST, SECOND, 3) is None
    assert indicators.cost_improvement(FIRST, SECOND, 9) is None
    assert indicators.cost_improvement(SECOND, FIRST, 9) is None


@given(st.lists(PLANS, min_size=1, max_size=6))
def test_attainment_is_what_all_half_and_any_of_the_runs_reach(runs):
    fronts = [indicators.pool([np.array(plans, dtype=float)]) for plans in runs]
    budgets = np.arange(14)
    best_first = np.sort([indicators.qos_at(front, budgets) for front in fronts], axis=0)[::-1]
    surfaces = [indicators.qos_at(surface, budgets) for surface in indicators.attainment(fronts)]
    assert np.array_equal(surfaces, best_first[[-1, math.ceil(len(runs) / 2) - 1, 0]])
