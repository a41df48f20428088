"""The population: one plan for each of a few budgets, spread over the part of the front that can improve."""

from dataclasses import dataclass

import numpy as np

from deap_rsu.arrays import Floats, State
from deap_rsu.model import objective
from deap_rsu.model.objective import TICKS_PER_QOS, Problem
from deap_rsu.results.front import SparseGenome, best_within, pack_plans, unpack_plans
from deap_rsu.search.archive import Archive

# A plan whose units serve this share of what the best type can serve for the money cannot be bettered.
_FULL = 0.998
# Beyond this share of the highest QoS, money buys next to nothing.
_ALL_BUT_NONE = 0.9999


@dataclass(frozen=True)
class Ladder:
    """By rung: a budget in cents, the slope of the front there in ticks a cent, and the present plan.

    `incumbents` are the plans that the rungs started from, which take over the best parts of the others.
    """

    budgets: Floats
    rates: Floats
    plans: list[SparseGenome]
    incumbents: list[SparseGenome]

    @classmethod
    def empty(cls) -> "Ladder":
        return cls(np.empty(0), np.empty(0), [], [])

    @classmethod
    def set_up(cls, problem: Problem, archive: Archive, rungs: int, offset: float) -> "Ladder":
        """Start each rung from the best plan for its budget. `offset`, in [0, 1), shifts all budgets."""
        cost, added = np.array(archive.cost), np.array(archive.qos) - archive.qos[0]
        best_ratio = (
            np.max(objective.most_gains(problem) / problem.slots.type_cents[1:]) * 100 / TICKS_PER_QOS
        )
        top = cost[np.searchsorted(added, _ALL_BUT_NONE * added[-1])]
        bottom = min(max(cost[added >= _FULL * best_ratio * cost][-1], cost[1]), top)
        budgets = np.interp(np.arange(rungs) + 1 - offset, [0, rungs], np.sqrt([bottom, top])) ** 2
        plans = [archive.plans[row] for row in best_within(cost, budgets)]
        return cls(budgets * 100, slope_at(archive, budgets), plans, plans)

    def state(self) -> State:
        arrays = {"budgets": self.budgets, "rates": self.rates, **pack_plans(self.plans + self.incumbents)}
        return {f"ladder_{name}": values for name, values in arrays.items()}

    @classmethod
    def restore(cls, state: State) -> "Ladder":
        plans = unpack_plans(state["ladder_offsets"], state["ladder_slots"], state["ladder_values"])
        rungs = len(plans) // 2
        return cls(state["ladder_budgets"], state["ladder_rates"], plans[:rungs], plans[rungs:])


def slope_at(archive: Archive, budgets: Floats) -> Floats:
    """The slope of the front around these dollars, in ticks a cent. Never 0."""
    low, high = (np.interp(budgets * share, archive.cost, archive.qos) for share in (0.93, 1.07))
    return np.maximum(high - low, 1e-5 * archive.qos[-1]) / (0.14 * budgets) * TICKS_PER_QOS / 100
