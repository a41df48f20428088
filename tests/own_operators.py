"""Operators as a user would write them, to be named by import path."""

import random

import numpy as np
from deap import base, creator

creator.create("ThreeWeights", base.Fitness, weights=(-1, 1, -1))
creator.create("ThreeObjectives", list, fitness=creator.ThreeWeights)


def jitter(individual, step=0.1):
    for index, change in enumerate(np.random.normal(0, step, len(individual))):  # noqa: NPY002
        individual[index] += change
    return (individual,)


def self_adapting(individual):
    individual.step = getattr(individual, "step", 0.2) * random.lognormvariate(0, 0.5)
    return jitter(individual, individual.step)


def three_weights(scenario):
    return creator.ThreeObjectives(random.uniform(0, 2) for _ in range(scenario.genes))


def with_unit_count(individual, scenario):
    return *scenario.evaluate(individual), sum(gene >= 1 for gene in individual)


def halved_qos(individual, scenario):
    return scenario.evaluate(individual) * [1, 0.5]


def sparse_plans(n, scenario):
    return np.random.uniform(0, 1.3, (n, scenario.genes))  # noqa: NPY002
