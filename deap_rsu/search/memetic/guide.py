"""What the relaxed problem tells the search: the rate at each budget, and which units a good plan has."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from deap_rsu.arrays import Floats, Ints, State
from deap_rsu.model.objective import TICKS_PER_QOS
from deap_rsu.model.slots import Slots, price_table, slot_middles
from deap_rsu.search.bound.lanes import Table
from deap_rsu.search.bound.relaxation import Relaxation
from deap_rsu.search.memetic.moves import Hints

_HINTS_A_UNIT = 60


class PartPlan(NamedTuple):
    """A plan that builds `genes[i]` in `slots[i]` to `extents[i]`. Units that follow each other are near."""

    slots: Ints
    genes: Floats
    extents: Floats

    def rounded(self, genes: int, generator: np.random.Generator) -> Floats:
        """A genome with about as many units of each type in every part of the map."""
        genome, types = np.zeros(genes), self.genes.astype(int)
        for kind in np.unique(types):
            is_drawn = _draws(self.extents * (types == kind), generator.random()) > 0
            genome[self.slots[is_drawn]] = self.genes[is_drawn]
        return genome

    def hints(self, is_open: np.ndarray) -> Hints:
        """For the slots that are open."""
        rows = np.flatnonzero(is_open[self.slots])
        rows = rows[np.argsort(self.slots[rows], kind="stable")]
        rows = np.repeat(rows, _draws(_HINTS_A_UNIT * self.extents[rows], 0.5))
        first = np.append(0, np.bincount(self.slots[rows], minlength=len(is_open)).cumsum())
        return Hints(first, self.slots[rows], self.genes[rows])


NO_PART_PLAN = PartPlan(np.empty(0, np.int64), np.empty(0), np.empty(0))


class Guide(NamedTuple):
    """A `Relaxation`, with the cents that each lane's plan costs. Between two, it mixes the lanes."""

    budgets: Floats
    rates: Floats
    slots: Ints
    genes: Floats
    extents: Table

    @classmethod
    def of(cls, slots: Slots, relaxation: Relaxation) -> "Guide":
        prices = price_table(slots)
        ranks = np.argsort(KDTree(slot_middles(slots), leafsize=2).indices)
        rows = np.flatnonzero(relaxation.slots < len(prices))
        rows = rows[np.argsort(ranks[relaxation.slots[rows]], kind="stable")]
        used, genes, extents = relaxation.slots[rows], relaxation.genes[rows], relaxation.extents[rows]
        budgets = np.maximum.accumulate((prices[used, genes.astype(int) - 1, None] * extents).sum(axis=0))
        return cls(budgets, relaxation.rates, used, genes, extents)

    def state(self) -> State:
        return {f"guide_{name}": values for name, values in self._asdict().items()}

    @classmethod
    def restore(cls, state: State) -> "Guide | None":
        return cls(*(state[f"guide_{name}"] for name in cls._fields)) if "guide_rates" in state else None

    def rates_at(self, cents: Floats) -> Floats:
        """The slope of the relaxed front, in ticks a cent."""
        return np.interp(cents, self.budgets, self.rates) * TICKS_PER_QOS

    def plan_at(self, cents: float) -> PartPlan:
        lane = np.interp(cents, self.budgets, np.arange(len(self.budgets)))
        low = min(int(lane), len(self.budgets) - 2)
        extents = self.extents[:, low] * (low + 1 - lane) + self.extents[:, low + 1] * (lane - low)
        extents *= min(cents / max(self.budgets[0], 1), 1)
        rows = np.flatnonzero(extents > 1e-4)
        return PartPlan(self.slots[rows], self.genes[rows], extents[rows].astype(float))


def _draws(expected: Floats, offset: float) -> Ints:
    """Whole numbers whose running sum stays within 1 of that of `expected`."""
    return np.diff(np.floor(np.append(0, expected.cumsum()) + offset)).astype(np.int64)
