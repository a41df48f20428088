"""A front: distinct non-dominated plans in order of cost, stored sparsely."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from deap_rsu.arrays import Floats, Ints


class Plan(NamedTuple):
    """The genes of a genome that hold a unit."""

    slots: Ints
    values: Floats

    @classmethod
    def of(cls, genome: Floats) -> "Plan":
        slots = np.flatnonzero(genome >= 1).astype(np.int32)
        return cls(slots, genome[slots])

    def genome(self, genes: int) -> Floats:
        genome = np.zeros(genes)
        genome[self.slots] = self.values
        return genome


def pack_plans(plans: Sequence[Plan]) -> dict[str, np.ndarray]:
    """Three flat arrays, as in a CSR matrix: plan i is the entries from `offsets[i]` to `offsets[i + 1]`."""
    return {
        "offsets": np.cumsum([0, *(len(plan.slots) for plan in plans)]),
        "slots": np.concatenate([np.empty(0, np.int32), *(plan.slots for plan in plans)]),
        "values": np.concatenate([np.empty(0), *(plan.values for plan in plans)]),
    }


def unpack_plans(offsets: Ints, slots: Ints, values: Floats) -> list[Plan]:
    """Undo `pack_plans`."""
    return [Plan(slots[a:b], values[a:b]) for a, b in pairwise(offsets)]


@dataclass(frozen=True, eq=False)
class History:
    """A run's hypervolume as it went, against QoS 0 and `reference_cost`. The last entry is the result.

    `reference_cost` is what the dearest possible plan costs, so all runs of a scenario share it.
    """

    evaluations: Ints
    seconds: Floats
    hypervolume: Floats
    reference_cost: float


@dataclass(frozen=True, eq=False)
class Front:
    """The plans that a search found. `cost` and `qos` both rise strictly.

    `bound`, if it was asked for, is for each plan a QoS that no plan of that cost can pass.
    """

    cost: Floats
    qos: Floats
    plans: Sequence[Plan] = field(repr=False)
    genes: int = field(repr=False)
    history: History = field(repr=False)
    bound: Floats | None = None

    def __len__(self) -> int:
        return len(self.cost)

    def genome(self, index: int) -> Floats:
        """The genome of one plan, as `Scenario.evaluate` takes it."""
        return self.plans[index].genome(self.genes)
