"""Roads cut into cells that each get one price, and what a unit is worth at those prices."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model import coverage
from deap_rsu.model.compiled import inlined, inner, summing
from deap_rsu.model.coverage import TICKS_PER_VEHICLE, Network


class Cells(NamedTuple):
    """Road r has the cells from `first[r]` to before `first[r + 1]`, of `ticks[r]` each but for the last."""

    first: Ints
    ticks: Ints
    vehicles: Floats


class Disc(NamedTuple):
    """Room for the cells under one disc: which they are, the vehicles covered, and what each is worth."""

    spans: Records
    cells: Ints
    vehicles: Floats
    worth: Floats


def cut_into_cells(network: Network, road_lengths: Floats, metres: float) -> Cells:
    """Cells of at most `metres`. A road with no demand has none."""
    totals = network.roads["ticks"]
    ticks = np.maximum(-(-totals // np.ceil(road_lengths / metres).astype(np.int64)), 1)
    counts = -(-totals // ticks)
    first = np.append(0, counts.cumsum())
    road = np.repeat(np.arange(len(totals)), counts)
    left = totals[road] - (np.arange(len(road)) - first[road]) * ticks[road]
    return Cells(first, ticks, np.minimum(ticks[road], left) / TICKS_PER_VEHICLE)


@register_jitable
def make_disc(network: Network, cells: Cells) -> Disc:
    spans = network.most_spans.max() + 1
    size = len(cells.vehicles) + spans
    return Disc(np.empty(spans, coverage.SPAN), np.empty(size, np.uint32), np.empty(size), np.empty(size))


@inner
def cover(
    network: Network, cells: Cells, slot: int, kind: int, position: float, growth: float, disc: Disc
) -> int:
    """List the cells under a unit's disc, its radius raised by `growth`. Returns how many."""
    count = 0
    for entry in range(coverage.find_spans(network, slot, kind, position, growth, disc.spans, 0)):
        span = disc.spans[entry]
        size, low = cells.ticks[span.road], span.low
        cell = low // size if low else 0
        while low < span.high:
            high = min((cell + 1) * size, span.high)
            disc.cells[count] = cells.first[span.road] + cell
            disc.vehicles[count] = (high - low) / TICKS_PER_VEHICLE
            count, cell, low = count + 1, cell + 1, high
    return count


@inlined
def may_hold(network: Network, slot: int, kind: int) -> bool:
    """An existing unit keeps its type."""
    genes = len(network.slots) - len(network.existing)
    return slot < genes or kind == int(network.existing[slot - genes])


@summing
def above(disc: Disc, count: int, level: float, blur: float) -> tuple[float, float, float]:
    """The worth above `level`, the vehicles that have some, and those of them within `blur` of it.

    The latter count in part, which shares a unit's capacity evenly among cells of nearly one price.
    """
    surplus = taken = blurred = 0.0
    for index in range(count):
        excess, vehicles = max(disc.worth[index] - level, 0.0), disc.vehicles[index]
        surplus += vehicles * excess
        taken += vehicles * min(excess, blur)
        blurred += vehicles * ((excess > 0) & (excess < blur))
    return surplus, taken / blur, blurred


@inner
def fill_capacity(
    disc: Disc, count: int, capacity: float, level: float, blur: float, enough: float
) -> tuple[float, float, float]:
    """A fractional knapsack by its dual: capacity × level + the worth above it, a limit at any level ≥ 0.

    From `level`, seeks the one where the capacity is just filled, but stops at a limit below `enough`.
    Returns the limit, its level and the vehicles taken.
    """
    low, high = -1.0, 1.0
    while True:
        surplus, taken, blurred = above(disc, count, level, blur)
        limit = capacity * level + surplus
        if taken > capacity:
            low = level
        else:
            high = level
        if limit < enough or abs(taken - capacity) <= 0.01 * capacity or high - max(low, 0.0) < blur / 64:
            return limit, level, taken
        newton = level + blur * (taken - capacity) / max(blurred, 0.25 * abs(taken - capacity))
        level = max(newton if blurred and low < newton < high else (low + high) / 2, 0.0)
