"""Where a unit might go next: along its road, to another type, to a road nearby, or anywhere."""

import math

import numpy as np
from scipy.spatial import KDTree

from deap_rsu.arrays import Floats, Ints
from deap_rsu.model import coverage
from deap_rsu.model.compiled import inlined, inner
from deap_rsu.model.coverage import LAST_POSITION, Network

_NEIGHBOURS = 16
# The odds of a move. One that leaves the type and the road as they are is a slide.
_JUMP, _HOP, _RETYPE = 0.02, 0.45, 0.15
_RETYPE_IN_PLACE, _HOP_TO_ANY_POSITION = 0.3, 0.1
# A slide is at most between e to the minus this, and 1, times the unit's range.
_SLIDE_SCALES = 4.0


def slot_middles(network: Network, genes: int) -> Floats:
    """The point halfway between the ends of each slot."""
    slots = network.slots[:genes]
    first, last = network.segments[slots["first"]], network.segments[slots["last"] - 1]
    return np.column_stack([first["x"] + last["x"] + last["dx"], first["y"] + last["y"] + last["dy"]]) / 2


def find_neighbours(middles: Floats) -> Ints:
    """For each slot, the nearest others, in order. A lone slot has itself."""
    ranks = np.arange(1, min(_NEIGHBOURS + 1, len(middles)) + 1)
    return KDTree(middles).query(middles, ranks[1:] if len(middles) > 1 else ranks)[1].astype(np.int64)


@inner
def uniform() -> float:
    """A random number in [0, 1), from this thread's generator."""
    return np.random.random()  # noqa: NPY002 - A Generator object would need reference counts.


@inlined
def below(count: int) -> int:
    """A random whole number from 0 to `count` - 1."""
    return int(uniform() * count)


@inlined
def _nearest_position(network: Network, slot: int, x: float, y: float) -> float:
    least, position = np.inf, 0.0
    for index in range(network.slots[slot].first, network.slots[slot].last):
        segment = network.segments[index]
        to_x, to_y = x - segment.x, y - segment.y
        along = min(max((to_x * segment.dx + to_y * segment.dy) * segment.inverse_square, 0.0), 1.0)
        square = (to_x - along * segment.dx) ** 2 + (to_y - along * segment.dy) ** 2
        if square < least:
            least, position = square, segment.start + along * segment.share
    return position


@inlined
def _slide(network: Network, slot: int, kind: int, position: float) -> float:
    """Steps of many sizes are tried, so that one rule suits hot and cold plans."""
    metres = network.types[kind].radius * math.exp(-_SLIDE_SCALES * uniform())
    step = (2 * uniform() - 1) * metres / max(network.slots[slot].length, 1e-9)
    return min(max(position + step, 0.0), LAST_POSITION)


@inner
def propose(network: Network, neighbours: Ints, slot: int, gene: float) -> tuple[int, float]:
    """A slot and a gene to try in place of these. For an empty gene, any unit in the same slot."""
    kind, types = int(gene), len(network.types) - 1
    position, draw = gene - kind, uniform()
    if kind == 0 or draw < _JUMP:
        slot = below(len(neighbours)) if kind else slot
        return slot, 1 + below(types) + uniform() * LAST_POSITION
    if types > 1 and uniform() < _RETYPE:
        kind = 1 + (kind + below(types - 1)) % types
        if uniform() < _RETYPE_IN_PLACE:
            return slot, kind + position
    if draw < _JUMP + _HOP or network.slots[slot].length == 0:
        x, y = coverage.locate(network, slot, position)
        slot = neighbours[slot, int(uniform() ** 2 * neighbours.shape[1])]
        if uniform() < _HOP_TO_ANY_POSITION:
            return slot, kind + uniform() * LAST_POSITION
        position = _nearest_position(network, slot, x, y)
    return slot, kind + _slide(network, slot, kind, position)
