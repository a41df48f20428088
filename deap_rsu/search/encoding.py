"""A plan as a DEAP individual, and its evaluation."""

import array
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


class Fitness(base.Fitness):
    """The least cost and the most QoS."""

    weights = (-1.0, 1.0)
    crowding_dist = 0.0

    def __init__(self) -> None:
        """Starts invalid. DEAP's own checks of the weights would run for every child."""


class Individual(array.array):
    """A genome. Not an ndarray, whose slices are views, which DEAP's crossovers would corrupt."""

    fitness: Fitness

    def __new__(cls, genes: Iterable[float] = ()) -> "Individual":
        individual = _new_array(cls, "d", genes)
        individual.fitness = Fitness()
        return individual

    def __deepcopy__(self, memo: object = None) -> "Individual":
        twin = _new_array(Individual, "d", self)
        twin.fitness = Fitness()
        twin.fitness.wvalues = self.fitness.wvalues
        return twin

    __copy__ = __deepcopy__

    def __eq__(self, other: object) -> bool:
        # An array would compare its genes one by one, each as a new Python float.
        return self.tobytes() == other.tobytes() if type(other) is Individual else super().__eq__(other)

    def __reduce_ex__(self, protocol: object) -> tuple[Any, ...]:
        return Individual, (self.tobytes(),), self.__dict__


_new_array: Callable[..., Individual] = array.array.__new__


def random_individual(genes: int, types: int) -> Individual:
    """A plan whose share of slots with a unit is itself random, so that a population spans all costs."""
    share = random.random()
    return Individual(
        random.randint(1, types) + random.random() * LAST_POSITION if random.random() < share else 0.0
        for _ in range(genes)
    )


def stack(individuals: Sequence[Any]) -> Floats:
    """The (n, genes) array of one or more individuals."""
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
        genomes = stack(individuals)
        if genomes.shape[1:] != (self.scenario.genes,):
            raise InputError(f"an individual must have {self.scenario.genes} genes, not {genomes.shape[-1]}.")
        return objective.evaluate(problem_of(self.scenario), genomes).tolist()


def map_in_one_call(function: Callable[..., Any], *iterables: Iterable[Any]) -> list[Any]:
    """`map`, but the toolbox's own `evaluate` gets all individuals in one compiled call."""
    # A toolbox wraps what is registered in a `functools.partial`.
    evaluator = getattr(function, "func", function)
    if not isinstance(evaluator, Evaluator):
        return list(map(function, *iterables))
    individuals: list[Any] = list(*iterables)
    return evaluator.evaluate_all(individuals) if individuals else []
