"""The non-dominated plans among all that a search has evaluated."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable

import moocore
import numpy as np

from deap_rsu.arrays import Floats, Ints, State
from deap_rsu.results.front import SparseGenome, pack_plans, unpack_plans

MAX_PLANS = 1000
# Thinning waits for the end of a run unless the archive grows past this.
_MAX_PLANS_WHILE_RUNNING = 4000


def spread_evenly(count: int, most: int) -> Ints:
    """At most `most` indices below `count`, evenly spaced, with both ends."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def non_dominated(objectives: Floats) -> Ints:
    """The rows of distinct non-dominated (cost, QoS) pairs, by rising cost. Of equal ones, the first."""
    order = np.lexsort((-objectives[:, 1], objectives[:, 0]))
    qos = objectives[order, 1]
    return order[qos > np.maximum.accumulate(np.append(-np.inf, qos))[:-1]]


class Archive:
    """`cost` and `qos` rise strictly, and `plans` go with them."""

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.qos: list[float] = []
        self.plans: list[SparseGenome] = []

    def __len__(self) -> int:
        return len(self.cost)

    def objectives(self) -> Floats:
        """Rows of (cost, QoS)."""
        return np.column_stack([self.cost, self.qos])

    def improves(self, cost: float, qos: float) -> bool:
        """Whether no plan here is at least as cheap and at least as good."""
        index = bisect_right(self.cost, cost)
        return index == 0 or qos > self.qos[index - 1]

    def add(self, cost: float, qos: float, plan: SparseGenome) -> None:
        """Keep a plan if it improves the archive, and drop those that it dominates."""
        if self.improves(cost, qos):
            first = bisect_left(self.cost, cost)
            beaten = slice(first, bisect_right(self.qos, qos, first))
            self.cost[beaten], self.qos[beaten], self.plans[beaten] = [cost], [qos], [plan]
            if len(self) > _MAX_PLANS_WHILE_RUNNING:
                self.thin(_MAX_PLANS_WHILE_RUNNING // 2)

    def add_all(self, objectives: Floats, plan_of: Callable[[int], SparseGenome]) -> None:
        """Offer (n, 2) objectives. Only the plans that are kept are made."""
        for row, (cost, qos) in enumerate(objectives.tolist()):
            if self.improves(cost, qos):
                self.add(cost, qos, plan_of(row))

    def thin(self, most: int = MAX_PLANS) -> None:
        kept = spread_evenly(len(self), most)
        self.cost, self.qos = [self.cost[row] for row in kept], [self.qos[row] for row in kept]
        self.plans = [self.plans[row] for row in kept]

    def hypervolume(self, reference_cost: float) -> float:
        return float(moocore.hypervolume(self.objectives(), ref=[reference_cost, 0], maximise=[False, True]))

    def state(self) -> State:
        arrays = {"cost": np.array(self.cost), "qos": np.array(self.qos), **pack_plans(self.plans)}
        return {f"archive_{name}": values for name, values in arrays.items()}

    @classmethod
    def restore(cls, state: State) -> "Archive":
        archive = cls()
        archive.cost, archive.qos = state["archive_cost"].tolist(), state["archive_qos"].tolist()
        archive.plans = unpack_plans(
            state["archive_offsets"], state["archive_slots"], state["archive_values"]
        )
        return archive
