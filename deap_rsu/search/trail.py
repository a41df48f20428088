"""A trail: changes of one gene each, with the plan's cost and QoS after each. It holds many plans cheaply."""

import numpy as np

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model.compiled import OutOfRoom, inlined, record
from deap_rsu.model.coverage import TICKS_PER_VEHICLE
from deap_rsu.model.deployment import Deployment
from deap_rsu.search.archive import MAX_PLANS, Archive, non_dominated, spread_evenly
from deap_rsu.search.front import Plan

# Step 0 changes nothing, and stands for the plan that the trail starts from.
STEP = record(slot="i8", gene="f8", cents="i8", served="i8")


@inlined
def note(trail: Records, steps: int, deployment: Deployment, slot: int) -> int:
    """Append the present gene of a slot to `trail[:steps]`. Returns the new number of steps."""
    if steps == len(trail):
        raise OutOfRoom
    step = trail[steps]
    step.slot, step.gene = slot, deployment.genes[slot]
    step.cents, step.served = deployment.totals[0].cents, deployment.totals[0].served
    return steps + 1


def objectives_of(trail: Records) -> Floats:
    """Cost and QoS after each step."""
    return np.column_stack([trail["cents"] / 100, trail["served"] / TICKS_PER_VEHICLE])


def follow(genome: Floats, trail: Records) -> Floats:
    """The genome after all steps."""
    followed = genome.copy()
    slots, last = np.unique(trail["slot"][::-1], return_index=True)
    followed[slots] = trail["gene"][::-1][last]
    return followed


def harvest(archive: Archive, genome: Floats, trail: Records) -> None:
    """Add to the archive the plans along a trail that starts from `genome`."""
    objectives = objectives_of(trail)
    steps = non_dominated(objectives)
    best_so_far = np.append(-np.inf, archive.qos)[
        np.searchsorted(archive.cost, objectives[steps, 0], "right")
    ]
    steps = steps[objectives[steps, 1] > best_so_far]
    done = 0
    for step in np.sort(steps[_worth_keeping(objectives[steps, 0])]).tolist():
        genome, done = follow(genome, trail[done : step + 1]), step + 1
        archive.add(*objectives[step].tolist(), Plan.of(genome))


def _worth_keeping(cost: Floats) -> Ints:
    """All plans if they are few. Else they thin out as cost rises, so that small budgets stay well served."""
    if len(cost) <= MAX_PLANS:
        return spread_evenly(len(cost), MAX_PLANS)
    scale = np.sqrt(cost)
    return np.unique(np.searchsorted(scale, np.linspace(scale[0], scale[-1], MAX_PLANS)))
