"""What holds for every algorithm."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from town_support import among, catalogue, degrees, random_houses, random_town, random_trace, town, units_of

import deap_rsu
from deap_rsu.model.scenario import serve
from deap_rsu.model.sites import ForbiddenZone, Sites
from deap_rsu.results.front import SparseGenome
from deap_rsu.search.algorithms import BUILT_IN, DETERMINISTIC, configure
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context

BRIEFLY = {"nsga2": {"generations": 15, "population": 12}, "memetic": {"moves": 6000, "rungs": 3}}
ROAD = [(0, 0), (1000, 0)]
every_algorithm = pytest.mark.parametrize("name", BUILT_IN)


def solve(scenario, name, seed=1, **options):
    return deap_rsu.solve(scenario, name, seed, settings=BRIEFLY.get(name), **options)


def contents(front):
    return [
        front.cost.tolist(),
        front.qos.tolist(),
        [front.genome(row).tolist() for row in range(len(front))],
    ]


@every_algorithm
@settings(max_examples=25)
@given(st.integers(0, 10**6), st.sets(st.sampled_from(["existing", "candidates", "forbidden"])))
def test_fronts_are_exact_and_break_no_site_rule(name, seed, rules):
    scenario = random_town(seed, roads=10, rules=rules)
    front, projection = solve(scenario, name, seed), scenario.roads.projection
    assert (np.diff(front.cost) > 0).all()
    assert (np.diff(front.qos) > 0).all()
    genomes = np.array(contents(front)[2])
    assert scenario.evaluate(genomes).T.tolist() == contents(front)[:2]
    for genome, cost, qos in zip(genomes, front.cost, front.qos, strict=True):
        units, service = units_of(scenario, genome), serve(scenario, genome)
        new = units[: len(units) - len(scenario.sites.existing)]
        assert service.points == pytest.approx(shapely.get_coordinates([unit[0] for unit in units]), abs=1e-3)
        assert service.served.sum() == pytest.approx(qos)
        sites = sum(site.cost for site, gene in zip(scenario.sites.candidates, genome, strict=False) if gene)
        assert cost == pytest.approx(
            sites + sum(kind.cost + scenario.hardware.installation_cost for _, kind in new)
        )
        for zone in scenario.sites.forbidden:
            shape = projection.project(np.array([shapely.segmentize(zone.shape, 1e-4)]))[0]
            assert all(point.distance(shape) > zone.radius for point, _ in new)


@every_algorithm
def test_the_seed_alone_decides_the_front(name):
    scenario = random_town(4, roads=25, size=2000)
    first = contents(solve(scenario, name, 7, workers=1))
    assert contents(solve(scenario, name, 7, workers=5)) == first
    assert (contents(solve(scenario, name, 2**62)) == first) == (name in DETERMINISTIC)


@pytest.mark.parametrize("has_trace", [False, True])
def test_workers_change_neither_the_front_nor_its_bound_among_buildings(has_trace):
    def solved(workers):
        generator = np.random.default_rng(4)
        scenario = among(random_town(4, roads=15, size=2000), *random_houses(generator, 60, 2000))
        if has_trace:
            scenario = replace(scenario, trace=random_trace(scenario, generator), contact_seconds=22)
        front = solve(scenario, "memetic", workers=workers, bound=True)
        return contents(front), front.bound.tolist()

    assert solved(3) == solved(1)


@pytest.mark.parametrize(("name", "roads"), [("nsga2", 25), ("memetic", 25), ("knapsack", 1100)])
def test_every_checkpoint_leads_to_the_same_front(name, roads):
    scenario, states = random_town(4, roads=roads, size=400 * roads**0.5), []
    algorithm = configure(name, BRIEFLY.get(name, {"steps": 20}))
    whole = algorithm.search(scenario, Context(3, checkpoint=lambda snapshot: states.append(snapshot())))
    assert len(states) >= 3
    for state in states:
        resumed = algorithm.search(scenario, Context(3, resume=state))
        assert contents(resumed) == contents(whole)
        assert resumed.history.evaluations.tolist() == whole.history.evaluations.tolist()


@every_algorithm
@pytest.mark.parametrize(
    ("scenario", "best"),
    [
        (town([[(0, 0), (100, 0)]], [30]), 30),
        (town([ROAD, ROAD], [0, 0]), 0),
        (town([ROAD], [50], hardware=catalogue((1, 100, 0))), 0),
        (town([ROAD], [1e9], hardware=catalogue((1e10, 1e5, 1e30))), 1e9),
        (town([ROAD], [50], sites=Sites(forbidden=(ForbiddenZone(shapely.Point(degrees(0, 0)), 2000),))), 0),
    ],
    ids=["one road", "no demand", "no capacity", "huge numbers", "all forbidden"],
)
def test_extreme_scenarios(name, scenario, best):
    front = solve(scenario, name, bound=True)
    assert front.qos[-1] == pytest.approx(best)
    assert front.bound[-1] == pytest.approx(best)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"algorithm": "nsga"}, "Did you mean 'nsga2'"),
        ({"algorithm": "nsga2", "settings": {"pi_a": 0.8, "pi_b": 0.3}}, "pi_a \\+ pi_b is 1.1"),
        ({"algorithm": "nsga2", "settings": {"population": 3}}, "population"),
        ({"settings": {"move": 5}}, "Did you mean 'moves'"),
        ({"settings": {"moves": True}}, "must be a number"),
        ({"seed": -1}, "seed"),
        ({"seconds": float("nan")}, "seconds"),
        ({"workers": 0}, "workers"),
        ({"toolbox": object()}, "no effect on memetic"),
        ({"algorithm": "nsga2", "toolbox": object(), "settings": {"sigma": 1}}, "make_toolbox"),
    ],
)
def test_bad_options_name_their_cause(options, message):
    with pytest.raises(deap_rsu.InputError, match=message):
        deap_rsu.solve(town([ROAD], [50]), **options)


def test_a_long_front_is_thinned_evenly_and_keeps_its_ends():
    archive = Archive()
    for step in range(1999):
        archive.add(float(step), float(step), SparseGenome.of(np.zeros(1)))
    archive.thin()
    assert archive.cost == list(range(0, 1999, 2))


def test_the_history_ends_at_the_fronts_hypervolume():
    front = solve(replace(random_town(4), traffic="high"), "nsga2")
    widths = np.diff([*front.cost, front.history.reference_cost])
    assert front.history.hypervolume[-1] == pytest.approx(widths @ front.qos)
