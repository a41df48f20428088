"""The search for prices that make the bound low. Nothing here has to be exact: any prices give a valid one.

Units may stand at sampled positions, each to an extent that grows smoothly with its profit. A cell's
price rises while more of its vehicles are claimed than it has, and falls while fewer are.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from deap_rsu.arrays import Floats, Ints, Records, record
from deap_rsu.model import objective
from deap_rsu.model.compiled import inner, kernel
from deap_rsu.model.objective import TICKS_PER_QOS, Cells, Problem, Reached
from deap_rsu.model.slots import may_hold, price, type_count
from deap_rsu.search.bound.worth import fill_capacity

# A sampled unit covers the entries from `first` to before `last`. `weight` is the extent to which it is
# built when it just breaks even, which makes up for the density of the samples.
_SAMPLE = record(first="i8", last="i8", cents="f8", capacity="f8", weight="f8")
_OUTCOME = record(profit="f8", extent="f8", taken="f8", blur="f8")
# What is remembered of a sampled unit: the level of its last knapsack, and the steps that it will sit out.
_MEMORY = record(level="f8", rest="i8")
_ENTRY = record(cell="u4", amount="f4")
# A unit whose profit is this many times the softness below the best of its slot counts as not built.
_NEGLIGIBLE = 7.0
_REST_PER_SHORTFALL = 2.0
_MOMENTUM, _STEP_SIZE, _MOST_PRESSURE = 0.9, 0.5, 2.0
# Sharper sharing among cells of nearly one price makes the steps oscillate on sparse networks.
_BLUR = 6.0
# A cell's load falls no faster than this. Otherwise one step without a claim would throw its price far down.
_LOAD_KEPT = 0.95


class Samples(NamedTuple):
    units: Records
    entries: Records
    first_of_slot: Ints


def count_entries(problem: Problem, cells: Cells, spacing: float) -> int:
    """The size of `sample_units`, without the memory."""
    return int(_sample(problem, cells, spacing, 0, 0)[2])


def sample_units(problem: Problem, cells: Cells, spacing: float) -> Samples:
    """Every type at steps of `spacing` metres along every allowed stretch."""
    return _sample(problem, cells, spacing, *_sample(problem, cells, spacing, 0, 0)[1:])[0]


def find_prices(
    problem: Problem,
    cells: Cells,
    samples: Samples,
    rate: float,
    softness: Floats,
    longest_rest: int,
    is_wanted: Callable[[], bool],
) -> Floats:
    """Prices in [0, 1] for a `rate` in vehicles per cent. One step is taken for each entry of `softness`.

    A unit that is far from being built sits out some steps, but no more than `longest_rest`.
    """
    prices, velocity, loads, mean = np.zeros((4, len(cells.amounts)))
    memory = np.zeros(len(samples.units), _MEMORY)
    for soft in softness:
        if not is_wanted():
            break
        _step(problem, cells, samples, rate, soft, longest_rest, prices, velocity, loads, memory)
        # Momentum makes prices swing about the best ones, so their recent mean is better than the last.
        mean += 0.15 * (prices - mean)
    return mean


@kernel
def _sample(
    problem: Problem, cells: Cells, spacing: float, most_units: int, most_entries: int
) -> tuple[Samples, int, int]:
    """Fill in as many units and entries as there is room for, and count all."""
    units, entries = np.empty(most_units, _SAMPLE), np.empty(most_entries, _ENTRY)
    first_of_slot, reached = (
        np.zeros(len(problem.slots.lines) + 1, np.int64),
        objective.make_reached(problem, cells),
    )
    unit = entry = 0
    for slot in range(len(problem.slots.lines)):
        place = problem.slots.lines[slot]
        for index in range(place.first_allowed, place.last_allowed):
            start = problem.slots.allowed[index].start
            width = problem.slots.allowed[index].end - start
            positions = int(width * place.length / spacing) + 1
            for kind in range(1, type_count(problem.slots) + 1):
                for step in range(positions * may_hold(problem.slots, slot, kind)):
                    count = objective.find_cells(
                        problem, cells, slot, kind, start + (step + 0.5) / positions * width, 0.0, reached
                    )
                    if unit < most_units:
                        sample = units[unit]
                        sample.first, sample.last = entry, entry + count
                        sample.cents = price(problem.slots, slot, kind)
                        sample.capacity = objective.most_gain(problem, kind) / TICKS_PER_QOS
                        sample.weight = 1 / max(count, 1) if place.length else 1.0
                        for row in range(count):
                            entries[entry + row].cell = reached.cells[row]
                            entries[entry + row].amount = reached.amounts[row]
                    unit, entry = unit + 1, entry + count
        first_of_slot[slot + 1] = unit
    return Samples(units, entries, first_of_slot), unit, entry


@inner
def _claim(
    samples: Samples,
    slot: int,
    rate: float,
    softness: float,
    longest_rest: int,
    prices: Floats,
    memory: Records,
    reached: Reached,
    outcomes: Records,
    claims: Floats,
) -> None:
    """Add to `claims` the vehicles that the units of a slot take, and the same weighted by their loads."""
    first, last = samples.first_of_slot[slot], samples.first_of_slot[slot + 1]
    best = 0.0
    for unit in range(first, last):
        sample, outcome = samples.units[unit], outcomes[unit - first]
        if memory[unit].rest:
            outcome.profit = -np.inf
            continue
        for row in range(sample.last - sample.first):
            entry = samples.entries[np.uint64(sample.first + row)]
            reached.amounts[row], reached.worth[row] = entry.amount, 1 - prices[entry.cell]
        blur, charge = _BLUR * softness / max(sample.capacity, softness), rate * sample.cents
        enough = charge + best - _NEGLIGIBLE * softness
        worth, memory[unit].level, outcome.taken = fill_capacity(
            reached, sample.last - sample.first, sample.capacity, memory[unit].level, blur, enough
        )
        outcome.profit, outcome.blur = worth - charge, blur
        best = max(best, outcome.profit)
    total = math.exp(-best / softness)
    for unit in range(first, last):
        outcome = outcomes[unit - first]
        shortfall = (best - outcome.profit) / softness
        outcome.extent = samples.units[unit].weight * math.exp(-shortfall) if shortfall < _NEGLIGIBLE else 0.0
        total += outcome.extent
        if memory[unit].rest:
            memory[unit].rest -= 1
        elif shortfall > _NEGLIGIBLE:
            memory[unit].rest = int(min(_REST_PER_SHORTFALL * (shortfall - _NEGLIGIBLE), longest_rest))
    for unit in range(first, last):
        outcome = outcomes[unit - first]
        extent, taken, blur = outcome.extent / total, outcome.taken, outcome.blur
        if extent > 0:
            ceiling, sharpness = 1 - memory[unit].level, 1 / blur
            for index in range(samples.units[unit].first, samples.units[unit].last):
                entry = samples.entries[np.uint64(index)]
                claim = extent * entry.amount * min(max((ceiling - prices[entry.cell]) * sharpness, 0.0), 1.0)
                claims[entry.cell, 0] += claim
                claims[entry.cell, 1] += claim * taken


@kernel
def _step(
    problem: Problem,
    cells: Cells,
    samples: Samples,
    rate: float,
    softness: float,
    longest_rest: int,
    prices: Floats,
    velocity: Floats,
    loads: Floats,
    memory: Records,
) -> None:
    """One step of iterative scaling with Nesterov's momentum. `prices` are those that it looks ahead to."""
    widest = 0
    for slot in range(len(problem.slots.lines)):
        widest = max(widest, samples.first_of_slot[slot + 1] - samples.first_of_slot[slot])
    reached, outcomes, claims = (
        objective.make_reached(problem, cells),
        np.empty(widest, _OUTCOME),
        np.zeros((len(prices), 2)),
    )
    for slot in range(len(problem.slots.lines)):
        _claim(samples, slot, rate, softness, longest_rest, prices, memory, reached, outcomes, claims)
    for cell in range(len(prices)):
        claimed = claims[cell, 0]
        pressure = min(max(math.log(claimed / cells.amounts[cell] + 1e-9), -_MOST_PRESSURE), _MOST_PRESSURE)
        loads[cell] = max(claims[cell, 1] / claimed if claimed > 0 else 0.0, _LOAD_KEPT * loads[cell])
        # Raising all prices under a unit by softness / load makes it e times rarer.
        push = (
            _STEP_SIZE * pressure * softness / max(loads[cell], rate * problem.slots.type_cents[1], softness)
        )
        velocity[cell] = _MOMENTUM * velocity[cell] + push
        moved = prices[cell] + _MOMENTUM * velocity[cell] + push
        prices[cell] = min(max(moved, 0.0), 1.0)
        if moved != prices[cell]:
            velocity[cell] = 0.0
