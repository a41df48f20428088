"""Users' own individuals, objectives, operators and loops."""

import logging
import random

import numpy as np
import pytest
from deap import algorithms, base, creator, tools
from town_support import random_town

import deap_rsu
from deap_rsu import InputError, make_toolbox
from deap_rsu.search.algorithms import configure
from deap_rsu.search.context import Context
from deap_rsu.search.user_code import source_hash

FEW = {"generations": 5, "population": 12}


@pytest.fixture(scope="module")
def scenario():
    return random_town(2, roads=30, size=2500)


@pytest.fixture
def warnings(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("deap_rsu"), "propagate", True)
    monkeypatch.setattr(logging.getLogger("deap_rsu"), "handlers", [])
    return caplog


def own_class(container, *weights, **attributes):
    name = f"Own{len(vars(creator))}"
    creator.create(f"{name}Fitness", base.Fitness, weights=weights)
    creator.create(name, container, fitness=getattr(creator, f"{name}Fitness"), **attributes)
    return getattr(creator, name)


def toolbox_of(scenario, kind, objectives=None, **settings):
    toolbox = make_toolbox(scenario, settings)
    genes, score = toolbox.individual, toolbox.evaluate
    toolbox.register("individual", lambda: kind(genes()))
    if objectives:
        toolbox.register("evaluate", lambda one: objectives(*score(one)))
    return toolbox


def evolve(scenario, toolbox=None, **settings):
    return deap_rsu.solve(scenario, "nsga2", toolbox=toolbox, settings=settings)


def is_true_to_the_model(scenario, front):
    genomes = [front.genome(row) for row in range(len(front))]
    return scenario.evaluate(genomes).T.tolist() == [front.cost.tolist(), front.qos.tolist()]


def stock_loop(toolbox, generations=10):
    toolbox.register("select", tools.selNSGA2)
    return algorithms.eaMuPlusLambda(
        toolbox.population(n=12), toolbox, 12, 12, 0.7, 0.3, generations, verbose=False
    )


def test_a_clone_keeps_its_class_fitness_and_attributes(scenario):
    toolbox = make_toolbox(scenario)
    theirs, ours = own_class(list, -1, -1, -1)([1.5]), toolbox.individual()
    theirs.fitness.values, ours.fitness.values = (1, 2, 3), (1, 2)
    for one in (theirs, ours):
        one.steps = [0.1]
        twin = toolbox.clone(one)
        assert (type(twin), twin.fitness.wvalues, twin.steps) == (type(one), one.fitness.wvalues, [0.1])
        assert twin.steps is not one.steps


def test_a_stock_loop_that_minimises_the_unserved_serves_them(scenario):
    random.seed(1)
    total = scenario.demand.sum()
    population, _ = stock_loop(toolbox_of(scenario, own_class(list, -1, -1), lambda c, q: (c, total - q)), 30)
    assert {one.fitness.weights for one in population} == {(-1, -1)}
    assert scenario.evaluate(population)[:, 1].max() > 0.8 * deap_rsu.solve(scenario, "greedy").qos[-1]


@pytest.mark.parametrize("container", [list, np.ndarray])
@pytest.mark.parametrize("init", ["random", "knapsack"])
def test_a_users_class_gives_the_front_of_ours(scenario, container, init):
    kind, seen = own_class(container, -1, 1), set()
    toolbox = toolbox_of(scenario, kind, init=init)
    toolbox.register("map", lambda function, ones: [seen.add(type(one)) or function(one) for one in ones])
    front = evolve(scenario, toolbox, **FEW)
    assert seen == {kind}
    assert is_true_to_the_model(scenario, front)
    if init == "random":
        assert front.qos.tolist() == evolve(scenario, init=init, **FEW).qos.tolist()


def test_a_registered_individual_makes_the_first_population(scenario):
    toolbox = make_toolbox(scenario)
    toolbox.register("individual", lambda: [1.5] + [0] * 29)
    front = evolve(scenario, toolbox, generations=0)
    assert [front.genome(row).tolist() for row in range(len(front))] == [[1.5] + [0] * 29]


@pytest.mark.parametrize(
    ("weights", "objectives"), [((-1, -1), lambda c, q: (c, -q)), ((-1, 1, -1), lambda c, q: (c, q, c % 7))]
)
def test_other_objectives_guide_the_search_and_are_named(scenario, warnings, weights, objectives):
    front = evolve(scenario, toolbox_of(scenario, own_class(list, *weights), objectives), **FEW)
    assert is_true_to_the_model(scenario, front)
    assert front.history.hypervolume[-1] > front.history.hypervolume[0]
    assert "objectives of its own" in warnings.text


def test_survival_on_three_objectives_keeps_the_non_dominated(scenario):
    kind, draw = own_class(list, -1, 1, -1), random.Random(1).random
    population = [kind([row]) for row in range(40)]
    for one in population:
        one.fitness.values = draw(), draw(), draw()
    best = tools.sortNondominated(population, 40)[0]
    assert sorted(make_toolbox(scenario).survive(population, len(best))) == sorted(best)


@pytest.mark.parametrize(
    ("name", "operator", "message"),
    [
        ("evaluate", lambda one: (1, 2, 3), "3 objectives"),
        ("evaluate", lambda one: 1.0, "tuple of numbers"),
        ("evaluate", lambda one: (1, float("nan")), "finite"),
        ("mutate", lambda one: one, r"return \(individual,\)"),
        ("mutate", lambda one: (list(one),), "in place"),
        ("mate", lambda one, other: None, "return one, other"),
        ("mate", tools.cxMessyOnePoint, "number of genes"),
        ("individual", lambda: [1.0], "30 genes"),
        ("individual", lambda: own_class(list, -1, -1)([1.0] * 30), r"weights \(-1, -1\)"),
        ("population", lambda n: [], "empty"),
    ],
)
def test_an_operator_that_cannot_work_is_named(scenario, name, operator, message):
    toolbox = make_toolbox(scenario, FEW | {"init": "random", "mutation": 1})
    toolbox.register(name, operator)
    with pytest.raises(InputError, match=message):
        evolve(scenario, toolbox)


def test_faults_that_would_be_silent_are_refused(scenario):
    arrays = toolbox_of(scenario, own_class(np.ndarray, -1, 1))
    arrays.register("mate", tools.cxTwoPoint)
    with pytest.raises(InputError, match="corrupts"):
        evolve(scenario, arrays, **FEW)
    with pytest.raises(InputError, match="QoS to maximise"):
        stock_loop(toolbox_of(scenario, own_class(list, -1, -1)))
    with pytest.raises(InputError, match="another scenario"):
        evolve(random_town(3, roads=30), make_toolbox(scenario), **FEW)
    with pytest.raises(InputError, match="has no population"):
        evolve(scenario, base.Toolbox(), **FEW)


def test_the_toolboxs_settings_hold_in_solve(scenario):
    settings = FEW | {"mutation_per": "gene", "mutation": 0.05, "crossover": 0.2}
    expected = evolve(scenario, **settings)
    for again in ({}, settings):
        front = evolve(scenario, make_toolbox(scenario, settings), **again)
        assert front.qos.tolist() == expected.qos.tolist()
        assert front.history.evaluations.tolist() == expected.history.evaluations.tolist()


@pytest.mark.parametrize(
    ("in_toolbox", "in_solve", "message"),
    [
        ({"population": 8}, {"population": 9}, "8 in make_toolbox, but 9 in solve"),
        ({}, {"mutation_per": "gene"}, "Pass it to make_toolbox"),
        ({"mutation_per": "gene"}, {"mutation": 0.5}, "Pass it to make_toolbox"),
        ({}, {"mate": "deap.tools:cxOnePoint"}, "Pass it to make_toolbox"),
    ],
)
def test_a_setting_that_cannot_hold_is_refused(scenario, in_toolbox, in_solve, message):
    with pytest.raises(InputError, match=message):
        evolve(scenario, make_toolbox(scenario, in_toolbox), **in_solve)


def test_a_setting_of_a_replaced_operator_is_pointed_out(scenario, warnings):
    toolbox = make_toolbox(scenario, FEW | {"sigma": 0.1})
    toolbox.register("mutate", tools.mutShuffleIndexes, indpb=0.1)
    evolve(scenario, toolbox)
    assert "built-in one: sigma" in warnings.text


def test_the_history_counts_the_knapsack_seeding(scenario):
    knapsack = deap_rsu.solve(scenario, "knapsack").history.evaluations[-1]
    assert evolve(scenario, generations=0).history.evaluations[-1] - 72 == pytest.approx(knapsack, rel=0.2)
    assert evolve(scenario, generations=0, init="random").history.evaluations[-1] == 72


@pytest.mark.parametrize("own_evaluate", [None, lambda one: (sum(one), max(one))])
def test_a_stock_loops_evaluations_are_counted(scenario, warnings, own_evaluate):
    logs = []

    def search(scenario, seed):
        toolbox = make_toolbox(scenario, {"init": "random"})
        toolbox.register("mutate", tools.mutGaussian, mu=0, sigma=3, indpb=0.2)  # It leaves the range.
        if own_evaluate:
            toolbox.register("evaluate", own_evaluate)
        logs.append(stock_loop(toolbox))
        return logs[0]

    front = deap_rsu.solve(scenario, search)
    assert front.history.evaluations[-1] == sum(logs[0][1].select("nevals"))
    assert is_true_to_the_model(scenario, front)
    assert len(front.history.hypervolume) == (1 if own_evaluate else 11)
    assert ("objectives of its own" in warnings.text) == bool(own_evaluate)


def test_searches_inside_an_algorithm_keep_their_history(scenario):
    inner = []

    def search(scenario, seed):
        inner.extend([deap_rsu.solve(scenario, "knapsack"), evolve(scenario, **FEW)])
        return inner[-1]

    history = deap_rsu.solve(scenario, search).history
    first, second = (front.history.evaluations for front in inner)
    assert history.evaluations.tolist() == [*first, *(first[-1] + second)]
    assert history.hypervolume[-1] == inner[1].history.hypervolume[-1]
    assert (np.diff(history.seconds) > 0).all()


def test_another_qos_model_is_named_in_solve_and_as_an_algorithm(scenario, warnings):
    inner = []

    def search(scenario, seed):
        toolbox = make_toolbox(scenario, FEW)
        toolbox.register("evaluate", lambda one, score=toolbox.evaluate: (score(one)[0], score(one)[1] * 2))
        inner.append(evolve(scenario, toolbox))
        return inner[0]

    front = deap_rsu.solve(scenario, search)
    assert inner[0].qos.tolist() == (2 * front.qos).tolist()
    assert "values of the toolbox's evaluate" in warnings.text
    assert "scored by the built-in ones" in warnings.text
    assert front.history.hypervolume.max() == front.history.hypervolume[-1]
    assert front.history.evaluations[-1] == inner[0].history.evaluations[-1]


@pytest.mark.parametrize(
    "operators",
    [
        {"mate": {"function": "deap.tools:cxUniform", "indpb": 0.5}, "survive": "deap.tools:selSPEA2"},
        {"mutate": {"function": "own_operators:jitter", "step": 0.3}, "select": "deap.tools:selRandom"},
        {"individual": "own_operators:three_weights", "evaluate": "own_operators:with_unit_count"},
        {"init": "own_operators:sparse_plans", "clone": "copy:deepcopy"},
        {"mutate": "own_operators:self_adapting"},
    ],
)
def test_named_operators_go_on_from_any_checkpoint(scenario, operators):
    algorithm, states = configure("nsga2", FEW | {"mutation": 0.5} | operators), []
    whole = algorithm.search(scenario, Context(3, checkpoint=lambda snapshot: states.append(snapshot())))
    usual = configure("nsga2", FEW | {"mutation": 0.5}).search(scenario, Context(3))
    assert whole.qos.tolist() != usual.qos.tolist()
    assert is_true_to_the_model(scenario, whole)
    assert bool(states[-1]) == ("self_adapting" not in str(operators))
    for state in states[::2]:
        resumed = algorithm.search(scenario, Context(3, resume=state))
        assert resumed.qos.tolist() == whole.qos.tolist()
        assert resumed.history.evaluations.tolist() == whole.history.evaluations.tolist()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"mate": "deap.tools:cxUniform"}, "missing a required argument: 'indpb'"),
        ({"mate": {"function": "deap.tools:cxOnePoint", "eta": 1}}, "unexpected keyword argument 'eta'"),
        ({"mate": "deap.tools:cxNothing"}, "cannot import the mate operator"),
        ({"mate": "math:pi"}, "cannot be called"),
        ({"mate": {"indpb": 0.5}}, "expected module:function"),
        ({"mate": tools.cxOnePoint}, "Register a function"),
        ({"init": "greedy"}, "expected knapsack, random"),
        ({"mutate": "own_operators:jitter", "sigma": 0.1}, "sigma shapes the built-in mutation"),
    ],
)
def test_a_badly_named_operator_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        configure("nsga2", settings)


def test_a_revision_follows_the_code_that_a_function_uses(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    source = "STEP = {}\ndef helper():\n    return STEP + {}\ndef run():\n    return helper()\nOTHER = {}\n"
    for number, values in enumerate([(1, 1, 1), (1, 1, 2), (2, 1, 1), (1, 2, 1)]):
        (tmp_path / f"edit_{number}.py").write_text(source.format(*values))
    hashes = [source_hash([__import__(f"edit_{number}").run]) for number in range(4)]
    assert hashes[0] == hashes[1]
    assert len(set(hashes)) == 3
