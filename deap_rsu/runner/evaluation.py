"""The paper's master-slave model: one process runs NSGA-II, and the workers evaluate its children."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from deap_rsu.arrays import Floats, Ints
from deap_rsu.errors import Failure, Interrupted
from deap_rsu.model.scenario import Scenario
from deap_rsu.results.manifest import Task
from deap_rsu.runner import signals
from deap_rsu.runner.perform import Performer
from deap_rsu.runner.schedule import guess_children
from deap_rsu.runner.scoop.messages import WorkerDied
from deap_rsu.runner.scoop.pool import Pool
from deap_rsu.search.context import Map
from deap_rsu.search.encoding import stack

# What sending out a generation costs: a round trip, a message for each worker, and packing each gene.
_SECONDS_PER_TRIP = 2e-3
_SECONDS_PER_CHUNK = 3e-4
_SECONDS_PER_GENE = 1e-8


def can_spread_evaluation(task: Task) -> bool:
    """Workers know the built-in evaluation alone."""
    return task.kind.method == "nsga2" and "evaluate" not in task.kind.settings


def evaluation_pays(performer: Performer, tasks: Sequence[Task], workers: int) -> bool:
    """Whether these runs would end sooner one after another on all workers than side by side on one each."""
    if not 0 < len(tasks) < workers:
        return False
    alone, spread = [], []
    for task in tasks:
        settings = task.kind.settings
        children = settings["population"] * (1 - (1 - settings["crossover"]) * (1 - settings["mutation"]))
        seconds = children * _seconds_per_evaluation(performer.scenario(task.scenario.key))
        chunks = max(1, min(workers, math.ceil(children)))
        overhead = (
            _SECONDS_PER_TRIP
            + chunks * _SECONDS_PER_CHUNK
            + children * task.scenario.genes * _SECONDS_PER_GENE
        )
        generations = guess_children(settings) / settings["population"]
        alone.append(generations * seconds)
        spread.append(generations * (seconds / chunks + overhead))
    return sum(spread) < 0.8 * max(alone)


def _seconds_per_evaluation(scenario: Scenario) -> float:
    """Measured on plans that fill up to half of the slots, as those of a front do."""
    generator = np.random.default_rng(0)
    shape = (4, scenario.genes)
    filled = generator.random(shape) < np.linspace(0.1, 0.5, shape[0])[:, None]
    genomes = generator.uniform(1, scenario.types + 1, shape) * filled
    scenario.evaluate(genomes[:1])
    started = time.thread_time()
    scenario.evaluate(genomes)
    return (time.thread_time() - started) / len(genomes)


def map_over(pool: Pool, key: str, scenario: Scenario, count_cpu: Callable[[float], None]) -> Map:
    """A `toolbox.map` that sends each worker one chunk of the children of the scenario `key`."""

    def evaluate_children(evaluate: Callable[[Any], Any], children: Sequence[Any]) -> list[Any]:
        if not children:
            return []
        genomes = stack(children)
        try:
            objectives = _evaluate_in_chunks(pool, key, genomes, count_cpu)
        except Interrupted as stop:
            # The workers are leaving. The generation ends here instead, so that it can be saved.
            signals.stop.signal_number = stop.signal_number
            objectives = scenario.evaluate(genomes)
        return list(map(tuple, objectives.tolist()))

    return evaluate_children


def _evaluate_in_chunks(pool: Pool, key: str, genomes: Floats, count_cpu: Callable[[float], None]) -> Floats:
    holds_unit = genomes >= 1
    # Dealt out by size, back and forth, so that all workers end at about the same time.
    by_size = np.argsort(np.count_nonzero(holds_unit, axis=1), kind="stable")[::-1]
    count = min(pool.size, len(genomes))
    turn = np.arange(len(genomes)) % (2 * count)
    owner = np.minimum(turn, 2 * count - 1 - turn)
    chunks = [by_size[owner == worker] for worker in range(count)]

    def pack(rows: Ints) -> tuple[Any, ...]:
        slots = [np.flatnonzero(holds_unit[row]).astype(np.int32) for row in rows]
        return key, slots, [genomes[row, where] for row, where in zip(rows, slots, strict=True)]

    objectives = np.empty((len(genomes), 2))
    for rows, result in zip(chunks, pool.map(_evaluate_chunk, map(pack, chunks)), strict=True):
        if isinstance(result, WorkerDied):
            raise Failure(str(result))
        objectives[rows], cpu_seconds = result
        count_cpu(cpu_seconds)
    return objectives


def _evaluate_chunk(
    performer: Performer, key: str, slots: list[Ints], values: list[Floats]
) -> tuple[Floats, float]:
    started = time.process_time()
    scenario = performer.scenario(key)
    genomes = np.zeros((len(slots), scenario.genes))
    for genome, where, genes in zip(genomes, slots, values, strict=True):
        genome[where] = genes
    return scenario.evaluate(genomes), time.process_time() - started
