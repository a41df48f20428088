"""For the bound, each track is a cell. A unit reaches as much of it as it would serve alone."""

from typing import NamedTuple

import numpy as np
from numba.extending import register_jitable

from deap_rsu.arrays import Floats, Ints
from deap_rsu.model.compiled import inner
from deap_rsu.model.objective.trips.live import worth
from deap_rsu.model.objective.trips.table import FULL, TripProblem, contacts_of, fixes_with_track


class TripCells(NamedTuple):
    amounts: Floats


class ReachedTrips(NamedTuple):
    cells: Ints
    amounts: Floats
    worth: Floats


def cut_into_cells(problem: TripProblem, road_lengths: Floats, metres: float) -> TripCells:
    """A trip is never cut."""
    return TripCells(problem.table.weights.astype(float))


@register_jitable
def make_reached(problem: TripProblem, cells: TripCells) -> ReachedTrips:
    size = len(cells.amounts)
    return ReachedTrips(np.empty(size, np.uint32), np.empty(size), np.empty(size))


@inner
def find_cells(
    problem: TripProblem,
    cells: TripCells,
    slot: int,
    kind: int,
    position: float,
    slack: float,
    reached: ReachedTrips,
) -> int:
    """List the tracks that a unit reaches. Each allowed interval is one place, so `slack` changes nothing."""
    index, last = contacts_of(problem, slot, kind, position)
    count = 0
    while index < last:
        track = problem.table.contacts[np.uint64(index)].track
        fixes, index = fixes_with_track(problem.table.contacts, index, last)
        reached.cells[count], reached.amounts[count] = track, worth(problem, track, fixes) / FULL
        count += 1
    return count
