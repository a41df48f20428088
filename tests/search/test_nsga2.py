import csv
import random

import numpy as np
import pytest
from deap import algorithms, tools
from town_support import random_town

import deap_rsu
from deap_rsu.search.archive import non_dominated


@pytest.fixture(scope="module")
def scenario():
    return random_town(2, roads=30, size=2500)


def evolve(scenario, toolbox=None, **settings):
    return deap_rsu.solve(scenario, "nsga2", settings=settings, toolbox=toolbox)


def after_seeding(front, population=72):
    return front.history.evaluations[-1] - front.history.evaluations[0] + population


def logging_toolbox(scenario, log):
    toolbox = deap_rsu.make_toolbox(scenario)
    toolbox.register("evaluate", lambda one: log.append(list(one)) or tuple(scenario.evaluate(one)))
    return toolbox


@pytest.mark.parametrize("init", ["knapsack", "random"])
def test_evolution_improves_on_its_start(scenario, init):
    history = evolve(scenario, generations=150, init=init).history
    assert (np.diff(history.hypervolume) >= 0).all()
    assert history.hypervolume[-1] > history.hypervolume[0]


@pytest.mark.parametrize("population", [4, 5, 7, 30])
def test_any_population_size_works(scenario, population):
    assert 2 <= len(evolve(scenario, generations=30, population=population, archive=False)) <= population


def test_the_front_is_the_best_of_all_that_was_evaluated(scenario):
    log = []
    front = evolve(scenario, logging_toolbox(scenario, log), generations=40)
    objectives = scenario.evaluate(log)
    assert np.column_stack([front.cost, front.qos]).tolist() == objectives[non_dominated(objectives)].tolist()
    assert after_seeding(front) == len(log)
    assert front.qos.tolist() == evolve(scenario, generations=40).qos.tolist()


def test_an_unchanged_child_is_never_evaluated(scenario):
    log = []
    toolbox = logging_toolbox(scenario, log)
    toolbox.register("mate", lambda one, other: (other, one))
    toolbox.register("mutate", lambda one: (one,))
    evolve(scenario, toolbox, generations=20, mutation=1.0)
    assert len(log) == 72


def test_it_stops_at_the_first_limit(scenario):
    assert after_seeding(evolve(scenario, evaluations=500)) == 500
    assert evolve(scenario, evaluations=500, init="random").history.evaluations[-1] == 500
    assert evolve(scenario, evaluations=500, generations=0, init="random").history.evaluations[-1] == 72
    assert evolve(scenario, seconds=0.05, generations=10**9).history.seconds[-1] >= 0.05
    assert (
        evolve(
            scenario, evaluations=500, crossover=0, mutation=0, population=4, init="random"
        ).history.evaluations[-1]
        == 4
    )


@pytest.mark.parametrize(
    ("name", "operator", "options"),
    [
        ("mate", tools.cxUniform, {"indpb": 0.5}),
        ("mate", tools.cxBlend, {"alpha": 0.5}),
        ("mate", tools.cxSimulatedBinaryBounded, {"eta": 15, "low": 0, "up": 4}),
        ("mutate", tools.mutGaussian, {"mu": 0, "sigma": 3, "indpb": 0.2}),
        ("mutate", tools.mutPolynomialBounded, {"eta": 20, "low": 0, "up": 4, "indpb": 0.1}),
        ("select", tools.selTournamentDCD, {}),
        ("select", tools.selRandom, {}),
        ("survive", tools.selNSGA2, {}),
        ("survive", tools.selSPEA2, {}),
    ],
)
def test_a_stock_operator_can_stand_in(scenario, name, operator, options):
    toolbox = deap_rsu.make_toolbox(scenario)
    toolbox.register(name, operator, **options)
    front, usual = (evolve(scenario, box, generations=10, population=20) for box in (toolbox, None))
    assert front.qos.tolist() != usual.qos.tolist()
    assert [scenario.evaluate(front.genome(row))[1] for row in range(len(front))] == front.qos.tolist()


def test_the_toolbox_runs_in_deaps_own_loop(scenario):
    toolbox = deap_rsu.make_toolbox(scenario)
    toolbox.register("select", tools.selNSGA2)
    population, _ = algorithms.eaMuPlusLambda(
        toolbox.population(n=12), toolbox, 12, 12, 0.7, 0.3, 5, verbose=False
    )
    assert [list(one.fitness.values) for one in population] == scenario.evaluate(population).tolist()


def test_a_run_leaves_the_callers_random_numbers_alone(scenario):
    before = random.getstate()
    evolve(scenario, generations=3)
    assert random.getstate() == before


@pytest.mark.slow
def test_it_reaches_the_authors_plans_on_malaga(real_data, malaga):
    front = deap_rsu.solve(deap_rsu.load_scenario(malaga), "nsga2")
    theirs = list(csv.DictReader((real_data.parent / "reference" / "expected.csv").read_text().splitlines()))
    cost, qos = np.array([(plan["cost"], plan["qos_voice"]) for plan in theirs], dtype=float).T
    assert (front.qos[np.searchsorted(front.cost, cost + 0.001) - 1] >= 0.99 * qos).all()
