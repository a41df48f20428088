"""Geometry: where a gene puts its unit, and which stretches of road its disc covers.

Demand is counted in ticks, billionths of a vehicle. Sums of whole ticks are exact, so the order of
roads and units cannot change a result, and flows need no tolerance.
"""

import math
from typing import NamedTuple

import numpy as np

from deap_rsu.arrays import Floats, Ints, Records
from deap_rsu.model.compiled import inlined, kernel, record

TICKS_PER_VEHICLE = 1e9
# The end of a road, far enough below 1 that adding it to a type never rounds up to the next type.
LAST_POSITION = 1 - 2.0**-30

UNIT_TYPE = record(cents="i8", radius="f8", capacity="i8")
# A straight part of a line. It holds `ticks` from `first_tick` on, and begins at the fraction `start`.
SEGMENT = record(
    x="f8", y="f8", dx="f8", dy="f8", inverse_square="f8", first_tick="i8", ticks="f8", start="f8", share="f8"
)
# Segments from `first` to before `last`, all within `radius` of (x, y).
ROAD = record(first="u4", last="u4", ticks="i8", x="f8", y="f8", radius="f8")
# Where one unit may go: a road, or a point. It is closed if it has no allowed stretch.
SLOT = record(first="u4", last="u4", first_allowed="u4", last_allowed="u4", cents="i8", length="f8")
STRETCH = record(start="f8", end="f8")
# The ticks from `low` to before `high` of a road. `unit` and `next` are for the caller's use.
SPAN = record(low="i8", high="i8", road="u4", unit="u4", next="u4")


class Network(NamedTuple):
    """A scenario as arrays. The slots of the genome come first, then one for each existing unit."""

    types: Records  # Entry 0 stands for no unit.
    segments: Records
    roads: Records
    slots: Records
    allowed: Records
    existing: Floats  # The genes of the existing units.
    # Type t in slot s can cover no road but those from `reach_ends[s, 0]` to before `reach_ends[s, t]`.
    reach: Ints
    reach_ends: Ints
    most_spans: Ints  # By slot: the most that `find_spans` can write.


@inlined
def gene_at(network: Network, genome: Floats, slot: int) -> float:
    """The gene of any slot, those of the existing units included."""
    return genome[slot] if slot < len(genome) else network.existing[slot - len(genome)]


@inlined
def decode(network: Network, slot: int, gene: float) -> tuple[int, float]:
    """The type and the allowed position of a gene. A gene out of range counts as the nearest in range."""
    place = network.slots[slot]
    if not gene >= 1 or place.first_allowed == place.last_allowed:
        return 0, 0.0
    kind = int(min(gene, len(network.types) - 1))
    wanted = min(gene - kind, 1.0)
    position = 3.0
    for index in range(place.first_allowed, place.last_allowed):
        stretch = network.allowed[index]
        nearest = min(max(wanted, stretch.start), stretch.end)
        if abs(nearest - wanted) < abs(position - wanted):
            position = nearest
    return kind, position


@inlined
def price(network: Network, slot: int, kind: int) -> int:
    """What a unit costs, in cents."""
    if kind == 0 or slot >= len(network.slots) - len(network.existing):
        return 0
    return network.types[kind].cents + network.slots[slot].cents


@inlined
def locate(network: Network, slot: int, position: float) -> tuple[float, float]:
    """The point at a fraction of a slot's line."""
    low, high = np.int64(network.slots[slot].first), np.int64(network.slots[slot].last)
    while high - low > 1:
        middle = (low + high) // 2
        if network.segments[middle].start <= position:
            low = middle
        else:
            high = middle
    segment = network.segments[low]
    along = (position - segment.start) / segment.share
    return segment.x + along * segment.dx, segment.y + along * segment.dy


@inlined
def _covered_ticks(segment: Records, x: float, y: float, radius: float) -> tuple[int, int]:
    """The ticks of a segment that lie in a disc; none if the second is not above the first."""
    to_x, to_y = x - segment.x, y - segment.y
    foot = (to_x * segment.dx + to_y * segment.dy) * segment.inverse_square
    aside = (to_x * segment.dy - to_y * segment.dx) * segment.inverse_square
    half_chord = math.sqrt(max(radius * radius * segment.inverse_square - aside * aside, 0.0))
    low, high = min(max(foot - half_chord, 0.0), 1.0), max(min(foot + half_chord, 1.0), 0.0)
    return segment.first_tick + int(low * segment.ticks + 0.5), segment.first_tick + int(
        high * segment.ticks + 0.5
    )


@inlined
def find_spans(
    network: Network, slot: int, kind: int, position: float, growth: float, spans: Records, count: int
) -> int:
    """Append to `spans[:count]` what a unit covers, its radius raised by `growth`. Returns the new count.

    Spans of one road come in order and never touch. With growth, only the roads that the slot can
    really reach are seen.
    """
    x, y = locate(network, slot, position)
    radius = network.types[kind].radius + growth
    for entry in range(network.reach_ends[slot, 0], network.reach_ends[slot, kind]):
        index = network.reach[np.uint64(entry)]
        road = network.roads[index]
        span = spans[np.uint64(count)]
        if road.last - road.first == 1:
            # Written always and counted only if it is not empty: a branch here would often be mispredicted.
            span.low, span.high = _covered_ticks(network.segments[road.first], x, y, radius)
            span.road = index
            count += span.high > span.low
            continue
        distance = math.sqrt((road.x - x) ** 2 + (road.y - y) ** 2)
        if distance + road.radius < radius:
            span.low, span.high, span.road = 0, road.ticks, index
            count += 1
        elif distance - road.radius < radius:
            previous_high = -1
            for part in range(road.first, road.last):
                low, high = _covered_ticks(network.segments[part], x, y, radius)
                if high > low:
                    if low != previous_high:
                        spans[count].low, spans[count].road = low, index
                        count += 1
                    spans[count - 1].high = previous_high = high
    return count


@kernel
def repair(network: Network, genome: Floats) -> Floats:
    """The genome as `decode` reads it."""
    repaired = np.empty(len(genome))
    for slot in range(len(genome)):
        kind, position = decode(network, slot, genome[slot])
        repaired[slot] = kind + position
    return repaired
