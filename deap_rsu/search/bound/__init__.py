"""A proven upper bound on QoS at every cost, by Lagrangian relaxation (Fisher, 1981).

The rule that no vehicle is served twice, and the budget, are replaced by prices. Any prices give a valid
bound, so only `certificate` and `curves` must be exact. `docs/bound.md` has the proof.
"""

import math
import time
from threading import Event

import numpy as np
import shapely

from deap_rsu.arrays import Floats
from deap_rsu.model import objective
from deap_rsu.model.objective import TICKS_PER_VEHICLE, Cells, cut_into_cells
from deap_rsu.model.problem import Problem
from deap_rsu.model.scenario import Scenario, problem_of
from deap_rsu.model.slots import price_table
from deap_rsu.progress import ReportProgress, ignore_progress
from deap_rsu.results.bound import Bound
from deap_rsu.search.bound import curves
from deap_rsu.search.bound.certificate import highest_worth
from deap_rsu.search.bound.prices import count_entries, find_prices, sample_units
from deap_rsu.threads import thread_map

# The rates that get prices of their own, as shares of the best QoS per dollar. The most useful come first,
# in case time runs out.
_RATES = (0.54, 0.14, 0.82, 0.3, 0.045, 0.68, 0.21, 0.93, 0.41, 0.085, 0.02, 0.007)
_STEPS = 150
# These three are shares of what a unit is worth.
_FIRST_SOFTNESS, _LAST_SOFTNESS, _TOLERANCE = 0.08, 0.002, 0.003
# The pairs of a sampled unit and a cell that one step may go through.
_ENTRIES, _ENTRIES_PER_ROAD = 600_000, 150
_FINEST_SHARE_OF_RANGE = 1 / 16
# This share of a sum of floats outweighs its rounding.
_ROUNDING = 1e-9


def prove_bound(
    scenario: Scenario,
    threads: int = 1,
    progress: ReportProgress = ignore_progress,
    seconds: float | None = None,
) -> Bound:
    """No plan passes it, wherever its units stand. Running out of `seconds` only makes it less tight."""
    deadline = time.perf_counter() + (seconds or math.inf)
    problem, genes = problem_of(scenario), scenario.genes
    cents = price_table(problem.slots)
    cells, spacing = _choose_cells(problem, shapely.length(scenario.roads.lines_in_metres))
    demand = objective.most_qos(problem)

    def lines_for(prices: Floats, worth: Floats) -> Floats:
        base = np.sum(prices * cells.vehicles) + worth[genes:].sum()
        found = curves.budget_lines(base, cents, worth[:genes, 1:])
        return found + np.array([_ROUNDING * found[:, 0].max(), 0])

    free = np.zeros(len(cells.vehicles))
    rough = highest_worth(problem, cells, free, 0.0, cells.vehicles.sum()).max()
    alone = highest_worth(problem, cells, free, 0.0, _TOLERANCE * rough)
    lines = [np.array([[demand / TICKS_PER_VEHICLE, 0]]), lines_for(free, alone)]
    ratios = alone[:genes, 1:] / cents
    if ratios.max() > 0:
        samples, abandoned = sample_units(problem, cells, spacing), Event()
        best_worth = alone[:genes, 1:].flat[ratios.argmax()]

        def is_wanted() -> bool:
            return time.perf_counter() < deadline and not abandoned.is_set()

        def lines_at(share: float) -> Floats:
            rate, scale = share * ratios.max(), math.sqrt(share) * best_worth
            # As soft a start at every rate: the lower it is, the further prices have to climb.
            softness = np.geomspace(_FIRST_SOFTNESS * best_worth, _LAST_SOFTNESS * scale, _STEPS)
            prices = find_prices(problem, cells, samples, rate, softness, is_wanted)
            if not is_wanted():
                return np.empty((0, 2))
            return lines_for(prices, highest_worth(problem, cells, prices, rate, _TOLERANCE * scale))

        with thread_map(lines_at, _RATES, threads, abandoned) as results:
            for done, found in enumerate(results, 1):
                lines.append(found)
                progress(done / len(_RATES))

    curve_cents, curve_qos = curves.lower_envelope(np.vstack(lines))
    step_cents, step_ticks = curves.knapsack_stairs(
        round(objective.evaluate(problem, np.zeros((1, genes)))[0, 1] * TICKS_PER_VEHICLE),
        demand,
        _best_case_items(problem, cents, alone[:genes, 1:]),
    )
    return Bound(curve_cents / 100, curve_qos, step_cents / 100, step_ticks / TICKS_PER_VEHICLE)


def _choose_cells(problem: Problem, road_lengths: Floats) -> tuple[Cells, float]:
    """The finest cells, with samples as far apart, that the allowance of work permits."""
    allowance = _ENTRIES + _ENTRIES_PER_ROAD * len(road_lengths)
    finest = _FINEST_SHARE_OF_RANGE * objective.length_scales(problem)[1:].min()
    spacing = max(road_lengths.mean() / 2, finest)
    for _ in range(3):
        entries = count_entries(problem, cut_into_cells(problem, road_lengths, spacing), spacing)
        spacing = max(spacing * max(math.sqrt(entries / allowance), 1 / 3), finest)
    return cut_into_cells(problem, road_lengths, spacing), spacing


def _best_case_items(problem: Problem, cents: np.ndarray, alone: Floats) -> list[tuple[int, int]]:
    """For each type, its lowest price and the most ticks that it serves anywhere."""
    return [
        (
            int(prices[worth > 0].min()),
            min(int(capacity), math.ceil(worth.max() * (1 + _ROUNDING) * TICKS_PER_VEHICLE)),
        )
        for prices, worth, capacity in zip(cents.T, alone.T, objective.most_gains(problem), strict=True)
        if worth.any()
    ]
