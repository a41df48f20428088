"""Nested plans: each phase keeps all that the one before it built."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.model.scenario import Scenario, repair
from deap_rsu.planning.choice import affordable, free_qos
from deap_rsu.search.context import available_cores
from deap_rsu.search.front import Front
from deap_rsu.search.greedy import extend, shrink

_MOST_ANCHORS = 4


def plan_phases(scenario: Scenario, front: Front, budgets: Sequence[float], progress=None) -> list[Floats]:
    """One genome for each of the rising, cumulative `budgets`."""
    free = [_free_plan(scenario, front, budget) for budget in budgets]
    anchors = np.unique(np.linspace(0, len(budgets) - 1, _MOST_ANCHORS).round().astype(int))
    with ThreadPoolExecutor(available_cores()) as pool:
        chains = list(pool.map(lambda anchor: _chain(scenario, free, budgets, anchor), anchors))
    scale = np.maximum(free_qos(front, budgets), 1e-9)
    return max(chains, key=lambda chain: (scenario.evaluate(chain)[:, 1] / scale).sum())


def _free_plan(scenario: Scenario, front: Front, budget: float) -> Floats:
    index = affordable(front, budget)
    return repair(scenario, front.genome(index)) if index >= 0 else np.zeros(scenario.genes)


def _chain(scenario: Scenario, free: list[Floats], budgets: Sequence[float], anchor: int) -> list[Floats]:
    chain = [extend(scenario, free[anchor], budgets[anchor])]
    for budget in reversed(budgets[:anchor]):
        chain.insert(0, shrink(scenario, chain[0], budget))
    for budget, guide in zip(budgets[anchor + 1 :], free[anchor + 1 :], strict=True):
        built = chain[-1]
        guided = shrink(scenario, np.where(built >= 1, built, guide), budget, keep=built)
        options = [extend(scenario, start, budget) for start in (built, guided)]
        chain.append(options[int(scenario.evaluate(options)[:, 1].argmax())])
    return chain
