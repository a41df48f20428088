"""From buildings and hardware to rays: where units may stand, what they reach, and its outline."""

import math
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from deap_rsu.arrays import Floats, Geometries, Ints
from deap_rsu.errors import InputError
from deap_rsu.model.allowed import Intervals
from deap_rsu.model.buildings import Buildings
from deap_rsu.model.hardware import Hardware
from deap_rsu.model.projection import Projection
from deap_rsu.model.reach.discs import build_discs
from deap_rsu.model.reach.outlines import STEPS_IN_A_RANGE, trace_outlines
from deap_rsu.model.reach.rays import Losses, make_origins
from deap_rsu.model.reach.shadows import Shadows, cast_shadows
from deap_rsu.model.reach.walls import NO_BLOCK, Walls, blocks_around, build_walls
from deap_rsu.model.roads import Roads
from deap_rsu.progress import ReportProgress

PLACE_SPACING = 10.0  # Metres, at most.
MAX_PLACES = 2_000_000

# The scenarios of one map share their walls for as long as they share their buildings.
_walls: WeakKeyDictionary[Buildings, dict[Projection, Walls]] = WeakKeyDictionary()


class City:
    """Roads among buildings, for one catalogue. All points are (n, 2) metres."""

    def __init__(self, roads: Roads, buildings: Buildings, hardware: Hardware) -> None:
        self._roads, self._buildings, self._hardware = roads, buildings, hardware
        self._blocks, self._losses = buildings.blocks(roads.projection), Losses.of(hardware.radio)

    def is_inside(self, points: Floats) -> np.ndarray:
        """Whether each point lies in a block."""
        return blocks_around(self._blocks, points) != NO_BLOCK

    def places_within(self, lines: Geometries, allowed: list[Intervals]) -> list[Intervals]:
        """Each interval of the roads' slots as single places, with both its ends, but none inside a block."""
        lengths = shapely.length(lines)
        if lengths.sum() / PLACE_SPACING > MAX_PLACES:
            raise InputError(
                f"{self._roads.name} has {lengths.sum() / 1000:,.0f} km of road. Among buildings the "
                f"limit is {MAX_PLACES * PLACE_SPACING / 1000:,.0f} km. "
                "Split it by area, or give --candidates."
            )
        slots, positions = list[int](), list[float]()
        for slot, intervals in enumerate(allowed):
            for start, end in intervals:
                steps = math.ceil((end - start) * lengths[slot] / PLACE_SPACING)
                slots += [slot] * (steps + 1)
                positions += np.linspace(start, end, steps + 1).tolist()
        points = shapely.line_interpolate_point(lines[slots], np.array(positions), normalized=True)
        places: list[Intervals] = [[] for _ in allowed]
        for row in np.flatnonzero(~self.is_inside(shapely.get_coordinates(points))).tolist():
            places[slots[row]].append((positions[row], positions[row]))
        return places

    def cast(
        self, points: Floats, are_sites: np.ndarray, groups: Ints, threads: int, progress: ReportProgress
    ) -> Shadows:
        """What units at `points` reach. Only sites can be mounted on a block.

        `groups` rise, and the points of one lie along a road, so that they can share a list of nearby roads.
        """
        _, firsts, rows, sizes = np.unique(groups, return_index=True, return_inverse=True, return_counts=True)
        # A line needs two points, so each begins with its first one twice.
        chain = np.sort(np.concatenate([firsts, np.arange(sizes.sum())]))
        lines = shapely.linestrings(points[chain], indices=rows[chain])
        ranges = self._hardware.ranges
        discs = build_discs(self._roads, lines, ranges.max(keepdims=True))
        origins = make_origins(self._blocks, points, are_sites)
        return cast_shadows(self._walls(), self._losses, ranges, origins, discs, rows, threads, progress)

    def outlines(self, points: Floats, are_sites: np.ndarray, ranges: Floats) -> Floats:
        """(n, directions): the metres that each unit reaches, at even angles anticlockwise from east."""
        steps = trace_outlines(
            self._walls(), self._losses, make_origins(self._blocks, points, are_sites), ranges
        )
        return steps * (ranges / STEPS_IN_A_RANGE)[:, None]

    def _walls(self) -> Walls:
        known = _walls.setdefault(self._buildings, {})
        if self._roads.projection not in known:
            known[self._roads.projection] = build_walls(self._blocks)
        return known[self._roads.projection]
