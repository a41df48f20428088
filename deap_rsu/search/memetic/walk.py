"""A Metropolis walk from plan to plan. The QoS values of its trail may be a little low, but never high."""

import math
from typing import NamedTuple

import numpy as np

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model import coverage
from deap_rsu.model import deployment as live
from deap_rsu.model.compiled import inlined, inner, kernel, record
from deap_rsu.model.coverage import Network
from deap_rsu.model.deployment import Deployment
from deap_rsu.search.memetic.moves import below, propose, uniform
from deap_rsu.search.trail import STEP, note

# The flow is solved again among this many units around a change, which keeps a move's cost constant.
NEARBY_UNITS = 32
# Lifting a unit costs more than trying it somewhere, so each visit makes several tries.
_TRIES, _TRIES_IN_EMPTY_SLOT = 4, 3
_VISITS_TO_EMPTY_SLOTS = 0.35
# The rate rises by this many per cent for each per cent that the plan is over its budget.
_STIFFNESS = 2.0
_WALKER = record(rate="f8", temperature="f8", units="i8", steps="i8", moves="i8")


class Course(NamedTuple):
    """What a walk does. Its score is QoS less `rate` × cost, in ticks and cents.

    The rate is steered to hold the cost near `budget`, at a speed of `steering` a move. Heat is the
    temperature as a share of the charge for a mean unit. It falls from the first to the last.
    """

    seed: int
    moves: int
    rate: float
    steering: float
    budget: float
    first_heat: float
    last_heat: float


class Stairs(NamedTuple):
    """A front. If it has steps, a walk's score is instead its QoS less that of this front at its cost."""

    cents: Ints
    served: Ints


NO_STAIRS = Stairs(np.empty(0, np.int64), np.empty(0, np.int64))


@inlined
def _charge(stairs: Stairs, walker: Records, cents: int) -> float:
    if len(stairs.cents) == 0:
        return walker.rate * cents
    low, high = 0, len(stairs.cents)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if stairs.cents[middle] <= cents else (low, middle)
    return float(stairs.served[low])


@inlined
def _lowest_accepted(walker: Records, score: float) -> float:
    """Metropolis's rule, drawn before the try so that a hopeless one can stop early."""
    return score + walker.temperature * math.log(1 - uniform())


@inlined
def _choose_place(
    network: Network,
    neighbours: Ints,
    stairs: Stairs,
    plan: Deployment,
    walker: Records,
    home: int,
    lost: int,
) -> tuple[int, float]:
    """Try the lifted unit of `home` in several places, and nowhere. Returns the last that was accepted."""
    slot, gene = home, plan.genes[home]
    others = plan.totals[0].cents - coverage.price(network, home, int(gene))
    score = lost - _charge(stairs, walker, plan.totals[0].cents)
    for _ in range(_TRIES if gene else _TRIES_IN_EMPTY_SLOT):
        walker.moves += 1
        new_slot, new_gene = propose(network, neighbours, slot, gene)
        kind, position = coverage.decode(network, new_slot, new_gene)
        if kind == 0 or (new_slot != home and plan.genes[new_slot]):
            continue
        charge = _charge(stairs, walker, others + coverage.price(network, new_slot, kind))
        needed = max(_lowest_accepted(walker, score) + charge, 0.0)
        if needed <= network.types[kind].capacity:
            gained = live.gain(network, plan, new_slot, new_gene, math.ceil(needed))
            if gained >= needed:
                slot, gene, score = new_slot, kind + position, gained - charge
    if -_charge(stairs, walker, others) >= _lowest_accepted(walker, score):
        return home, 0.0
    return slot, gene


@inlined
def _steer(course: Course, walker: Records, base_rate: float, cents: int) -> float:
    """Set the walker's rate and temperature. Returns by how much the rate lies above its base, as a log."""
    excess = min(max(_STIFFNESS * (cents / course.budget - 1), -1.0), 1.0)
    heat = course.first_heat * (course.last_heat / course.first_heat) ** (walker.moves / course.moves)
    walker.rate = base_rate * math.exp(excess)
    walker.temperature = heat * base_rate * course.budget / max(walker.units, 1)
    return excess


@inner
def _wander(
    network: Network,
    neighbours: Ints,
    stairs: Stairs,
    course: Course,
    plan: Deployment,
    walkers: Records,
    trail: Records,
    units: Ints,
) -> float:
    walker, base_rate, turn = walkers[0], course.rate, 0
    while walker.moves < course.moves:
        excess, before = _steer(course, walker, base_rate, plan.totals[0].cents), walker.moves
        if walker.units == 0 or uniform() < _VISITS_TO_EMPTY_SLOTS:
            entry, home = walker.units, below(len(neighbours))
            if plan.genes[home]:
                walker.moves += 1
                continue
        else:
            # In turn, as units that follow each other tend to be near, and so share the processor's cache.
            turn = turn + 1 if turn + 1 < walker.units else 0
            entry, home = turn, units[turn]
        old_gene = plan.genes[home]
        lost = live.withdraw(plan, home) if old_gene else 0
        slot, gene = _choose_place(network, neighbours, stairs, plan, walker, home, lost)
        base_rate *= 1 + course.steering * excess * (walker.moves - before)
        if slot == home and gene == old_gene:
            if gene:
                live.reinstate(network, plan, home)
            continue
        if old_gene:
            live.remove(network, plan, home, lost)
            walker.steps = note(trail, walker.steps, plan, home)
        if gene:
            live.add(network, plan, slot, gene)
            walker.steps = note(trail, walker.steps, plan, slot)
        walker.units += (gene > 0) - (old_gene > 0)
        units[entry] = slot if gene else units[walker.units]
    return base_rate


@kernel
def walk(
    network: Network, neighbours: Ints, genome: Floats, course: Course, stairs: Stairs, room: int
) -> tuple[Records, float]:
    """Walk from a genome. Returns the trail and the rate that the steering came to."""
    np.random.seed(course.seed)  # noqa: NPY002 - Compiled code has one generator for each thread.
    plan = live.deploy(network, genome, NEARBY_UNITS, room)
    trail, units = np.empty(2 * course.moves + 3, STEP), np.empty(len(genome) + 1, np.int64)
    walkers = np.zeros(1, _WALKER)
    walkers[0].steps = note(trail, 0, plan, 0)
    for slot in range(len(genome)):
        units[walkers[0].units] = slot
        walkers[0].units += plan.genes[slot] > 0
    rate = _wander(network, neighbours, stairs, course, plan, walkers, trail, units)
    return trail[: walkers[0].steps].copy(), rate
