"""Plans for Bologna's real peak hour. Give its roads and its FCD, as docs/trips.md makes them.

python benchmarks/trips.py ties ROADS TRACE      plans of seven t2 units' cost, in range and in replay
python benchmarks/trips.py fronts ROADS TRACE    the trips front beside greedy's and the bound
python benchmarks/trips.py highs ROADS TRACE     the trips front beside HiGHS, with a range of 150 m
"""

import argparse
import time
from dataclasses import replace

import numpy as np
from measure import print_row
from scipy import optimize, sparse

import deap_rsu
from deap_rsu.model.hardware import DEFAULT_HARDWARE, Hardware
from deap_rsu.model.scenario import problem_of
from deap_rsu.model.slots import slot_of_intervals
from deap_rsu.results.bound import certified_gap
from deap_rsu.results.front import best_within

T2 = DEFAULT_HARDWARE.types["t2"]
SHORT = Hardware(types={"t2": T2.model_copy(update={"range": 150.0})})


def ties(options):
    scenario = deap_rsu.load_scenario(options.roads)
    print("| Algorithm | Claimed | In range: road table | In range: trace | Served in replay |")
    print("|---|---|---|---|---|")
    for algorithm in ("greedy", "memetic"):
        front = deap_rsu.solve(scenario, algorithm)
        plan = deap_rsu.evaluate_plan(scenario, front.genome(best_within(front.cost, 7 * T2.cost)))
        real = deap_rsu.replay_plan(plan, options.trace)
        shares = (plan.in_range / scenario.total, real.in_range / real.vehicles, real.served / plan.qos)
        print_row(algorithm, f"{plan.qos:.0f}", *(f"{share:.1%}" for share in shares))


def fronts(options):
    """Three units of any type cost at least three of the cheapest."""
    loaded = deap_rsu.load_scenario(options.roads, objective="trips", trace=options.trace)
    print("| Hardware | Contact (s) | Time (s) | At $417.60: greedy | memetic | Least lead | Widest gap |")
    print("|---|---|---|---|---|---|---|")
    for name, hardware in (("Default", DEFAULT_HARDWARE), ("t2 with 150 m", SHORT)):
        for seconds in (0, 60):
            scenario, started = (
                replace(loaded, hardware=hardware, contact_seconds=seconds),
                time.perf_counter(),
            )
            front = deap_rsu.solve(scenario, bound=True)
            taken, greedy = time.perf_counter() - started, deap_rsu.solve(scenario, "greedy")
            lead = (front.qos[best_within(front.cost, greedy.cost)] - greedy.qos).min()
            three = (one.qos[best_within(one.cost, 3 * T2.cost)] / scenario.total for one in (greedy, front))
            cheapest = min(kind.cost for kind in hardware.types.values())
            gap = certified_gap(front.qos, front.bound)[front.cost >= 3 * cheapest - 0.01].max()
            cells = (*(f"{share:.1%}" for share in three), f"{lead:.0f}", f"{gap:.2%}")
            print_row(name, str(seconds), f"{taken:.0f}", *cells)


def maximum_coverage(scenario, units, seconds):
    """HiGHS on the same places, with one unit a road: the trips that it reaches, and its own bound."""
    problem = problem_of(scenario)
    table, slots = problem.table, slot_of_intervals(problem.slots)
    places, tracks = len(slots), len(table.weights)
    reaches = sparse.csc_array(
        (np.ones(len(table.contacts)), table.contacts["track"], table.ends), (tracks, places)
    )
    on_road = sparse.csc_array((np.ones(places), (slots, np.arange(places))))
    matrix = sparse.block_array(
        [[-reaches, sparse.eye_array(tracks)], [on_road, None], [np.ones((1, places)), None]]
    )
    limits = np.concatenate([np.zeros(tracks), np.ones(on_road.shape[0]), [units]])
    result = optimize.milp(
        np.concatenate([np.zeros(places), -table.weights]),
        constraints=optimize.LinearConstraint(matrix, ub=limits),
        integrality=np.arange(places + tracks) < places,
        bounds=(0, 1),
        options={"time_limit": seconds},
    )
    return -result.fun, -result.mip_dual_bound


def highs(options):
    loaded = deap_rsu.load_scenario(options.roads, objective="trips", trace=options.trace)
    scenario = replace(loaded, hardware=SHORT)
    front = deap_rsu.solve(scenario, bound=True)
    print("| Units | memetic | Our bound | HiGHS | Its bound | Its time (s) |\n|---|---|---|---|---|---|")
    for units in (3, 5, 8):
        started = time.perf_counter()
        figures = (front.qos[units], front.bound[units], *maximum_coverage(scenario, units, options.seconds))
        print_row(str(units), *(f"{trips:,.0f}" for trips in figures), f"{time.perf_counter() - started:.0f}")


def main():
    parts = {part.__name__: part for part in (ties, fronts, highs)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("part", choices=parts)
    parser.add_argument("roads")
    parser.add_argument("trace")
    parser.add_argument("--seconds", type=float, default=60, help="HiGHS's limit for each number of units")
    options = parser.parse_args()
    parts[options.part](options)


if __name__ == "__main__":
    main()
