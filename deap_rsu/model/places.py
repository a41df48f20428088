"""Where reach must be worked out beforehand, units keep to a finite set of places."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from deap_rsu.arrays import Floats, Geometries
from deap_rsu.errors import InputError
from deap_rsu.model.allowed import Intervals
from deap_rsu.model.roads import Roads
from deap_rsu.model.slots import Slots, slot_of_intervals

# The most metres between two places. Sight lines are narrow, while a disc changes little over a few metres.
SPACING_AMONG_BUILDINGS, SPACING_ON_OPEN_GROUND = 10.0, 25.0
MAX_PLACES = 2_000_000


def places_within(
    roads: Roads, allowed: list[Intervals], spacing: float, is_closed: Callable[[Floats], np.ndarray]
) -> list[Intervals]:
    """Each road's intervals as single places, with both their ends, but for the points that are closed."""
    lines = roads.lines_in_metres
    lengths = shapely.length(lines)
    if lengths.sum() / spacing > MAX_PLACES:
        raise InputError(
            f"{roads.name} has {lengths.sum() / 1000:,.0f} km of road. With a place every {spacing:g} m the "
            f"limit is {MAX_PLACES * spacing / 1000:,.0f} km. Split it by area, or give --candidates."
        )
    rows, positions = list[int](), list[float]()
    for road, intervals in enumerate(allowed):
        for start, end in intervals:
            steps = math.ceil((end - start) * lengths[road] / spacing)
            rows += [road] * (steps + 1)
            positions += np.linspace(start, end, steps + 1).tolist()
    points = shapely.line_interpolate_point(lines[rows], np.array(positions), normalized=True)
    places: list[Intervals] = [[] for _ in allowed]
    for place in np.flatnonzero(~is_closed(shapely.get_coordinates(points))).tolist():
        places[rows[place]].append((positions[place], positions[place]))
    return places


def place_points(slot_shapes: Geometries, slots: Slots) -> Floats:
    """(n, 2) metres, for slots whose allowed intervals are all single places."""
    shapes = slot_shapes[slot_of_intervals(slots)]
    on_roads = shapely.length(shapes) > 0
    positions = slots.allowed["start"][on_roads]
    shapes[on_roads] = shapely.line_interpolate_point(shapes[on_roads], positions, normalized=True)
    return shapely.get_coordinates(shapes)
