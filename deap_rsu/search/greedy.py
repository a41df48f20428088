"""Lazy greedy (Minoux, 1978): always the unit, or the upgrade, that adds the most QoS for a dollar.

QoS is submodular, so a unit's gain only falls as the plan grows, and an old gain bounds the present one.
The heap holds such old gains, and only the one on top is worked out again.
"""

import heapq

import numpy as np

from deap_rsu.arrays import Floats, Records
from deap_rsu.model import objective
from deap_rsu.model.compiled import inlined, inner, kernel
from deap_rsu.model.objective import UNLIMITED, LivePlan, Problem
from deap_rsu.model.scenario import Scenario, problem_of, repair
from deap_rsu.model.slots import LAST_POSITION, is_row_of_places, price, type_count
from deap_rsu.results.front import Front, budget_in_cents
from deap_rsu.search.archive import Archive
from deap_rsu.search.context import Context
from deap_rsu.search.logbook import Logbook
from deap_rsu.search.settings import GreedySettings
from deap_rsu.search.trail import STEP, append_step, archive_trail, follow

_SPACING = GreedySettings().spacing


def search(scenario: Scenario, settings: GreedySettings, context: Context) -> Front:
    """The front of every plan on the way from no unit to the most QoS."""
    logbook, archive, empty = Logbook(scenario, context), Archive(), np.zeros(scenario.genes)
    trail, logbook.evaluations = grow(problem_of(scenario), empty, spacing=settings.spacing)
    archive_trail(archive, empty, trail)
    return logbook.finish(archive)


def extend(scenario: Scenario, genome: Floats, budget: float) -> Floats:
    """Add units to a plan within a total budget. What is there is never moved or retyped."""
    genome = repair(scenario, genome)
    return follow(genome, grow(problem_of(scenario), genome, budget_in_cents(budget), upgrades=False)[0])


def shrink(scenario: Scenario, genome: Floats, budget: float, keep: Floats | None = None) -> Floats:
    """Drop the units that lose least for a dollar until the plan fits the budget, but none of `keep`."""
    genome = repair(scenario, genome)
    return follow(genome, peel(problem_of(scenario), genome, budget_in_cents(budget), keep)[0])


def grow(
    problem: Problem,
    genome: Floats,
    budget: int = UNLIMITED,
    spacing: float = _SPACING,
    upgrades: bool = True,
) -> tuple[Records, int]:
    """The trail up from a repaired genome, within `budget` cents, and the number of units tried."""
    return objective.with_live_plan(_grow, problem, genome, budget, spacing, upgrades)


def peel(problem: Problem, genome: Floats, budget: int, keep: Floats | None = None) -> tuple[Records, int]:
    """The trail down from a repaired genome to `budget` cents, and the number of removals tried."""
    movable = genome >= 1 if keep is None else (genome >= 1) & (keep < 1)
    return objective.with_live_plan(_peel, problem, genome, np.flatnonzero(movable), budget)


@inner
def best_position(
    problem: Problem, plan: LivePlan, slot: int, kind: int, first: float, positions: int
) -> tuple[int, float, int]:
    """Try a type at even steps along a slot, from `first` steps in: the best gain, its gene, the tries."""
    best, best_gene = 0, 0.0
    for step in range(positions):
        gene = kind + (first + step) / positions
        gained = objective.gain(problem, plan, slot, gene, best + 1)
        if gained > best:
            best, best_gene = gained, gene
            if best == objective.most_gain(problem, kind):
                return best, best_gene, step + 1
    return best, best_gene, positions


@inlined
def _best_on_road(
    problem: Problem, plan: LivePlan, slot: int, kind: int, spacing: float
) -> tuple[int, float, int]:
    """Try positions `spacing` metres apart, and where a road is a row of places, its two ends as well.

    Among buildings the best places are mostly junctions, from which a unit sees down several streets.
    """
    positions = int(problem.slots.lines[slot].length / spacing) + 1
    best, best_gene, tries = best_position(problem, plan, slot, kind, 0.5, positions)
    if is_row_of_places(problem.slots, slot):
        for gene in (float(kind), kind + LAST_POSITION):
            gained, tries = objective.gain(problem, plan, slot, gene, best + 1), tries + 1
            if gained > best:
                best, best_gene = gained, gene
    return best, best_gene, tries


@kernel
def _grow(
    problem: Problem, plan: LivePlan, genome: Floats, budget: int, spacing: float, upgrades: bool
) -> tuple[Records, int]:
    objective.start(problem, plan, genome, objective.EXACT)
    trail = np.empty(2 * len(genome) * (type_count(problem.slots) + 1) + 1, STEP)
    steps, tries = append_step(trail, 0, plan, 0), 0
    # Lowest first: minus the best ratio that each (slot, type) may still have.
    heap = [
        (-objective.most_gain(problem, kind) / price(problem.slots, slot, kind), slot, kind)
        for slot in range(len(genome))
        for kind in range(1, type_count(problem.slots) + 1)
    ]
    heapq.heapify(heap)
    while heap:
        _, slot, kind = heapq.heappop(heap)
        present = int(plan.genes[slot])
        extra = price(problem.slots, slot, kind) - price(problem.slots, slot, present)
        if (present and not upgrades) or extra <= 0 or plan.totals[0].cents + extra > budget:
            continue
        lost = objective.withdraw(problem, plan, slot) if present else 0
        gained, gene, tried = _best_on_road(problem, plan, slot, kind, spacing)
        tries += tried
        key = (lost - gained) / extra
        if key < 0 and (not heap or key <= heap[0][0]):
            if present:
                objective.remove(problem, plan, slot, lost)
            objective.add(problem, plan, slot, gene)
            steps = append_step(trail, steps, plan, slot)
            continue
        if present:
            objective.reinstate(problem, plan, slot)
        if key < 0:
            heapq.heappush(heap, (key, slot, kind))
    return trail[:steps], tries


@kernel
def _peel(
    problem: Problem, plan: LivePlan, genome: Floats, movable: np.ndarray, budget: int
) -> tuple[Records, int]:
    objective.start(problem, plan, genome, objective.EXACT)
    trail = np.empty(len(movable) + 1, STEP)
    steps, tries = append_step(trail, 0, plan, 0), 0
    # A unit's loss only rises as others go, so here too an old ratio bounds the present one.
    heap = [(0.0, slot, int(genome[slot])) for slot in movable]
    while heap and plan.totals[0].cents > budget:
        _, slot, kind = heapq.heappop(heap)
        lost = objective.withdraw(problem, plan, slot)
        key, tries = lost / price(problem.slots, slot, kind), tries + 1
        if not heap or key <= heap[0][0]:
            objective.remove(problem, plan, slot, lost)
            steps = append_step(trail, steps, plan, slot)
        else:
            objective.reinstate(problem, plan, slot)
            heapq.heappush(heap, (key, slot, kind))
    return trail[:steps], tries
