"""Reach: the stretches of road that a unit reaches. It knows lengths, and nothing of vehicles."""

from typing import NamedTuple

import numpy as np

from deap_rsu.arrays import Floats, Geometries, Ints, Records
from deap_rsu.model.compiled import inlined
from deap_rsu.model.hardware import Hardware
from deap_rsu.model.reach.discs import Discs, build_discs, count_nearby_segments, find_in_disc
from deap_rsu.model.roads import Roads
from deap_rsu.model.slots import Slots, locate


class Reach(NamedTuple):
    ranges: Floats  # By type, in metres. Entry 0 stands for no unit.
    most_stretches: Ints  # By slot: the most that `find_stretches` can find.
    discs: Discs


def on_open_ground(roads: Roads, wanted: Ints, slot_shapes: Geometries, hardware: Hardware) -> Reach:
    """Each unit reaches a disc. Only the roads in the rows `wanted` are looked at."""
    ranges = np.array([0, *(kind.range for kind in hardware.types.values())])
    discs = build_discs(roads, wanted, slot_shapes, ranges[1:])
    return Reach(ranges, count_nearby_segments(discs), discs)


@inlined
def find_stretches(
    reach: Reach, slots: Slots, slot: int, kind: int, position: float, slack: float, stretches: Records
) -> int:
    """Write what a unit reaches into `stretches`, which has a spare entry. Returns how many.

    The stretches of one road come together and in order. With `slack`, they hold all that the unit would
    reach from any position of the same allowed interval that is at most this many metres away.
    """
    x, y = locate(slots, slot, position)
    return find_in_disc(reach.discs, slot, kind, x, y, reach.ranges[kind] + slack, stretches)
