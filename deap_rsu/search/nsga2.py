"""NSGA-II (Deb et al., 2002), as in Algorithm 2 of the paper.

All that it does to a plan, it does through the toolbox.
"""

import math
import random
from collections.abc import Sequence
from typing import Any

import numpy as np
from deap import base

from deap_rsu.arrays import State
from deap_rsu.model.scenario import Scenario, problem_of
from deap_rsu.model.slots import repair_genome
from deap_rsu.results.front import Front, SparseGenome
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context
from deap_rsu.search.encoding import Individual, stack
from deap_rsu.search.global_random import own_numpy_state, own_random_state, restore_random, save_random
from deap_rsu.search.logbook import Logbook
from deap_rsu.search.settings import Nsga2Settings
from deap_rsu.search.toolbox import make_toolbox

# A run that has a limit on evaluations alone must end even if its operators can change nothing more.
_MOST_BARREN_GENERATIONS = 10_000


def search(scenario: Scenario, settings: Nsga2Settings, context: Context) -> Front:
    """Evolve a population until the first of the settings' limits is met."""
    toolbox = context.toolbox or make_toolbox(scenario, settings.model_dump())
    if context.map:
        toolbox.register("map", own_random_state()(context.map))
    size = settings.population
    with own_random_state(context.seed), own_numpy_state(context.seed):
        run = _Run(scenario, settings, context)
        if context.resume:
            population = run.restore(context.resume)
        else:
            population = toolbox.survive(run.evaluate(toolbox, toolbox.population(n=size)), size)
        while run.goes_on(population):
            parents = toolbox.select(population, size)
            offspring = run.evaluate(toolbox, vary(toolbox, parents, settings))
            population = toolbox.survive(population + offspring, size)
        return run.finish(population)


def vary(toolbox: base.Toolbox, parents: Sequence[Any], settings: Nsga2Settings) -> list[Any]:
    """Cross the parents in pairs and mutate. A child that equals a parent is in the population already."""
    clone, draw = toolbox.clone, random.random
    mutation = settings.mutation if settings.mutation_per == "child" else 1.0
    offspring = []
    for index in range(0, len(parents), 2):
        couple = children = parents[index : index + 2]
        if len(couple) == 2 and draw() < settings.crossover and len(couple[0]) > 1:
            children = toolbox.mate(clone(couple[0]), clone(couple[1]))
        for child in children:
            if draw() < mutation:
                (child,) = toolbox.mutate(clone(child))
            if child not in couple:
                offspring.append(child)
    return offspring


class _Run:
    """The books of a run: its limits, its archive, its history and its checkpoints."""

    def __init__(self, scenario: Scenario, settings: Nsga2Settings, context: Context) -> None:
        self._problem, self._settings, self._context = problem_of(scenario), settings, context
        self._logbook = Logbook(scenario, context, settings.seconds)
        self._archive = Archive()
        self._generation = self._last_fertile = self._next_record = 0

    def evaluate(self, toolbox: base.Toolbox, individuals: list[Any]) -> list[Any]:
        """Give fitness to as many individuals as the limit on evaluations allows, and return those."""
        if self._settings.evaluations and self._generation:
            individuals = individuals[: self._settings.evaluations - self._logbook.evaluations]
        if individuals:
            results = toolbox.map(toolbox.evaluate, individuals)
            for individual, (cost, qos) in zip(individuals, results, strict=True):
                individual.fitness.wvalues = (-cost, qos)
            if self._settings.archive:
                self._offer(self._archive, individuals)
            self._logbook.evaluations += len(individuals)
            self._last_fertile = self._generation
        return individuals

    def goes_on(self, population: list[Any]) -> bool:
        """Keep the books, and start the next generation unless a limit is met."""
        if self._generation >= self._next_record:
            self._logbook.record(self._best(population))
            self._next_record = self._generation + 1 + self._generation // 16
        share_done = self._share_done()
        if share_done >= 1:
            return False
        self._context.progress(share_done)
        self._context.checkpoint(lambda: self._state(population))
        self._generation += 1
        return True

    def finish(self, population: list[Any]) -> Front:
        return self._logbook.finish(self._best(population))

    def restore(self, state: State) -> list[Individual]:
        """Go on from a checkpoint. Returns its population."""
        self._generation, self._last_fertile, self._next_record = state["counters"].tolist()
        self._archive = Archive.restore(state)
        restore_random(state)
        population = [Individual(genome.tobytes()) for genome in state["genomes"]]
        for individual, (saving, qos, crowding) in zip(population, state["fitness"].tolist(), strict=True):
            individual.fitness.wvalues, individual.fitness.crowding_dist = (saving, qos), crowding
        return population

    def _state(self, population: list[Any]) -> State:
        return {
            "counters": np.array([self._generation, self._last_fertile, self._next_record]),
            "genomes": stack(population),
            "fitness": np.array([(*one.fitness.wvalues, one.fitness.crowding_dist) for one in population]),
            **self._archive.state(),
            **self._logbook.state(),
            **save_random(),
        }

    def _share_done(self) -> float:
        generations, evaluations = self._settings.generations, self._settings.evaluations
        if generations is None:
            by_generation = float(self._generation - self._last_fertile >= _MOST_BARREN_GENERATIONS)
        else:
            by_generation = self._generation / generations if generations else 1.0
        by_evaluations = self._logbook.evaluations / (evaluations or math.inf)
        return max(by_generation, by_evaluations, self._logbook.share_of_time_spent)

    def _best(self, population: list[Any]) -> Archive:
        return self._archive if self._settings.archive else self._offer(Archive(), population)

    def _offer(self, archive: Archive, individuals: list[Any]) -> Archive:
        for individual in individuals:
            saving, qos = individual.fitness.wvalues
            if archive.improves(-saving, qos):
                archive.add(
                    -saving, qos, SparseGenome.of(repair_genome(self._problem.slots, stack([individual])[0]))
                )
        return archive
