"""The most that each type could be worth in each slot, at any position: the part that must be exact."""

import numpy as np

from deap_rsu.arrays import Floats
from deap_rsu.model import coverage
from deap_rsu.model.compiled import inner, kernel
from deap_rsu.model.coverage import TICKS_PER_VEHICLE, Network
from deap_rsu.search.bound.cells import Cells, Disc, cover, fill_capacity, make_disc, may_hold

# In metres. Added to a grown disc, it outweighs any rounding of coordinates.
_MARGIN = 1e-4
_SHORTEST_BIN = 0.25
_BLUR = 1e-4
# Bins wait on a stack, which gains one for each halving.
_MOST_HALVINGS = 64


@inner
def _worth(
    network: Network,
    cells: Cells,
    prices: Floats,
    disc: Disc,
    slot: int,
    kind: int,
    position: float,
    growth: float,
    level: float,
    enough: float,
) -> tuple[float, float]:
    count = cover(network, cells, slot, kind, position, growth, disc)
    for row in range(count):
        disc.worth[row] = 1 - prices[disc.cells[row]]
    capacity = network.types[kind].capacity / TICKS_PER_VEHICLE
    limit, level, _ = fill_capacity(disc, count, capacity, level, _BLUR, enough)
    return min(limit, capacity), level


@kernel
def highest_worth(network: Network, cells: Cells, prices: Floats, rate: float, tolerance: float) -> Floats:
    """Limits by slot and type, from 1. Each is close where it matters for the slot's best profit at `rate`.

    A disc at the middle of a bin of positions, grown by half the bin, holds the discs of all of them. A bin
    is halved until its limit is within `tolerance` of a profit that some position really makes, or of none.
    """
    limits = np.zeros((len(network.slots), len(network.types)))
    disc, bins = make_disc(network, cells), np.empty((_MOST_HALVINGS, 2))
    for slot in range(len(network.slots)):
        place, best_profit = network.slots[slot], -tolerance
        for kind in range(1, len(network.types)):
            charge, level = rate * coverage.price(network, slot, kind), 0.0
            for index in range(place.first_allowed, place.last_allowed):
                bins[0, 0], bins[0, 1] = network.allowed[index].start, network.allowed[index].end
                waiting = int(may_hold(network, slot, kind))
                while waiting:
                    waiting -= 1
                    start, end = bins[waiting, 0], bins[waiting, 1]
                    middle, metres = (start + end) / 2, (end - start) * place.length
                    enough = charge + best_profit + tolerance
                    limit, level = _worth(
                        network, cells, prices, disc, slot, kind, middle, metres / 2 + _MARGIN, level, enough
                    )
                    if limit > enough and metres > _SHORTEST_BIN:
                        real, level = _worth(
                            network, cells, prices, disc, slot, kind, middle, 0.0, level, enough - tolerance
                        )
                        best_profit = max(best_profit, real - charge)
                        if limit > charge + best_profit + tolerance:
                            bins[waiting, 1], bins[waiting + 1, 0], bins[waiting + 1, 1] = middle, middle, end
                            waiting += 2
                            continue
                    limits[slot, kind] = max(limits[slot, kind], limit)
    return limits
