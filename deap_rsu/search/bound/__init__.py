"""A proven upper bound on QoS at every cost, by Lagrangian relaxation (Fisher, 1981).

The rule that no vehicle is served twice, and the budget, are replaced by prices. Any prices give a valid
bound, so only `certificate` and `curves` must be exact. `docs/bound.md` has the proof.
"""

import math
import time
from collections.abc import Iterator
from itertools import pairwise
from threading import Event

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.model import objective
from deap_rsu.model.objective import TICKS_PER_QOS, Problem
from deap_rsu.model.scenario import Scenario, problem_of
from deap_rsu.model.slots import price_table
from deap_rsu.progress import ReportProgress, ignore_progress
from deap_rsu.results.bound import Bound
from deap_rsu.search.bound import curves
from deap_rsu.search.bound.certificate import highest_worth
from deap_rsu.search.bound.effort import choose_cells, choose_effort
from deap_rsu.search.bound.prices import find_prices, sample_units
from deap_rsu.threads import thread_map

_TOLERANCE = 0.003  # A share of what a unit is worth.
# This share of a sum of floats outweighs its rounding.
_ROUNDING = 1e-9


def prove_bound(
    scenario: Scenario,
    threads: int = 1,
    progress: ReportProgress = ignore_progress,
    seconds: float | None = None,
) -> Bound:
    """No genome passes it. Running out of `seconds` only makes it less tight."""
    deadline = time.perf_counter() + (seconds or math.inf)
    problem, genes = problem_of(scenario), scenario.genes
    cents = price_table(problem.slots)
    effort = choose_effort(scenario)
    cells, spacing = choose_cells(scenario, effort)
    demand = objective.most_qos(problem)

    def lines_for(prices: Floats, worth: Floats) -> Floats:
        base = np.sum(prices * cells.amounts) + worth[genes:].sum()
        found = curves.budget_lines(base, cents, worth[:genes, 1:])
        return found + np.array([_ROUNDING * found[:, 0].max(), 0])

    free = np.zeros(len(cells.amounts))
    rough = highest_worth(problem, cells, free, 0.0, cells.amounts.sum()).max()
    alone = highest_worth(problem, cells, free, 0.0, _TOLERANCE * rough)
    lines = [np.array([[demand / TICKS_PER_QOS, 0]]), lines_for(free, alone)]
    ratios = alone[:genes, 1:] / cents
    if ratios.max() > 0:
        samples, abandoned = sample_units(problem, cells, spacing), Event()
        best_worth = alone[:genes, 1:].flat[ratios.argmax()]

        def is_wanted() -> bool:
            return time.perf_counter() < deadline and not abandoned.is_set()

        def certify(share: float, prices: Floats) -> Floats:
            if not is_wanted():
                return np.empty((0, 2))
            tolerance = _TOLERANCE * (math.sqrt(share) * best_worth)
            return lines_for(prices, highest_worth(problem, cells, prices, share * ratios.max(), tolerance))

        def prices_and_lines(share: float) -> tuple[Floats, Floats]:
            rate, scale = share * ratios.max(), math.sqrt(share) * best_worth
            # As soft a start at every rate: the lower it is, the further prices have to climb.
            softness = np.geomspace(
                effort.first_softness * best_worth, effort.last_softness * scale, effort.steps
            )
            prices = find_prices(problem, cells, samples, rate, softness, effort.longest_rest, is_wanted)
            return prices, certify(share, prices)

        prices_by_rate = {}
        with thread_map(prices_and_lines, effort.rates, threads, abandoned) as results:
            for share, (prices, found) in zip(effort.rates, results, strict=True):
                prices_by_rate[share] = prices
                lines.append(found)
                progress(len(prices_by_rate) / len(effort.rates))
        blends = _blends(prices_by_rate, effort.blends)
        with thread_map(lambda blend: certify(*blend), blends, threads, abandoned) as certified:
            lines += certified

    curve_cents, curve_qos = curves.lower_envelope(np.vstack(lines))
    step_cents, step_ticks = curves.knapsack_stairs(
        round(objective.evaluate(problem, np.zeros((1, genes)))[0, 1] * TICKS_PER_QOS),
        demand,
        _best_case_items(problem, cents, alone[:genes, 1:]),
    )
    return Bound(curve_cents / 100, curve_qos, step_cents / 100, step_ticks / TICKS_PER_QOS)


def _blends(prices: dict[float, Floats], count: int) -> Iterator[tuple[float, Floats]]:
    """Rates between those of `prices`, each with a mix of its neighbours' prices.

    The bound is convex in both, so a mix does no worse than the lines of its two neighbours together.
    """
    for low, high in pairwise(sorted(prices)):
        for part in np.arange(1, count + 1) / (count + 1):
            yield low + part * (high - low), prices[low] + part * (prices[high] - prices[low])


def _best_case_items(problem: Problem, cents: np.ndarray, alone: Floats) -> list[tuple[int, int]]:
    """For each type, its lowest price and the most ticks that it serves anywhere."""
    return [
        (
            int(prices[worth > 0].min()),
            min(int(capacity), math.ceil(worth.max() * (1 + _ROUNDING) * TICKS_PER_QOS)),
        )
        for prices, worth, capacity in zip(cents.T, alone.T, objective.most_gains(problem), strict=True)
        if worth.any()
    ]
