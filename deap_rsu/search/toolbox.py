"""The paper's NSGA-II as a DEAP toolbox."""

import random
from collections.abc import Mapping
from typing import Any

import numpy as np
from deap import base, tools

from deap_rsu.model.scenario import Scenario
from deap_rsu.search import knapsack, operators
from deap_rsu.search.context import Context
from deap_rsu.search.encoding import Evaluator, Individual, map_in_one_call, random_individual
from deap_rsu.search.settings import KnapsackSettings, Nsga2Settings
from deap_rsu.validation import validate

# The paper seeds no plan of negligible QoS. This share of the highest QoS is where useful begins.
_USEFUL_QOS = 0.1


def make_toolbox(scenario: Scenario, settings: Mapping[str, Any] | None = None) -> base.Toolbox:
    """The operators of `nsga2`, for `solve(..., toolbox=...)` or for a loop of your own.

    >>> from deap import tools
    >>> from deap_rsu import load_scenario
    >>> toolbox = make_toolbox(load_scenario("demo"))
    >>> toolbox.register("mate", tools.cxUniform, indpb=0.5)
    """
    chosen = validate(Nsga2Settings, settings or {}, "nsga2")
    per_gene = chosen.mutation if chosen.mutation_per == "gene" else None
    shape = {"types": scenario.types, "pi_a": chosen.pi_a, "pi_b": chosen.pi_b, "sigma": chosen.sigma}

    toolbox = base.Toolbox()
    toolbox.register("individual", random_individual, scenario.genes, scenario.types)
    if chosen.init == "knapsack":
        toolbox.register("population", knapsack_population, scenario)
    else:
        toolbox.register("population", lambda n: tools.initRepeat(list, toolbox.individual, n))
    toolbox.register("clone", Individual.__deepcopy__)
    toolbox.register("select", operators.crowded_tournament)
    toolbox.register("mate", operators.cross_at_two_points)
    toolbox.register("mutate", operators.mutate, **shape, per_gene=per_gene)
    toolbox.register("survive", operators.survive)
    toolbox.register("evaluate", Evaluator(scenario))
    toolbox.register("map", map_in_one_call)
    return toolbox


def knapsack_population(scenario: Scenario, n: int) -> list[Individual]:
    """`n` plans of one Randomized Knapsack run, at even steps of cost over the useful part of its front."""
    front = knapsack.search(scenario, KnapsackSettings(), Context(seed=random.getrandbits(63)))
    cheapest = front.cost[np.searchsorted(front.qos, _USEFUL_QOS * front.qos[-1])]
    chosen = np.searchsorted(front.cost, np.linspace(cheapest, front.cost[-1], n))
    return [Individual(front.genome(index).tobytes()) for index in chosen]
