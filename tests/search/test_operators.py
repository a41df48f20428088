"""Our faster operators beside DEAP's, and the paper's mutation."""

import copy
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from deap import tools
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chi2_contingency

from deap_rsu.search import operators
from deap_rsu.search.encoding import Individual


@pytest.fixture(autouse=True)
def seeded():
    random.seed(1)


def population_of(objectives):
    population = [Individual([float(row)]) for row in range(len(objectives))]
    for individual, values in zip(population, objectives, strict=True):
        individual.fitness.values = tuple(map(float, values))
    return population


def same_odds(one, other):
    return chi2_contingency([[counts[key] for key in one | other] for counts in (one, other)]).pvalue > 0.001


@given(st.integers(0, 10**6), st.integers(1, 60))
def test_survival_is_deaps(seed, k):
    population = population_of(np.random.default_rng(seed).random((60, 2)))
    ours = {one[0]: one.fitness.crowding_dist for one in operators.survive(population, k)}
    deaps = {one[0]: one.fitness.crowding_dist for one in tools.selNSGA2(copy.deepcopy(population), k)}
    assert sorted(ours.values()) == pytest.approx(sorted(deaps.values()))
    # The two ends of a front tie.
    assert all(ours[row] == np.inf for row in ours.keys() - deaps.keys())


@given(st.lists(st.tuples(st.integers(0, 4), st.integers(0, 4)), min_size=1, max_size=30))
def test_ties_and_duplicates_fall_into_deaps_fronts(objectives):
    population = population_of(objectives)
    ours = iter(operators.survive(population, len(population)))
    for front in tools.sortNondominated(population, len(population)):
        assert {next(ours)[0] for _ in front} == {one[0] for one in front}


def test_the_tournament_has_the_odds_of_deaps():
    population = tools.selNSGA2(population_of(np.random.default_rng(3).random((8, 2))), 8)
    ours, deaps = (
        Counter(winner[0] for _ in range(2000) for winner in select(population, 8))
        for select in (operators.crowded_tournament, tools.selTournamentDCD)
    )
    assert same_odds(ours, deaps)
    assert not same_odds(ours, Counter(one[0] for one in tools.selRandom(population, 16000)))


@pytest.mark.parametrize("genes", [2, 3, 6])
def test_the_crossover_has_the_odds_of_deaps(genes):
    ours, deaps = (
        Counter(
            tuple(map(tuple, mate(Individual([0] * genes), Individual([1] * genes)))) for _ in range(6000)
        )
        for mate in (operators.cross_at_two_points, tools.cxTwoPoint)
    )
    assert ours.keys() == deaps.keys()
    assert same_odds(ours, deaps)


def test_mutation_removes_retypes_or_moves_one_unit_with_the_papers_odds():
    mutants = np.array([operators.mutate([2.5] * 4, 3, 0.5, 0.25, 0.1)[0] for _ in range(20_000)])
    assert ((mutants != 2.5).sum(axis=1) == 1).all()
    genes = mutants[mutants != 2.5]
    assert np.bincount(genes.astype(int)) / len(genes) == pytest.approx([0.5, 0.125, 0.25, 0.125], abs=0.01)
    assert set(genes[(genes >= 1) & (genes.astype(int) != 2)]) == {1.5, 3.5}
    assert genes[genes.astype(int) == 2].std() == pytest.approx(0.1, rel=0.05)


def test_a_moved_unit_stays_on_its_road_and_keeps_its_type():
    assert {int(operators.mutate([2.999], 3, 0, 0, 5.0)[0][0]) for _ in range(2000)} == {2}


def test_mutation_adds_any_type_to_an_empty_road():
    assert {int(operators.mutate([0.0], 3, 0, 1, 0.25)[0][0]) for _ in range(200)} == {1, 2, 3}


def test_mutation_per_gene():
    (mutant,) = operators.mutate([2.5] * 10_000, 3, 1, 0, 0.25, per_gene=0.2)
    assert mutant.count(0) == pytest.approx(2000, rel=0.1)


@pytest.mark.parametrize("twin_of", [copy.copy, copy.deepcopy, lambda one: pickle.loads(pickle.dumps(one))])
def test_copies_of_an_individual_are_independent(twin_of):
    (individual,) = population_of([(1, 2)])
    twin = twin_of(individual)
    assert (type(twin), twin, twin.fitness.values) == (Individual, individual, (1, 2))
    twin[0] = 9
    del twin.fitness.values
    assert twin != individual
    assert (individual[0], individual.fitness.values) == (0, (1, 2))
