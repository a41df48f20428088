"""One NSGA-II generation on one core: ours beside pymoo's and a textbook DEAP loop, all with our evaluator.

python benchmarks/generation.py data/malaga.csv
"""

import argparse
import random
import statistics
import time

import numpy as np
from deap import base, creator, tools
from peers import pymoo_nsga2

import deap_rsu

POPULATION = 72
creator.create("TextbookFitness", base.Fitness, weights=(-1.0, 1.0))
creator.create("TextbookIndividual", list, fitness=creator.TextbookFitness)


def ours(scenario, start, generations):
    toolbox = deap_rsu.make_toolbox(scenario)
    individual = type(toolbox.individual())
    toolbox.register("population", lambda n: [individual(genome) for genome in start.tolist()])
    deap_rsu.solve(scenario, "nsga2", toolbox=toolbox, settings={"generations": generations})


def textbook_deap(scenario, start, generations):
    """DEAP's NSGA-II example with our mutation. It evaluates only varied children, and all in one call."""
    random.seed(1)
    toolbox, mutate = base.Toolbox(), deap_rsu.make_toolbox(scenario).mutate

    def evaluate(individuals):
        for individual, values in zip(individuals, scenario.evaluate(individuals).tolist(), strict=True):
            individual.fitness.values = values

    population = [creator.TextbookIndividual(genome) for genome in start.tolist()]
    evaluate(population)
    population = tools.selNSGA2(population, POPULATION)
    for _ in range(generations):
        offspring = [toolbox.clone(parent) for parent in tools.selTournamentDCD(population, POPULATION)]
        for one, other in zip(offspring[::2], offspring[1::2], strict=True):
            if random.random() < 0.7:
                tools.cxTwoPoint(one, other)
                del one.fitness.values, other.fitness.values
        for child in offspring:
            if random.random() < 0.1:
                mutate(child)
                del child.fitness.values
        evaluate([child for child in offspring if not child.fitness.valid])
        population = tools.selNSGA2(population + offspring, POPULATION)


def seconds_of(function, *arguments):
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("roads", nargs="?", default="demo")
    parser.add_argument("--app", default="voice")
    parser.add_argument("--generations", type=int, default=200)
    parser.add_argument("--repeats", type=int, default=5)
    arguments = parser.parse_args()

    scenario = deap_rsu.load_scenario(arguments.roads, app=arguments.app)
    random.seed(1)
    start = np.array(deap_rsu.make_toolbox(scenario).population(n=POPULATION))
    loops = {
        "deap-rsu": ours,
        "pymoo": lambda scenario, start, generations: pymoo_nsga2(scenario, generations, 1, start),
        "textbook DEAP": textbook_deap,
    }
    times = {name: [] for name in loops}
    for loop in loops.values():
        loop(scenario, start, 2)
    # In turns, so that a change in the machine's speed falls on all three alike.
    for _ in range(arguments.repeats):
        for name, loop in loops.items():
            times[name].append(
                seconds_of(loop, scenario, start, arguments.generations) / arguments.generations
            )

    print(scenario.label)
    for name, samples in times.items():
        ratio = statistics.median(samples) / statistics.median(times["deap-rsu"])
        print(f"{name:<14} {statistics.median(samples) * 1e3:7.2f} ms a generation {ratio:6.1f}×")
    # Distinct plans, as a processor learns the branches of a few that are repeated.
    plans = np.array([tools.cxTwoPoint(*map(list, random.sample(list(start), 2)))[0] for _ in range(5000)])
    per_plan = statistics.median(seconds_of(scenario.evaluate, plans) for _ in range(5)) / len(plans)
    units = (plans >= 1).sum(axis=1).mean()
    print(f"evaluation     {per_plan * 1e6:7.1f} µs a plan of {units:.0f} units on average")


if __name__ == "__main__":
    main()
