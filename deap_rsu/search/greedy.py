"""Lazy greedy: always the unit, or the upgrade, that adds the most QoS for a dollar.

QoS is submodular, so a unit's gain only falls as the plan grows, and an old gain bounds the present one.
"""

import heapq

import numpy as np

from deap_rsu.arrays import Floats, Records
from deap_rsu.model import coverage
from deap_rsu.model import deployment as live
from deap_rsu.model.compiled import inner, kernel, with_enough_room
from deap_rsu.model.coverage import Network
from deap_rsu.model.deployment import Deployment
from deap_rsu.model.flow import UNLIMITED
from deap_rsu.model.scenario import Scenario, network_of, repair
from deap_rsu.results.front import Front, budget_in_cents
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context
from deap_rsu.search.logbook import Logbook
from deap_rsu.search.settings import GreedySettings
from deap_rsu.search.trail import STEP, follow, harvest, note

_SPACING = GreedySettings().spacing


def search(scenario: Scenario, settings: GreedySettings, context: Context) -> Front:
    """The front of every plan on the way from no unit to the most QoS."""
    logbook, archive, empty = Logbook(scenario, context), Archive(), np.zeros(scenario.genes)
    trail, logbook.evaluations = grow(network_of(scenario), empty, spacing=settings.spacing)
    harvest(archive, empty, trail)
    return logbook.finish(archive)


def extend(scenario: Scenario, genome: Floats, budget: float) -> Floats:
    """Add units to a plan within a total budget. What is there is never moved or retyped."""
    genome = repair(scenario, genome)
    return follow(genome, grow(network_of(scenario), genome, budget_in_cents(budget), upgrades=False)[0])


def shrink(scenario: Scenario, genome: Floats, budget: float, keep: Floats | None = None) -> Floats:
    """Drop the units that lose least for a dollar until the plan fits the budget, but none of `keep`."""
    genome = repair(scenario, genome)
    return follow(genome, peel(network_of(scenario), genome, budget_in_cents(budget), keep)[0])


def grow(
    network: Network,
    genome: Floats,
    budget: int = UNLIMITED,
    spacing: float = _SPACING,
    upgrades: bool = True,
) -> tuple[Records, int]:
    """The trail up from a repaired genome, within `budget` cents, and the number of units tried."""
    return with_enough_room(_grow, network, genome, budget, spacing, upgrades)


def peel(network: Network, genome: Floats, budget: int, keep: Floats | None = None) -> tuple[Records, int]:
    """The trail down from a repaired genome to `budget` cents, and the number of removals tried."""
    movable = genome >= 1 if keep is None else (genome >= 1) & (keep < 1)
    return with_enough_room(_peel, network, genome, np.flatnonzero(movable), budget)


@inner
def best_position(
    network: Network, deployment: Deployment, slot: int, kind: int, first: float, positions: int
) -> tuple[int, float, int]:
    """Try a type at even steps along a slot, from `first` steps in: the best gain, its gene, the tries."""
    best, best_gene = 0, 0.0
    for step in range(positions):
        gene = kind + (first + step) / positions
        gained = live.gain(network, deployment, slot, gene, best + 1)
        if gained > best:
            best, best_gene = gained, gene
            if best == network.types[kind].capacity:
                return best, best_gene, step + 1
    return best, best_gene, positions


@kernel
def _grow(
    network: Network, genome: Floats, budget: int, spacing: float, upgrades: bool, room: int
) -> tuple[Records, int]:
    deployment = live.deploy(network, genome, live.EXACT, room)
    trail = np.empty(2 * len(genome) * len(network.types) + 1, STEP)
    steps, tries = note(trail, 0, deployment, 0), 0
    # Lowest first: minus the best ratio that each (slot, type) may still have.
    heap = [
        (-network.types[kind].capacity / coverage.price(network, slot, kind), slot, kind)
        for slot in range(len(genome))
        for kind in range(1, len(network.types))
    ]
    heapq.heapify(heap)
    while heap:
        _, slot, kind = heapq.heappop(heap)
        present = int(deployment.genes[slot])
        extra = coverage.price(network, slot, kind) - coverage.price(network, slot, present)
        if (present and not upgrades) or extra <= 0 or deployment.totals[0].cents + extra > budget:
            continue
        lost = live.withdraw(deployment, slot) if present else 0
        positions = int(network.slots[slot].length / spacing) + 1
        gained, gene, tried = best_position(network, deployment, slot, kind, 0.5, positions)
        tries += tried
        key = (lost - gained) / extra
        if key < 0 and (not heap or key <= heap[0][0]):
            if present:
                live.remove(network, deployment, slot, lost)
            live.add(network, deployment, slot, gene)
            steps = note(trail, steps, deployment, slot)
            continue
        if present:
            live.reinstate(network, deployment, slot)
        if key < 0:
            heapq.heappush(heap, (key, slot, kind))
    return trail[:steps].copy(), tries


@kernel
def _peel(
    network: Network, genome: Floats, movable: np.ndarray, budget: int, room: int
) -> tuple[Records, int]:
    deployment = live.deploy(network, genome, live.EXACT, room)
    trail = np.empty(len(movable) + 1, STEP)
    steps, tries = note(trail, 0, deployment, 0), 0
    # A unit's loss only rises as others go, so here too an old ratio bounds the present one.
    heap = [(0.0, slot, int(genome[slot])) for slot in movable]
    while heap and deployment.totals[0].cents > budget:
        _, slot, kind = heapq.heappop(heap)
        lost = live.withdraw(deployment, slot)
        key, tries = lost / coverage.price(network, slot, kind), tries + 1
        if not heap or key <= heap[0][0]:
            live.remove(network, deployment, slot, lost)
            steps = note(trail, steps, deployment, slot)
        else:
            live.reinstate(network, deployment, slot)
            heapq.heappush(heap, (key, slot, kind))
    return trail[:steps].copy(), tries
