"""A trail: changes of one gene each, with the plan's cost and QoS after each. It holds many plans cheaply."""

import numpy as np

from deap_rsu.arrays import Floats, Ints, Records, record
from deap_rsu.model.compiled import OutOfRoom, inlined
from deap_rsu.model.objective import TICKS_PER_QOS, LivePlan
from deap_rsu.results.front import SparseGenome
from deap_rsu.search.archive import MAX_PLANS, Archive, non_dominated

# Step 0 changes nothing, and stands for the plan that the trail starts from.
STEP = record(slot="i8", gene="f8", cents="i8", served="i8")


@inlined
def append_step(trail: Records, steps: int, plan: LivePlan, slot: int) -> int:
    """Append the present gene of a slot to `trail[:steps]`. Returns the new number of steps."""
    if steps == len(trail):
        raise OutOfRoom
    step = trail[steps]
    step.slot, step.gene = slot, plan.genes[slot]
    step.cents, step.served = plan.totals[0].cents, plan.totals[0].served
    return steps + 1


def objectives_of(trail: Records) -> Floats:
    """Cost and QoS after each step."""
    return np.column_stack([trail["cents"] / 100, trail["served"] / TICKS_PER_QOS])


def follow(genome: Floats, trail: Records) -> Floats:
    """The genome after all steps."""
    followed = genome.copy()
    slots, last = np.unique(trail["slot"][::-1], return_index=True)
    followed[slots] = trail["gene"][::-1][last]
    return followed


def archive_trail(archive: Archive, genome: Floats, trail: Records) -> None:
    """Add to the archive the plans along a trail that starts from `genome`. Only those that stay are made."""
    objectives = objectives_of(trail)
    to_beat = np.append(-np.inf, archive.qos)[np.searchsorted(archive.cost, objectives[:, 0], "right")]
    steps = np.flatnonzero(objectives[:, 1] > to_beat)
    if not len(steps):
        return
    known = len(archive)
    pooled = np.vstack([np.column_stack([archive.cost, archive.qos]), objectives[steps]])
    rows = non_dominated(pooled)
    rows = rows[_spread_by_ratio(pooled[rows], MAX_PLANS)]
    plans, done = dict(enumerate(archive.plans)), 0
    for row in np.sort(rows[rows >= known]).tolist():
        genome, done = follow(genome, trail[done : steps[row - known] + 1]), steps[row - known] + 1
        plans[row] = SparseGenome.of(genome)
    archive.cost, archive.qos = pooled[rows].T.tolist()
    archive.plans = [plans[row] for row in rows.tolist()]


def _spread_by_ratio(front: Floats, most: int) -> Ints:
    """The rows of `most` plans, evenly spread on log scales, so that small budgets stay well served."""
    rows, logs = np.arange(len(front)), np.log(front + 1e-9)
    while (excess := len(rows) - most) > 0:
        steps = np.diff(logs[rows], axis=0)
        weakest = 1 + np.argsort(steps[1:, 0] * steps[:-1, 1], kind="stable")[:excess]
        # Never two neighbours at once: each is of little use only while the other is there.
        rows = np.delete(rows, weakest[weakest % 2 == weakest[0] % 2])
    return rows
