"""The most that each type could be worth in each slot, at any position: the part that must be exact."""

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.model import objective
from deap_rsu.model.compiled import inner, kernel
from deap_rsu.model.objective import TICKS_PER_QOS, Cells, Problem, Reached
from deap_rsu.model.slots import may_hold, price, type_count
from deap_rsu.search.bound.worth import fill_capacity

# In metres. Added to the slack, it outweighs any rounding of coordinates.
_MARGIN = 1e-4
_SHORTEST_BIN = 0.25
_BLUR = 1e-4
# Bins wait on a stack, which gains one for each halving.
_MOST_HALVINGS = 64


@inner
def _worth(
    problem: Problem,
    cells: Cells,
    prices: Floats,
    reached: Reached,
    slot: int,
    kind: int,
    position: float,
    slack: float,
    level: float,
    enough: float,
) -> tuple[float, float]:
    count = objective.find_cells(problem, cells, slot, kind, position, slack, reached)
    for row in range(count):
        reached.worth[row] = 1 - prices[reached.cells[row]]
    capacity = objective.most_gain(problem, kind) / TICKS_PER_QOS
    limit, level, _ = fill_capacity(reached, count, capacity, level, _BLUR, enough)
    return min(limit, capacity), level


@kernel
def highest_worth(problem: Problem, cells: Cells, prices: Floats, rate: float, tolerance: float) -> Floats:
    """Limits by slot and type, from 1. Each is close where it matters for the slot's best profit at `rate`.

    This is branch and bound on bins of positions. With a slack of half the bin, the unit at its middle
    reaches all that any of them does. A bin is halved until its limit is within `tolerance` of a profit that
    some position really makes, or of none.
    """
    limits = np.zeros((len(problem.slots.lines), (type_count(problem.slots) + 1)))
    reached, bins = objective.make_reached(problem, cells), np.empty((_MOST_HALVINGS, 2))
    for slot in range(len(problem.slots.lines)):
        place, best_profit = problem.slots.lines[slot], -tolerance
        for kind in range(1, type_count(problem.slots) + 1):
            charge, level = rate * price(problem.slots, slot, kind), 0.0
            for index in range(place.first_allowed, place.last_allowed):
                bins[0, 0], bins[0, 1] = problem.slots.allowed[index].start, problem.slots.allowed[index].end
                waiting = int(may_hold(problem.slots, slot, kind))
                while waiting:
                    waiting -= 1
                    start, end = bins[waiting, 0], bins[waiting, 1]
                    middle, metres = (start + end) / 2, (end - start) * place.length
                    enough = charge + best_profit + tolerance
                    limit, level = _worth(
                        problem,
                        cells,
                        prices,
                        reached,
                        slot,
                        kind,
                        middle,
                        metres / 2 + _MARGIN,
                        level,
                        enough,
                    )
                    if limit > enough and metres > _SHORTEST_BIN:
                        real, level = _worth(
                            problem,
                            cells,
                            prices,
                            reached,
                            slot,
                            kind,
                            middle,
                            0.0,
                            level,
                            enough - tolerance,
                        )
                        best_profit = max(best_profit, real - charge)
                        if limit > charge + best_profit + tolerance:
                            bins[waiting, 1], bins[waiting + 1, 0], bins[waiting + 1, 1] = middle, middle, end
                            waiting += 2
                            continue
                    limits[slot, kind] = max(limits[slot, kind], limit)
    return limits
