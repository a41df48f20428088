"""A plan as a DEAP individual, and its evaluation."""

import array
import copy
import math
import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base

from deap_rsu.arrays import Floats
from deap_rsu.errors import InputError
from deap_rsu.model import objective
from deap_rsu.model.scenario import Scenario, problem_of
from deap_rsu.model.slots import LAST_POSITION
from deap_rsu.search.effort import count_plans, effort_on


class Fitness(base.Fitness):
    """The least cost and the most QoS."""

    weights = (-1.0, 1.0)
    crowding_dist = 0.0

    def __init__(self) -> None:
        """Starts invalid. DEAP's own checks of the weights would run for every child."""

    def _set_values(self, values: Sequence[float]) -> None:
        set_objectives(self, values)

    values = property(base.Fitness.getValues, _set_values, base.Fitness.delValues)


def set_objectives(fitness: Any, values: Any) -> None:
    """Give any DEAP fitness what `evaluate` returned, or say why that does not fit."""
    try:
        numbers = [float(value) for value in values]
    except (TypeError, ValueError):
        raise InputError(f"evaluate must return a tuple of numbers, not {values!r:.80}.") from None
    if len(numbers) != len(fitness.weights):
        raise InputError(
            f"evaluate returned {len(numbers)} objectives, but the individual's fitness has the weights "
            f"{fitness.weights}. Register an `individual` whose fitness has a weight for each objective."
        )
    if not all(map(math.isfinite, numbers)):
        raise InputError(f"evaluate must return finite numbers, not {values!r:.80}.")
    fitness.wvalues = tuple(number * weight for number, weight in zip(numbers, fitness.weights, strict=True))


def weighs_cost_and_qos(fitness: Any) -> bool:
    """Whether it minimises a first objective, maximises a second, and has no third."""
    return len(fitness.weights) == 2 and fitness.weights[0] < 0 < fitness.weights[1]


class Individual(array.array):
    """A genome. Not an ndarray, whose slices are views, which DEAP's crossovers would corrupt."""

    fitness: Fitness

    def __new__(cls, genes: Iterable[float] = ()) -> "Individual":
        individual = _new_array(cls, "d", genes)
        individual.fitness = Fitness()
        return individual

    def __deepcopy__(self, memo: Any = None) -> "Individual":
        twin = _new_array(type(self), "d", self)
        if is_plain(self):
            twin.fitness = Fitness()
            twin.fitness.wvalues = self.fitness.wvalues
        else:
            twin.__dict__.update(copy.deepcopy(self.__dict__, memo))
        return twin

    __copy__ = __deepcopy__

    def __eq__(self, other: object) -> bool:
        # An array would compare its genes one by one, each as a new Python float.
        return self.tobytes() == other.tobytes() if type(other) is Individual else super().__eq__(other)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return type(self), (self.tobytes(),), self.__dict__


_new_array: Callable[..., Individual] = array.array.__new__


def is_plain(individual: Individual) -> bool:
    """Whether it holds our fitness, and nothing else beside its genes."""
    return len(individual.__dict__) == 1 and type(individual.fitness) is Fitness


def clone(individual: Any) -> Any:
    """`copy.deepcopy`, less its overhead for our own class."""
    return individual.__deepcopy__() if type(individual) is Individual else copy.deepcopy(individual)


def as_individual(genes: Any) -> Any:
    """A DEAP individual stays as it is. Bare genes become one of ours."""
    if hasattr(genes, "fitness"):
        return genes
    try:
        return Individual(iter(genes))
    except TypeError:
        raise InputError(f"an individual must be a sequence of numbers, not {genes!r:.80}.") from None


def with_genes(individual: Any, genes: Sequence[float]) -> Any:
    """Overwrite an individual of any class."""
    if len(individual) != len(genes):
        raise InputError(f"an individual must have {len(genes)} genes, not {len(individual)}.")
    for index, gene in enumerate(genes):
        individual[index] = gene
    return individual


def random_individual(genes: int, types: int) -> Individual:
    """A plan whose share of slots with a unit is itself random, so that a population spans all costs."""
    share = random.random()
    return Individual(
        random.randint(1, types) + random.random() * LAST_POSITION if random.random() < share else 0.0
        for _ in range(genes)
    )


def stack(individuals: Sequence[Any]) -> Floats:
    """The (n, genes) array of one or more individuals."""
    if len(set(map(len, individuals))) > 1:
        raise InputError("individuals must all have the same number of genes. Check `mate` and `mutate`.")
    if all(type(individual) is Individual for individual in individuals):
        return np.frombuffer(bytearray().join(individuals)).reshape(len(individuals), -1)
    return np.array(individuals, dtype=float)


@dataclass(frozen=True)
class Evaluator:
    """An individual's cost and QoS. A gene that an operator has put out of range counts as clipped."""

    scenario: Scenario

    def __call__(self, individual: Sequence[float]) -> tuple[float, float]:
        cost, served = self.evaluate_all([individual])[0]
        return cost, served

    def evaluate_all(self, individuals: Sequence[Any]) -> list[list[float]]:
        objectives = self.score(individuals)
        count_plans(self.scenario, objectives)
        return objectives.tolist()

    def score(self, individuals: Sequence[Any]) -> Floats:
        """The same, but not counted as a search's effort."""
        genomes = stack(individuals)
        if genomes.shape[1:] != (self.scenario.genes,):
            raise InputError(f"an individual must have {self.scenario.genes} genes, not {genomes.shape[-1]}.")
        return objective.evaluate(problem_of(self.scenario), genomes)


def evaluator_behind(function: Callable[..., Any]) -> Evaluator | None:
    """Our evaluator, if that is what a toolbox has registered, which wraps it in a `functools.partial`."""
    registered = getattr(function, "func", function)
    return registered if isinstance(registered, Evaluator) else None


def check_weights(individual: Any) -> None:
    """Refuse a fitness that would turn the built-in objectives against the search."""
    if hasattr(individual, "fitness") and not weighs_cost_and_qos(individual.fitness):
        raise InputError(
            f"the individual's fitness has the weights {individual.fitness.weights}, but evaluate returns a "
            "cost to minimise and a QoS to maximise. Use the weights (-1, 1), or register your own evaluate."
        )


def map_in_one_call(scenario: Scenario, function: Callable[..., Any], *iterables: Iterable[Any]) -> list[Any]:
    """`map`, but the toolbox's own `evaluate` gets all individuals in one compiled call."""
    if evaluator := evaluator_behind(function):
        individuals: list[Any] = list(*iterables)
        if not individuals:
            return []
        check_weights(individuals[0])
        return evaluator.evaluate_all(individuals)
    effort = effort_on(scenario) if getattr(function, "__name__", "") == "evaluate" else None
    before = effort.evaluations if effort else 0
    results = list(map(function, *iterables))
    if effort:  # A user's `evaluate` counts, whether or not it calls ours.
        effort.evaluations = max(effort.evaluations, before + len(results))
    return results
